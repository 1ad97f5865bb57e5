"""Built-in calendars against an independent source."""

import pytest

from pricing_core.dates.currencies import holidays_in

# Weekday holidays of 2026, as month and day, listed by the calendars of QuantLib 1.44.
QUANTLIB = {
    "USD": "0101 0119 0216 0525 0619 0907 1012 1111 1126 1225",
    "EUR": "0101 0403 0406 0501 1225",
    "GBP": "0101 0403 0406 0504 0525 0831 1225 1228",
    "JPY": "0101 0102 0112 0211 0223 0320 0429 0504 0505 0506 0720 0811 0921 0922 0923 1012 1103 1123 1231",
    "CHF": "0101 0102 0403 0406 0501 0514 0525 1225",
    "CAD": "0101 0216 0403 0518 0701 0803 0907 0930 1012 1111 1225 1228",
    "SEK": "0101 0106 0403 0406 0501 0514 0619 1224 1225 1231",
    "NOK": "0101 0402 0403 0406 0501 0514 0525 1224 1225",
    "DKK": "0101 0402 0403 0406 0514 0515 0525 0605 1224 1225 1231",
    "HKD": "0101 0217 0218 0219 0403 0406 0407 0501 0525 0619 0701 1001 1019 1225",
    "MXN": "0101 0202 0316 0402 0403 0501 0916 1102 1116 1225",
    "BRL": "0101 0216 0217 0403 0421 0501 0604 0907 1012 1102 1120 1225",
    "ZAR": "0101 0403 0406 0427 0501 0616 0810 0924 1104 1216 1225",
    "CZK": "0101 0403 0406 0501 0508 0706 0928 1028 1117 1224 1225",
    "CLP": "0101 0403 0501 0521 0629 0716 0918 1012 1208 1225 1231",
    "PHP": "0101 0217 0320 0402 0403 0409 0501 0527 0612 0821 0831 1102 1130 1208 1224 1225 1230 1231",
    "XAU": "0101 0403 0406 0504 0525 0831 1225 1228",
}


def closed_weekdays(currency):
    return sorted(f"{day:%m%d}" for day in holidays_in(currency, 2026).holidays if day.weekday() < 5)


@pytest.mark.parametrize("currency", QUANTLIB)
def test_calendar_matches_quantlib(currency):
    assert closed_weekdays(currency) == QUANTLIB[currency].split()


@pytest.mark.parametrize("currency", ["CNH", "CNY", "SGD", "KRW", "TWD"])
def test_the_lunar_new_year_is_closed(currency):
    assert {"0217", "0218"} <= set(closed_weekdays(currency))


def test_a_year_outside_the_package_is_incomplete():
    assert holidays_in("EUR", 1999).complete
    assert not holidays_in("EUR", 1998).complete

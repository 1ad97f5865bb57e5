"""Spot dates and expiries, worked out from the rules in docs/term-sheets.md."""

import subprocess
import sys
from datetime import date, timedelta

import pytest

from pricing_core import InputError
from pricing_core.dates.currencies import SOURCES
from pricing_core.dates.daycount import years_between
from pricing_core.dates.pair import CurrencyPair

iso = date.fromisoformat


@pytest.mark.parametrize(
    ("pair", "trade_date", "spot_date", "why"),
    [
        ("EURUSD", "2027-03-11", "2027-03-15", "over a weekend"),
        ("EURUSD", "2027-03-13", "2027-03-16", "from a Saturday"),
        ("EURUSD", "2027-03-25", "2027-03-31", "over Easter"),
        ("EURUSD", "2017-07-03", "2017-07-05", "a US holiday between does not count"),
        ("USDMXN", "2017-07-03", "2017-07-06", "but does for the peso"),
        ("EURMXN", "2017-07-03", "2017-07-06", "and its crosses"),
        ("EURUSD", "2017-06-30", "2017-07-05", "never on a US holiday"),
        ("EURGBP", "2013-07-02", "2013-07-05", "nor a cross"),
        ("EURUSD", "2026-07-01", "2026-07-03", "the Fed opens before a Saturday holiday"),
        ("GBPJPY", "2027-04-28", "2027-05-06", "Golden Week"),
        ("EURGBP", "2027-04-30", "2027-05-05", "a holiday of one currency between"),
        ("GBPCHF", "2028-07-28", "2028-08-02", "the second day is a Swiss holiday"),
        ("GBPSEK", "2022-06-01", "2022-06-07", "each currency counts its own days"),
        ("USDCAD", "2027-03-09", "2027-03-10", "next day"),
        ("CADUSD", "2027-06-30", "2027-07-02", "over Canada Day"),
        ("USDCAD", "2027-07-02", "2027-07-06", "over Independence Day"),
        ("USDTRY", "2027-02-09", "2027-02-10", "next day"),
        ("EURCAD", "2027-03-09", "2027-03-11", "a cross takes two days"),
        ("USDCNH", "2026-09-29", "2026-10-08", "mainland holidays count"),
        ("USDSAR", "2027-04-07", "2027-04-12", "Wednesday's trades settle on Monday"),
        ("USDKWD", "2027-04-07", "2027-04-12", "likewise"),
        ("USDKWD", "2027-04-08", "2027-04-12", "and Thursday's, since Sunday counts"),
        ("USDSAR", "2027-04-08", "2027-04-13", "but not for the riyal"),
        ("USDKWD", "2027-04-09", "2027-04-13", "the dollar still takes two days"),
        ("USDDZD", "2027-04-07", "2027-04-12", "a weekend needs no calendar"),
        ("USDAED", "2021-04-07", "2021-04-12", "the Emirates closed on Fridays"),
        ("USDAED", "2027-04-07", "2027-04-09", "until 2022"),
        ("USDILS", "2027-04-07", "2027-04-09", "the shekel trades on Fridays"),
        ("XAUUSD", "2027-03-24", "2027-03-30", "over London's Easter"),
        ("XAGUSD", "2027-01-15", "2027-01-19", "a US holiday between does not count"),
        ("XAUEUR", "2027-01-14", "2027-01-19", "but metal does not settle on one"),
        (None, "2027-03-13", "2027-03-13", "no pair, no lag"),
    ],
)
def test_spot_date(pair, trade_date, spot_date, why):
    assert CurrencyPair.parse(pair, None).spot_date(iso(trade_date)) == iso(spot_date), why


def test_holidays_of_two_currencies_do_not_add_up():
    pair = CurrencyPair.parse("EURGBP", {"EUR": [iso("2027-03-09")], "gbp": [iso("2027-03-10")]})
    assert pair.spot_date(iso("2027-03-08")) == iso("2027-03-11")


@pytest.mark.parametrize("currency", sorted(set(SOURCES) - {"EUR"}))
def test_spot_dates_never_go_back_and_suit_both_ways_of_quoting(currency):
    pair, inverse = CurrencyPair.parse(f"EUR{currency}", None), CurrencyPair.parse(f"{currency}/EUR", None)
    days = [date(2027, 1, 1) + timedelta(day) for day in range(365)]
    spots = list(map(pair.spot_date, days))
    assert spots == sorted(spots) == list(map(inverse.spot_date, days))
    assert all(
        2 <= (spot - day).days <= 14 and spot.weekday() < 5 for day, spot in zip(days, spots, strict=True)
    )
    assert not {iso("2027-07-05"), iso("2027-11-25"), iso("2027-03-26")} & set(spots)
    assert pair.calendar_notices(2027, 2028) == []


@pytest.mark.parametrize(
    ("pair", "today", "tenor", "expiry", "why"),
    [
        ("EURUSD", "2027-03-12", "ON", "2027-03-15", "the next weekday"),
        ("EURUSD", "2026-12-31", "o/n", "2027-01-04", "but not New Year's Day"),
        ("EURUSD", "2027-03-19", "1W", "2027-03-26", "a holiday will do"),
        ("EURUSD", "2027-03-10", "3D", "2027-03-15", "a weekend will not"),
        ("EURUSD", "2027-03-10", "1M", "2027-04-08", "spot 12 March, delivery Monday 12 April"),
        ("EURUSD", "2027-03-08", "1M", "2027-04-08", "10 April is a Saturday"),
        ("EURUSD", "2027-02-24", "1M", "2027-03-29", "end to end: 26 February to 31 March"),
        ("EURUSD", "2027-01-26", "1M", "2027-02-24", "delivery stays in February"),
        ("USDCAD", "2027-03-08", "1Y", "2028-03-08", "one day each way"),
        ("EURUSD", "2027-03-19", "sw", "2027-03-26", "a week"),
        ("EURUSD", "2027-03-08", "0.25Y", "2027-06-08", "three months"),
        ("USDCNY", "2025-09-08", "1M", "2025-09-30", "no fixing in Golden Week; delivery on 10 October"),
        ("USDCNY", "2025-09-26", "1W", "2025-10-09", "weeks move forward"),
        (None, "2027-01-15", "6m", "2027-07-15", "no pair, no lag"),
    ],
)
def test_expiry(pair, today, tenor, expiry, why):
    assert CurrencyPair.parse(pair, None).expiry(iso(today), tenor) == iso(expiry), why


@pytest.mark.parametrize("tenor", ["", "0M", "M", "1.3Y", "0.0Y", "3 months", "9999Y", None])
def test_bad_tenor(tenor):
    with pytest.raises(ValueError, match=r"write a whole number|shorter tenor"):
        CurrencyPair.parse("EURUSD", None).expiry(date(2027, 1, 4), tenor)


@pytest.mark.parametrize(
    "holidays", [{"EURO": []}, {"EUR": ["2027-01-04"]}, {"EUR": [date.max]}, {"EUR": 3}, [1]]
)
def test_bad_holidays(holidays):
    with pytest.raises(InputError, match=r"market\.holidays"):
        CurrencyPair.parse("EURUSD", holidays)


def test_added_holidays_stay_with_their_request():
    monday = date(2027, 3, 8)
    assert CurrencyPair.parse("EURUSD", {"USD": [date(2027, 3, 10)]}).spot_date(monday) == date(2027, 3, 11)
    assert CurrencyPair.parse("EURUSD", None).spot_date(monday) == date(2027, 3, 10)


def test_a_leap_year_is_longer_than_one():
    assert years_between(date(2028, 1, 1), date(2029, 1, 1)) == 366 / 365


def test_the_holidays_package_is_not_imported_until_needed():
    script = "import sys, pricing_core; sys.exit('holidays' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 0

"""Schedules, lags and the three times of a fixing."""

from dataclasses import replace
from datetime import date

import pytest

from pricing_core import Schedule
from pricing_core.market.resolved import resolve_market
from testkit.closed_forms import MARKET
from testkit.sheets import TARF, book, trade

TODAY = date(2027, 1, 7)  # a Thursday
iso = date.fromisoformat


def booked(today=TODAY, holidays=None, **changes):
    return book(trade(TARF | {"fixing_times": None}, **changes), 1.1, today, holidays)


def days(times):
    return pytest.approx(list(365 * times))


def codes(booking):
    return [notice.code for notice in booking.notices]


@pytest.mark.parametrize(
    ("pair", "first", "frequency", "terms", "expected"),
    [
        (None, "01-15", "1M", {"count": 5}, "01-15 02-15 03-15 04-15 05-17"),
        ("EURUSD", "01-15", "1M", {"count": 3}, "01-15 02-16 03-15"),
        ("EURGBP", "01-15", "1M", {"count": 3}, "01-15 02-15 03-15"),
        (None, "01-31", "1M", {"count": 4}, "01-29 02-26 03-31 04-30"),
        (None, "01-31", "1M", {"count": 3, "roll": "following"}, "02-01 03-01 03-31"),
        (None, "01-31", "1M", {"count": 3, "roll": "unadjusted"}, "01-31 02-28 03-31"),
        (None, "04-01", "1M", {"count": 2, "roll": "preceding"}, "04-01 04-30"),
        (None, "04-01", "1M", {"count": 2, "roll": "modified_preceding"}, "04-01 05-03"),
        (None, "02-26", "1M", {"count": 3}, "02-26 03-26 04-26"),
        (None, "02-26", "1M", {"count": 3, "end_of_month": True}, "02-26 03-31 04-30"),
        ("EURUSD", "03-24", "1D", {"count": 4}, "03-24 03-25 03-30 03-31"),
        (None, "03-26", "1d", {"count": 3, "roll": "unadjusted"}, "03-26 03-27 03-28"),
        ("EURUSD", "03-12", "2W", {"last_fixing": iso("2027-04-09")}, "03-12 03-30 04-09"),
        (None, "02-15", "3M", {"last_fixing": iso("2027-05-15")}, "02-15 05-17"),
        (None, "02-15", "3M", {"last_fixing": iso("2027-05-17")}, "02-15 05-17"),
    ],
)
def test_schedule(pair, first, frequency, terms, expected):
    booking = booked(
        pair=pair, schedule=Schedule(first_fixing=iso(f"2027-{first}"), frequency=frequency, **terms)
    )
    assert [f"{day:%m-%d}" for day in booking.trade.timeline.fixing_dates] == expected.split()
    assert codes(booking) == []


def test_a_last_fixing_off_the_cycle_is_a_short_period():
    booking = booked(
        schedule=Schedule(first_fixing=iso("2027-02-15"), frequency="1M", last_fixing=iso("2027-03-31"))
    )
    assert [f"{day:%m-%d}" for day in booking.trade.timeline.fixing_dates] == ["02-15", "03-15", "03-31"]
    assert codes(booking) == ["short_last_period"]


def test_fixings_that_roll_onto_one_day_are_parted():
    closed = {"EUR": [date(2027, 6, day) for day in range(1, 9)]}
    weekly = Schedule(first_fixing=date(2027, 6, 1), frequency="1W", count=3)
    booking = booked(holidays=closed, pair="EURUSD", schedule=weekly)
    assert [day.day for day in booking.trade.timeline.fixing_dates] == [9, 10, 15]
    assert codes(booking) == ["fixing_moved"]


@pytest.mark.parametrize(
    ("changes", "spot", "delivery", "payment"),
    [
        ({}, 0, 8, 8),
        ({"settlement_lag": 1}, 0, 8, 11),
        ({"pair": "EURUSD"}, 4, 12, 12),
        ({"pair": "EURUSD", "settlement_lag": 0}, 4, 12, 8),
        ({"pair": "EURUSD", "settlement_lag": 1}, 4, 12, 12),  # Monday is a US holiday
        ({"pair": "EURUSD", "settlement_lag": 5}, 4, 12, 15),
        ({"pair": "USDCAD", "payment_dates": [date(2027, 1, 27)]}, 1, 12, 20),
        ({"pair": "USDCAD", "payment_times": [30 / 365]}, 1, 12, 30),
    ],
)
@pytest.mark.parametrize("fixing", [{"fixing_dates": [date(2027, 1, 15)]}, {"fixing_times": [8 / 365]}])
def test_a_friday_fixing_as_a_date_or_a_time(fixing, changes, spot, delivery, payment):
    booking = booked(**fixing, **changes)
    assert days(booking.contract.times) == [8]
    market = resolve_market(replace(MARKET, valuation_date=TODAY), None, changes.get("pair"))
    assert 365 * market.rates.spot_time == pytest.approx(spot)
    assert (days(booking.delivery_times), days(booking.payment_times)) == ([delivery], [payment])


def test_without_any_date_lags_are_calendar_days():
    usual = booked(None, fixing_times=[10 / 365], pair="usd/jpy")
    assert (days(usual.payment_times), usual.trade.currency, codes(usual)) == ([12], "JPY", [])
    late = booked(None, fixing_times=[10 / 365], pair="USDJPY", settlement_lag=5)
    assert (days(late.delivery_times), days(late.payment_times)) == ([12], [15])
    assert codes(late) == ["lag_in_calendar_days"]


def test_listed_fixings_stay_on_their_weekend():
    saturday = date(2027, 1, 16)
    assert booked(fixing_dates=[saturday]).trade.timeline.payment_dates == [saturday]
    assert booked(fixing_dates=[saturday], pair="EURUSD").trade.timeline.fixing_dates == [saturday]


@pytest.mark.parametrize(
    ("pair", "year", "holidays", "expected"),
    [
        ("USDKES", 2027, None, ["no_calendar"]),
        ("USDKES", 2027, {"KES": [date(2027, 9, 17)]}, []),
        ("USDKES", 2028, {"KES": [date(2027, 9, 17)]}, ["no_calendar"]),
        ("USDINR", 2028, None, []),
        ("USDINR", 2070, None, ["calendar_incomplete"]),
    ],
)
def test_unknown_holidays_get_a_warning(pair, year, holidays, expected):
    assert codes(booked(holidays=holidays, pair=pair, fixing_dates=[date(year, 6, 1)])) == expected

"""Contradictory terms are refused by name, and likely slips get a warning."""

import random
from datetime import date, datetime

import numpy as np
import pytest

from pricing_core import InputError, Schedule
from pricing_core.checks.rates import far_from_spot
from testkit.sheets import MONTHLY, PIVOT, REGIONS, TARF, TARN, book, trade

TODAY, LATER = date(2027, 1, 13), date(2027, 2, 12)
DATED = TARF | {"fixing_times": None, "fixing_dates": [LATER]}
NAN = float("nan")


def scheduled(**changes):
    terms = {"first_fixing": LATER, "frequency": "1M", "count": 3} | changes
    return TARF | {"fixing_times": None, "schedule": Schedule(**terms)}


def regions(*entries):
    return REGIONS | {"regions": list(entries)}


REFUSALS = [
    (TARF | {"knock_in": 1.09}, "knock_in", "gain side"),
    (TARF | {"direction": "sell", "knock_in": [1.1] * 11 + [1.07]}, "knock_in.11", "gain side"),
    (TARF | {"knock_out": 1.08}, "knock_out", "not on the gain side"),
    (TARF | {"strike": [1.08, 1.09]}, "strike", "2 entries for 12 fixings"),
    (TARF | {"strike": [1.08] * 11 + [NAN]}, "strike.11", "above zero"),
    (TARF | {"leverage": -1}, "leverage", "zero or above"),
    (TARF | {"leverage": None}, "leverage", "give a number"),
    (TARF | {"notional": 0}, "notional", "above zero"),
    (TARF | {"notional": 1e200}, "notional", "out of range"),
    (TARF | {"direction": "long"}, "direction", "buy, sell"),
    (TARF | {"target": {}}, "target", "empty"),
    (TARF | {"target": {"points": 0.1, "amount": 5}}, "target", "one level"),
    (TARF | {"target": {"count": 2.5}}, "target.count", "whole number"),
    (TARF | {"target": {"count": 2}, "accumulated": 1}, "accumulated", "accumulated_count"),
    (TARF | {"accumulated_count": 1}, "accumulated_count", "target with a count"),
    (TARF | {"accumulated": -0.01}, "accumulated", "zero or above"),
    (TARF | {"past_fixings": {TODAY: 1.1}}, "past_fixings", "needs fixing_dates"),
    (TARF | {"fixing_times": []}, "fixing_times", "at least one"),
    (TARF | {"fixing_times": [0.0, 0.5]}, "fixing_times.0", "above zero"),
    (TARF | {"fixing_times": [0.5, 0.5]}, "fixing_times.1", "in order"),
    (TARF | {"fixing_times": [0.1, NAN, 0.5]}, "fixing_times.1", "give a number"),
    (TARF | {"fixing_times": [30.0, 60.0]}, "fixing_times.1", "in years"),
    (TARF | {"fixing_times": np.linspace(0.1, 1, 2001)}, "fixing_times", "at most 2000"),
    (TARF | {"fixing_dates": [LATER]}, "fixing_times", "exactly one"),
    (TARF | {"payment_times": [*MONTHLY[:11], 0.99]}, "payment_times.11", "before its fixing"),
    (TARF | {"payment_times": MONTHLY, "settlement_lag": 2}, "payment_times", "at most one"),
    (TARF | {"settlement_lag": -1}, "settlement_lag", "from 0"),
    (TARF | {"pair": "EUREUR"}, "pair", "two different"),
    (DATED | {"payment_dates": [date(2027, 2, 11)]}, "payment_dates.0", "before its fixing"),
    (DATED | {"fixing_dates": [datetime(2027, 2, 12)]}, "fixing_dates.0", "give a date"),
    (DATED | {"fixing_dates": [date(2099, 1, 1)]}, "fixing_dates", "within 50 years"),
    (DATED | {"past_fixings": {TODAY: 1.1}, "accumulated": 0.01}, "past_fixings", "history or its sum"),
    (DATED | {"fixing_dates": [TODAY], "past_fixings": {TODAY: 0}}, "past_fixings.2027-01-13", "above zero"),
    (scheduled(frequency="monthly"), "schedule.frequency", "'3M'"),
    (scheduled(count=None), "schedule", "exactly one"),
    (scheduled(frequency="9999Y"), "schedule.count", "past the year"),
    (scheduled(count=None, last_fixing=TODAY), "schedule.last_fixing", "before first_fixing"),
    (scheduled(count=None, frequency="1D", last_fixing=date(2040, 1, 1)), "schedule.last_fixing", "2000"),
    (scheduled(end_of_month=True), "schedule.end_of_month", "last business day"),
    (PIVOT | {"lower_strike": 1.12}, "lower_strike", "above the pivot"),
    (PIVOT | {"upper_strike": 1.1}, "upper_strike", "below the pivot"),
    (PIVOT | {"lower_knock_in": 1.07}, "lower_knock_in", "gain side"),
    (PIVOT | {"upper_knock_in": 1.15}, "upper_knock_in", "gain side"),
    (regions({"lower": 1.1}, {"upper": 1.11}), "regions.0", "overlaps region 1"),
    (regions({"lower": 1.1, "upper": 1.1}), "regions.0.upper", "not above lower"),
    (regions({"gearing": 1}), "regions.0.strike", "is needed"),
    (regions({"accrual_factor": -1}), "regions.0.accrual_factor", "zero or above"),
    (regions([{"cash": 1}], [{"cash": 2}]), "regions", "2 entries for 12 fixings"),
    (regions({"cash": 1}, [{"cash": 2}]), "regions.1", "not a region"),
    (regions(), "regions", "at least one"),
]


@pytest.mark.parametrize(("sheet", "field", "words"), REFUSALS, ids=[row[1] for row in REFUSALS])
def test_refusal_names_the_field_and_the_cause(sheet, field, words):
    with pytest.raises(InputError) as caught:
        book(trade(sheet), 1.1, TODAY)
    assert ".".join(map(str, caught.value.loc)) == f"trade.{field}"
    assert words in caught.value.message


def test_dates_need_a_valuation_date():
    with pytest.raises(InputError, match=r"market\.valuation_date"):
        book(trade(DATED), 1.1)


def test_junk_in_any_field_is_refused_or_booked_finite():
    junk = [
        None,
        NAN,
        -np.inf,
        10**400,
        5e-324,
        True,
        "x",
        "",
        [],
        [[1.0]],
        {1: 2},
        np.ones((12, 2)),
        date.max,
    ]
    rng = random.Random(1)
    for _ in range(3000):
        sound = trade(rng.choice([TARN, TARF, PIVOT, REGIONS, DATED, scheduled()]), pair="EURUSD")
        terms = {name: getattr(sound, name) for name in sound.__dataclass_fields__}
        terms[rng.choice(list(terms))] = rng.choice(junk)
        try:
            contract = book(type(sound)(**terms), 1.1, TODAY).contract
        except InputError:
            continue
        assert np.isfinite(contract.times).all() and np.isfinite(contract.regions["units"]).all()


@pytest.mark.parametrize(
    ("sheet", "spot", "expected"),
    [
        (TARF, 1.1, []),
        (TARF | {"strike": 46.0}, 35.0, []),
        (TARF | {"strike": 0.9, "fixing_times": [5.0, 10.0]}, 1.1, []),
        (
            regions({"upper": 0.5, "gearing": 1, "strike": 0.5}, {"lower": 1, "gearing": 1, "strike": 1}),
            1,
            [],
        ),
        (TARF | {"strike": 1 / 1.08}, 1.1, ["strike_far_from_spot"]),
        (TARF | {"strike": 1 / 152}, 150.0, ["strike_far_from_spot"]),
        (TARF | {"strike": [1.08] * 11 + [10.8]}, 1.1, ["strike_far_from_spot"]),
        (DATED | {"fixing_dates": [TODAY], "past_fixings": {TODAY: 110}}, 1.1, ["fixing_far_from_spot"]),
        (
            TARF | {"target": {"points": 0.1, "count": 4}, "accumulated": 0.02},
            1.1,
            ["accumulation_incomplete"],
        ),
        (DATED | {"pair": "EURUSD", "payment_dates": [date(2027, 2, 15)]}, 1.1, ["payment_on_holiday"]),
    ],
)
def test_slips_get_a_warning(sheet, spot, expected):
    booking = book(trade(sheet), spot, TODAY)
    assert [notice.code for notice in (*booking.notices, *far_from_spot(booking, spot))] == expected

"""Finite differences against Monte Carlo, and against the plain payoff, on every kind of term."""

import math
import random
from datetime import date

import pytest
from scipy.stats import norm

from pricing_core import FiniteDifference, MonteCarlo, price
from testkit.plain_payoff import plain_price
from testkit.sheets import FLAT, PIVOT, REGIONS, TARF, market, random_sheet, trade

TIMES = [0.1, 0.25, 0.3, 0.55]
LATE = [time + 0.25 for time in TIMES]
CARRY = FLAT | {"domestic_rate": 0.3, "foreign_rate": 0.02}
LOSS = {"upper": 1.06, "gearing": 2, "strike": 1.06}
GAIN = {"lower": 1.09, "gearing": 1, "strike": 1.09}

SHEETS = {
    "knock-out": TARF | {"knock_out": 1.14, "extra_payment": 0.005},
    "seller with both barriers": TARF
    | {"direction": "sell", "strike": 1.12, "knock_in": 1.15, "knock_out": 1.06},
    "pivot with knock-ins": PIVOT | {"lower_knock_in": 1.03, "upper_knock_in": 1.19},
    "two strikes": REGIONS | {"regions": [LOSS, GAIN]},
    "collar": REGIONS | {"regions": [LOSS, GAIN | {"upper": 1.13}, {"lower": 1.13, "cash": 0.04}]},
    "digital": REGIONS | {"regions": [LOSS, {"lower": 1.12, "cash": 0.03, "terminates": True}]},
    "accelerated": REGIONS
    | {"regions": [LOSS, GAIN | {"upper": 1.13}, GAIN | {"lower": 1.13, "accrual_factor": 2}]},
    "domestic notional": TARF | {"notional_currency": "domestic", "strike": [1.06, 1.08, 1.1, 1.12]},
    **{f"random {seed}": random_sheet(random.Random(seed), len(TIMES)) for seed in range(16)},
}


def assert_all_agree(sheet, quotes, *times, today=None):
    booked, quoted = trade(sheet), market(**quotes, valuation_date=today)
    grid = price(booked, quoted, greeks=())
    simulated = price(booked, quoted, method=MonteCarlo(paths=65536), greeks=())
    plain, standard_error = plain_price(sheet, quotes, *times)
    if standard_error > 5e-4:
        plain, standard_error = plain_price(sheet, quotes, *times, paths=8192)
    assert grid.converged
    assert abs(grid.price - simulated.price) <= grid.error_estimate + 1.5 * simulated.error_estimate
    assert abs(grid.price - plain) <= grid.error_estimate + 5 * standard_error < 5e-3
    return standard_error


@pytest.mark.parametrize("name", SHEETS)
def test_payoffs(name):
    assert_all_agree(SHEETS[name] | {"fixing_times": TIMES}, FLAT, TIMES)


def test_foreign_settlement_with_a_lag():
    sheet = TARF | {"fixing_times": TIMES, "payment_times": LATE, "settlement_currency": "foreign"}
    noise = assert_all_agree(sheet, CARRY, TIMES, TIMES, LATE)
    domestic = price(trade(sheet, settlement_currency="domestic"), market(**CARRY), greeks=())
    assert abs(domestic.price - plain_price(sheet, CARRY, TIMES, TIMES, LATE)[0]) > 20 * noise


def test_spot_lag():
    # From Monday 1 March 2027: the Thursday before Easter delivers six days on, a Friday four.
    sheet = TARF | {
        "fixing_times": None,
        "fixing_dates": [date(2027, 3, 25), date(2027, 4, 23)],
        "pair": "EURUSD",
    }
    fixings, deliveries = [24 / 365, 53 / 365], [30 / 365, 57 / 365]
    noise = assert_all_agree(sheet, CARRY, fixings, deliveries, deliveries, 2 / 365, today=date(2027, 3, 1))
    lagged = plain_price(sheet, CARRY, fixings, deliveries, deliveries, 2 / 365)[0]
    assert abs(lagged - plain_price(sheet, CARRY, fixings)[0]) > 20 * noise


def test_volatility_runs_to_the_fixing_the_forward_to_its_spot_date_and_discounting_to_the_payment():
    sheet = TARF | {
        "fixing_times": None,
        "fixing_dates": [date(2027, 3, 25)],
        "payment_dates": [date(2027, 4, 20)],
    }
    call = trade(sheet, leverage=0, target=9.0, strike=1.12, pair="EURUSD")
    quotes = market(**CARRY, valuation_date=date(2027, 3, 1))
    result = price(call, quotes, method=FiniteDifference(tolerance=1e-8), greeks=())
    forward, deviation = 1.1 * math.exp(0.28 * 28 / 365), 0.09 * math.sqrt(24 / 365)
    d = math.log(forward / 1.12) / deviation + deviation / 2
    black = math.exp(-0.3 * 50 / 365) * (forward * norm.cdf(d) - 1.12 * norm.cdf(d - deviation))
    assert result.price == pytest.approx(black, abs=2e-8)


@pytest.mark.parametrize("name", ["knock-out", "pivot with knock-ins", "accelerated"])
def test_greeks(name):
    booked, names = trade(SHEETS[name], fixing_times=TIMES), ["delta", "vega", "rho_domestic", "rho_foreign"]
    grid = price(booked, market(), greeks=names).greeks
    simulated = price(booked, market(), method=MonteCarlo(paths=65536), greeks=names).greeks
    for greek in names:
        allowed = grid[greek].error_estimate + 1.5 * simulated[greek].error_estimate
        assert abs(grid[greek].value - simulated[greek].value) <= allowed < 0.2, greek

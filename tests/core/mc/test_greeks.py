"""Greeks, slopes and ladders. Reference Greeks come from quadrature on the lognormal density."""

from datetime import date

import numpy as np
import pytest

from pricing_core import LocalVolatility, Scenario
from pricing_core.market.factors import shifts_of
from pricing_core.results import GREEKS
from pricing_core.valuation import Valuation
from testkit.monte_carlo import (
    FAR,
    MONTHLY,
    black,
    call,
    covers,
    curvature,
    displaced,
    engine,
    eurusd,
    flat_call,
    slope,
    tarf,
)

TOMORROW = [(1 + 30 * month) / 365 for month in range(12)]
TODAY, LATER = date(2027, 1, 15), date(2028, 1, 15)

# In the order of GREEKS.
REFERENCES = {
    "knock-in": (
        tarf(strike=1.09, knock_in=1.04, fixing_times=MONTHLY),
        [7.685141, -141.4427, -6.17932, -6.858856, 73.33936, 0.5153284, 4.409871, -4.253449],
    ),
    "fixing tomorrow at the knock-out level": (
        tarf(knockout="no_gain", accumulated=0.08, fixing_times=TOMORROW),
        [12.25441, -975.4467, -1.831366, -10.22448, 188.4175, 4.507659, 0.9989206, -0.9615077],
    ),
}


@pytest.mark.parametrize("name", REFERENCES)
def test_reference_greeks(name):
    trade, truths = REFERENCES[name]
    greeks = engine(trade, eurusd(), paths=2**17).greeks(GREEKS)
    assert [
        greek for greek, truth in zip(GREEKS, truths, strict=True) if not covers(greeks[greek], truth)
    ] == []
    assert greeks["delta"].error_estimate < 0.05 * abs(truths[0])
    assert greeks["gamma"].error_estimate < 0.5 * abs(truths[1])


def test_bounds_on_greeks_cover_over_many_seeds():
    trade, truths = REFERENCES["fixing tomorrow at the knock-out level"]
    runs = [engine(trade, eurusd(), paths=4096, seed=seed).greeks(GREEKS) for seed in range(40)]
    misses = sum(
        not covers(run[greek], truth) for run in runs for greek, truth in zip(GREEKS, truths, strict=True)
    )
    assert misses <= 5  # of 320


def test_the_bias_of_a_bump_is_counted_where_there_is_no_noise():
    gamma = engine(call(1.1, 1.0), eurusd(), paths=2**20).greeks(["gamma"])["gamma"]
    truth = curvature(lambda spot: flat_call(1.1, 1.0, spot), 1.1)
    assert 5e-5 < abs(gamma.value - truth) < gamma.error_estimate < 0.03 * truth


def test_greeks_under_a_smile():
    greeks = engine(call(1.15, 1.0), displaced(0.05, 1.5), paths=2**16).greeks(["delta", "gamma", "theta"])
    assert covers(greeks["delta"], slope(lambda spot: black(spot + 1.5, 2.65, 0.05), 1.1))
    assert covers(greeks["gamma"], curvature(lambda spot: black(spot + 1.5, 2.65, 0.05), 1.1))
    assert covers(greeks["theta"], -slope(lambda time: black(2.6, 2.65, 0.05 * np.sqrt(time)), 1.0))
    assert greeks["theta"].error_estimate < 0.1 * abs(greeks["theta"].value)


def test_vega_is_one_sided_where_volatility_cannot_fall():
    market = eurusd(volatility=LocalVolatility(times=[0.5, 1.0], spots=[1.1], vols=[[1e-6], [0.12]]))
    vega = engine(call(1.1, 1.0), market, paths=2**18).greeks(["vega"])["vega"]
    truth = slope(lambda shift: flat_call(1.1, 1.0, vol=np.hypot(shift, 0.12 + shift) / np.sqrt(2)), 0.0)
    assert covers(vega, truth)
    assert vega.error_estimate < 0.1 * truth


@pytest.mark.parametrize("spot", [1.0801, 1.0799, 1.3])
def test_bumps_keep_to_their_side_of_a_break_in_todays_fixing(spot):
    trade = tarf(target=FAR, fixing_times=None, fixing_dates=[TODAY, LATER], settlement_lag=2)
    market = eurusd(spot=spot, domestic_rate=0.0, foreign_rate=0.0, valuation_date=TODAY)
    greeks = engine(trade, market, paths=2**18).greeks(["delta", "gamma", "theta"])

    def later(level):
        return 2 * (level - 1.08) - black(level, 1.08, 0.09)

    assert covers(greeks["delta"], (1 if spot > 1.08 else 2) + slope(later, spot))
    assert covers(greeks["gamma"], curvature(later, spot))
    assert covers(greeks["theta"], -0.5 * (0.09 * spot) ** 2 * curvature(later, spot))
    assert greeks["delta"].error_estimate < 0.05


def test_a_ladder_runs_through_a_knock_out_by_todays_fixing():
    trade = tarf(knockout="full_gain", fixing_times=None, fixing_dates=[TODAY, LATER], settlement_lag=2)
    market = eurusd(domestic_rate=0.0, foreign_rate=0.0, valuation_date=TODAY)
    run = engine(trade, market)
    here, ended = run.ladder(np.array([0.0, 0.1]))
    assert here[0] == run.price
    assert [figure.value for figure in ended] == pytest.approx([0.13, 1.0, 0.0], abs=1e-6)


def test_a_ladder_follows_blacks_formula():
    moves = np.array([-0.1, 0.0, 0.07])
    rungs = engine(call(1.1, 1.0), eurusd()).ladder(moves)

    def value(spot):
        return flat_call(1.1, 1.0, spot)

    for spot, (price, delta, gamma) in zip(1.1 * (1 + moves), rungs, strict=True):
        assert price.value == pytest.approx(value(spot), rel=1e-10)
        assert delta.value == pytest.approx(slope(value, spot), rel=1e-2)
        assert gamma.value == pytest.approx(curvature(value, spot), rel=2e-2)


def test_a_slope_in_volatility_is_vega():
    trade, truths = REFERENCES["knock-in"]
    run = engine(trade, eurusd(), paths=2**17)
    size = 0.09 * run.vol_bump
    up, down = (
        Valuation.of(trade, eurusd()).shifted(shifts_of(Scenario(volatility=s))).problem
        for s in (size, -size)
    )
    vega = run.slope(up, down, 2 * size)
    assert covers(vega, truths[GREEKS.index("vega")])
    assert vega.error_estimate < 0.05 * abs(vega.value)


def test_a_share_that_bends_with_todays_fixing_is_not_taken_for_a_break():
    trade = tarf(extra_payment=0.01, fixing_times=None, fixing_dates=[TODAY, LATER], settlement_lag=2)
    run = engine(trade, eurusd(domestic_rate=0.0, foreign_rate=0.0, valuation_date=TODAY))
    ((price, delta, gamma),) = run.ladder(np.array([0.1]))
    assert price.value == pytest.approx(0.1 + 0.001 / 0.13)
    assert (delta.value, gamma.value) == pytest.approx((-0.001 / 0.13**2, 0.002 / 0.13**3), rel=1e-5)

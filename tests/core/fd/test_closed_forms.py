"""Both schemes against Black's formula and against identities."""

from dataclasses import replace

import pytest

from pricing_core import FiniteDifference, Grid, TermStructure, price
from testkit.closed_forms import FORWARD, MARKET, MONTHLY, NOTE, above, greeks_of, one_fixing

KNOCKOUTS = ("no_gain", "part_gain", "full_gain")
METHODS = {
    "default": (FiniteDifference(), 1.1e-5),
    "tight": (FiniteDifference(tolerance=1e-8), 1.1e-8),
    "paper": (FiniteDifference(grid=Grid(spot_nodes=400, accrual_nodes=20, time_steps=240)), 1e-4),
}
each_method = pytest.mark.parametrize(("method", "bound"), METHODS.values(), ids=METHODS)


@each_method
@pytest.mark.parametrize("knockout", KNOCKOUTS)
@pytest.mark.parametrize(("time", "target"), [(0.5, 0.1), (1 / 365, 0.02), (1 / 365, 0.021), (5.0, 0.3)])
def test_one_fixing(method, bound, knockout, time, target):
    result = price(
        replace(NOTE, fixing_times=[time], target=target, knockout=knockout), MARKET, method=method
    )

    def exact(market, passed):
        return one_fixing(market, time - passed, 1.08, target, knockout)

    assert abs(result.price - exact(MARKET, 0.0)) <= result.error_estimate <= bound
    for name, value in greeks_of(exact, MARKET).items():
        greek = result.greeks[name]
        assert abs(greek.value - value) <= greek.error_estimate, name


@each_method
def test_a_target_out_of_reach_leaves_a_strip_of_calls(method, bound):
    result = price(replace(NOTE, target=1000.0), MARKET, method=method)

    def exact(market, passed):
        return sum(above(market, time - passed, 1.08, 1, -1.08) for time in MONTHLY)

    assert abs(result.price - exact(MARKET, 0.0)) <= result.error_estimate <= bound
    assert "target_out_of_reach" in [notice.code for notice in result.warnings]
    for name, value in greeks_of(exact, MARKET).items():
        greek = result.greeks[name]
        assert abs(greek.value - value) <= greek.error_estimate <= 0.01 * abs(value), name


@each_method
def test_a_term_structure_gives_each_call_its_own_volatility(method, bound):
    vols = [0.13 - 0.003 * month for month in range(12)]
    market = replace(MARKET, volatility=TermStructure(times=MONTHLY, vols=vols))
    result = price(replace(NOTE, target=1000.0), market, method=method, greeks=())
    exact = sum(
        above(replace(MARKET, volatility=v), t, 1.08, 1, -1.08) for t, v in zip(MONTHLY, vols, strict=True)
    )
    assert abs(result.price - exact) <= result.error_estimate <= bound


def test_a_period_without_variance_is_priced_or_says_that_it_is_not():
    market = replace(MARKET, volatility=TermStructure(times=[0.25, 1.0], vols=[0.2, 0.1]))
    result = price(replace(NOTE, target=1000.0, fixing_times=[0.25, 0.5, 1.0]), market, greeks=())
    exact = sum(above(replace(MARKET, volatility=0.1 / t**0.5), t, 1.08, 1, -1.08) for t in (0.25, 0.5, 1.0))
    assert abs(result.price - exact) <= result.error_estimate < 1e-4


@each_method
@pytest.mark.parametrize("direction", ["buy", "sell"])
def test_no_gain_is_below_part_gain_is_below_full_gain(method, bound, direction):
    notes = [replace(NOTE, direction=direction, knockout=knockout) for knockout in KNOCKOUTS]
    none, part, full = (price(note, MARKET, method=method, greeks=()).price for note in notes)
    assert 0 < none < part - 2 * bound < full - 4 * bound


def test_part_gain_pays_the_target_when_it_is_sure_to_be_reached():
    market = replace(MARKET, domestic_rate=0.0, foreign_rate=0.0, volatility=0.02)
    result = price(replace(NOTE, strike=0.9, target=0.7, knockout="part_gain"), market)
    assert abs(result.price - 0.7) <= result.error_estimate
    assert abs(result.greeks["delta"].value) <= result.greeks["delta"].error_estimate < 1e-2


def test_vanishing_volatility_tends_to_the_certain_path():
    certain = price(FORWARD, replace(MARKET, volatility=0.0))
    for volatility in (1e-4, 1e-6, 1e-8):
        nearly = price(FORWARD, replace(MARKET, volatility=volatility))
        assert nearly.converged
        assert nearly.price == pytest.approx(certain.price, abs=1e-7)
        delta = nearly.greeks["delta"]
        assert abs(delta.value - certain.greeks["delta"].value) <= delta.error_estimate + 1e-6

"""Past the last quoted expiry."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pricing_core import MonteCarlo, Scenario, price
from pricing_core.market.cache import CACHE
from pricing_core.market.cubics import vols_at
from pricing_core.market.factors import shifts_of
from pricing_core.market.resolved import resolve_market
from testkit.surfaces import BY_STRIKE, EXTREME_SKEW, G10, PEGGED, quoted, smile_quotes, tarf_on
from testkit.vanillas import engine_vol, forward_of

ONE_WEEK = replace(G10, volatility=quoted([(0.02, 6, 0.4, 0.25)], delta="forward", strangle="smile"))


def diffusion(market, horizon):
    return market.diffusion(np.array([horizon]), np.ones(1))


@pytest.mark.parametrize("time", [0.024, 0.1, 1.0, 7.0, 40.0])
def test_a_one_week_smile_keeps_its_level_at_the_money(time):
    strike = forward_of(ONE_WEEK, time) * math.exp(0.5 * 0.06**2 * time)
    assert engine_vol(ONE_WEEK, time, strike) == approx(0.06, abs=1e-4)


@pytest.mark.parametrize(("market", "side"), [(EXTREME_SKEW, -1), (PEGGED, -1), (BY_STRIKE, 0)])
def test_whole_surfaces_keep_theirs(market, side):
    last = smile_quotes(market)[-1]["time"]
    level = market.volatility.quotes[-1].atm if side else engine_vol(market, last, forward_of(market, last))
    for time in (1.2 * last, 5 * last):
        strike = forward_of(market, time) * math.exp(0.5 * side * level**2 * time)
        assert engine_vol(market, time, strike) == approx(level, rel=3e-3)


def test_the_smile_by_delta_stays_much_as_quoted():
    _, put, call = (
        engine_vol(ONE_WEEK, 1.0, forward_of(ONE_WEEK, 1.0) * moneyness ** math.sqrt(50))
        for moneyness in (quote["strike"] / forward_of(ONE_WEEK, 0.02) for quote in smile_quotes(ONE_WEEK))
    )
    assert call - put == approx(0.004, rel=0.15)
    assert 0.5 * (put + call) - 0.06 == approx(0.0025, rel=0.25)


def test_it_is_smooth_in_the_quotes():
    base, levels = resolve_market(ONE_WEEK, None, None), np.array([0.97, 1.0, 1.03])
    ladder = [
        diffusion(base.shifted(shifts_of(Scenario(volatility=1e-4 * step))), 1.0) for step in range(-3, 4)
    ]
    vols = np.array([vols_at(each, len(each.times) - 1, levels) for each in ladder])
    assert np.abs(np.diff(vols, 1, axis=0)).min() > 1e-5
    assert np.abs(np.diff(vols, 4, axis=0)).max() < 1e-8


def test_a_price_does_not_depend_on_how_far_other_trades_reached():
    CACHE.clear()
    alone = price(tarf_on(ONE_WEEK), ONE_WEEK, greeks=()).price
    assert np.isfinite(diffusion(resolve_market(ONE_WEEK, None, None), 100.0).cubics).all()
    assert price(tarf_on(ONE_WEEK), ONE_WEEK, greeks=()).price == alone


def test_both_engines_agree():
    grid, paths = (
        price(tarf_on(ONE_WEEK), ONE_WEEK, greeks=(), method=each) for each in (None, MonteCarlo())
    )
    assert grid.price == approx(paths.price, abs=grid.error_estimate + paths.error_estimate)


@pytest.mark.parametrize("row", [(1 / 365, 80, 10, 3), (0.1, 250, 10, 3), (1e-4, 0.5, 0.1, 0.05)])
def test_any_horizon_gives_positive_volatilities(row):
    market = resolve_market(replace(G10, volatility=quoted([row], delta="forward")), None, None)
    found = diffusion(market, 100.0)
    levels = np.exp(np.linspace(-20, 20, 2001))
    assert all(0 < vols_at(found, at, levels).min() < 30 for at in range(len(found.times)))

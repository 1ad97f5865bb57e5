"""Calibrated surfaces, through the engines."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pricing_core import LocalVolatility, Model, MonteCarlo, Pivot, StrikeSurface, TermStructure, price
from pricing_core.market.cubics import vols_at
from pricing_core.market.resolved import resolve_market
from testkit.surfaces import (
    BY_STRIKE,
    EXTREME_SKEW,
    G10,
    MARKETS,
    MONTHLY,
    dense_market,
    quoted,
    smile_quotes,
    ssvi_vols,
    strike_market,
    tarf_on,
)
from testkit.vanillas import engine_vol, forward_of

BLACK_SCHOLES = Model(type="black_scholes")


def value(trade, market, **options):
    return price(trade, market, greeks=(), **options)


@pytest.mark.parametrize("name", MARKETS)
def test_every_quote_comes_back_through_the_engine(name):
    market = MARKETS[name]
    assert resolve_market(market, None, None).notices == ()
    for quote in smile_quotes(market):
        found = engine_vol(market, quote["time"], quote["strike"])
        assert found == approx(quote["volatility"], abs=3e-5), quote
        assert abs(quote["repricing_error"]) < 1.5e-5


def test_strikes_between_the_quotes_are_near_the_surface_that_they_came_from():
    for strike in (0.975, 1.075, 1.175):
        true_vol = ssvi_vols(0.5, np.log(strike / forward_of(BY_STRIKE, 0.5)))
        assert engine_vol(BY_STRIKE, 0.5, strike) == approx(true_vol, abs=1e-4)


def pivot_on(market):
    lower, middle, upper = market.spot * np.array([0.96, 1.0, 1.04])
    return Pivot(
        lower_strike=lower,
        pivot=middle,
        upper_strike=upper,
        leverage=2.0,
        target=0.12 * market.spot,
        knockout="full_gain",
        fixing_times=MONTHLY,
    )


@pytest.mark.parametrize("market", [G10, EXTREME_SKEW], ids=["g10", "extreme_skew"])
@pytest.mark.parametrize(
    "make",
    [tarf_on, lambda market: replace(tarf_on(market), knock_in=0.9 * market.spot), pivot_on],
    ids=["leveraged", "knock_in", "pivot"],
)
def test_both_engines_agree_and_the_smile_matters(market, make):
    grid, paths = value(make(market), market), value(make(market), market, method=MonteCarlo(paths=2**16))
    allowed = grid.error_estimate + paths.error_estimate
    assert grid.price == approx(paths.price, abs=allowed)
    assert abs(grid.price - value(make(market), market, model=BLACK_SCHOLES).price) > 2 * allowed


@pytest.mark.parametrize(
    ("surface", "plain"),
    [
        (quoted([(0.25, 9, 0, 0, 0, 0), (0.5, 9, 0, 0, 0, 0)]), 0.09),
        (StrikeSurface(times=[0.5], strikes=[1.3], vols=[[0.09]]), 0.09),
        (StrikeSurface(times=[0.02, 2.0], strikes=[0.5, 1.2, 1.3, 3.0], vols=[[0.09] * 4] * 2), 0.09),
        (quoted([(0.3, 8, 0, 0), (0.6, 11, 0, 0)]), TermStructure(times=[0.3, 0.6], vols=[0.08, 0.11])),
    ],
)
def test_a_flat_surface_gives_the_flat_price(surface, plain):
    found, expected = (value(tarf_on(G10), replace(G10, volatility=form)) for form in (surface, plain))
    assert found.price == approx(expected.price, abs=found.error_estimate + expected.error_estimate)
    assert {warning.code for warning in found.warnings} <= {"past_last_quote"}


def test_black_scholes_uses_the_at_the_money_term_structure():
    rows = G10.volatility.quotes
    term = TermStructure(times=[row.time for row in rows], vols=[row.atm for row in rows])
    expected = value(tarf_on(G10), replace(G10, volatility=term)).price
    assert value(tarf_on(G10), G10, model=BLACK_SCHOLES).price == approx(expected, abs=1e-12)


def test_black_scholes_reads_a_strike_surface_at_the_forward():
    assert engine_vol(BY_STRIKE, 1.0, 1.2, model=BLACK_SCHOLES) == approx(ssvi_vols(1.0, 0.0), abs=2e-5)


def test_black_scholes_on_a_local_grid_keeps_its_price_at_the_forward():
    grid = LocalVolatility(
        times=[0.4, 1.0], spots=[1.0, 1.27, 1.6], vols=[[0.16, 0.1, 0.12], [0.2, 0.12, 0.13]]
    )
    market = replace(G10, volatility=grid, domestic_rate=0.15)
    at_the_money = engine_vol(market, 0.8, forward_of(market, 0.8))
    assert engine_vol(market, 0.8, 1.2, model=BLACK_SCHOLES) == approx(at_the_money, abs=1e-5)


@pytest.mark.parametrize(
    "market",
    [
        *MARKETS.values(),
        replace(G10, volatility=0.1),
        replace(G10, volatility=quoted([(0.25, 9, -1, 0.3)])),
        replace(
            G10, volatility=TermStructure(times=np.arange(1, 501) / 600, vols=np.linspace(0.08, 0.1, 500))
        ),
    ],
    ids=[*MARKETS, "flat", "short_smile", "long_term_structure"],
)
def test_the_reported_grid_can_be_posted_back(market):
    first = value(tarf_on(market), market, reports=["smile"])
    fields = dict(first.reports["smile"]["local_volatility"])
    assert fields.pop("type") == "local"
    again = value(tarf_on(market), replace(market, volatility=LocalVolatility(**fields)))
    assert again.price == approx(first.price, abs=3e-5 * market.spot)


def test_noise_is_reported_and_not_chased():
    clean, noisy = (resolve_market(dense_market(noise), None, None) for noise in (0.0, 2e-4))
    assert clean.notices == ()
    assert [notice.code for notice in noisy.notices] == ["smile_not_repriced"]
    for row, time in enumerate(dense_market().volatility.times):
        levels = np.exp(np.linspace(-1.5, 1.5, 31) * 0.1 * np.sqrt(time))
        true, found = (
            vols_at(each.diffusion(np.empty(0), np.empty(0)), row, levels) for each in (clean, noisy)
        )
        assert np.abs(found / true - 1).max() < 0.25
    prices = [value(tarf_on(BY_STRIKE), dense_market(noise)).price for noise in (0.0, 2e-4)]
    assert prices[1] == approx(prices[0], abs=5e-4)


def test_a_table_rounded_to_a_tenth_of_a_point_is_still_met():
    market = strike_market([0.25, 0.5, 1.0], np.linspace(0.95, 1.3, 8))
    surface = replace(market.volatility, vols=np.round(market.volatility.vols, 3))
    assert (
        max(abs(quote["repricing_error"]) for quote in smile_quotes(replace(market, volatility=surface)))
        < 1e-4
    )

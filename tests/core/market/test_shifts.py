"""Greeks through the calibration, vega buckets and the cache."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pricing_core import (
    FiniteDifference,
    LocalVolatility,
    Model,
    Scenario,
    StrikeSurface,
    TermStructure,
    price,
)
from pricing_core.market.cache import CACHE, Cache
from pricing_core.market.cubics import vols_at
from pricing_core.market.factors import shifts_of
from pricing_core.market.resolved import resolve_market
from pricing_core.measures.smile import smile_rows
from testkit.surfaces import (
    BY_STRIKE,
    EXTREME_SKEW,
    G10,
    TEN_BY_FIVE,
    smile_quotes,
    strike_market,
    tarf_on,
)
from testkit.vanillas import engine_vol

FINE = FiniteDifference(tolerance=1e-7)
NO_FIXINGS = (np.empty(0), np.empty(0))
LOCAL = LocalVolatility(
    times=[0.5, 1.0], spots=[1.1, 1.27, 1.4], vols=[[0.12, 0.09, 0.08], [0.13, 0.1, 0.09]]
)


def with_vols_moved(market, shift):
    surface = market.volatility
    if isinstance(surface, StrikeSurface):
        return replace(market, volatility=replace(surface, vols=np.add(surface.vols, shift)))
    rows = [replace(row, atm=row.atm + shift) for row in surface.quotes]
    return replace(market, volatility=replace(surface, quotes=rows))


def repriced_slope(trade, move, size, model=None):
    """From markets that are calibrated afresh."""
    up, down = (price(trade, move(step), model=model, method=FINE, greeks=()).price for step in (size, -size))
    return (up - down) / (2 * size)


@pytest.mark.parametrize("model", [None, Model(type="black_scholes")], ids=["local_vol", "black_scholes"])
@pytest.mark.parametrize("market", [TEN_BY_FIVE, EXTREME_SKEW, BY_STRIKE], ids=["ten", "extreme", "strikes"])
def test_greeks_match_repricing_on_a_bumped_market(market, model):
    trade = tarf_on(market)
    greeks = price(trade, market, model=model, greeks=["delta", "vega", "rho_foreign"]).greeks
    moves = {
        "delta": (lambda step: replace(market, spot=market.spot + step), 3e-4 * market.spot),
        "vega": (lambda step: with_vols_moved(market, step), 5e-4),
        "rho_foreign": (lambda step: replace(market, foreign_rate=market.foreign_rate + step), 5e-4),
    }
    for name, (move, size) in moves.items():
        assert greeks[name].value == approx(repriced_slope(trade, move, size, model), rel=2e-3), name


def test_each_dynamics_holds_what_it_names():
    base = smile_quotes(TEN_BY_FIVE)[-13]  # a one-year 25-delta call
    strike, move = base["strike"], 0.01

    def moved_vol(dynamics, at):
        moved = replace(TEN_BY_FIVE, spot=TEN_BY_FIVE.spot * (1 + move))
        market = resolve_market(TEN_BY_FIVE, Model(smile_dynamics=dynamics), None).shifted(
            shifts_of(Scenario(spot=move))
        )
        fields = smile_rows(market, *NO_FIXINGS)["local_volatility"]
        grid = LocalVolatility(times=fields["times"], spots=fields["spots"], vols=fields["vols"])
        return engine_vol(replace(moved, volatility=grid), 1.0, at)

    assert moved_vol("sticky_delta", strike * (1 + move)) == approx(base["volatility"], abs=1e-5)
    assert moved_vol("sticky_strike", strike) == approx(base["volatility"], abs=1e-5)
    assert abs(moved_vol("sticky_local_vol", strike) - base["volatility"]) > 5e-5


def test_sticky_local_vol_gives_the_delta_of_the_reported_grid():
    trade = tarf_on(G10)
    result = price(
        trade, G10, model=Model(smile_dynamics="sticky_local_vol"), greeks=["delta"], reports=["smile"]
    )
    fields = result.reports["smile"]["local_volatility"]
    grid = LocalVolatility(times=fields["times"], spots=fields["spots"], vols=fields["vols"])
    slope = repriced_slope(trade, lambda step: replace(G10, volatility=grid, spot=G10.spot + step), 3e-4)
    assert result.greeks["delta"].value == approx(slope, rel=1e-3)
    assert price(trade, G10, greeks=["delta"]).greeks["delta"].value != approx(slope, rel=1e-2)


@pytest.mark.parametrize(("field", "size"), [("spot", 1e-4), ("volatility", 1e-4), ("foreign_rate", 1e-5)])
@pytest.mark.parametrize(
    "market",
    [TEN_BY_FIVE, EXTREME_SKEW, strike_market(np.linspace(0.1, 1, 6), np.linspace(0.9, 1.3, 30), noise=2e-4)],
    ids=["ten", "extreme", "noisy"],
)
def test_a_shifted_calibration_is_smooth_to_near_round_off(market, field, size):
    base = resolve_market(market, Model(smile_dynamics="sticky_strike"), None)
    levels = np.array([0.97, 1.0, 1.03])
    ladder = [
        base.shifted(shifts_of(Scenario(**{field: size * step}))).diffusion(*NO_FIXINGS)
        for step in range(-3, 4)
    ]
    vols = np.array([vols_at(diffusion, 3, levels) for diffusion in ladder])
    assert np.abs(np.diff(vols, 1, axis=0)).max() > 1e-8
    assert np.abs(np.diff(vols, 5, axis=0)).max() < 1e-8


def test_shifts_compose():
    base = resolve_market(TEN_BY_FIVE, Model(smile_dynamics="sticky_strike"), None)
    at_once = base.shifted(shifts_of(Scenario(spot=1.001**2 - 1, volatility=0.001, foreign_rate=0.001)))
    in_turn = base.shifted(shifts_of(Scenario(spot=0.001, foreign_rate=0.001))).shifted(
        shifts_of(Scenario(spot=0.001, volatility=0.001))
    )
    np.testing.assert_allclose(
        *(each.diffusion(*NO_FIXINGS).cubics[..., 0] for each in (at_once, in_turn)), rtol=1e-8
    )


@pytest.mark.parametrize("model", [None, Model(type="black_scholes")], ids=["local_vol", "black_scholes"])
@pytest.mark.parametrize(
    "market",
    [
        G10,
        BY_STRIKE,
        replace(G10, volatility=LOCAL),
        replace(G10, volatility=replace(LOCAL, vols=[[0.1] * 3] * 2)),
        replace(G10, volatility=TermStructure(times=[0.3, 0.7], vols=[0.09, 0.1])),
        replace(G10, volatility=0.1),
    ],
    ids=["deltas", "strikes", "local", "level_local", "term_structure", "flat"],
)
def test_buckets_add_up_to_vega(market, model):
    result = price(tarf_on(market), market, model=model, greeks=["vega"], reports=["vega_buckets"])
    total = sum(row["value"] for row in result.reports["vega_buckets"] if row["quote"] in ("atm", "vol"))
    assert total == approx(result.greeks["vega"].value, rel=2e-3)


@pytest.mark.parametrize("name", ["rr25", "bf10"])
def test_a_wing_bucket_matches_repricing(name):
    trade, rows = tarf_on(TEN_BY_FIVE), TEN_BY_FIVE.volatility.quotes

    def move(step):
        moved = [replace(row, **{name: getattr(row, name) + step * (row.time == 0.5)}) for row in rows]
        return replace(TEN_BY_FIVE, volatility=replace(TEN_BY_FIVE.volatility, quotes=moved))

    buckets = price(trade, TEN_BY_FIVE, greeks=(), reports=["vega_buckets"]).reports["vega_buckets"]
    (bucket,) = (row for row in buckets if (row["time"], row["quote"]) == (0.5, name))
    assert bucket["value"] == approx(repriced_slope(trade, move, 2e-4), rel=1e-2)


def test_figures_do_not_depend_on_what_the_cache_holds():
    trade, model = tarf_on(TEN_BY_FIVE), Model(smile_dynamics="sticky_strike")
    CACHE.clear()
    cold = price(trade, TEN_BY_FIVE, model=model)
    CACHE.clear()
    price(trade, with_vols_moved(TEN_BY_FIVE, 1e-4), model=model)
    price(trade, replace(TEN_BY_FIVE, spot=1.1001), scenario=Scenario(volatility=1e-4))
    for _ in range(2):
        warm = price(trade, TEN_BY_FIVE, model=model)
        assert (warm.price, warm.greeks) == (cold.price, cold.greeks)


def test_equal_quotes_share_one_calibration_and_edited_ones_do_not():
    def cubics(market):
        return resolve_market(market, None, None).diffusion(*NO_FIXINGS).cubics

    assert cubics(with_vols_moved(G10, 0.0)) is cubics(replace(G10, spot=1.3))
    market = strike_market([0.5], [1.0, 1.1, 1.2])
    before = cubics(market)
    market.volatility.vols[0][1] += 0.001
    assert not np.array_equal(cubics(market), before)


def test_the_cache_drops_the_least_recently_used_by_count_and_by_bytes():
    cache, built = Cache(max_entries=3, max_bytes=100), []

    def fetch(key, size):
        cache.get(key, lambda: built.append(key), lambda _: size)

    for key in "abcadab":
        fetch(key, 10)
    assert "".join(built) == "abcdb"
    fetch("large", 85)
    fetch("too large", 101)
    assert (len(cache), cache.bytes) == (2, 95)


def test_sticky_strikes_far_from_their_spot_are_fitted_with_a_warning():
    market = resolve_market(EXTREME_SKEW, Model(smile_dynamics="sticky_strike"), None).shifted(
        shifts_of(Scenario(spot=0.4))
    )
    assert "smile_not_repriced" in [notice.code for notice in market.notices]
    assert np.isfinite(market.diffusion(*NO_FIXINGS).cubics).all()

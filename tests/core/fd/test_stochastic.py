"""Stochastic local volatility, against Heston's formula, the quotes, local volatility and simulation."""

import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from pricing_core import (
    Barrier,
    FiniteDifference,
    Grid,
    Heston,
    InputError,
    Mixing,
    Model,
    MonteCarlo,
    Scenario,
    Tarn,
    price,
    solve,
)
from pricing_core.fd.stochastic.level import LEVELS, Level
from pricing_core.market.cache import CACHE
from pricing_core.market.stochastic.heston import implied_shape
from pricing_core.market.stochastic.leverage import Accuracy
from pricing_core.market.stochastic.process import Parameters
from pricing_core.valuation import Valuation
from testkit.heston import heston_call, heston_market
from testkit.surfaces import EXTREME_SKEW, G10, TEN_BY_FIVE, quoted, smile_quotes, tarf_on
from testkit.vanillas import black, engine_vol, forward_of

GIVEN = Heston(v0=0.0064, kappa=1.5, theta=0.0075, xi=0.25, rho=-0.25)
FLAT = replace(G10, volatility=0.09)
SHORT = replace(tarf_on(G10), fixing_times=[0.1, 0.2, 0.3, 0.4])
YEAR = replace(tarf_on(G10), knockout="no_gain")  # on which the model matters


def model(mixing=0.6, heston=None):
    return Model(type="stochastic_local_vol", mixing=mixing, heston=heston)


def value(trade, market, mixing=0.6, heston=None, greeks=(), **options):
    return price(trade, market, model=model(mixing, heston), greeks=greeks, **options)


def codes(result):
    return [warning.code for warning in result.warnings]


def test_no_mixing_is_local_volatility_and_a_little_is_near_it():
    local = price(SHORT, G10)
    none, little = value(SHORT, G10, 0.0, greeks=("delta", "vega")), value(SHORT, G10, 1e-3)
    assert none.price == local.price and none.greeks["vega"] == local.greeks["vega"]
    assert little.price == approx(local.price, abs=little.error_estimate + 1e-5)


@pytest.mark.parametrize("market", [G10, EXTREME_SKEW], ids=["g10", "extreme_skew"])
@pytest.mark.parametrize("mixing", [0.6, 1.0])
def test_every_quote_comes_back_within_a_basis_point(market, mixing):
    for quote in smile_quotes(market):
        found = engine_vol(market, quote["time"], quote["strike"], tolerance=1e-4, model=model(mixing))
        assert found == approx(quote["volatility"], abs=1e-4)


def test_the_smile_report_has_this_models_own_errors():
    rows = value(SHORT, G10, 1.0, reports=["smile"]).reports["smile"]["quotes"]
    errors, local = ([row["repricing_error"] for row in each] for each in (rows, smile_quotes(G10)))
    assert errors != local and max(map(abs, errors)) < 1e-4


# A. Lewis's calls for a spot of 100, one year, rates of 1% and 2%, as in QuantLib's hestonmodel.cpp.
LEWIS = Parameters(v0=0.04, kappa=4.0, theta=0.25, xi=1.0, rho=-0.5)
LEWIS_CALLS = {80: 26.774758743998854, 90: 20.933349000596710, 100: 16.070154917028834}
LEWIS_CALLS |= {110: 12.132211516709845, 120: 9.024913483457836}


def test_lewis_calls_are_met_by_the_fit_and_by_the_grid():
    market = heston_market(LEWIS, 100.0, 0.01, 0.02, 1.0)
    forward, atm = forward_of(market, 1.0), implied_shape(LEWIS, 1.0, np.empty(0))[0]
    for strike, call in LEWIS_CALLS.items():
        assert heston_call(LEWIS, 1.0, strike / forward) * forward * math.exp(-0.01) == approx(call, abs=1e-8)
        deviation = implied_shape(LEWIS, 1.0, np.array([math.log(strike / forward) / atm]))[1]
        assert black(market, 1.0, strike, deviation, 1) == approx(call, abs=1e-3)
        trade = Tarn(direction="buy", strike=strike, target=1e6, knockout="full_gain", fixing_times=[1.0])
        assert value(trade, market, 1.0, Heston(**LEWIS._asdict())).price == approx(call, abs=1e-2)


def test_on_hestons_own_local_volatility_the_leverage_is_the_root_of_the_mean_variance():
    """So the model is Heston's, and L^2 = E[v] in terms of the relative variance."""
    heston = Parameters(0.0064, 1.5, 0.0075, 0.25, -0.25)
    market = heston_market(heston, 1.1, 0.02, 0.02, 0.5)
    valuation = Valuation.of(replace(SHORT, strike=1.08), market, model(1.0, GIVEN))
    level = Level(valuation.problem, valuation.market.process, LEVELS[3])
    leverage = level.dynamics(valuation.problem).leverage
    at = int(np.searchsorted(leverage.times, 0.3))
    time, places = leverage.times[at], np.linspace(-8, 8, leverage.logs.shape[1])
    spots = 1.1 * np.exp(math.sqrt(leverage.variances[at]) * 2 * np.sinh(places / 2))[abs(places) < 2]
    grid = market.volatility
    rows = np.array(grid.vols)[np.searchsorted(grid.times, time - 1e-9) :][:2].mean(axis=0)
    squares = np.interp(spots, grid.spots, rows) ** 2 / np.exp(leverage.logs[at][abs(places) < 2])
    assert squares == approx(0.0075 - 0.0011 * math.exp(-1.5 * time), rel=0.015)


def test_each_dimension_converges_at_its_order():
    smooth = replace(SHORT, fixing_times=[0.25, 0.5])
    valuation = Valuation.of(smooth, FLAT, model(0.6, GIVEN))
    base = LEVELS[3]._replace(resolution=LEVELS[4].resolution)

    def errors(*changes):
        levels = (Level(valuation.problem, valuation.market.process, base._replace(**c)) for c in changes)
        *coarse, fine = (level.solve(valuation.problem)[0] for level in levels)
        return np.abs(np.array(coarse) - fine)

    def order(*changes):
        coarse, fine = errors(*changes)
        return math.log2(coarse / fine)

    assert order(*({"step_density": step_density, "order": 1} for step_density in (2, 4, 200))) == approx(
        1, abs=0.1
    )
    assert order(
        {"step_density": 16, "order": 2}, {"step_density": 32, "order": 2}, {"step_density": 16}
    ) == approx(2, abs=0.25)
    assert order(*({"step_density": step_density, "order": 4} for step_density in (2, 4, 16))) > 3.3
    assert order(*({"resolution": base.resolution._replace(density=d)} for d in (1.13, 2.26, 6))) > 5
    assert order(*({"accuracy": Accuracy(8, 6.0, points)} for points in (81, 161, 401))) > 3.3
    nodes = np.array((4, 6, 8, 16))
    by_nodes = errors(*({"accuracy": Accuracy(int(count), 6.0, 121)} for count in nodes))
    assert min(-np.diff(np.log(by_nodes)) / np.diff(np.log(nodes[:-1]))) > 6


@pytest.mark.parametrize(
    ("market", "mixing", "heston"),
    [
        (G10, 1.0, None),
        (FLAT, 1.0, replace(GIVEN, xi=0.47)),
        (G10, Mixing(times=[0.15, 0.4], values=[0.0, 1.2]), None),
    ],
    ids=["fitted", "Feller ratio 0.1", "mixing by time"],
)
def test_monte_carlo_agrees_and_local_volatility_does_not(market, mixing, heston):
    grid = value(YEAR, market, mixing, heston)
    simulated = value(YEAR, market, mixing, heston, method=MonteCarlo(paths=2**16))
    allowed = grid.error_estimate + simulated.error_estimate
    assert grid.converged and simulated.converged and grid.price == approx(simulated.price, abs=allowed)
    assert abs(price(YEAR, market, greeks=()).price - simulated.price) > allowed


def test_greeks_are_the_slopes_of_prices_with_the_five_held():
    found = value(
        SHORT, G10, greeks=("delta", "gamma", "vega", "volga", "vanna", "rho_domestic", "rho_foreign")
    )
    tight = FiniteDifference(tolerance=3e-6)

    def moved(**shifts):
        return value(SHORT, G10, method=tight, scenario=Scenario(**shifts)).price

    def slope(name, step, **others):
        return (moved(**{name: step}, **others) - moved(**{name: -step}, **others)) / (2 * step)

    def bend(name, step):
        return (moved(**{name: step}) - 2 * moved() + moved(**{name: -step})) / step**2

    expected = {
        "delta": slope("spot", 0.002) / G10.spot,
        "gamma": bend("spot", 0.004) / G10.spot**2,
        "vega": slope("volatility", 0.002),
        "volga": bend("volatility", 0.008),
        "vanna": (slope("spot", 0.003, volatility=0.004) - slope("spot", 0.003, volatility=-0.004))
        / 0.008
        / G10.spot,
        "rho_domestic": slope("domestic_rate", 0.004),
        "rho_foreign": slope("foreign_rate", 0.004),
    }
    for name, wanted in expected.items():
        greek = found.greeks[name]
        assert greek.value == approx(wanted, abs=greek.error_estimate + 0.005 * abs(wanted)), name
        assert greek.value == approx(wanted, rel=0.03), name


@pytest.mark.parametrize("method", [None, MonteCarlo(paths=2**13)], ids=["grid", "simulation"])
def test_theta_is_the_slope_of_prices_as_the_days_pass(method):
    def after(years):
        trade = replace(SHORT, fixing_times=[time - years for time in SHORT.fixing_times])
        return value(trade, FLAT, 1.0, GIVEN, method=FiniteDifference(tolerance=1e-6)).price

    theta = value(SHORT, FLAT, 1.0, GIVEN, greeks=["theta"], method=method).greeks["theta"]
    wanted = (after(0.004) - after(-0.004)) / 0.008
    assert theta.value == approx(wanted, abs=theta.error_estimate)
    assert method or theta.value == approx(wanted, rel=0.005)


def test_present_values_add_up_and_the_ladder_passes_through_the_price():
    found = value(SHORT, G10, reports=["fixings", "spot_ladder"])
    assert sum(row["present_value"] for row in found.reports["fixings"]) == approx(found.price, abs=1e-11)
    assert found.reports["spot_ladder"][20]["price"] == found.price


def test_the_fit_finds_hestons_own_parameters():
    heston = Parameters(0.008, 1.0, 0.008, 0.22, -0.35)
    market = heston_market(heston, 1.1, 0.02, 0.02, 1.0, by_strike=True)
    assert value(SHORT, replace(market, spot=1.1)).model["heston"] == approx(heston._asdict(), rel=0.02)


def test_the_fit_is_stable_holds_what_is_given_and_can_be_posted_back():
    def fitted(tilt):
        rows = [(0.25, 8.5, -0.9 + tilt, 0.26), (1.0, 9.1, -1.3 - tilt, 0.36 + 0.1 * tilt)]
        return value(SHORT, replace(G10, volatility=quoted(rows))).model["heston"]

    assert fitted(0.03) == approx(fitted(0.0), rel=0.02)
    found = value(SHORT, G10, heston=Heston(kappa=2.0, rho=-0.1))
    assert (found.model["heston"]["kappa"], found.model["heston"]["rho"]) == (2.0, -0.1)
    assert value(SHORT, G10, heston=Heston(**found.model["heston"])).price == found.price


def test_trades_on_one_market_share_its_calibrations():
    value(SHORT, TEN_BY_FIVE)
    entries = len(CACHE)
    value(
        replace(SHORT, fixing_times=[0.15, 0.7], strike=1.08),
        TEN_BY_FIVE,
        method=FiniteDifference(tolerance=1e-2),
    )
    assert len(CACHE) == entries


def test_a_mixing_by_tenor_is_one_by_expiry():
    dated = replace(G10, valuation_date=date(2027, 1, 13))
    by_tenor = value(SHORT, dated, Mixing(tenors=["1W", "8W"], values=[0.3, 0.8]))
    assert by_tenor.model["mixing"] == {"times": [7 / 365, 56 / 365], "values": [0.3, 0.8]}
    assert by_tenor.price == value(SHORT, dated, Mixing(times=[7 / 365, 1.0], values=[0.3, 0.8])).price
    assert abs(by_tenor.price - value(SHORT, dated, 0.3).price) > 2 * by_tenor.error_estimate


def test_the_mixing_is_solved_for_and_model_risk_has_each_models_price():
    rows = price(SHORT, G10, greeks=(), reports=["model_risk"]).reports["model_risk"]
    assert [row["mixing"] for row in rows] == [None, None, 0.5, 1.0]
    assert rows[0]["price"] == price(SHORT, G10, model=Model(type="black_scholes")).price
    assert rows[3]["price"] == value(SHORT, G10, 1.0).price
    wanted = value(YEAR, G10, 0.8).price
    found = solve(YEAR, G10, solve_for="mixing", target_price=wanted, model=model(None), greeks=())
    assert found.solution.value == approx(0.8, abs=found.solution.error_estimate)
    assert found.model["mixing"] == approx(found.solution.value) and found.solution.error_estimate < 0.1


def test_a_leverage_that_cannot_be_found_is_said_and_is_in_the_bound():
    found = value(SHORT, FLAT, 1.0, replace(GIVEN, xi=0.6, rho=0.9))
    assert "leverage_limited" in codes(found) and found.error_estimate > 1e-5
    assert not codes(value(SHORT, FLAT, 1.0, GIVEN))


def test_a_volatility_typed_for_a_variance_is_warned():
    assert "unusual_size" in codes(value(SHORT, FLAT, 1.0, replace(GIVEN, v0=0.08)))


@pytest.mark.parametrize(
    ("market", "asked", "method", "loc"),
    [
        (G10, model(None), None, ("model", "mixing")),
        (G10, model(60), None, ("model", "mixing")),
        (G10, Model(type="local_vol", mixing=0.5), None, ("model", "mixing")),
        (FLAT, model(0.5, Heston(xi=0.3)), None, ("model", "heston")),
        (G10, model(0.5, Heston(rho=-25)), None, ("model", "heston", "rho")),
        (
            G10,
            model(),
            FiniteDifference(grid=Grid(spot_nodes=50, accrual_nodes=9, time_steps=20)),
            ("method", "grid"),
        ),
    ],
)
def test_a_refusal_names_its_field(market, asked, method, loc):
    with pytest.raises(InputError) as caught:
        price(SHORT, market, model=asked, method=method)
    assert caught.value.loc == loc


@pytest.mark.parametrize(
    ("carry", "level", "effect"),
    [(0.24, 40.5, "knock_out"), (0.38, 44.0, "losses_on"), (0.3, 34.9, "knock_out")],
)
def test_carry_of_many_times_volatility_converges_at_a_low_feller_ratio(carry, level, effect):
    wall = Barrier(level=level, side="up" if level > 35 else "down", observed="continuous", effect=effect)
    terms = {"target": None, "knockout": None, "fixing_times": [0.25, 0.5, 0.75, 1.0]}
    trade = replace(YEAR, direction="sell", strike=39.0, barriers=[wall], **terms)
    lira = replace(FLAT, spot=35.0, domestic_rate=0.04 + carry, foreign_rate=0.04, volatility=0.04)
    heston = Heston(v0=0.0016, kappa=1.5, theta=0.0016, xi=0.16, rho=0.3)  # a Feller ratio of 0.19
    grid, paths = (
        value(trade, lira, 1.0, heston, method=method) for method in (None, MonteCarlo(paths=2**15))
    )
    assert grid.converged
    assert abs(grid.price - paths.price) <= grid.error_estimate + paths.error_estimate < 0.003 * 35

"""A slice of the sweep, and the smoothness of Greeks where the mesh changes."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import quad

from pricing_core import Barrier, FiniteDifference, InputError, Market, MonteCarlo, Pivot, Target, Tarn, price
from pricing_core.fd.compact import scheme
from testkit.bounds import SEED, figures, measure
from testkit.closed_forms import FORWARD, MARKET
from testkit.lattice import lattice_price
from testkit.references import paper_cases, references


def test_estimates_cover_the_true_errors():
    outcomes = [measure(SEED, index, tolerances=(1e-4, 1e-5)) for index in range(100)]
    shares = np.array([outcome.errors / outcome.estimates for outcome in outcomes])
    prices, greeks = (part[np.isfinite(part)] for part in (shares[:, :, 0], shares[:, :, 1:]))
    assert len(prices) > 190 and (prices <= 1).mean() >= 0.995
    assert len(greeks) > 190 and (greeks <= 1).mean() >= 0.99
    assert np.median(prices) >= 1 / 30
    assert all(outcome.converged for outcome in outcomes)
    assert np.nanmax([outcome.simulated for outcome in outcomes]) <= 1


@pytest.mark.parametrize("case", references("bound") + paper_cases()[::5], ids=lambda case: case.name)
def test_the_lattice_meets_published_prices(case):
    assert lattice_price(case.trade, case.market)[0] == pytest.approx(case.price, abs=5e-9 * case.market.spot)


def test_a_long_period_before_short_ones():
    times = (0.9 + np.arange(12) / 52).tolist()
    for knockout in ("no_gain", "part_gain", "full_gain"):
        trade = replace(FORWARD, fixing_times=times, knockout=knockout, knock_in=1.04)
        result = price(trade, MARKET, greeks=())
        assert abs(result.price - lattice_price(trade, MARKET)[0]) <= result.error_estimate


@pytest.mark.parametrize(("field", "reach"), [("spot", 0.03), ("volatility", 0.3)])
def test_no_step_along_a_ladder_exceeds_the_estimate(field, reach):
    trade = replace(FORWARD, knockout="no_gain", knock_in=1.04)
    markets = [
        replace(MARKET, **{field: getattr(MARKET, field) * (1 + x)}) for x in np.linspace(-reach, reach, 41)
    ]
    results = [price(trade, market) for market in markets]
    assert len({str(result.method["grid"]) for result in results}) > 1
    values, estimates = np.stack([figures(result) for result in results], axis=1)
    smooth = [figures(price(trade, market, method=FiniteDifference(tolerance=1e-8)))[0] for market in markets]
    assert (np.abs(np.diff(values - smooth, axis=0)) <= np.maximum(estimates[1:], estimates[:-1])).all()


def test_many_small_gains_towards_a_far_target_are_stable():
    trade = replace(FORWARD, direction="sell", strike=1.18, target=6.0, fixing_times=np.arange(1, 261) / 260)
    result = price(trade, MARKET, greeks=())
    simulated = price(trade, MARKET, method=MonteCarlo(paths=2**15), greeks=())
    assert result.converged
    assert abs(result.price - simulated.price) <= simulated.error_estimate < 0.05


def test_a_mesh_at_its_limit_says_so(monkeypatch):
    exact = price(FORWARD, MARKET, method=FiniteDifference(tolerance=1e-9), greeks=())
    monkeypatch.setattr(scheme, "MOST_TABLE_ROWS", 60)
    result = price(FORWARD, MARKET, method=FiniteDifference(tolerance=1e-9), greeks=())
    assert exact.converged
    assert not result.converged
    assert [notice.code for notice in result.warnings] == ["not_converged"]
    assert abs(result.price - exact.price) <= result.error_estimate


def test_a_ladder_too_large_for_any_mesh_is_refused(monkeypatch):
    monkeypatch.setattr(scheme, "MOST_TABLE_ROWS", 40)
    price(FORWARD, MARKET, greeks=())
    with pytest.raises(InputError, match="past the limit"):
        price(FORWARD, MARKET, greeks=(), reports=("spot_ladder",))


def test_a_count_too_large_for_any_mesh_is_refused():
    trade = replace(FORWARD, target=Target(points=20.0, count=600), fixing_times=np.arange(1, 2001) / 260)
    with pytest.raises(InputError, match="smaller count") as refusal:
        price(trade, MARKET)
    assert refusal.value.loc == ("trade", "target")


def test_asking_for_more_does_not_change_the_price():
    alone = price(FORWARD, MARKET, greeks=())
    full = price(FORWARD, MARKET, reports=("fixings", "spot_ladder"))
    assert (alone.price, alone.error_estimate) == (full.price, full.error_estimate)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-7, 1e-8])
def test_an_extra_payment_scaled_by_part_gain_with_little_target_left(tolerance):
    strike, target, extra, deviation = 1.0, 0.012, 0.02, 0.05

    def worth(spot, left, after):
        """One fixing from `spot`, plus what comes `after` it, by adaptive quadrature."""

        def value(z):
            rate = spot * math.exp(deviation * z - 0.5 * deviation**2)
            gain = max(rate - strike, 0.0)
            cash = (gain + extra) * left / gain if gain >= left else gain + extra + after(rate, left - gain)
            return cash * math.exp(-0.5 * z * z) / math.sqrt(2.0 * math.pi)

        breaks = [math.log(rate / spot) / deviation + 0.5 * deviation for rate in (strike, strike + left)]
        edges = np.clip([-9.0, *breaks, 9.0], -9.0, 9.0)
        return sum(quad(value, *ends, epsabs=1e-12, limit=200)[0] for ends in pairwise(edges))

    exact = worth(1.0, target, lambda rate, left: worth(rate, left, lambda *_: 0.0))
    terms = {"strike": strike, "target": target, "extra_payment": extra, "fixing_times": [0.25, 0.5]}
    trade = Tarn(direction="buy", knockout="part_gain", **terms)
    market = Market(spot=1.0, domestic_rate=0.0, foreign_rate=0.0, volatility=2.0 * deviation)
    result = price(trade, market, method=FiniteDifference(tolerance=tolerance), greeks=())
    assert result.converged
    assert abs(result.price - exact) <= result.error_estimate


@pytest.mark.parametrize("knockout", ["full_gain", "part_gain", "no_gain"])
def test_breaks_much_closer_than_a_periods_deviation(knockout):
    """Their short waves need more poles in the time step, whose error no coarser level would show."""
    levels = {"lower_strike": 0.991, "pivot": 0.9987, "upper_strike": 1.007}
    trade = Pivot(**levels, leverage=2.0, target=0.019, knockout=knockout, fixing_times=np.arange(1, 13) / 12)
    market = Market(spot=1.0, domestic_rate=0.02, foreign_rate=0.0, volatility=0.155)
    exact = price(trade, market, method=FiniteDifference(tolerance=1e-9), greeks=())
    result = price(trade, market, greeks=())
    assert abs(result.price - exact.price) <= result.error_estimate <= 1e-5


def test_tight_pivots_with_little_target_left():
    rng, deviation, shares = np.random.default_rng(1), 0.04, []
    market = Market(spot=1.0, domestic_rate=0.02, foreign_rate=0.0, volatility=deviation * math.sqrt(12))
    for _ in range(40):
        pivot, (below, above) = 1.0 + deviation * rng.normal(), deviation * rng.uniform(0.1, 0.5, 2)
        levels = {"lower_strike": pivot - below, "pivot": pivot, "upper_strike": pivot + above}
        times, target = np.arange(1, 13) / 12, deviation * rng.uniform(0.08, 0.16)
        trade = Pivot(**levels, leverage=2.0, target=target, knockout="full_gain", fixing_times=times)
        exact = price(trade, market, method=FiniteDifference(tolerance=1e-9), greeks=())
        result = price(trade, market, greeks=())
        shares.append(abs(result.price - exact.price) / result.error_estimate)
    assert max(shares) <= 1.0


@pytest.mark.parametrize(
    "terms",
    [
        {"cap": 0.007, "target": Target(foreign_amount=0.0172), "fixing_times": np.arange(1, 13) / 12},
        {"cap": 0.05, "target": 0.205, "fixing_times": [0.015, 0.1, 0.102, *np.arange(2, 12) / 11]},
    ],
    ids=["foreign target", "short period"],
)
def test_a_capped_gain_leaves_paths_on_points_where_the_value_must_be_sharp(terms):
    trade = replace(FORWARD, strike=1.09, notional=1.0, knockout="no_gain", **terms)
    result = price(trade, MARKET, method=FiniteDifference(tolerance=1e-7), greeks=())
    simulated = price(trade, MARKET, method=MonteCarlo(paths=2**18), greeks=())
    assert result.converged
    assert abs(result.price - simulated.price) <= simulated.error_estimate


def test_the_check_does_not_share_the_one_cell_between_two_close_breaks():
    barrier = Barrier(level=0.7406, side="down", observed="continuous", effect="losses_on", end=0.4335)
    terms = {"strike": 0.7772, "leverage": 3.0, "knock_in": 0.6312, "target": 0.1587, "barriers": [barrier]}
    trade = replace(FORWARD, **terms, knockout="part_gain", fixing_times=[0.5])
    market = Market(spot=0.85, domestic_rate=0.0515, foreign_rate=0.0354, volatility=0.2497)
    exact = price(trade, market, method=FiniteDifference(tolerance=1e-9), greeks=())
    result = price(trade, market, method=FiniteDifference(tolerance=1e-4), greeks=())
    assert abs(result.price - exact.price) <= result.error_estimate

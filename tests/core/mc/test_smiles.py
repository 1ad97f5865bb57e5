"""On a calibrated smile, a quoted vanilla has Black's price and Greeks at its own volatility."""

import numpy as np
import pytest

from pricing_core import (
    Barrier,
    DeltaQuote,
    DeltaQuotes,
    Heston,
    LocalVolatility,
    Market,
    Model,
    MonteCarlo,
    StrikeSurface,
    Tarn,
    price,
)
from testkit.monte_carlo import call, covers, curvature, engine, eurusd, flat_call, slope

STRIKES, VOLS = [0.95, 1.03, 1.1, 1.17, 1.27], [0.118, 0.101, 0.09, 0.087, 0.092]
MARKET = eurusd(volatility=StrikeSurface(times=[0.5, 1.0], strikes=STRIKES, vols=[VOLS, VOLS]))


def test_sticky_strike_greeks_are_blacks():
    run = engine(call(1.17, 1.0), MARKET, paths=2**15)
    greeks = run.greeks(["delta", "gamma", "vega"])
    assert covers(run.price, flat_call(1.17, 1.0, vol=0.087))
    assert covers(greeks["delta"], slope(lambda spot: flat_call(1.17, 1.0, spot, 0.087), 1.1))
    assert covers(greeks["gamma"], curvature(lambda spot: flat_call(1.17, 1.0, spot, 0.087), 1.1))
    assert covers(greeks["vega"], slope(lambda vol: flat_call(1.17, 1.0, vol=vol), 0.087))
    assert greeks["delta"].error_estimate < 0.02


@pytest.mark.parametrize("dynamics", ["sticky_strike", "sticky_delta"])
def test_theta_holds_the_local_volatility_whatever_the_dynamics(dynamics):
    thetas = [
        engine(call(1.1, 1.0), MARKET, Model(smile_dynamics=each), paths=4096)
        .greeks(["theta"])["theta"]
        .value
        for each in (dynamics, "sticky_local_vol")
    ]
    np.testing.assert_allclose(*thetas, rtol=1e-6)


STEEP = DeltaQuotes(
    quotes=[DeltaQuote(time=0.0877, atm=0.09, rr25=0.095, bf25=0.0105, rr10=0.197, bf10=0.08)],
    delta="spot_premium_adjusted",
    atm="delta_neutral",
    strangle="smile",
)
LIRA = Market(spot=45, domestic_rate=0.34, foreign_rate=0.02, volatility=STEEP)


@pytest.mark.parametrize("observed", [None, "continuous"])
def test_a_local_volatility_that_changes_fifty_fold_within_a_step_is_followed(observed):
    walls = [Barrier(level=47.5, side="up", observed=observed, effect="knock_out")] if observed else []
    put = Tarn(direction="sell", strike=46.2, fixing_times=[0.0877], barriers=walls)
    grid, paths = (price(put, LIRA, method=method, greeks=()) for method in (None, MonteCarlo(paths=2**14)))
    assert paths.converged
    assert abs(paths.price - grid.price) <= paths.error_estimate < 0.25 * grid.price


def test_theta_under_a_random_variance_ages_it_no_further_than_the_first_change_of_volatility():
    grid = LocalVolatility(times=[1 / 365, 1.0], spots=[0.9, 1.3], vols=[[0.2, 0.2], [0.21, 0.21]])
    heston = Heston(v0=0.04, kappa=1.0, theta=0.04, xi=0.5, rho=-0.2)
    model = Model(type="stochastic_local_vol", mixing=0.6, heston=heston)
    one, other = (
        price(call(1.1, 0.1), eurusd(volatility=grid), model=model, method=method, greeks=["theta"])
        for method in (None, MonteCarlo(paths=2**14))
    )
    assert covers(other.greeks["theta"], one.greeks["theta"].value)

"""Sub-steps under a smile, against the displaced lognormal."""

import numpy as np
import pytest

from pricing_core import LocalVolatility, MonteCarlo
from pricing_core.mc import engine as engine_module
from pricing_core.mc.estimator import measure
from pricing_core.mc.simulation import Sampler, Simulation
from pricing_core.mc.timeline import Timeline
from pricing_core.valuation import Valuation
from testkit.monte_carlo import black, call, covers, displaced, engine, eurusd, tarf

CLIFF = eurusd(volatility=LocalVolatility(times=[1.0], spots=[1.07, 1.09], vols=[[0.3, 0.1]]))


@pytest.mark.parametrize("control_variate", [True, False])
@pytest.mark.parametrize(("vol", "shift"), [(0.05, 1.5), (0.2, -0.015)])
def test_a_call_has_blacks_price_on_the_displaced_spot(vol, shift, control_variate):
    price = engine(call(1.2, 1.0), displaced(vol, shift), paths=2**16, control_variate=control_variate).price
    truth = black(1.1 + shift, 1.2 + shift, vol)
    assert covers(price, truth)
    assert price.error_estimate < 0.015 * truth


def test_a_tarf_equals_its_lognormal_twin_on_the_displaced_spot():
    smiled = engine(tarf(knock_in=1.02), displaced(0.05, 1.0), paths=2**16).price
    market = eurusd(spot=2.1, domestic_rate=0.0, foreign_rate=0.0, volatility=0.05)
    twin = engine(tarf(strike=2.08, knock_in=2.02), market, paths=2**20).price
    assert abs(smiled.value - twin.value) < smiled.error_estimate + twin.error_estimate < 2e-3


def test_the_surface_stays_put_while_the_forward_runs_along_it():
    grid = LocalVolatility(times=[1.0], spots=[1.1, 1.5], vols=[[0.001, 0.003]])
    market = eurusd(domestic_rate=0.0, foreign_rate=-0.3, volatility=grid)
    along = 1.1 * np.exp(0.3 * (np.arange(1000) + 0.5) / 1000)
    deviation = np.sqrt(np.mean(np.interp(along, [1.1, 1.5], [0.001, 0.003]) ** 2))
    forward = 1.1 * np.exp(0.3)
    price = engine(call(forward, 1.0), market).price
    # Paths stay so near the forward that they see the volatility along it.
    assert price.value == pytest.approx(black(forward, forward, deviation), rel=5e-3)


def test_the_bias_is_of_second_order_and_inside_its_estimate():
    problem = Valuation.of(call(1.1, 1.0), displaced(0.1, 2.5)).problem
    biases = []
    for steps in (2, 4):
        timeline = Timeline(np.linspace(0.0, 1.0, steps + 1), np.array([steps]))
        (sample,) = Sampler(MonteCarlo(paths=2**21), timeline).sample([Simulation(problem, timeline)])
        figure = measure(sample)
        biases.append(abs(figure.value - black(3.6, 3.6, 0.1)))
        assert 5 * figure.standard_error < biases[-1] < figure.step_bias
    assert 3.0 < biases[0] / biases[1] < 5.5


def test_steps_are_halved_while_their_bias_exceeds_the_noise():
    smooth, rough = (engine(call(1.1, 1.0), market) for market in (displaced(0.05, 1.0), CLIFF))
    assert rough.method["time_steps"] > smooth.method["time_steps"]
    assert smooth.converged and not smooth.notices


def test_a_bias_that_stays_above_the_noise_is_reported(monkeypatch):
    refined = engine(call(1.1, 1.0), CLIFF).price
    monkeypatch.setattr(engine_module, "_MOST_STEPS", 0)
    run = engine(call(1.1, 1.0), CLIFF, paths=2**16)
    assert not run.converged
    assert [notice.code for notice in run.notices] == ["not_converged"]
    assert abs(run.price.value - refined.value) < run.price.error_estimate + refined.error_estimate

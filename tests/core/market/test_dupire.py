"""The forward equation that the calibration runs on, against closed forms."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import ndtr

from pricing_core.market.calibration.dupire import advance, build_mesh, initial_state, time_values

SHIFT, VOL = 1.0, 0.1
MONEYNESS = np.array([-0.45, -0.2, -0.01, 0.0, 0.13, 0.35])


def displaced_time_values(time):
    """X + SHIFT is lognormal, so the local volatility of X is VOL (X + SHIFT) / X."""
    strikes, deviation = np.exp(MONEYNESS), VOL * np.sqrt(time)
    d1 = np.log((1 + SHIFT) / (strikes + SHIFT)) / deviation + deviation / 2
    calls = (1 + SHIFT) * ndtr(d1) - (strikes + SHIFT) * ndtr(d1 - deviation)
    return (calls - np.maximum(1 - strikes, 0)) / np.sqrt(strikes)


def solved(step, periods, tilt=0.0):
    mesh = build_mesh(0.05, 2.5, step)
    shapes = np.tanh(5 * mesh.moneyness)[None]
    vols = VOL * (1 + SHIFT * np.exp(-mesh.moneyness)) * np.exp(tilt * shapes[0])
    states = initial_state(mesh)[None]
    for period in periods:
        states = advance(mesh, states[0], period, vols, shapes)
    return np.array([time_values(mesh, states, moneyness) for moneyness in MONEYNESS])


def test_it_converges_at_fourth_order():
    coarse, fine = (
        np.abs(solved(step, [1.0])[:, 0] - displaced_time_values(1.0)).max() for step in (0.16, 0.08)
    )
    assert 13 < coarse / fine < 19
    assert fine < 1e-7


def test_one_step_in_time_is_as_good_as_many():
    assert_allclose(solved(0.08, [0.01, 0.09, 0.4, 0.5])[:, 0], solved(0.08, [1.0])[:, 0], atol=2e-9)


def test_derivatives_match_differences():
    differences = (solved(0.08, [1.0], 1e-4)[:, 0] - solved(0.08, [1.0], -1e-4)[:, 0]) / 2e-4
    assert_allclose(solved(0.08, [1.0])[:, 1], differences, atol=1e-8)

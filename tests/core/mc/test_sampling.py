"""Sobol points, the normal quantile, the bridge and the timeline."""

import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import kstest, qmc

from pricing_core.market.diffusion import Diffusion
from pricing_core.mc.brownian import Bridge
from pricing_core.mc.sequences import SOBOL_DIMENSIONS, sobol_blocks
from pricing_core.mc.timeline import lay_out


def sobol(rng, dimensions, paths, lanes=64):
    return np.hstack([block.copy() for block in sobol_blocks(rng, dimensions, paths, lanes)])


class NoNoise:
    """Makes the scramble the identity."""

    def integers(self, _, size):
        return np.zeros(size, np.int64)

    def random(self, out):
        assert out.size == 0


def smile(changes):
    rows = len(changes) + 1
    knots = np.tile([0.9, 1.1], (rows, 1))
    return Diffusion(np.append(changes, np.inf), knots, np.zeros((rows, 2, 4)), np.zeros(1), np.zeros(1))


def test_unscrambled_points_are_scipys():
    ours = sobol(NoNoise(), SOBOL_DIMENSIONS, 512).T
    theirs = qmc.Sobol(SOBOL_DIMENSIONS, scramble=False).random(512)
    np.testing.assert_allclose(ours[ours[:, 0].argsort()], theirs[theirs[:, 0].argsort()], atol=1e-15)


def test_a_scramble_keeps_one_point_in_each_cell():
    points = sobol(np.random.default_rng(1), 40, 1024)
    assert (np.sort((points * 1024).astype(int)) == np.arange(1024)).all()
    for across in 2 ** np.arange(11):
        cells = zip((points[0] * across).astype(int), (points[1] * 1024 / across).astype(int), strict=True)
        assert len(set(cells)) == 1024


def test_each_point_is_uniform_over_scrambles_and_they_differ_by_more_than_a_shift():
    rng = np.random.default_rng(2)
    draws = np.array([sobol(rng, 3, 8, 8)[2] for _ in range(1000)])
    assert kstest(draws[:, 5], "uniform").pvalue > 0.01
    digits = (draws * 2**30).astype(int)
    assert len(set(digits[:, 0] ^ digits[:, 1])) > 990


def test_dimensions_past_the_sobol_ones_are_fresh_uniforms():
    padding = sobol(np.random.default_rng(3), SOBOL_DIMENSIONS + 20, 256)[SOBOL_DIMENSIONS:].ravel()
    assert len(set(padding)) == len(padding)
    assert kstest(padding, "uniform").pvalue > 0.01


def test_normal_quantile_matches_scipy_into_the_tails():
    tails = np.geomspace(2.0**-53, 0.5, 20_000)
    uniforms = np.concatenate([tails, 1 - tails, np.random.default_rng(4).random(20_000)])
    bridge = Bridge(np.array([0.0, 1.0]), np.array([1]))
    np.testing.assert_allclose(bridge.paths(uniforms[None])[1], ndtri(uniforms), rtol=0, atol=1e-10)
    assert np.isfinite(bridge.paths(np.zeros((1, 1)))).all()


@pytest.mark.parametrize("fixings", [[13], [2, 3, 9, 13], list(range(1, 14))])
def test_bridge_has_brownian_covariance_and_builds_fixings_first(fixings):
    times = np.append(0.0, np.cumsum(np.random.default_rng(5).uniform(0.001, 1.0, 13)))
    loadings = Bridge(times, np.array(fixings)).paths(ndtr(np.eye(13)))
    np.testing.assert_allclose(loadings @ loadings.T, np.minimum.outer(times, times), atol=1e-8)
    assert np.abs(loadings[fixings, len(fixings) :]).sum() < 1e-12
    assert np.abs(loadings[-1, 1:]).sum() < 1e-12


@pytest.mark.parametrize("density", [1, 4])
def test_paired_steps_end_on_every_fixing_and_change_of_row(density):
    fixings = np.array([0.003, 0.25, 0.6, 1.0])
    times, indices, _ = lay_out(fixings, smile([0.1, 0.25 + 1e-13, 0.77, 3.0]), density)
    assert (times[indices] == fixings).all()
    assert {0.1, 0.77, *fixings} <= set(times[::2])
    steps = np.diff(times)
    np.testing.assert_allclose(steps[::2], steps[1::2])
    assert 1e-5 < steps.min() < steps.max() < 1 / (23 * density)

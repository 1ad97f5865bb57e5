"""E[n | X] from the probabilities of spot and variance.

Where probability is thin, the ratio of their first two moments is noise, and fed back it would grow. So
its logarithm r is smoothed: f makes the least of

    sum of weight (f - r)^2 + bend (third differences of f)^2 + tilt (first differences of f)^2.

The weight is the probability, less where nodes of both signs cancel. In the bulk this changes r at sixth
order, as the differences along spot do; far out it holds f flat. Source: E. Whittaker, Proceedings of the
Edinburgh Mathematical Society 41 (1923).
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.kernels.arrays import Floats
from pricing_core.kernels.jit import hot_subroutine, subroutine
from pricing_core.kernels.lanes import WIDTH, load, load_from, new_table, pick, set_entry, splat, store, where
from pricing_core.market.stochastic.splitting import (
    DRIFT,
    HALF,
    MASS,
    Splitting,
    factorise,
    new_splitting,
    solve,
)

LEAST_MEAN = 0.01  # so the leverage is at most ten times the local volatility
_BEND, _TILT = 1e-2, 1e-5


class Means(NamedTuple):
    """Each array is by place."""

    chances: Floats  # the density of spot
    moments: Floats  # that times E[n | X]
    means: Floats  # smoothed and floored
    floored: Floats  # the share of `means` that the floor added
    logs: Floats
    smoother: Splitting


@subroutine
def new_means(rows: int) -> Means:
    """With the two penalties in the smoother's mass matrix."""
    smoother, third, first = new_splitting(min(rows, 1), rows), (-1.0, 3.0, -3.0, 1.0), (-1.0, 1.0, 0.0, 0.0)
    for row in range(rows - 1):
        for i in range(min(4, rows - row)):
            for j in range(min(4, rows - row)):
                curved = _BEND * third[i] * third[j] if row + 3 < rows else 0.0
                smoother.bands[MASS + HALF + j - i, row + i] += curved + _TILT * first[i] * first[j]
    return Means(np.zeros(rows), np.zeros(rows), np.zeros(rows), np.zeros(rows), new_table(rows), smoother)


@hot_subroutine
def fill_means(work: Splitting, state: Floats, found: Means) -> None:
    """From the density at each place and node."""
    rows = len(found.means)
    for row in range(rows):
        chances = moments = sizes = splat(0.0)
        for group in range(work.groups):
            here, variances = load(state, group * rows + row), load_from(work.variances, group * WIDTH)
            chances, moments = chances + here, moments + here * variances
            sizes += where(here > 0.0, here, 0.0 - here) * (1.0 + variances)
        chance = moment = size = weight = log = 0.0
        for lane in range(WIDTH):
            chance, moment, size = chance + chances[lane], moment + moments[lane], size + sizes[lane]
        if chance > 1e-100 and moment > 1e-100:
            weight = 2.0 * chance * moment / size
            log = math.log(moment / chance)
        found.chances[row], found.moments[row] = chance, moment
        set_entry(found.smoother.bands, DRIFT + HALF, row, weight)
        store(found.logs, row, splat(weight * log))
    factorise(found.smoother, rows)
    solve(found.smoother, rows, found.smoother.groups, found.logs)
    most = work.variances[work.nodes - 1]
    for row in range(rows):
        mean = min(math.exp(pick(found.logs, row, 0)), most)
        # A smooth floor, so that Greeks are smooth.
        found.means[row] = math.sqrt(math.sqrt(mean * mean * mean * mean + LEAST_MEAN**4))
        found.floored[row] = 1.0 - mean / found.means[row]

"""The leverage as a table, calibrated once for each market, model and level of accuracy.

    L(t, X) = local volatility(t, X) / sqrt(E[n | X_t = X]).

The expectation is smooth where the local volatility is not, so it is what the table holds.
"""

import hashlib
import math
from typing import NamedTuple

import numpy as np

from pricing_core.errors import Notice
from pricing_core.kernels.arrays import Floats, Ints
from pricing_core.kernels.jit import hot, hot_subroutine, kernel
from pricing_core.kernels.lanes import entry_of, item
from pricing_core.market.cache import CACHE
from pricing_core.market.diffusion import Diffusion, central_variances, variance_between
from pricing_core.market.stochastic.density import CORE, REACH, conditional_means
from pricing_core.market.stochastic.means import LEAST_MEAN
from pricing_core.market.stochastic.nodes import Nodes, nodes_of
from pricing_core.market.stochastic.process import HEAD_START, VarianceProcess
from pricing_core.market.stochastic.steps import cut, segment_ends, steps_between

_HORIZONS = (2.0, 8.0, 32.0, 128.0)  # years; trades that end before the same one share a table
_NOTED_FLOOR, _NOTED_MISS = 1e-4, 2e-2
_EARLY_STEPS, _TURNOVER_STEPS, _JUMP_STEPS = 0.5, 2.0, 2.0
_STRIDES, _CLOSER = 32, 0.8  # to walk one deviation at the local volatility; the share of it that is usual


class Accuracy(NamedTuple):
    """How finely the leverage is calibrated."""

    nodes: int  # along the variance
    step_density: float
    points: int  # along spot


# Time steps shrink as the square of the cells, which keeps the feedback stable at high correlation.
ACCURACIES = (
    Accuracy(6, 1.0, 61),
    Accuracy(7, 1.6, 81),
    Accuracy(8, 2.6, 101),
    Accuracy(8, 4.2, 121),
    Accuracy(10, 6.8, 151),
    Accuracy(12, 11.0, 191),
    Accuracy(16, 18.0, 241),
    Accuracy(16, 29.0, 301),
)


class Leverage(NamedTuple):
    """log E[n | X] by time and place, and the variance nodes that it was found on."""

    times: Floats  # since the process started
    variances: Floats  # the square of the deviation that turns log X into a place; linear between times
    stencils: Ints  # [step, (first, count)]: the times that interpolate within it, all in its segment
    logs: Floats  # [time, place]
    missed: Floats  # [time, (in all, by the floor)]: variance of log X that the leverage has failed to give
    axis: Nodes


def leverage_for(
    diffusion: Diffusion, process: VarianceProcess, accuracy: Accuracy, life: float, age: float
) -> Leverage:
    """Up to `life` at least, for a process that starts at `age`."""
    slides = len(diffusion.scale_times) > 1  # along the trade's own forwards, so it serves no longer one
    horizon = life if slides else next(horizon for horizon in _HORIZONS if horizon >= life)
    digest = hashlib.blake2b(digest_size=16)
    for array in diffusion:
        digest.update(np.ascontiguousarray(array).data)
    key = (digest.digest(), process, accuracy, horizon, age)
    return CACHE.get(key, lambda: _calibrate(diffusion, process, accuracy, horizon, age), _size)


def shares_missed(leverage: Leverage, life: float) -> tuple[float, float]:
    """Of the variance up to `life`: in all, and by the floor."""
    variance = np.interp(life, leverage.times, leverage.variances)
    missed, floored = (float(np.interp(life, leverage.times, kind) / variance) for kind in leverage.missed.T)
    return missed, floored


def leverage_notices(leverage: Leverage, life: float) -> tuple[Notice, ...]:
    """What was done where the leverage could not be found, if it matters."""
    (missed, floored), done = shares_missed(leverage, life), []
    if floored > _NOTED_FLOOR:
        done.append(
            f"Where the variance is near zero the leverage was capped at {LEAST_MEAN**-0.5:g} times the "
            f"local volatility, which loses {floored:.2%} of the variance"
        )
    if not missed - floored <= _NOTED_MISS:
        done.append(
            "Where probability is thin the leverage was continued smoothly from nearby spots, which "
            f"misplaces {missed - floored:.1%} of the variance"
        )
    remedy = "A lower mixing, xi or size of rho avoids this."
    return (Notice("leverage_limited", ". ".join((*done, remedy))),) if done else ()


def _size(leverage: Leverage) -> int:
    return 2000 + leverage.logs.nbytes + leverage.axis.paths.nbytes + 5 * leverage.times.nbytes


def _calibrate(
    diffusion: Diffusion, process: VarianceProcess, accuracy: Accuracy, horizon: float, age: float
) -> Leverage:
    axis = CACHE.get(
        (process, accuracy.nodes, horizon),
        lambda: nodes_of(process, accuracy.nodes, horizon + 0.1),
        lambda nodes: 1000 + nodes.paths.nbytes,
    )
    ends = segment_ends(diffusion, process, np.array([horizon]))
    edges = np.append(0.0, ends)
    sizes = np.append(0.0, np.cumsum(np.diff(edges) / ends))

    def clock(times: Floats) -> Floats:
        """Steps are short at the start, and just after the local volatility has jumped."""
        segment, share = np.divmod(np.interp(times, edges, np.arange(len(edges))), 1.0)
        settling = np.interp(segment + np.sqrt(share), np.arange(len(edges)), sizes)
        widening = np.log1p(times / HEAD_START) - np.log1p(times / axis.clock.lead) + axis.clock.read(times)
        turning = _TURNOVER_STEPS * np.sqrt(process.turnover(times)) + _JUMP_STEPS * settling
        readings: Floats = (
            max(_EARLY_STEPS * accuracy.step_density, 1.2) * widening + accuracy.step_density * turning
        )
        return readings

    times, indices = cut(ends, clock, fewest=3)
    steps = steps_between(times, ends[0], diffusion, process, age)
    elapsed = np.append(0.0, steps["end"])
    central = _mesh_variances(diffusion, ends)
    rate = central[0] / ends[0]
    variances = np.interp(elapsed, np.append(0.0, ends - age), np.append(0.0, central - rate * age))
    variances += max(rate, 1e-12) * HEAD_START
    logs, missed = conditional_means(diffusion, process.heston, axis, steps, variances, accuracy.points)
    counts = np.diff(indices, prepend=0)
    last, used = np.repeat(indices, counts), np.repeat(np.minimum(counts + 1, 4), counts)
    first = np.clip(np.arange(len(steps)) - 1, np.repeat(indices - counts, counts), last + 1 - used)
    return Leverage(elapsed, variances, np.stack((first, used), axis=1), logs, missed, axis)


@kernel
def _mesh_variances(diffusion: Diffusion, ends: Floats) -> Floats:
    """The variance along the forward, but less where a steep smile holds paths much closer than that."""
    variances = central_variances(diffusion, ends)
    before = total = 0.0
    for index, end in enumerate(ends):
        central, product = variances[index], 1.0
        for side in (-1.0, 1.0):
            log_x = 0.0
            for _ in range(_STRIDES):
                log_x += side * math.sqrt(variance_between(diffusion, 0.0, end, math.exp(log_x))) / _STRIDES
            product *= abs(log_x)
        total += (central - before) * (min(product / (_CLOSER**2 * central), 1.0) if central else 1.0)
        variances[index], before = total, central
    return variances


@hot_subroutine
def fill_profile(leverage: Leverage, elapsed: float, profile: Floats) -> float:
    """Set `profile` to the table at one time, cubic in its root. Returns 1 / (CORE deviation)."""
    times = leverage.times
    step = min(max(int(np.searchsorted(times, elapsed)) - 1, 0), len(times) - 2)
    first, count = leverage.stencils[step, 0], leverage.stencils[step, 1]
    root = math.sqrt(elapsed + HEAD_START)
    for row in range(len(profile)):
        profile[row] = 0.0
    for one in range(first, first + count):
        share, own = 1.0, math.sqrt(times[one] + HEAD_START)
        for other in range(first, first + count):
            if other != one:
                theirs = math.sqrt(times[other] + HEAD_START)
                share *= (root - theirs) / (own - theirs)
        for row in range(len(profile)):
            profile[row] += share * entry_of(leverage.logs, one, row)
    part = (elapsed - times[step]) / (times[step + 1] - times[step])
    variances = leverage.variances
    return 1.0 / (CORE * math.sqrt(variances[step] + part * (variances[step + 1] - variances[step])))


@hot
def boost(profile: Floats, per_core: float, log_x: float) -> float:
    """The leverage over the local volatility, from `fill_profile` and what that returned."""
    z, last = log_x * per_core, len(profile) - 1
    place = math.copysign(CORE * math.log(abs(z) + math.sqrt(1.0 + z * z)), z)
    position = min(max(0.5 * last * (1.0 + place / REACH), 1.0), last - 1.000001)
    row, t = int(position), position - int(position)
    a, b, c, d = item(profile, row - 1), item(profile, row), item(profile, row + 1), item(profile, row + 2)
    bend = ((2.0 - t) * (a - 2.0 * b + c) + (1.0 + t) * (b - 2.0 * c + d)) * (t * (t - 1.0) / 6.0)
    return math.exp(-0.5 * (b + t * (c - b) + bend))

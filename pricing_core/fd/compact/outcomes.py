"""The law of a position's value at a fixing, from the points that the transpose visits.

    epe = E[max(V, 0)],    ene = E[max(-V, 0)],    P(V > quantile) = tail.

Across each part of a cell, value and density are the parabolas through its three points. The part is cut
into strips in which value is straight. Where value is flat in spot, as when the whole target is sure to be
paid, it is spread over the targets left that its node stands for.
"""

from typing import NamedTuple

import numpy as np

from pricing_core.fd.compact.basis.splines import GAUSS_POINTS, GAUSS_WEIGHTS
from pricing_core.kernels.arrays import Floats, Ints
from pricing_core.kernels.jit import hot, hot_subroutine, subroutine

# Each quantile comes with neighbours, since two meshes can agree on one by chance.
TAILS = np.outer((0.05, 0.01), (1.0, 0.75, 0.87, 1.13, 1.25))
_ALL_TAILS = TAILS.ravel()
ALIVE, POSITIVE, NEGATIVE, RESOLUTION, QUANTILES = range(5)
MASS, VALUE, BELOW, ABOVE = 0, 3, 6, 7  # the columns of a part: three masses, three values, and the spread
_BINS, _STRIPS = 2048, 6
_LEAST_TAIL = 0.005


class Outcomes(NamedTuple):
    """Where the transpose puts them, if they `are_wanted`."""

    are_wanted: bool
    sign: float  # of the position
    figures: Floats  # [fixing, figure], in money of today
    parts: Floats  # of one fixing
    filled: Ints  # one number: how many parts there are
    bins: Floats


@subroutine
def new_outcomes(are_wanted: bool, sign: float, fixings: int, parts: int) -> Outcomes:
    """With room for that many `parts` at one fixing."""
    figures, room = np.zeros((fixings, QUANTILES + TAILS.size)), np.empty((parts if are_wanted else 0, 8))
    return Outcomes(are_wanted, sign, figures, room, np.zeros(1, np.int64), np.empty((2, _BINS + 1)))


@hot_subroutine
def measure(outcomes: Outcomes, fixing: int) -> None:
    """Turn the parts into one fixing's figures, and empty them."""
    figures, parts, bins = outcomes.figures[fixing], outcomes.parts[: outcomes.filled[0]], outcomes.bins
    outcomes.filled[0], top = 0, 0.0
    for at in range(len(parts)):
        own = parts[at]
        mean = own[MASS] * own[VALUE] + own[MASS + 1] * own[VALUE + 1] + own[MASS + 2] * own[VALUE + 2]
        above = _mean_above_zero(own, mean)
        figures[ALIVE] += own[MASS] + own[MASS + 1] + own[MASS + 2]
        figures[POSITIVE] += above
        figures[NEGATIVE] += above - mean
        top = max(top, _highest(own))
    if not (top > 0.0 and figures[POSITIVE] > 0.0):
        return
    top = min(1.001 * top, figures[POSITIVE] / _LEAST_TAIL)  # by Markov's inequality, no quantile is above
    _fill_tails(parts, top, bins)
    used = (_quantile(bins[0], _LEAST_TAIL) + 2.0) / _BINS
    if used < 0.4:
        top *= used
        _fill_tails(parts, top, bins)
    figures[RESOLUTION] = top / _BINS
    for at in range(len(_ALL_TAILS)):
        figures[QUANTILES + at] = _quantile(bins[0], _ALL_TAILS[at]) * top / _BINS


@hot
def _parabola(first: float, middle: float, last: float, t: float) -> float:
    away = (t - 0.5) / (GAUSS_POINTS[2] - 0.5)
    return float(middle + 0.5 * away * (last - first + away * (first + last - 2.0 * middle)))


@hot
def _value_at(own: Floats, t: float) -> float:
    return _parabola(own[VALUE], own[VALUE + 1], own[VALUE + 2], t)


@hot
def _highest(own: Floats) -> float:
    return float(max(_value_at(own, 0.0), own[VALUE + 1], _value_at(own, 1.0)) + own[ABOVE])


@hot
def _strip(own: Floats, strip: int) -> tuple[float, float, float]:
    """Its mass, and its least and most value."""
    first, middle, last = (
        own[MASS] / GAUSS_WEIGHTS[0],
        own[MASS + 1] / GAUSS_WEIGHTS[1],
        own[MASS + 2] / GAUSS_WEIGHTS[2],
    )
    start, end = strip / _STRIPS, (strip + 1) / _STRIPS
    ends = _parabola(first, middle, last, start) + _parabola(first, middle, last, end)
    mass = (ends + 4.0 * _parabola(first, middle, last, 0.5 * (start + end))) / (6.0 * _STRIPS)
    one, other = _value_at(own, start), _value_at(own, end)
    return mass, min(one, other), max(one, other)


@hot
def _mean_above_zero(own: Floats, mean: float) -> float:
    least = min(_value_at(own, 0.0), own[VALUE + 1], _value_at(own, 1.0))
    if least >= 0.0 or _highest(own) <= 0.0:
        return mean if least >= 0.0 else 0.0
    total = 0.0
    for strip in range(_STRIPS):
        mass, low, high = _strip(own, strip)
        if high > 0.0:
            total += 0.5 * mass * (low + high if low >= 0.0 else high * high / (high - low))
    return total


@hot_subroutine
def _fill_tails(parts: Floats, top: float, bins: Floats) -> None:
    """Set bins[0] to the probability above each of even edges from zero to `top`."""
    for edge in range(_BINS + 1):
        bins[0, edge] = bins[1, edge] = 0.0
    # The mass above an edge e is a sum of ramps, density max(end - e, 0), in bins.
    for at in range(len(parts)):
        own = parts[at]
        flat = max(
            1.0 - abs(_value_at(own, 1.0) - _value_at(own, 0.0)) / (own[BELOW] + own[ABOVE] + 1e-300), 0.0
        )
        for strip in range(_STRIPS if _highest(own) > 0.0 else 0):
            mass, low, high = _strip(own, strip)
            low, high = (low - flat * own[BELOW]) * (_BINS / top), (high + flat * own[ABOVE]) * (_BINS / top)
            low = min(low, high - 1e-3)
            if low >= _BINS:
                bins[0, _BINS] += mass
                continue
            for end, slope in ((high, mass / (high - low)), (low, -mass / (high - low))):
                if end > 0.0:
                    bins[0, int(min(end, _BINS))] += slope * end
                    bins[1, int(min(end, _BINS))] += slope
    level = slope = 0.0
    for edge in range(_BINS, -1, -1):
        level, slope = level + bins[0, edge], slope + bins[1, edge]
        bins[0, edge] = level - slope * edge


@hot
def _quantile(tails: Floats, tail: float) -> float:
    """In bins: the highest value that has more probability than `tail` above it."""
    for edge in range(_BINS - 1, -1, -1):
        if tails[edge] > tail:
            return float(edge + min((tails[edge] - tail) / max(tails[edge] - tails[edge + 1], 1e-300), 1.0))
    return 0.0

"""From uniforms to Brownian paths, by a bridge that spends the first dimensions on the widest moves.

W(t) = W(a) + (t - a) / (b - a) (W(b) - W(a)) + sqrt((t - a) (b - t) / (b - a)) Z,    a < t < b.
"""

import functools
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pricing_core.kernels.arrays import Floats, Ints, Records
from pricing_core.kernels.jit import inline, kernel

# W[point] = W[left] + share (W[right] - W[left]) + deviation Z
_STAGE = np.dtype([("point", "i8"), ("left", "i8"), ("right", "i8"), ("share", "f8"), ("deviation", "f8")])

# The normal quantile is a cubic on each of 128 pieces per binary octave of the tail probability,
# so a float's leading bits are the index of its piece and the others are the fraction within it.
_FRACTION_BITS = 52 - 7
_SMALLEST_TAIL = 2.0**-53
_FIRST_PIECE = int(np.float64(_SMALLEST_TAIL).view(np.int64)) >> _FRACTION_BITS
_LAST_PIECE = int(np.float64(0.5).view(np.int64)) >> _FRACTION_BITS
_SPLIT_MIX = tuple(map(np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)))


class Bridge:
    """Builds W at `times`, which rise from zero: first at the indices `fixings`, then between them."""

    def __init__(self, times: Floats, fixings: Ints) -> None:
        anchors = [0, *fixings.tolist()]
        splits = [(anchors[a], anchors[b], anchors[c]) for a, b, c in _bisect([0, len(fixings)])]
        left, point, right = np.array([(0, anchors[-1], 0), *splits, *_bisect(anchors)]).T
        before, after = times[point] - times[left], times[right] - times[point]
        share = np.zeros(len(point))  # the first stage has nothing on its right
        share[1:] = before[1:] / (before + after)[1:]
        self._stages = np.empty(len(point), _STAGE)
        columns = point, left, right, share, np.sqrt(before * (1.0 - share))
        for name, column in zip(_STAGE.names or (), columns, strict=True):
            self._stages[name] = column

    def paths(self, uniforms: Floats) -> Floats:
        """W[time, path] from uniforms[dimension, path], with one dimension for each step."""
        return _build(self._stages, quantile_cubics(), uniforms)


def _bisect(anchors: list[int]) -> Iterator[tuple[int, int, int]]:
    """(left, middle, right) for every index between the anchors, breadth first."""
    gaps = deque(pairwise(anchors))
    while gaps:
        left, right = gaps.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            yield left, middle, right
            gaps += (left, middle), (middle, right)


@functools.cache
def quantile_cubics() -> Floats:
    """Hermite cubics [piece, power] through SciPy's quantile: good to 1e-10, and ten times as fast."""
    from scipy.special import ndtri  # slow to import

    tails = (np.arange(_FIRST_PIECE, _LAST_PIECE + 2) << _FRACTION_BITS).view(np.float64)
    values = ndtri(tails)
    slopes = np.sqrt(2.0 * np.pi) * np.exp(0.5 * values**2)
    rise, start, end = np.diff(values), slopes[:-1] * np.diff(tails), slopes[1:] * np.diff(tails)
    return np.column_stack([values[:-1], start, 3.0 * rise - 2.0 * start - end, start + end - 2.0 * rise])


@inline
def _quantile(cubics: Floats, uniform: float) -> float:
    bits = np.float64(max(min(uniform, 1.0 - uniform), _SMALLEST_TAIL)).view(np.int64)
    piece = np.uint64((bits >> _FRACTION_BITS) - _FIRST_PIECE)
    fraction = (bits & ((1 << _FRACTION_BITS) - 1)) * 2.0**-_FRACTION_BITS
    size = cubics[piece, 0] + fraction * (
        cubics[piece, 1] + fraction * (cubics[piece, 2] + fraction * cubics[piece, 3])
    )
    return float(np.copysign(size, uniform - 0.5))


@inline
def hashed_normal(cubics: Floats, key: float, number: int) -> float:
    """A standard normal that depends on these two alone, by Steele, Lea and Flood's SplitMix64."""
    bits = np.float64(key).view(np.uint64) + np.uint64(number) * _SPLIT_MIX[0]
    bits = (bits ^ (bits >> np.uint64(30))) * _SPLIT_MIX[1]
    bits = (bits ^ (bits >> np.uint64(27))) * _SPLIT_MIX[2]
    return _quantile(cubics, float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * _SMALLEST_TAIL)


@kernel
def _build(stages: Records, cubics: Floats, uniforms: Floats) -> Floats:
    lanes = uniforms.shape[1]
    brownian = np.empty((len(stages) + 1, lanes))
    brownian[0] = 0.0
    for dimension in range(len(stages)):
        stage = stages[dimension]
        point, left, right = brownian[stage["point"]], brownian[stage["left"]], brownian[stage["right"]]
        share, deviation = stage["share"], stage["deviation"]
        # Table look-ups have a loop of their own, so that the arithmetic vectorises.
        for lane in range(lanes):
            point[lane] = _quantile(cubics, uniforms[dimension, lane])
        for lane in range(lanes):
            point[lane] = left[lane] + share * (right[lane] - left[lane]) + deviation * point[lane]
    return brownian

"""Cuts an interval into cells whose widths follow a wanted width."""

import math

from pricing_core.kernels.jit import subroutine

_SLIVER = 0.25  # of a wanted width: one such cell has no error to speak of


@subroutine
def close_interval(points: list[float], first: int, end: float, coarser: float) -> None:
    """Even out a march so that it stops exactly on `end`.

    points[first:] have been marched from the interval's start by the wanted widths, and only the
    last is at or past `end`. All cells shrink by the same factor, so widths still vary smoothly.
    If a check with widths `coarser` times as large would get the same cells, and so the same error,
    there is one cell more.
    """
    cells = len(points) - first - 1
    length = cells - (points[-1] - end) / (points[-1] - points[-2])
    if coarser > 1.0 and length > _SLIVER and math.ceil(length / coarser) == cells:
        points.append(end)
        cells += 1
    for index in range(cells - 1, 0, -1):
        position = index * length / cells
        below = first + int(position)
        points[first + index] = points[below] + (position - int(position)) * (
            points[below + 1] - points[below]
        )
    points[-1] = end

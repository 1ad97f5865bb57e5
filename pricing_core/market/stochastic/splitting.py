"""One step in spot and variance, by implicit Euler split by direction, and its extrapolation.

    u <- (mass + n stiffness + drift)^-1 (mass x damped + cross x sloped) u,

where the first matrix of each product x acts along spot and the second along the variance. With G the
variance's generator, damped = (1 - h G)^-1, and sloped gives n du/dn of that for the correlation.
The step damps every short wave, and is of first order. Taking it 1, 2 ... k times over a span and
combining the results gives order k. Source: J. Lawson and J. Morris, SIAM J. Numer. Anal. 15 (1978).

Values are tables [(slice * groups + group) * rows + row, lane], with a lane for each variance node.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.kernels.arrays import Floats
from pricing_core.kernels.jit import hot, hot_subroutine, subroutine
from pricing_core.kernels.lanes import (
    WIDTH,
    entry_of,
    load,
    load_from,
    new_table,
    pick,
    put,
    set_entry,
    splat,
    store,
)

HALF, BAND = 3, 7  # a row of a matrix along spot has BAND entries, of which HALF lie left of the diagonal
MASS, CROSS, STIFFNESS, DRIFT = range(0, 4 * BAND, BAND)
MOST_ORDER = 5
WEIGHTS = np.array(
    [
        [
            math.prod(count / (count - other) for other in range(1, order + 1) if other != count)
            for count in range(MOST_ORDER + 1)
        ]
        for order in range(MOST_ORDER + 1)
    ]
)
"""[order, count]: the share of the result that took `count` steps."""


class Splitting(NamedTuple):
    """One step's matrices, and room to work."""

    nodes: int
    groups: int  # of eight nodes
    variances: Floats  # n at each node; 0 in spare lanes
    damped: Floats  # [source node * groups + group, lane]: that node's share in each other
    sloped: Floats
    bands: Floats  # [MASS, CROSS, STIFFNESS or DRIFT + entry, row]
    factors: Floats  # [(group * rows + row) * BAND + entry, lane]: L, 1 / D, then U / D
    mixed: Floats  # [2 * (HALF + row) + (damped, sloped), lane]


@subroutine
def new_splitting(nodes: int, most_rows: int) -> Splitting:
    """All zeros."""
    groups = (nodes + WIDTH - 1) // WIDTH
    return Splitting(
        nodes,
        groups,
        np.zeros(groups * WIDTH),
        new_table(groups * WIDTH * groups),
        new_table(groups * WIDTH * groups),
        np.zeros((4 * BAND, most_rows + 2 * WIDTH)),
        new_table(groups * most_rows * BAND),
        new_table(2 * (most_rows + 2 * HALF + 1)),
    )


@hot_subroutine
def factorise(work: Splitting, rows: int) -> None:
    """L D U of mass + n stiffness + drift, for every node at once."""
    zero = splat(0.0)
    for group in range(work.groups):
        variances = load_from(work.variances, group * WIDTH)
        near = middle = far = (zero, zero, zero, zero)  # 1 / D and U / D of the three rows above
        for row in range(rows):
            left3 = _entry(work.bands, 0, row, variances)
            left2 = _entry(work.bands, 1, row, variances) - left3 * far[1]
            left1 = _entry(work.bands, 2, row, variances) - left3 * far[2] - left2 * middle[1]
            own = _entry(work.bands, 3, row, variances) - left3 * far[3] - left2 * middle[2]
            pivot = 1.0 / (own - left1 * near[1])
            right1 = (_entry(work.bands, 4, row, variances) - left2 * middle[3] - left1 * near[2]) * pivot
            right2 = (_entry(work.bands, 5, row, variances) - left1 * near[3]) * pivot
            right3 = _entry(work.bands, 6, row, variances) * pivot
            entries = left3 * pivot, left2 * pivot, left1 * pivot, pivot, right1, right2, right3
            for entry in range(BAND):
                store(work.factors, (group * rows + row) * BAND + entry, entries[entry])
            near, middle, far = (pivot, right1, right2, right3), near, middle


@hot
def _entry(bands: Floats, entry: int, row: int, variances: Floats) -> Floats:
    fixed = entry_of(bands, MASS + entry, row) + entry_of(bands, DRIFT + entry, row)
    return fixed + entry_of(bands, STIFFNESS + entry, row) * variances


@hot_subroutine
def solve(work: Splitting, rows: int, slices: int, values: Floats) -> None:
    """Multiply by the inverse of the factorised matrix."""
    factors, zero = work.factors, splat(0.0)
    for line in range(slices * work.groups):
        first, own = line * rows, line % work.groups * rows
        near = middle = far = zero
        for row in range(rows):
            at = (own + row) * BAND
            here = load(values, first + row) * load(factors, at + HALF) - load(factors, at) * far
            here = here - load(factors, at + 1) * middle - load(factors, at + 2) * near
            store(values, first + row, here)
            near, middle, far = here, near, middle
        near = middle = far = zero
        for row in range(rows - 1, -1, -1):
            at = (own + row) * BAND + HALF
            here = load(values, first + row) - load(factors, at + 3) * far
            here = here - load(factors, at + 2) * middle - load(factors, at + 1) * near
            store(values, first + row, here)
            near, middle, far = here, near, middle


@hot_subroutine
def apply(work: Splitting, rows: int, slices: int, source: Floats, result: Floats) -> None:
    """result = (mass x damped + cross x sloped) source. They must be different tables."""
    mixed, bands = work.mixed, work.bands
    for line in range(slices * work.groups):
        group = line % work.groups
        _mix(work, rows, source, (line - group) * rows, group)
        for row in range(rows):
            plain = crossed = splat(0.0)
            for entry in range(BAND):
                plain += entry_of(bands, MASS + entry, row) * load(mixed, 2 * (row + entry))
                crossed += entry_of(bands, CROSS + entry, row) * load(mixed, 2 * (row + entry) + 1)
            store(result, line * rows + row, plain + crossed)


@hot
def _mix(work: Splitting, rows: int, source: Floats, first: int, group: int) -> None:
    """One group of one slice, times both matrices along the variance. Two rows at a time share loads."""
    for row in range(0, rows, 2):
        below = min(row + 1, rows - 1)
        damped = sloped = damped_below = sloped_below = splat(0.0)
        for other in range(work.groups):
            at = first + other * rows
            for lane in range(WIDTH):
                column = (other * WIDTH + lane) * work.groups + group
                damping, slope = load(work.damped, column), load(work.sloped, column)
                value, value_below = pick(source, at + row, lane), pick(source, at + below, lane)
                damped, sloped = damped + value * damping, sloped + value * slope
                damped_below += value_below * damping
                sloped_below += value_below * slope
        for offset, lanes in enumerate((damped, sloped, damped_below, sloped_below)):
            store(work.mixed, 2 * (HALF + row) + offset, lanes)


@hot
def add_share(share: float, source: Floats, total: Floats, count: int, is_first: bool) -> None:
    """Add one result to an extrapolation, over the first `count` rows."""
    for row in range(count):
        store(total, row, share * load(source, row) + (splat(0.0) if is_first else load(total, row)))


@hot
def copy_rows(source: Floats, copy: Floats, count: int) -> None:
    """The first `count`."""
    for row in range(count):
        store(copy, row, load(source, row))


@hot_subroutine
def transpose_bands(bands: Floats, rows: int) -> None:
    """Of all four matrices along spot."""
    for diagonal in range(HALF, len(bands), BAND):
        for offset in range(1, HALF + 1):
            for row in range(rows - offset):
                upper = entry_of(bands, diagonal + offset, row)
                set_entry(bands, diagonal + offset, row, entry_of(bands, diagonal - offset, row + offset))
                set_entry(bands, diagonal - offset, row + offset, upper)


@hot_subroutine
def transpose_mixing(work: Splitting) -> None:
    """Of both matrices along the variance."""
    for table in (work.damped, work.sloped):
        for one in range(work.nodes):
            for other in range(one):
                here, there = one * work.groups + (other >> 3), other * work.groups + (one >> 3)
                kept = pick(table, here, other & 7)
                put(table, here, other & 7, pick(table, there, one & 7))
                put(table, there, one & 7, kept)

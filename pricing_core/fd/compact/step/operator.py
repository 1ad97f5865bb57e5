"""The pricing equation between fixings, as two seven-point stencils.

Over one step, u_t + variance(x) x^2 u_xx / 2 = 0 for t in [0, 1]. Dividing by variance x^2 and
testing against the splines gives mass u_t = stiffness u. Both matrices are symmetric, and share
one array, `bands`: the diagonal and the three to its left, of one and then the other.
"""

from typing import NamedTuple

import numpy as np

from pricing_core.fd.compact.basis.splines import (
    BASIS_ROWS,
    GAUSS_POINTS,
    GAUSS_WEIGHTS,
    LEFT,
    PER_SIZE,
    SIZE,
    cubics_of,
    group_and_lane,
    slope_of,
    value_of,
)
from pricing_core.fd.compact.mesh.layout import Period
from pricing_core.fd.path import centre_at, drift_between
from pricing_core.kernels.arrays import Floats, Record
from pricing_core.kernels.jit import hot, hot_subroutine
from pricing_core.kernels.lanes import WIDTH, Lanes, load, load_from, pick, put, splat, store, store_from
from pricing_core.market.diffusion import Diffusion, has_smile, local_vol, scale_at, variance_between
from pricing_core.problem import Problem

# Fourth-order commutator-free Magnus rule: each half step leans towards its own Gauss time.
GAUSS_TIME = np.sqrt(3.0) / 6.0
LEAN = np.sqrt(3.0) / 3.0
LEAST_VARIANCE = 1e-30
MASS, STIFFNESS, UPPER, BANDS = 0, 4, 8, 12
# Extra mass that keeps the outermost values still, which is what zero gamma means without drift.
ANCHOR = 1e4
# A quadrature is laid out like a basis: a group's rows are each point's four shares, then the weights.
WEIGHTS, QUADRATURE_ROWS = 12, 15

Three = tuple[Lanes, Lanes, Lanes]
Samples = tuple[Three, Three, Three, Three]


class Variance(NamedTuple):
    """What is needed to read one step's variance at any spot."""

    flat: float  # without a smile; otherwise 0
    interval: int
    early_scale: float
    late_scale: float
    early_years: float
    late_years: float
    drift: float  # of the log of the coordinate; 0 unless a barrier watches the period


@hot
def step_variance(problem: Problem, period: int, step: Record) -> Variance:
    """Prepare `inertia` for one of a period's STEPs."""
    start, end, half, diffusion = step["start"], step["end"], step["half"], problem.diffusion
    drift = drift_between(problem, period, start, end)
    if not has_smile(diffusion):
        flat = max(variance_between(diffusion, start, end, 1.0), LEAST_VARIANCE)
        return Variance(flat, 0, 0.0, 0.0, 0.0, 0.0, drift)
    middle, years = 0.5 * (start + end), end - start
    early, late = middle - abs(half) * GAUSS_TIME * years, middle + GAUSS_TIME * years
    early_scale = scale_at(diffusion, early) / centre_at(problem, period, early)
    if half == 0:
        return Variance(0.0, step["interval"], early_scale, 0.0, years, 0.0, drift)
    late_scale = scale_at(diffusion, late) / centre_at(problem, period, late)
    early_years, late_years = 0.5 * years * (0.5 - half * LEAN), 0.5 * years * (0.5 + half * LEAN)
    return Variance(0.0, step["interval"], early_scale, late_scale, early_years, late_years, 0.5 * drift)


@hot
def inertia(diffusion: Diffusion, variance: Variance, spot: float) -> float:
    """1 / (variance x^2): the weight of a spot in the mass matrix."""
    total = variance.flat
    if total == 0.0:
        early = local_vol(diffusion, variance.interval, spot * variance.early_scale) ** 2
        total = early * variance.early_years
        if variance.late_years != 0.0:
            late = local_vol(diffusion, variance.interval, spot * variance.late_scale) ** 2
            # One of the two weights is negative, which a wild surface could turn into no variance.
            least = 0.5 * min(early, late) * (variance.early_years + variance.late_years)
            total = max(total + late * variance.late_years, least)
    return 1.0 / (max(total, LEAST_VARIANCE) * spot * spot)


@hot
def weight_of(quadrature: Floats, cell: int, point: int) -> float:
    """A Gauss point's weight in the mass matrix."""
    group, lane = group_and_lane(cell)
    return pick(quadrature, group * QUADRATURE_ROWS + WEIGHTS + point, lane)


@hot
def share_of(quadrature: Floats, cell: int, point: int, spline: int) -> float:
    """That weight times a spline's value there."""
    group, lane = group_and_lane(cell)
    return pick(quadrature, group * QUADRATURE_ROWS + 4 * point + spline, lane)


@hot_subroutine
def fill_bands(
    period: Period, diffusion: Diffusion, variance: Variance, quadrature: Floats, bands: Floats
) -> None:
    """Set both matrices, and the quadrature that the mass is built from."""
    basis, cells = period.basis, len(period.knots) - 1
    _fill_weights(period, diffusion, variance, quadrature)
    for band in range(UPPER):
        for row in range(0, period.rows + WIDTH, WIDTH):
            store_from(bands[band], row, splat(0.0))
    for cell in range(0, cells, WIDTH):
        group = group_and_lane(cell)[0]
        at = group * QUADRATURE_ROWS
        values, slopes = samples_of(basis, group)
        row = at + WEIGHTS
        weights = load(quadrature, row), load(quadrature, row + 1), load(quadrature, row + 2)
        for spline in range(4):
            for point in range(3):
                store(quadrature, at + 4 * point + spline, weights[point] * values[spline][point])
        _add_products(bands, cell, MASS, values, weights)
        half = 0.5 * load(basis, group * BASIS_ROWS + PER_SIZE)
        outer, inner = half * GAUSS_WEIGHTS[0], half * GAUSS_WEIGHTS[1]
        _add_products(bands, cell, STIFFNESS, slopes, (outer, inner, outer))


@hot
def _fill_weights(period: Period, diffusion: Diffusion, variance: Variance, quadrature: Floats) -> None:
    cells = len(period.knots) - 1
    for cell in range(0, cells, WIDTH):
        group = group_and_lane(cell)[0]
        left = load(period.basis, group * BASIS_ROWS + LEFT)
        size = load(period.basis, group * BASIS_ROWS + SIZE)
        for point in range(3):
            row, spots = group * QUADRATURE_ROWS + WEIGHTS + point, left + GAUSS_POINTS[point] * size
            weights = GAUSS_WEIGHTS[point] * size
            if variance.flat > 0.0:
                store(quadrature, row, weights / (variance.flat * spots * spots))
            else:
                store(quadrature, row, weights)
                for lane in range(min(WIDTH, cells - cell)):
                    put(quadrature, row, lane, weights[lane] * inertia(diffusion, variance, spots[lane]))
    group, lane = group_and_lane(cells - 1)
    quadrature[WEIGHTS, 0] *= ANCHOR
    quadrature[group * QUADRATURE_ROWS + WEIGHTS + 2, lane] *= ANCHOR


@hot
def samples_of(basis: Floats, group: int) -> tuple[Samples, Samples]:
    """The four splines' values, and their slopes by the fraction of a cell, at a group's Gauss points."""
    first, second = _samples(basis, group, 0), _samples(basis, group, 1)
    third, fourth = _samples(basis, group, 2), _samples(basis, group, 3)
    return (first[0], second[0], third[0], fourth[0]), (first[1], second[1], third[1], fourth[1])


@hot
def _samples(basis: Floats, group: int, spline: int) -> tuple[Three, Three]:
    cubics, (first, middle, last) = cubics_of(basis, group, spline), GAUSS_POINTS
    values = value_of(cubics, first), value_of(cubics, middle), value_of(cubics, last)
    return values, (slope_of(cubics, first), slope_of(cubics, middle), slope_of(cubics, last))


@hot
def _add_products(bands: Floats, cell: int, matrix: int, samples: Samples, weights: Three) -> None:
    """Add the integrals over eight cells of each pair of splines, from their samples."""
    for i in range(4):
        a, b, c = weights[0] * samples[i][0], weights[1] * samples[i][1], weights[2] * samples[i][2]
        for j in range(4):
            if j <= i:
                band, (p, q, r) = bands[matrix + i - j], samples[j]
                store_from(band, cell + i, load_from(band, cell + i) + (a * p + b * q + c * r))

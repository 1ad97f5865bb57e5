"""Between the two layouts of values: a lane for each target left at a fixing, and for each variance between.

A fixing does not change the variance, so the compact scheme's jump is taken at each variance node in turn.
"""

from pricing_core.fd.compact.basis.panels import node_powers
from pricing_core.fd.compact.mesh.layout import Mesh, Period
from pricing_core.fd.compact.step import operator
from pricing_core.fd.stochastic.period import clear_bands
from pricing_core.kernels.arrays import Floats
from pricing_core.kernels.jit import hot, hot_subroutine
from pricing_core.kernels.lanes import (
    entry_of,
    item,
    load,
    mask,
    pick,
    put,
    set_entry,
    splat,
    store,
    total_of,
    where,
)
from pricing_core.market.stochastic.splitting import HALF, MASS, Splitting, factorise, solve


@hot
def lanes_of(mesh: Mesh, period: Period, index: int) -> int:
    """The slices of a block that differ: one, where the target left is known or does not matter."""
    return 1 if index == 0 or item(period.edges, 0) == item(period.edges, period.panels) else mesh.nodes


@hot_subroutine
def copy_node(
    period: Period, lanes: int, groups: int, node: int, single: Floats, values: Floats, back: bool
) -> None:
    """One variance node's values from a compact table, `single`, into `values`, or `back`."""
    rows, group, own = period.rows, node >> 3, node & 7
    for block in range(period.panels * period.layers):
        for row in range(rows):
            if back:
                store(single, block * rows + row, splat(0.0))
            for lane in range(lanes):
                at = ((block * lanes + lane) * groups + group) * rows + row
                if back:
                    put(single, block * rows + row, lane, pick(values, at, own))
                else:
                    put(values, at, own, pick(single, block * rows + row, lane))


@hot_subroutine
def fill_powers(
    mesh: Mesh, period: Period, lanes: int, groups: int, node: int, values: Floats, powers: Floats
) -> None:
    """One variance node's values, as polynomials in the target left."""
    rows, group, own = period.rows, node >> 3, node & 7
    for block in range(period.panels * period.layers):
        for row in range(rows):
            polynomial = splat(0.0)
            for lane in range(lanes):
                value = pick(values, ((block * lanes + lane) * groups + group) * rows + row, own)
                polynomial += value * _powers(mesh, lanes, lane)
            store(powers, block * rows + row, polynomial)


@hot_subroutine
def from_moments(
    mesh: Mesh, period: Period, lanes: int, groups: int, node: int, moments: Floats, values: Floats
) -> None:
    """The transpose of `fill_powers`. It leaves `moments` at zero."""
    rows, group, own = period.rows, node >> 3, node & 7
    for block in range(period.panels * period.layers):
        for row in range(rows):
            for lane in range(lanes):
                total = total_of(_powers(mesh, lanes, lane) * load(moments, block * rows + row))
                put(values, ((block * lanes + lane) * groups + group) * rows + row, own, total)
            store(moments, block * rows + row, splat(0.0))


@hot
def _powers(mesh: Mesh, lanes: int, lane: int) -> Floats:
    return node_powers(mesh.nodes, lane) if lanes > 1 else where(mask(1), 1.0, 0.0)


@hot_subroutine
def project(bands: Floats, rows: int, slices: int, work: Splitting, values: Floats) -> None:
    """Turn loads into spline coefficients, by the mass matrix among the compact scheme's `bands`."""
    clear_bands(work.bands, rows)
    for offset in range(HALF + 1):
        for row in range(offset, rows):
            mass = entry_of(bands, operator.MASS + offset, row)
            set_entry(work.bands, MASS + HALF - offset, row, mass)
            set_entry(work.bands, MASS + HALF + offset, row - offset, mass)
    factorise(work, rows)
    solve(work, rows, slices, values)

"""The backward solve: jump, diffuse, and on to the fixing before.

    u_k = exp(-mass^-1 stiffness) mass^-1 loads_k(u_k+1),

where u_k holds the spline coefficients of value at the start of period k, for every slice. The loads
are those of jump/, and the matrices those of step/. Source: X. Luo and P. Shevchenko, arXiv:1304.7563,
section 3, whose order of work this keeps.
"""

from collections.abc import Sequence

import numpy as np

from pricing_core.contract.resolved import is_watched
from pricing_core.fd.compact.basis.panels import node_powers
from pricing_core.fd.compact.basis.splines import (
    cubic_of,
    locate,
    per_size_of,
    slope_of,
    value_of,
)
from pricing_core.fd.compact.jump.fixing import fill_splines, fill_targets, fixing_of
from pricing_core.fd.compact.jump.loads import Later, jump
from pricing_core.fd.compact.keep import Keep
from pricing_core.fd.compact.mesh.layout import Mesh, Period, period_of
from pricing_core.fd.compact.step.corridor import diffuse_watched
from pricing_core.fd.compact.step.operator import fill_bands, step_variance
from pricing_core.fd.compact.step.stepping import Workspace, advance, new_workspace, to_loads
from pricing_core.fd.path import centre_at
from pricing_core.kernels.arrays import Floats
from pricing_core.kernels.jit import hot, kernel
from pricing_core.kernels.lanes import WIDTH, load, new_table, pick, store
from pricing_core.problem import Problem


@kernel
def solve(problem: Problem, meshes: Sequence[Mesh], count: int, starts: Floats, keep: Keep) -> Floats:
    """Readings [start, mesh, figure] on the first `count` meshes, at log moves `starts`.

    The figures are value, delta and gamma by a relative move of spot.
    """
    rows = blocks = table_rows = 0
    for mesh in meshes:
        rows, blocks = max(rows, mesh.rows), max(blocks, mesh.blocks)
        table_rows = max(table_rows, mesh.table_rows)
    work, values = new_workspace(rows, blocks), new_table(table_rows)
    ahead = Later(new_table(table_rows), new_table(table_rows), new_table(3 * blocks))
    readings = np.zeros((len(starts), count, 3))
    free = len(keep.table)
    for which in range(count):
        mesh = meshes[which]
        free = _march(problem, mesh, work, values, ahead, keep, free)
        for index, start in enumerate(starts):
            read_at(problem, mesh, work, values, np.exp(start), readings[index, which])
    return readings


@hot
def _march(
    problem: Problem,
    mesh: Mesh,
    work: Workspace,
    values: Floats,
    ahead: Later,
    keep: Keep,
    free: int,
) -> int:
    """Fills the kept table backwards from row `free`, and returns the rows that are still free."""
    for index in range(len(mesh.spans) - 1, -1, -1):
        fixing = fixing_of(problem, mesh, index, work.bases)
        period = fixing.now
        fill_splines(problem, index, period, work.padded)
        blocks = period.panels * period.layers
        fill_bands(period, problem.diffusion, fixing.variance, work.quadrature, work.bands)
        fill_targets(problem, mesh, fixing, work.targets)
        jump(problem, fixing, work.targets, work.quadrature, ahead, values)
        if is_watched(problem.contract, index):
            diffuse_watched(problem, index, period, work, values, index < 0)
        else:
            free = _diffuse(problem, index, period, work, values, keep, free)
        for row in range(period.rows * blocks):
            polynomial = pick(values, row, 0) * node_powers(mesh.nodes, 0)
            for node in range(1, WIDTH):
                polynomial += pick(values, row, node) * node_powers(mesh.nodes, node)
            store(ahead.powers, row, polynomial)
        if keep.values:
            free = _kept(ahead.powers, period.rows * blocks, keep, free)
    return free


@hot
def _kept(table: Floats, rows: int, keep: Keep, free: int) -> int:
    for row in range(rows):
        store(keep.table, free - rows + row, load(table, row))
    return free - rows


@hot
def _diffuse(
    problem: Problem, index: int, period: Period, work: Workspace, values: Floats, keep: Keep, free: int
) -> int:
    """From loads at the period's end, whose step's matrices are set, to coefficients at its start."""
    blocks, last = period.panels * period.layers, len(period.steps) - 1
    for at in range(last, -1, -1):
        step = period.steps[at]
        if at < last:
            fill_bands(
                period, problem.diffusion, step_variance(problem, index, step), work.quadrature, work.bands
            )
            to_loads(values, period.rows, blocks, work)
        if keep.loads:
            free = _kept(values, period.rows * blocks, keep, free)
        advance(values, period.rows, blocks, step["pairs"], work)
    return free


@hot
def read_at(
    problem: Problem, mesh: Mesh, work: Workspace, values: Floats, ratio: float, reading: Floats
) -> None:
    """Add value, delta and gamma at spot times `ratio` to `reading`, from the first lane of `values`."""
    period, forward = period_of(mesh, 0, work.bases), centre_at(problem, 0, problem.age)
    cell, t = locate(period.knots, period.basis, forward * ratio, 0)
    per_move = forward * per_size_of(period.basis, cell)
    for spline in range(4):
        cubic, value = cubic_of(period.basis, cell, spline), values[cell + spline, 0]
        reading[0] += value * value_of(cubic, t)
        reading[1] += value * slope_of(cubic, t) * per_move
        reading[2] += value * (2.0 * cubic[2] + 6.0 * t * cubic[3]) * per_move**2

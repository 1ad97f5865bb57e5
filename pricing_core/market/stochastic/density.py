"""The forward equation of spot and variance, which finds the leverage as it goes.

    L(t, X)^2 = local variance(t, X) / E[n | X_t = X]

gives X the law that it has under the local volatility, and so every vanilla its price. Each step reads
the expectation off the probabilities, and moves them by the transpose of the pricing step, on the
same variance nodes. Sources: I. Gyongy, Probability Theory and Related Fields 71 (1986); M. Wyns and
K. in 't Hout, arXiv:1609.00232.

Along spot these are central differences of order six in the place s, where log X = deviation(t) CORE
sinh(s / CORE). The probabilities then hardly move, from the first minutes to the last years.
"""

import math

import numpy as np

from pricing_core.kernels.arrays import Floats, Record, Records
from pricing_core.kernels.jit import hot, hot_subroutine, kernel
from pricing_core.kernels.lanes import (
    WIDTH,
    entry_of,
    new_table,
    put,
    set_entry,
)
from pricing_core.market.diffusion import Diffusion, has_smile, local_vol
from pricing_core.market.stochastic.generator import fill_variance
from pricing_core.market.stochastic.means import Means, fill_means, new_means
from pricing_core.market.stochastic.nodes import Nodes, place_nodes
from pricing_core.market.stochastic.process import Parameters
from pricing_core.market.stochastic.splitting import (
    BAND,
    CROSS,
    DRIFT,
    HALF,
    MASS,
    STIFFNESS,
    WEIGHTS,
    Splitting,
    add_share,
    apply,
    copy_rows,
    factorise,
    new_splitting,
    solve,
    transpose_mixing,
)

CORE, REACH = 2.0, 8.0  # REACH is in places: 55 deviations
_FIRST = np.array([-1.0, 9.0, -45.0, 0.0, 45.0, -9.0, 1.0]) / 60.0
_SECOND = np.array([2.0, -27.0, 270.0, -490.0, 270.0, -27.0, 2.0]) / 180.0
_WIDEST_LOG = 300.0
# Rows of a line.
DEVIATIONS, STRETCH, VOLS, CURVED, SLOPED, CARRIED, CROSSED, LINE_ROWS = range(8)


ORDER = 4  # in time


@kernel
def conditional_means(
    diffusion: Diffusion,
    heston: Parameters,
    axis: Nodes,
    steps: Records,
    variances: Floats,
    rows: int,
) -> tuple[Floats, Floats]:
    """log E[n | X] [time, place] before the first step and after each, and the variance missed by then.

    `variances` are the squares of the deviation at those times. `rows` is the number of places, which is
    odd. What is missed is the integral in time of the two figures of `_misses`.
    """
    nodes, one = len(axis.weights), min(rows, 1)
    work = new_splitting(nodes, rows)
    size, room = work.groups * rows, np.zeros((4, work.groups * WIDTH))
    state, total, moved, spare = new_table(size), new_table(size), new_table(size), new_table(size)
    line, logs, missed = (
        np.zeros((LINE_ROWS, rows)),
        np.zeros((len(steps) + 1, rows)),
        np.zeros((len(steps) + 1, 2)),
    )
    found = new_means(rows)
    for row in range(rows):
        angle = REACH / CORE * (2.0 * row / (rows - 1) - 1.0)
        line[DEVIATIONS, row], line[STRETCH, row] = CORE * math.sinh(angle), math.cosh(angle)
        work.bands[MASS + HALF, row] = 1.0
    place_nodes(axis, 0.0, work.variances)
    _start(work, axis.weights, heston.rho, line, state)
    for index in range(len(steps) + 1):
        step = steps[max(index - 1, 0)]
        if index > 0:
            for count in range(1, ORDER + 1):
                copy_rows(state, moved, size)
                for part in range(count):
                    span = (variances[index - 1], variances[index], part / count, 1.0 / count)
                    _substep(diffusion, heston, axis, step, span, found, work, room, line, moved)
                    solve(work, rows, one, moved)
                    apply(work, rows, one, moved, spare)
                    moved, spare = spare, moved
                add_share(WEIGHTS[ORDER, count], moved, total, size, count == 1)
            state, total = total, state
            place_nodes(axis, step["end"], work.variances)
        fill_means(work, state, found)
        for row in range(rows):
            logs[index, row] = math.log(found.means[row])
        if index > 0:
            for kind, rate in enumerate(_misses(line, found)):
                missed[index, kind] = missed[index - 1, kind] + (step["end"] - step["start"]) * rate
    return logs, missed


@hot
def _start(work: Splitting, weights: Floats, rho: float, line: Floats, state: Floats) -> None:
    """Both are normal, a moment after the start. The correlation is kept to first order."""
    rows, spread = line.shape[1], 1e-300
    for node in range(work.nodes):
        spread += weights[node] * (work.variances[node] - 1.0) ** 2
    for row in range(rows):
        z = line[DEVIATIONS, row]
        density = math.exp(-0.5 * z * z) / math.sqrt(2.0 * math.pi) * line[STRETCH, row]
        for node in range(work.nodes):
            tilt = rho * z * (work.variances[node] - 1.0) / math.sqrt(abs(spread) + 1e-12)
            put(state, (node >> 3) * rows + row, node & 7, density * weights[node] * (1.0 + tilt))


@hot_subroutine
def _substep(
    diffusion: Diffusion,
    heston: Parameters,
    axis: Nodes,
    step: Record,
    span: tuple[float, float, float, float],
    found: Means,
    work: Splitting,
    room: Floats,
    line: Floats,
    state: Floats,
) -> None:
    """Factorise the matrices. `span` has the step's variances, and the start and size of this part."""
    before, after, start, share = span
    rows, whole = line.shape[1], step["end"] - step["start"]
    years, middle = share * whole, start + 0.5 * share
    noise = fill_variance(axis, heston, step["xi"], step["start"] + start * whole, years, work, room)
    transpose_mixing(work)
    fill_means(work, state, found)
    variance = before + middle * (after - before)
    deviation, spacing = math.sqrt(variance), 2.0 * REACH / (rows - 1)
    log_scale = step["log_scale"] + step["slide"] * middle * whole
    for row in range(rows):
        scaled = 1.0
        if has_smile(diffusion):
            scaled = math.exp(min(log_scale + deviation * line[DEVIATIONS, row], _WIDEST_LOG))
        vol = line[VOLS, row] = local_vol(diffusion, step["interval"], scaled)
        stretch, z = line[STRETCH, row], line[DEVIATIONS, row]
        leverage, per_log = vol / math.sqrt(found.means[row]), 1.0 / (deviation * stretch * spacing)
        half = 0.5 * years * leverage * leverage
        line[CURVED, row] = half * per_log * per_log
        line[SLOPED, row] = -half * per_log * (1.0 + z / (CORE * CORE * deviation * stretch * stretch))
        line[CARRIED, row] = -0.5 * share * (after - before) / variance * z / (stretch * spacing)
        line[CROSSED, row] = years * heston.rho * noise * leverage * per_log
    # An entry of the transpose takes its coefficient from its column.
    for entry in range(BAND):
        first, second = -_FIRST[entry], _SECOND[entry]
        for row in range(max(HALF - entry, 0), min(rows + HALF - entry, rows)):
            column = row + entry - HALF
            diffused = second * entry_of(line, CURVED, column) + first * entry_of(line, SLOPED, column)
            set_entry(work.bands, STIFFNESS + entry, row, -diffused)
            set_entry(work.bands, DRIFT + entry, row, -first * entry_of(line, CARRIED, column))
            set_entry(work.bands, CROSS + entry, row, first * entry_of(line, CROSSED, column))
    factorise(work, rows)


@hot
def _misses(line: Floats, found: Means) -> tuple[float, float]:
    """The mean distance of the model's local variance from the wanted one, and the floor's part in it."""
    missed = floored = 0.0
    for row in range(line.shape[1]):
        wanted = line[VOLS, row] * line[VOLS, row] * 2.0 * REACH / (line.shape[1] - 1)
        missed += wanted * abs(found.moments[row] / found.means[row] - found.chances[row])
        floored += wanted * max(found.chances[row], 0.0) * found.floored[row]
    return missed, floored

"""A value surface: what the fixings after a later date are worth then, by spot and state.

The solve stops at each date, as at a fixing that pays nothing, and keeps its values there. They are splines
in spot, polynomials in the target left and, under a random variance, in log(variance + OFFSET).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing_core.dates.instants import SAME_INSTANT
from pricing_core.errors import InputError
from pricing_core.fd.compact.backward import solve
from pricing_core.fd.compact.basis.panels import find_panel, panel_of
from pricing_core.fd.compact.basis.ripple import blend, sample_at
from pricing_core.fd.compact.jump.fixing import fill_splines
from pricing_core.fd.compact.keep import MOST_KEPT_ROWS, keep_values
from pricing_core.fd.compact.mesh.domain import ENDLESS
from pricing_core.fd.compact.mesh.layout import Mesh, first_rows, layer_of, period_of
from pricing_core.fd.compact.refinement import one_mesh, resolution_at
from pricing_core.fd.compact.step.stepping import new_workspace
from pricing_core.fd.path import centre_at
from pricing_core.fd.stochastic.level import LEVELS, Level
from pricing_core.kernels.arrays import Floats, Ints
from pricing_core.kernels.jit import hot, kernel
from pricing_core.kernels.lanes import polynomial
from pricing_core.market.stochastic.nodes import interpolating
from pricing_core.problem import Problem
from pricing_core.valuation import Valuation


class States(NamedTuple):
    """Of trades that are alive, an entry for each. `spots` are for delivery on their own spot date."""

    spots: Floats
    targets_left: Floats
    counts_left: Ints  # 0 without a count
    touched: Ints  # 1 if a barrier that is untouched today has been touched by then


class ValueSurface:
    """Of a trade that is left to chance. Each step of `refinement` makes the error about ten times smaller.

    It reaches as far as live paths do from today's spot, and from spot after each of the log `moves`.
    Beyond that, value is held flat.
    """

    def __init__(
        self, valuation: Valuation, times: Floats, refinement: int = 2, moves: Sequence[float] = ()
    ) -> None:
        self._valuation = valuation = replace(valuation, booking=valuation.booking.stopping_at(times))
        problem, process, starts = valuation.problem, valuation.market.process, np.sort([0.0, *moves])
        self._level = process and Level(problem, process, LEVELS[refinement + 1], starts)
        if self._level:
            self._meshes, rows = self._level.meshes, self._level.value_rows
        else:
            self._meshes, extent = one_mesh(problem, starts, resolution_at(1.5**refinement, 1))
            rows = extent.value_rows
        if rows > MOST_KEPT_ROWS:
            message = (
                "its values at those dates are more than the limit: give fewer dates, or loosen the tolerance"
            )
            raise InputError(("trade",), message, "limit")
        self._kept = keep_values(rows)
        if self._level:
            self._level.solve(problem, self._kept)
        else:
            solve(problem, self._meshes, 1, np.zeros(1), self._kept)

    def at(self, time: float, states: States, variances: Floats | None = None) -> Floats:
        """The long side's, in money of that day, just after any fixing then. `time` is one of `times`.

        A random variance is given relative to its mean.
        """
        valuation, when = self._valuation, np.array([time])
        problem, market = valuation.problem, valuation.market
        after = int(valuation.booking.contract.times.searchsorted(time + SAME_INSTANT))
        weights = np.ones((len(states.spots), 1))
        if self._level and variances is not None:
            axis = self._level.dynamics(problem).leverage.axis
            weights = interpolating(axis, problem.contract.times.item(after - 1), variances)
        elif self._level:
            raise ValueError("under a random variance, value depends on the variance too")
        forward = market.forwards(valuation.settlement.delivery_times(when)).item()
        values = _read(problem, self._meshes, self._kept.table, after, forward, states, weights)
        return values / market.domestic_discounts(when).item()


@kernel
def _read(
    problem: Problem,
    meshes: Sequence[Mesh],
    table: Floats,
    index: int,
    forward: float,
    states: States,
    weights: Floats,
) -> Floats:
    """At the start of period `index`, in money of today. `weights[state, node]` mix the variance nodes."""
    mesh, values = meshes[0], np.zeros(len(states.spots))
    if index >= len(mesh.spans):
        return values
    firsts, work = np.empty(len(mesh.spans) + 1, np.int64), new_workspace(mesh.rows, mesh.blocks)
    first_rows(mesh, firsts)
    scale = centre_at(problem, index, problem.contract.times[index - 1]) / forward
    _fill(problem, mesh, table, index, scale, states, weights, firsts, work.bases, work.padded, values)
    return values


@hot
def _fill(
    problem: Problem,
    mesh: Mesh,
    table: Floats,
    index: int,
    scale: float,
    states: States,
    weights: Floats,
    firsts: Ints,
    bases: Floats,
    padded: Floats,
    values: Floats,
) -> None:
    period = period_of(mesh, index, bases)
    fill_splines(problem, index, period, padded)
    for at in range(len(values)):
        spot = scale * states.spots[at]
        sample = sample_at(period.knots, period.basis, spot, panel_of(period.knots, spot), 0.0)
        panel, position = find_panel(period.edges, min(states.targets_left[at], ENDLESS))
        layer = layer_of(period, states.counts_left[at], min(states.touched[at], mesh.states - 1))
        for node in range(weights.shape[1]):
            row = node * firsts[-1] + firsts[index] + (layer * period.panels + panel) * period.rows
            values[at] += weights[at, node] * polynomial(blend(table, row, sample), position)

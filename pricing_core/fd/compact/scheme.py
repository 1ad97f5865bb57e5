"""The default scheme, as the engine sees it."""

import numpy as np

from pricing_core.errors import InputError, Notice
from pricing_core.fd.compact.backward import solve
from pricing_core.fd.compact.linear import CompactLinear, Estimator
from pricing_core.fd.compact.refinement import affordable_meshes, refine
from pricing_core.fd.compact.transpose import expected_flows, history_rows, step_rows
from pricing_core.kernels.arrays import Floats
from pricing_core.kernels.checked import unwritten
from pricing_core.kernels.lanes import WIDTH
from pricing_core.problem import Flows, Problem

AT_SPOT, NO_HISTORY = np.zeros(1), np.empty((0, WIDTH))
MOST_HISTORY_ROWS = 3 * 10**6  # 192 MB
MOST_TABLE_ROWS = 350_000  # 64 MB for the three tables of a solve
MOST_WORK = 3 * 10**7  # table rows over all steps: about five seconds


class CompactScheme:
    """Refines until the error bound is within `tolerance` times `scale`, or the mesh is at its limit."""

    safety = 3.0

    def __init__(self, problem: Problem, scale: float, tolerance: float) -> None:
        self._problem, self._limits = problem, (MOST_TABLE_ROWS, MOST_WORK)
        self.notices: list[Notice] = []
        self.meshes, self.density, size, readings, self.error = refine(
            problem, scale, float(tolerance), self._limits
        )
        rows, blocks, steps = size
        if not len(readings):
            raise _too_large(blocks)
        self.readings = readings
        self.grid = {"spot_nodes": rows, "accrual_nodes": WIDTH * blocks, "time_steps": steps}

    def read(self, problem: Problem) -> Floats:
        readings: Floats = solve(problem, self.meshes, 2, AT_SPOT, NO_HISTORY, NO_HISTORY)[0]
        return readings

    def read_across(self, moves: Floats) -> Floats:
        starts = np.log1p(moves)
        meshes, _, (_, blocks, _), fits = affordable_meshes(self._problem, starts, self.density, self._limits)
        if not fits:
            raise _too_large(blocks)
        return solve(self._problem, meshes, 2, starts, NO_HISTORY, NO_HISTORY)

    def linear(self, estimate: Estimator) -> CompactLinear | None:
        """None with a continuous barrier, or if the loads of all steps are too many to keep."""
        work = step_rows(self.meshes)
        if len(self._problem.contract.corridors) or sum(work) > MOST_HISTORY_ROWS // 2:
            return None
        return CompactLinear(self._problem, self.meshes, work, estimate)

    def flows(self) -> Flows:
        return within_range(
            Flows(*expected_flows(self._problem, self.meshes, NO_HISTORY, 1.0)[0]), self.notices
        )

    def exposures(self, sign: float) -> Floats:
        """As `GridEngine.exposures`."""
        history = new_history(history_rows(self.meshes))
        solve(self._problem, self.meshes, 1, AT_SPOT, history, NO_HISTORY)
        return expected_flows(self._problem, self.meshes, history, sign)[1]


def new_history(rows: int) -> Floats:
    """Room for the values of every period."""
    if rows > MOST_HISTORY_ROWS:
        message = (
            f"exposure would hold {rows * WIDTH * 8 / 2**20:,.0f} MB of values, which is past the limit: "
            "loosen the tolerance, or leave this report out"
        )
        raise InputError(("reports",), message, "limit")
    return unwritten(rows, WIDTH)


def within_range(flows: Flows, notices: list[Notice]) -> Flows:
    """A high-order scheme can leave a probability just outside its range."""
    ending = np.maximum(flows.ending, 0.0)
    ending /= max(ending.sum() * (1.0 + 1e-14), 1.0)
    if (moved := np.abs(ending - flows.ending).max()) > 1e-5:
        message = f"A knock-out probability was moved by {moved:.1g} into its range. Tighten the tolerance."
        notices.append(Notice("probability_clipped", message))
    return flows._replace(ending=ending)


def _too_large(blocks: int) -> InputError:
    return InputError(
        ("trade", "target"),
        f"the coarsest mesh for this target needs {WIDTH * blocks:,} pairs of target and count "
        "left, which is past the limit: use a smaller count or fewer fixings, or method monte_carlo",
        "limit",
    )

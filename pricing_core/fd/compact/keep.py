"""What the caller wants a backward solve to keep, beside its readings."""

from typing import NamedTuple

from pricing_core.kernels.arrays import Floats
from pricing_core.kernels.checked import unwritten
from pricing_core.kernels.lanes import WIDTH

MOST_KEPT_ROWS = 3 * 10**6  # 192 MB


class Keep(NamedTuple):
    """At most one of the two, in `table`."""

    values: (
        bool  # each period's at its start, as polynomials in the target left; each variance node's in turn
    )
    loads: bool  # those at the end of each step, with the last mesh's first
    table: Floats


NOTHING = Keep(False, False, unwritten(0, WIDTH))


def keep_values(rows: int) -> Keep:
    """`rows` is the mesh's `value_rows`, times the variance nodes."""
    return Keep(True, False, unwritten(rows, WIDTH))


def keep_loads(rows: int) -> Keep:
    """`rows` is the meshes' `work`."""
    return Keep(False, True, unwritten(rows, WIDTH))

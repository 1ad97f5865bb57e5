"""The checked mode, for tests: with TARN_CHECKED_KERNELS=1, a kernel cannot misuse memory unseen.

An index out of bounds raises IndexError, and fresh memory holds NaN, which spreads to any figure that reads
it. Such kernels are several times slower, and are cached apart from the others.
"""

import os
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.runtime.context import NRTContext

from pricing_core.kernels.arrays import Floats

CHECKED = os.environ.get("TARN_CHECKED_KERNELS") == "1"


def unwritten(*shape: int) -> Floats:
    """An array for a kernel to fill."""
    return np.full(shape, np.nan) if CHECKED else np.empty(shape)


def emit_bounds_check(context: Any, builder: Any, index: Any, length: Any) -> None:
    """For code that addresses memory itself."""
    if CHECKED:
        cgutils.do_boundscheck(context, builder, index, length)


def _poison_fresh_memory() -> None:
    allocate = NRTContext.meminfo_alloc_aligned

    def poisoned(self: Any, builder: Any, size: Any, align: Any) -> Any:
        memory = allocate(self, builder, size, align)
        cgutils.memset(builder, self.meminfo_data(builder, memory), size, ir.IntType(8)(-1))  # NaN, or -1
        return memory

    NRTContext.meminfo_alloc_aligned = poisoned


if CHECKED:
    _poison_fresh_memory()

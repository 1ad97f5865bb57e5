"""The checked mode sees what it is there to see."""

import os
import subprocess
import sys

from testkit.server import ROOT

MISUSES = """
import numpy as np
from pricing_core.kernels.jit import hot_subroutine, subroutine
from pricing_core.kernels.lanes import item, load, load_from, new_table, pick
import numba

@hot_subroutine
def read(which, table, line):
    if which == 0:
        return load(table, 2)[0]
    if which == 1:
        return pick(table, 0, 8)
    if which == 2:
        return load_from(line, 3)[0]
    return item(line, 10) if which == 3 else line[2]

@subroutine
def misuse(which):
    return read(which, new_table(2), np.empty(10))

call = numba.njit(lambda which: misuse(which))
for which in range(5):
    try:
        print(call(which))
    except IndexError:
        print("refused")
"""


def test_an_index_out_of_bounds_is_refused_and_unwritten_memory_is_nan():
    environment = os.environ | {"TARN_CHECKED_KERNELS": "1"}
    run = subprocess.run(
        [sys.executable, "-c", MISUSES], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert run.stdout.split() == ["refused"] * 4 + ["nan"], run.stderr

"""Kernels that an image was built with are used on a read-only file system, on their own processor only."""

import os
import shutil
import subprocess
import sys

from testkit.server import ROOT

KERNEL = """
from pricing_core.kernels.jit import kernel

@kernel
def double(x):
    return 2 * x
"""
# File modes do not stop root, so the refusal to write is made at Numba's own check.
READ_ONLY = """
from numba.core.caching import _CacheLocator
def refuse(self):
    raise OSError(30, "Read-only file system")
_CacheLocator.ensure_cache_path = refuse
"""
CALL = """
from pricing_core.sample import double
assert double(2) == 4
print("loaded" if double.stats.cache_hits else "compiled")
"""


def test_built_in_kernels(tmp_path):
    package = tmp_path / "pricing_core"
    shutil.copytree(
        ROOT / "pricing_core/kernels", package / "kernels", ignore=shutil.ignore_patterns("*.nb?")
    )
    (package / "__init__.py").touch()
    (package / "sample.py").write_text(KERNEL)
    clean = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}

    def start(prelude="", **variables):
        command = [sys.executable, "-c", prelude + CALL]
        run = subprocess.run(command, cwd=tmp_path, env=clean | variables, capture_output=True, text=True)
        assert run.returncode == 0, run.stderr
        return run.stdout.strip(), "NUMBA_CACHE_DIR" in run.stderr

    assert start() == ("compiled", False)
    assert start(READ_ONLY) == ("loaded", False)
    assert start(NUMBA_CACHE_DIR=str(tmp_path / "volume")) == ("loaded", False)
    assert start(READ_ONLY, NUMBA_CPU_NAME="generic") == ("compiled", True)

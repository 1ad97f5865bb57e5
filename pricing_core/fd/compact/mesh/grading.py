"""Finer cells and panels for extra cash that part gain scales down.

A fixing that reaches the target T with accrual a pays T / a of its extra cash. That is steep in spot
near the strike, and worth T log T along the target. Unless both axes are graded, all meshes share
an error, which their differences then hide.
"""

import numpy as np

from pricing_core.fd.compact.mesh.spot_axis import Bend
from pricing_core.fd.compact.mesh.target_axis import FAINTEST_KINK, Kink, add_kink
from pricing_core.kernels.arrays import Record, Records
from pricing_core.kernels.jit import subroutine

PANEL_RATIO, STRENGTH = 0.25, 8.0
# Natural widths, as shares of the target left and of the period's deviation.
AT_STRIKE, NARROWEST = 0.4, 0.002


@subroutine
def add_grading(
    kinks: list[Kink],
    bends: list[Bend],
    regions: Records,
    in_foreign: bool,
    domain: Record,
    target: float,
    density: float,
) -> bool:
    """Returns whether the fixing has such cash.

    The kinks are fractions of today's `target` left, so that all periods share them.
    """
    faintest, own, graded = FAINTEST_KINK / density**6, domain["own"], False
    for region in regions:
        strike = region["strike"]
        if region["accrual"] == 0.0 or region["cash"] == 0.0 or not domain["low"] < strike < domain["high"]:
            continue
        graded = True
        front = abs(region["accrual"]) * (1.0 if in_foreign else strike) * own  # accrual over one deviation
        if domain["most_left"] < front:
            width = own * max(AT_STRIKE * domain["most_left"] / front, NARROWEST)
            bends.append((np.log(strike / domain["forward"]), width))
        size = STRENGTH * min(abs(region["cash"] / region["units"]) / (strike * own), 1.0)
        position = PANEL_RATIO * target
        while size * (position / front) ** 2 >= faintest:
            if position < 0.5 * front:
                add_kink(kinks, position, size * (position / front) ** 2, faintest, domain)
            position *= PANEL_RATIO
    return graded

"""Time steps under stochastic local volatility.

A segment ends wherever a coefficient changes its formula. It is cut evenly in a clock of the caller's
choice, into a number of steps that does not depend on the `age` at which the process starts, so that
theta is smooth.
"""

from collections.abc import Callable

import numpy as np

from pricing_core.dates.instants import merged, rising_axis
from pricing_core.kernels.arrays import Floats, Ints, Records
from pricing_core.market.diffusion import Diffusion
from pricing_core.market.stochastic.process import VarianceProcess

STEP = np.dtype(
    [
        ("start", "f8"),  # years since the process started
        ("end", "f8"),
        ("xi", "f8"),  # mixing included
        ("log_scale", "f8"),  # the diffusion's, at the start
        ("slide", "f8"),  # its growth per year
        ("interval", "i8"),  # of the diffusion
    ]
)
_SAMPLES = np.sin(np.linspace(0.0, 0.5 * np.pi, 33)) ** 4  # of a segment, to invert the clock


def segment_ends(diffusion: Diffusion, process: VarianceProcess, fixed: Floats, *others: Floats) -> Floats:
    """The rising `fixed` times, and the changes and `others` before the last of them."""
    return merged(fixed, diffusion.times, process.times, diffusion.scale_times, *others)


def cut(ends: Floats, clock: Callable[[Floats], Floats], fewest: int = 1) -> tuple[Floats, Ints]:
    """Times from zero about one unit of `clock` apart, and the index among them of each end.

    A segment that is not tiny gets `fewest` steps or more.
    """
    starts = np.append(0.0, ends[:-1])
    samples = np.append(starts[:, None] + (ends - starts)[:, None] * _SAMPLES[:-1], ends[-1])
    readings = clock(samples)
    at_ends = readings[:: len(_SAMPLES) - 1]
    spans = np.diff(at_ends)
    counts = np.ceil(np.maximum(spans, np.minimum(2.0 * fewest * spans, fewest))).astype(np.int64)
    indices = np.cumsum(np.maximum(counts, 1))
    times = np.interp(
        np.interp(np.arange(indices[-1] + 1), np.append(0, indices), at_ends), readings, samples
    )
    times[indices] = ends
    return rising_axis(times, "the steps"), indices


def steps_between(
    times: Floats, first_end: float, diffusion: Diffusion, process: VarianceProcess, age: float
) -> Records:
    """STEPs between rising `times`. With an `age`, those up to `first_end` shrink to start then."""
    times = rising_axis(times + age * np.maximum(1.0 - times / first_end, 0.0), "the aged steps")
    middles = np.maximum(0.5 * (times[:-1] + times[1:]), 0.5 * min(first_end, times[1] - times[0]))
    log_scales = np.interp(times, diffusion.scale_times, diffusion.log_scales)
    steps = np.empty(len(middles), STEP)
    steps["start"], steps["end"] = times[:-1] - age, times[1:] - age
    steps["xi"], steps["interval"] = process.xis(middles), np.searchsorted(diffusion.times, middles)
    steps["log_scale"], steps["slide"] = log_scales[:-1], np.diff(log_scales) / np.diff(times)
    return steps

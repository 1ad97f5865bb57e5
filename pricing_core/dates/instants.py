"""When two times are the same instant. Times are years, or readings of a business clock.

Times that should be equal often differ by a rounding: one was typed, one is a difference of two others.
Wherever times from different sources meet, they go through these functions, so that no sliver lies between.
"""

from collections.abc import Sequence

import numpy as np

from pricing_core.dates.daycount import DAYS_PER_YEAR
from pricing_core.errors import BrokenInvariant
from pricing_core.kernels.arrays import Floats

SAME_INSTANT = 1e-9  # a thirtieth of a second


def merged(kept: Floats, *others: Floats | Sequence[float]) -> Floats:
    """All of the rising `kept`, and those of `others` that are new instants between zero and its last."""
    extra = np.sort(np.concatenate(others))
    extra = extra[(extra > SAME_INSTANT) & (extra < kept[-1] - SAME_INSTANT)]
    extra = extra[np.diff(extra, prepend=0.0) > SAME_INSTANT]
    is_new = kept[kept.searchsorted(extra - SAME_INSTANT)] > extra + SAME_INSTANT
    return np.sort(np.concatenate((kept, extra[is_new])))


def snapped(time: float, known: Floats | Sequence[float]) -> float:
    """The nearest of `known`, if that is the same instant."""
    nearest = float(known[int(np.abs(np.subtract(known, time)).argmin())])
    return nearest if abs(nearest - time) <= SAME_INSTANT else time


def counted_from(start: float, times: Floats | float) -> Floats:
    """Years from `start`. Whole days come out exactly as they would from their dates."""
    years = times - start
    days = np.round(years * DAYS_PER_YEAR) / DAYS_PER_YEAR + 0.0
    return np.where(np.isclose(years, days, 0.0, SAME_INSTANT), days, years)


def nearest_day(time: float) -> int:
    """In days. Half a year is a tie, which a rounding must not decide."""
    return round(round(time * DAYS_PER_YEAR, 6))


def rising_axis(times: Floats, name: str) -> Floats:
    """The same times, if each is after the one before. An engine would give a wrong price on any others."""
    if not (times[1:] > times[:-1]).all():
        raise BrokenInvariant(f"the times of {name} do not rise")
    return times

"""Times that differ by a rounding are one instant."""

import numpy as np
import pytest

from pricing_core.dates.instants import counted_from, merged, nearest_day, rising_axis, snapped
from pricing_core.errors import BrokenInvariant


def test_merging_keeps_the_first_times_exactly_and_leaves_no_sliver():
    others = [1e-17, 0.1 + 0.2, 0.4, 0.4 + 1e-16, 0.5 - 1e-16, 0.7]
    assert merged(np.array([0.3, 0.5]), others).tolist() == [0.3, 0.4, 0.5]


def test_only_the_same_instant_is_snapped():
    assert [snapped(time, [0.0, 0.3]) for time in (0.1 + 0.2, -1e-12, 0.3001)] == [0.3, 0.0, 0.3001]


def test_days_counted_from_a_later_day_are_those_of_their_dates():
    days = np.arange(2000)
    assert (counted_from(3 / 365, days / 365) == (days - 3) / 365).all()
    assert counted_from(0.1, np.array([0.35])) == pytest.approx(0.25, abs=1e-15)


def test_a_rounding_does_not_decide_the_day_of_half_a_year():
    assert {nearest_day(0.5 + nudge) for nudge in (-1e-15, 0.0, 1e-15)} == {182}


@pytest.mark.parametrize("times", [[0.0, 0.1, 0.1], [0.0, np.nan, 0.2]])
def test_an_axis_that_does_not_rise_is_an_error(times):
    with pytest.raises(BrokenInvariant):
        rising_axis(np.array(times), "the test")

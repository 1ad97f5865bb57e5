"""The search for a root, on a function that costs nothing."""

import math

import pytest

from pricing_core.analysis.roots import Sample, Search, Start


@pytest.mark.parametrize("root", [0.5 * step for step in range(1, 12)])
def test_the_search_stops_at_the_first_zero(root):
    def evaluate(x, tolerance):
        return Sample(x, math.exp(root - x) - 1.0, 0.0, True)

    search = Search(evaluate, Start(0.0, -math.exp(root), -9.0, 9.0, False), 1e-5)
    found = search.root()
    assert found.x == pytest.approx(root, abs=1e-5)
    assert [sample for sample in search.samples.values() if abs(sample.y) <= 5e-6] == [found]
    assert list(search.samples.values())[-1] == found

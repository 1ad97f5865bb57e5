"""Days without variance, and windows that end between fixings: right, and no dearer than their neighbours."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pricing_core import (
    Barrier,
    FiniteDifference,
    Market,
    MonteCarlo,
    Tarf,
    TermStructure,
    VarianceWeights,
    price,
)
from pricing_core.errors import BrokenInvariant
from pricing_core.fd.compact.scheme import CompactScheme
from pricing_core.valuation import Valuation

EASTER_MONDAY = date(2027, 3, 29)
TRADE = Tarf(pair="EURUSD", direction="buy", strike=1.098, leverage=2, target=0.03, knockout="full_gain")
TERM = TermStructure(tenors=["1W", "6M"], vols=[0.08, 0.084])
MARKET = Market(
    spot=1.1, domestic_rate=0.3, foreign_rate=0.02, volatility=TERM, valuation_date=date(2027, 3, 22)
)


def wall(level, **window):
    side = "up" if level > 1.1 else "down"
    return [Barrier(level=level, side=side, observed="continuous", effect="knock_out", **window)]


def fixing_on(*days):
    return replace(TRADE, fixing_dates=[date.fromordinal(EASTER_MONDAY.toordinal() + day) for day in days])


def cells(result):
    return np.prod(list(result.method["grid"].values()))


CASES = {
    "a window opens just before a holiday's fixing": (
        replace(fixing_on(0, 1, 2), barriers=wall(1.09, start=date(2027, 3, 28))),
        MARKET,
    ),
    "carry leads away from a barrier on the first day": (
        replace(fixing_on(1, 15), barriers=wall(1.096)),
        replace(MARKET, valuation_date=date(2027, 3, 28)),
    ),
    "carry leads onto a barrier on the first day": (
        replace(fixing_on(1, 15), barriers=wall(1.104)),
        replace(MARKET, valuation_date=date(2027, 3, 28)),
    ),
    "two fixings have no variance between them": (fixing_on(-6, -5, -4, 0, 1), MARKET),
}


@pytest.mark.parametrize("name", CASES)
def test_a_weight_of_zero_converges_on_a_mesh_of_bounded_size(name):
    trade, market = CASES[name]
    closed = replace(market, variance_weights=VarianceWeights(weekend=0, holiday=0))
    grid, paths = (price(trade, closed, greeks=(), method=method) for method in (None, MonteCarlo()))
    finer = price(trade, closed, greeks=(), method=FiniteDifference(tolerance=1e-6))
    assert grid.converged and cells(grid) < 2e7
    assert abs(grid.price - paths.price) <= grid.error_estimate + paths.error_estimate
    assert abs(grid.price - finer.price) <= grid.error_estimate


@pytest.mark.parametrize("days_before", [1, 8, 31])
def test_a_window_that_ends_before_a_fixing_hands_on_its_front(days_before):
    trade = replace(fixing_on(30, 90, 150, 210), target=0.3)
    market = replace(MARKET, domestic_rate=0.04)
    ends = (date.fromordinal(trade.fixing_dates[2].toordinal() - days) for days in (0, days_before))
    on_fixing, early = (price(replace(trade, barriers=wall(1.3, end=end)), market, greeks=()) for end in ends)
    assert early.converged and cells(early) < 10 * cells(on_fixing)


def test_a_path_with_a_piece_of_no_length_is_an_error_and_no_price():
    valuation = Valuation.of(replace(fixing_on(1), barriers=wall(1.15)), MARKET)
    path = valuation.problem.path
    with pytest.raises(BrokenInvariant):
        CompactScheme(valuation.problem._replace(path=np.hstack((path, path[:, -1:]))), 1.1, 1e-5)

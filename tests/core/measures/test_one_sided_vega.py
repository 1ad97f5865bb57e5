"""Volatility Greeks where a period has no variance, against repricing on raised quotes."""

from dataclasses import replace

import numpy as np
import pytest

from pricing_core import FiniteDifference, InputError, Model, MonteCarlo, StrikeSurface, TermStructure, price
from testkit.sheets import TARF, market, trade

TIGHT = FiniteDifference(tolerance=1e-8)
TIMES, STEP = [0.25, 1.0], 1e-5


def term(vols):
    return TermStructure(times=TIMES, vols=vols)


def surface(vols):
    return StrikeSurface(times=TIMES, strikes=[1.1], vols=[[vol] for vol in vols])


@pytest.mark.parametrize("method", [FiniteDifference(), MonteCarlo(paths=16384)])
@pytest.mark.parametrize("last", [0.1, 0.1000001])
@pytest.mark.parametrize(("form", "model"), [(term, None), (surface, None), (surface, "black_scholes")])
def test_vega_is_that_for_a_rise(form, model, last, method):
    quotes = market(volatility=form([0.2, last]))
    # Raised only: with next to no variance, the base price cannot be had as finely.
    raised = [
        price(trade(TARF), replace(quotes, volatility=term([0.2 + h, last + h])), method=TIGHT, greeks=())
        for h in (STEP, 2 * STEP, 3 * STEP)
    ]
    result = price(trade(TARF), quotes, model=Model(type=model), method=method)
    vega = result.greeks["vega"]
    weights = np.array((-2.5, 4.0, -1.5)) / STEP
    expected = weights @ [each.price for each in raised]
    noise = np.abs(weights) @ [each.error_estimate for each in raised]
    assert abs(vega.value - expected) <= vega.error_estimate + noise
    assert noise < 1e-3 * abs(expected)
    assert vega.error_estimate < (0.5 if isinstance(method, MonteCarlo) else 0.01) * abs(vega.value)
    assert "one_sided_vega" in [warning.code for warning in result.warnings]


def test_a_price_alone_gets_no_warning():
    assert not price(trade(TARF), market(volatility=term([0.2, 0.1])), greeks=["delta"]).warnings


@pytest.mark.parametrize("form", [term, surface])
def test_buckets_are_refused(form):
    with pytest.raises(InputError, match="hardly grows"):
        price(trade(TARF), market(volatility=form([0.2, 0.1])), greeks=(), reports=["vega_buckets"])

"""Buckets by the adjoint and by the linear form, against bumps; and the ladder, against repricing."""

from dataclasses import replace

import numpy as np
import pytest

from pricing_core import Barrier, FiniteDifference, Model, Scenario, Target, TermStructure, price
from pricing_core.fd.engine import GridEngine
from pricing_core.market.calibration import bootstrap
from pricing_core.market.volatility import calibrated
from pricing_core.valuation import Valuation
from testkit.surfaces import (
    BY_STRIKE,
    EXTREME_SKEW,
    G10,
    TEN_BY_FIVE,
    dense_market,
    strike_market,
    tarf_on,
)

BUCKETS = ["vega_buckets", "rho_buckets"]
TIGHT = FiniteDifference(tolerance=2e-7)
YEAR = tarf_on(G10)
HALF = replace(YEAR, fixing_times=[0.05, 0.2, 0.25, 0.45])
CASES = {
    "broker strangles": (YEAR, G10),
    "extreme skew": (tarf_on(EXTREME_SKEW), EXTREME_SKEW),
    "by strike, paid in foreign": (replace(HALF, settlement_currency="foreign"), BY_STRIKE),
    "a count": (replace(HALF, target=Target(points=0.08, count=2), knockout="no_gain"), G10),
    "a barrier at fixings": (
        replace(YEAR, barriers=[Barrier(level=1.32, side="up", observed="fixings", effect="losses_off")]),
        G10,
    ),
    "past the last expiry": (replace(YEAR, fixing_times=[0.5, 1.5, 3.0]), G10),
    "noisy quotes": (HALF, strike_market([0.2, 0.5], np.linspace(1.0, 1.2, 24), noise=5e-4)),
    "term structure": (
        YEAR,
        replace(G10, volatility=TermStructure(times=[0.2, 0.7, 2], vols=[0.08, 0.09, 0.1])),
    ),
}


def buckets(trade, market, **options):
    reports = price(trade, market, greeks=(), reports=BUCKETS, **options).reports
    return np.array([(row["value"], row["error_estimate"]) for name in BUCKETS for row in reports[name]]).T


@pytest.mark.parametrize("name", CASES)
def test_every_bucket_is_its_bump(name, monkeypatch):
    values, bounds = buckets(*CASES[name])
    monkeypatch.setattr(GridEngine, "linear", lambda _: None)
    bumped, doubts = buckets(*CASES[name], method=TIGHT)
    assert (np.abs(values - bumped) <= bounds + doubts).all()
    assert np.abs(values - bumped).max() < 3e-3 * np.abs(bumped[:-2]).max()


def test_they_add_up_to_vega_and_rho_with_one_calibration_in_all(monkeypatch):
    greeks, calls = price(YEAR, TEN_BY_FIVE).greeks, []
    monkeypatch.setattr(calibrated, "calibrate", lambda *args: calls.append(1) or bootstrap.calibrate(*args))
    reports = price(YEAR, TEN_BY_FIVE, greeks=(), reports=BUCKETS).reports
    assert len(calls) == 1
    parts = {"vega": [row for row in reports["vega_buckets"] if row["quote"] == "atm"]}
    parts |= {"rho_domestic": reports["rho_buckets"][:1], "rho_foreign": reports["rho_buckets"][1:]}
    for name, rows in parts.items():
        assert sum(row["value"] for row in rows) == pytest.approx(greeks[name].value, rel=1e-3)


def test_a_dense_surface_needs_one_calibration_and_agrees_with_bumps(monkeypatch):
    market, calls = dense_market(), []
    trade, surface = tarf_on(market), market.volatility
    price(trade, market, greeks=())
    monkeypatch.setattr(calibrated, "calibrate", lambda *args: calls.append(1) or bootstrap.calibrate(*args))
    rows = price(trade, market, greeks=(), reports=["vega_buckets"]).reports["vega_buckets"]
    assert len(calls) == 1

    valuation = Valuation.of(trade, market)
    engine, nodes = GridEngine(valuation, TIGHT), valuation.market.vol_buckets()
    assert len(rows) == np.size(surface.vols)
    for index in np.argsort([-abs(row["value"]) for row in rows])[:60:10]:
        size = 1e-4 * nodes[index].scale
        up, down = (valuation.shifted({nodes[index].factor: each}).problem for each in (size, -size))
        bumped = engine.slope(up, down, 2 * size).value
        assert abs(rows[index]["value"] - bumped) < min(rows[index]["error_estimate"], 0.02 * abs(bumped))


def test_under_stochastic_volatility_they_add_up_too():
    model = Model(type="stochastic_local_vol", mixing=0.7)
    found = price(HALF, G10, model=model, greeks=("vega", "rho_domestic"), reports=BUCKETS)
    total = sum(row["value"] for row in found.reports["vega_buckets"] if row["quote"] == "atm")
    assert total == pytest.approx(found.greeks["vega"].value, rel=2e-3)
    assert found.reports["rho_buckets"][0]["value"] == pytest.approx(
        found.greeks["rho_domestic"].value, rel=2e-3
    )


@pytest.mark.parametrize(
    "sheet",
    [
        YEAR,
        replace(HALF, barriers=[Barrier(level=1.34, side="up", observed="continuous", effect="knock_out")]),
    ],
    ids=["plain", "barrier"],
)
def test_each_rung_of_a_ladder_on_a_smile_is_within_its_bounds(sheet):
    rows = price(sheet, G10, greeks=(), reports=["spot_ladder"]).reports["spot_ladder"]
    for row in rows:
        move = Scenario(spot=row["spot"] / G10.spot - 1)
        exact = price(sheet, G10, greeks=("delta", "gamma"), scenario=move, method=TIGHT)
        assert abs(row["price"] - exact.price) <= row["error_estimate"] + exact.error_estimate
        for name, greek in exact.greeks.items():
            assert abs(row[name] - greek.value) <= row[f"{name}_error_estimate"] + greek.error_estimate
    assert np.median([row["gamma_error_estimate"] for row in rows]) < 0.02 * max(
        abs(r["gamma"]) for r in rows
    )

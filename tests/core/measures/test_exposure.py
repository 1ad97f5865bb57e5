"""Exposure, against the fixings' present values, and against repricing at a fixing."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtri
from scipy.stats import qmc

from pricing_core import FiniteDifference, Model, MonteCarlo, price
from testkit import sheets
from testkit.surfaces import G10, tarf_on

TRADE = sheets.trade(sheets.TARF, fixing_times=[0.1, 0.2, 0.3, 0.4, 0.5], knockout="full_gain")
FIGURES = ("epe", "ene", "pfe_95", "pfe_99")


def reports(trade, market, **options):
    found = price(trade, market, greeks=(), reports=["exposure", "fixings"], **options).reports
    return found["exposure"], found["fixings"]


@pytest.mark.parametrize("position", ["long", "short"])
@pytest.mark.parametrize(
    "model", [None, Model(type="stochastic_local_vol", mixing=0.7)], ids=["local", "stochastic"]
)
def test_what_is_owed_less_what_owes_is_the_value_of_the_later_fixings(position, model):
    exposure, fixings = reports(replace(tarf_on(G10), position=position), G10, model=model)
    bound = price(tarf_on(G10), G10, model=model, greeks=()).error_estimate  # exposure has a finer mesh
    for index, row in enumerate(exposure):
        net = (row["epe"] - row["ene"]) * math.exp(-G10.domestic_rate * row["time"])
        assert net == approx(sum(later["present_value"] for later in fixings[index:]), abs=bound)
        ended = sum(earlier["knockout_probability"] for earlier in fixings[:index])
        assert row["alive_probability"] == approx(
            1 - ended, abs=max(1e-5, row["alive_probability_error_estimate"])
        )


@pytest.mark.parametrize("position", ["long", "short"])
def test_the_second_fixing_agrees_with_simulating_to_it_and_repricing(position):
    trade, market = replace(TRADE, position=position), sheets.market()
    count, sign = 6765, 1 if position == "long" else -1  # a Fibonacci lattice
    points = (np.outer(np.arange(count), (1, 4181)) % count + 0.5) / count
    paths = 1.1 * np.exp(
        np.cumsum(0.09 * math.sqrt(0.1) * ndtri(points) + (0.02 - 0.09**2 / 2) * 0.1, axis=1)
    )
    values = np.zeros(count)
    for path, (first, second) in enumerate(paths.tolist()):
        gained = max(first - 1.08, 0), max(second - 1.08, 0)
        if gained[0] < 0.1:
            values[path] = sign * (gained[1] or 2 * (second - 1.08))
        if sum(gained) < 0.1:
            rest = replace(trade, fixing_times=[0.1, 0.2, 0.3], accumulated=sum(gained))
            values[path] += price(rest, replace(market, spot=second), greeks=()).price
    owed = np.maximum(values, 0)
    expected = owed.mean(), (owed - values).mean(), *np.quantile(owed, (0.95, 0.99))
    row = reports(trade, market)[0][1]
    assert [row[name] for name in FIGURES] == approx(expected, rel=0.02)


def test_with_no_volatility_it_is_the_one_paths_value():
    exposure, fixings = reports(TRADE, sheets.market(volatility=0.0))
    value = sum(row["present_value"] for row in fixings[1:]) * math.exp(0.045 * 0.2)
    assert [exposure[1][name] for name in FIGURES] == approx([value, 0, value, value])
    assert exposure[-1]["alive_probability"] == 0


def test_under_monte_carlo_it_comes_from_the_grid_and_says_so():
    found = price(TRADE, sheets.market(), method=MonteCarlo(paths=256), greeks=(), reports=["exposure"])
    assert found.reports["exposure"] == reports(TRADE, sheets.market())[0]
    assert "reports_from_default_scheme" in [warning.code for warning in found.warnings]


def test_a_long_positions_quantiles_lie_within_their_bounds_of_a_simulation():
    """The last fixing's value is its own cash, so paths give it exactly. Part gain makes it flat in spot."""
    trade = replace(TRADE, knockout="part_gain", strike=1.1, target=0.06)
    normals = ndtri(qmc.Sobol(5, seed=1).random(2**20))
    paths = 1.1 * np.exp(np.cumsum(0.09 * math.sqrt(0.1) * normals + (0.02 - 0.09**2 / 2) * 0.1, axis=1))
    gains = np.maximum(paths - 1.1, 0)
    owed = np.clip(0.06 - gains[:, :4].sum(axis=1), 0, gains[:, 4])
    row = reports(trade, sheets.market())[0][-1]
    for name, expected in (
        ("epe", owed.mean()),
        *zip(FIGURES[2:], np.quantile(owed, (0.95, 0.99)), strict=True),
    ):
        bound = row[f"{name}_error_estimate"]
        assert abs(row[name] - expected) <= bound + 1e-3 * expected and 0 < bound < 1e-3


def test_a_tighter_tolerance_moves_no_figure_past_its_bound():
    trade = replace(TRADE, knockout="part_gain", fixing_times=[1e-4, 0.1, 0.2, 0.3], strike=1.05)
    rough, fine = (
        reports(trade, sheets.market(), method=FiniteDifference(tolerance=t))[0] for t in (1e-5, 1e-8)
    )
    for one, other in zip(rough, fine, strict=True):
        for name in ("alive_probability", *FIGURES):
            assert abs(one[name] - other[name]) <= one[f"{name}_error_estimate"]

"""The measured order of convergence of each scheme and of its parts."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy.interpolate import BSpline, CubicSpline

from pricing_core import FiniteDifference, Grid, price
from pricing_core.fd.compact.backward import solve
from pricing_core.fd.compact.basis.splines import BASIS_ROWS, PADDING, fill_basis, values_at
from pricing_core.fd.compact.keep import NOTHING
from pricing_core.fd.compact.refinement import affordable_meshes
from pricing_core.fd.compact.scheme import AT_SPOT
from pricing_core.fd.compact.step.rational import FEWEST_PAIRS, FRACTIONS
from pricing_core.fd.paper.spline import fill_bends, spline_at
from pricing_core.valuation import Valuation
from testkit.closed_forms import MARKET, NOTE
from testkit.references import paper_cases


@numba.njit
def splines_at(knots, fraction):
    basis = np.empty((len(knots) * BASIS_ROWS, 8))
    fill_basis(knots, np.empty(len(knots) + PADDING), basis)
    return [values_at(basis, cell, fraction) for cell in range(len(knots) - 1)]


def value_at(problem, density):
    meshes, *_ = affordable_meshes(problem, AT_SPOT, density, (10**6, 10**8))
    return solve(problem, meshes, 1, AT_SPOT, NOTHING)[0, 0, 0]


def order(sizes, errors):
    return -np.polyfit(np.log(sizes), np.log(np.abs(errors)), 1)[0]


def test_the_default_scheme_is_sixth_order():
    problems = [(Valuation.of(case.trade, case.market).problem, case.price) for case in paper_cases()]
    densities = (0.8, 1.1, 1.5, 2.0, 2.7)
    errors = [np.linalg.norm([value_at(p, d) - exact for p, exact in problems]) for d in densities]
    assert order(densities, errors) > 5.5


@pytest.mark.parametrize("case", paper_cases()[::4], ids=lambda case: case.name)
def test_crank_nicolson_is_second_order(case):
    sizes = (200, 400, 800)
    grids = [Grid(spot_nodes=size, accrual_nodes=size // 20, time_steps=size // 2) for size in sizes]
    results = [
        price(case.trade, case.market, method=FiniteDifference(grid=grid), greeks=()) for grid in grids
    ]
    assert order(sizes, [result.price - case.price for result in results]) == pytest.approx(2, abs=0.2)
    assert all(abs(result.price - case.price) <= result.error_estimate for result in results)


def test_the_implicit_scheme_is_first_order_in_time():
    note, steps = replace(NOTE, knockout="part_gain"), (24, 48, 96, 192)
    methods = [
        FiniteDifference(grid=Grid(spot_nodes=600, accrual_nodes=12, time_steps=n), theta=1.0) for n in steps
    ]
    errors = [price(note, MARKET, method=m, greeks=()).price - price(note, MARKET).price for m in methods]
    assert order(steps, errors) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("pairs", "worst", "weighted"), [(2, 3e-3, 7e-6), (3, 1.5e-4, 4e-8), (4, 2e-7, 3e-9)]
)
def test_the_rational_step_is_close_to_the_exponential(pairs, worst, weighted):
    rows = FRACTIONS[4 * (pairs - FEWEST_PAIRS) :, :pairs]
    poles, residues = rows[0] + 1j * rows[1], rows[2] + 1j * rows[3]
    z = -np.logspace(-3, 6, 500)
    errors = np.abs((residues / (poles - z[:, None])).real.sum(axis=1) - np.exp(z))
    assert errors.max() < worst
    assert (errors * np.exp(z)).max() < weighted
    assert errors[0] < 1e-12


@pytest.mark.parametrize("cells", [1, 7, 8, 9, 30])
def test_the_basis_is_scipys_b_splines(cells):
    knots = np.random.default_rng(cells).uniform(0.01, 1.0, cells + 1).cumsum()
    design = BSpline.design_matrix(knots[:-1] + 0.3 * np.diff(knots), np.pad(knots, 3, "edge"), 3).toarray()
    for cell, values in enumerate(splines_at(knots, 0.3)):
        assert values == pytest.approx(design[cell, cell : cell + 4], abs=1e-12)


@pytest.mark.parametrize("nodes", [4, 5, 12])
def test_the_papers_spline_is_scipys_not_a_knot(nodes):
    values, bends = np.random.default_rng(nodes).normal(size=nodes), np.empty(nodes)
    fill_bends(values, bends, np.empty(nodes))
    positions = np.linspace(0, nodes - 1, 50)
    ours = [spline_at(values, bends, position) for position in positions]
    assert ours == pytest.approx(CubicSpline(np.arange(nodes), values)(positions), abs=1e-12)

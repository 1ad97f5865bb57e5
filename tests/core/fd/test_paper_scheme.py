"""The theta-scheme on a mesh of the caller's choice."""

import re
from dataclasses import replace

import pytest

from pricing_core import FiniteDifference, Grid, InputError, MonteCarlo, Target, price
from testkit.closed_forms import FORWARD, MARKET, NOTE
from testkit.references import paper_cases, references


def on_grid(spot_nodes, accrual_nodes, time_steps, theta=0.5):
    grid = Grid(spot_nodes=spot_nodes, accrual_nodes=accrual_nodes, time_steps=time_steps)
    return FiniteDifference(grid=grid, theta=theta)


@pytest.mark.parametrize("case", paper_cases(), ids=lambda case: case.name)
def test_the_papers_mesh_reproduces_its_table(case):
    result = price(case.trade, case.market, method=on_grid(500, 100, 500), greeks=())
    assert result.method["grid"] == {"spot_nodes": 500, "accrual_nodes": 100, "time_steps": 500}
    assert abs(result.price - case.published) <= 3e-4
    assert abs(result.price - case.price) <= result.error_estimate < 1e-4
    simulated = price(case.trade, case.market, method=MonteCarlo(), greeks=())
    assert abs(simulated.price - case.price) <= simulated.error_estimate


@pytest.mark.parametrize(
    "case", references("term_sheets") + references("paper", "local volatility"), ids=lambda case: case.name
)
def test_doubling_bounds_the_error_on_term_sheets(case):
    result = price(case.trade, case.market, method=on_grid(300, 24, 240), greeks=())
    assert abs(result.price - case.price) <= result.error_estimate < 1e-3 * abs(case.price)
    assert "grid_too_coarse" not in [notice.code for notice in result.warnings]


def test_an_unstable_mesh_is_refused_with_the_steps_that_it_needs():
    with pytest.raises(InputError, match="unstable") as refusal:
        price(NOTE, MARKET, method=on_grid(150, 8, 50, theta=0.0))
    assert refusal.value.loc == ("method", "grid", "time_steps")
    needed = int(re.search(r"at least (\d+)", refusal.value.message)[1])
    with pytest.raises(InputError, match="unstable"):
        price(NOTE, MARKET, method=on_grid(150, 8, needed - 1, theta=0.0))
    result = price(NOTE, MARKET, method=on_grid(150, 8, needed, theta=0.0), greeks=())
    assert abs(result.price - price(NOTE, MARKET).price) <= result.error_estimate < 2e-3


@pytest.mark.parametrize("nodes", [11, 16, 25, 40])
def test_a_crude_mesh_still_gets_an_honest_estimate(nodes):
    for case in references("hard"):
        result = price(case.trade, case.market, method=on_grid(nodes, 4, 1), greeks=())
        assert abs(result.price - case.price) <= result.error_estimate, case.name
        assert not result.converged
        assert "not_converged" in [notice.code for notice in result.warnings]


@pytest.mark.parametrize(
    ("trade", "method", "field"),
    [
        (NOTE, on_grid(10, 10, 10), "spot_nodes"),
        (NOTE, on_grid(100, 3, 10), "accrual_nodes"),
        (NOTE, on_grid(100, 10, 0), "time_steps"),
        (NOTE, on_grid(100, 10, 10, theta=1.5), "theta"),
        (NOTE, on_grid(5000, 1000, 10), "grid"),
        (replace(FORWARD, target=Target(points=0.1, count=10)), on_grid(2000, 100, 10), "grid"),
        (NOTE, FiniteDifference(tolerance=0.0), "tolerance"),
        (NOTE, FiniteDifference(tolerance=float("nan")), "tolerance"),
    ],
)
def test_a_bad_method_is_refused_by_name(trade, method, field):
    with pytest.raises(InputError) as refusal:
        price(trade, MARKET, method=method)
    assert refusal.value.loc[-1] == field

"""The paper's table with our columns: python -m benchmarks.paper_table"""

from benchmarks.common import table
from pricing_core import FiniteDifference, Grid, MonteCarlo, price
from testkit.references import paper_cases

PAPER_MESH = FiniteDifference(grid=Grid(spot_nodes=500, accrual_nodes=100, time_steps=500))
METHODS = {
    "Its mesh, our code": PAPER_MESH,
    "Our Monte Carlo": MonteCarlo(),
    "Our default": FiniteDifference(),
}


def paper_table():
    """Each of our prices comes with its error estimate."""
    rows = []
    for case in paper_cases():
        results = [price(case.trade, case.market, method=method, greeks=()) for method in METHODS.values()]
        ours = [f"{result.price:.7f} ± {result.error_estimate:.1e}" for result in results]
        style = case.trade.knockout.replace("_", " ")
        rows.append([style, case.name.split()[-1], f"{case.published:.4f}", *ours, f"{case.price:.7f}"])
    return table(["Knock-out", "Target", "Paper", *METHODS, "Quadrature"], rows)


if __name__ == "__main__":
    print(paper_table())

"""The figures of the validation and performance pages."""

from dataclasses import replace
from functools import partial

import matplotlib.pyplot as plt
import numpy as np

from benchmarks.common import ROOT, seconds
from benchmarks.sweep import TOLERANCES
from pricing_core import FiniteDifference, Grid, MonteCarlo, price
from testkit.references import paper_cases, references

plt.switch_backend("agg")
plt.rcParams.update(
    {"figure.figsize": (7, 4.2), "axes.grid": True, "grid.alpha": 0.25, "legend.frameon": False}
)
plt.rcParams.update({"axes.spines.top": False, "axes.spines.right": False})


def save(name, xlabel, ylabel):
    plt.xlabel(xlabel)
    plt.ylabel(ylabel)
    plt.legend()
    plt.savefig(ROOT / "docs" / "images" / f"{name}.png", dpi=100, bbox_inches="tight")
    plt.close()


def error_against_time(peer):
    """Root-mean-square error and median time over the paper's cases with target 0.5."""
    cases = paper_cases()[1::4]

    def ours(method, case):
        call = partial(price, case.trade, case.market, method=method, greeks=())
        return call().price, seconds(call, budget=0.05)[0]

    grids = [Grid(spot_nodes=n, accrual_nodes=n // 5, time_steps=n) for n in (125, 250, 500, 1000)]
    curves = {
        "Our default": [partial(ours, FiniteDifference(tolerance=10.0**-k)) for k in range(3, 9)],
        "The paper's scheme": [partial(ours, FiniteDifference(grid=grid)) for grid in grids],
        "Our Monte Carlo": [partial(ours, MonteCarlo(paths=2**k)) for k in (13, 15, 17, 19, 21, 23)],
        "Open Source Risk Engine": [
            lambda case, k=k: peer.price(case.trade, case.market, 2**k) for k in (11, 13, 15, 17, 19)
        ],
    }
    for label, runs in curves.items():
        prices, times = np.array([[run(case) for case in cases] for run in runs]).transpose(2, 0, 1)
        errors = np.sqrt(np.mean((prices - [case.price for case in cases]) ** 2, axis=1))
        plt.loglog(1e3 * np.median(times, axis=1), errors, "o-", label=label)
    save("error-against-time", "Milliseconds on one core", "Price error")


def error_against_estimate(outcomes):
    errors, estimates = (
        np.array([getattr(o, name)[:, 0] for o in outcomes]) for name in ("errors", "estimates")
    )
    ends = (1e-11, 2e-4)
    for column, tolerance in enumerate(TOLERANCES):
        shown = np.maximum(errors[:, column], 1e-13)
        plt.loglog(
            estimates[:, column], shown, ".", markersize=3, alpha=0.6, label=f"Tolerance {tolerance:.0e}"
        )
    plt.loglog(ends, ends, "k", linewidth=1, label="Error = estimate")
    plt.xlim(ends)
    save("error-against-estimate", "Error estimate / (spot x notional)", "True error / (spot x notional)")


def gamma_by_both_engines():
    """The day before a fixing, with the knock-out level at 1.10."""
    case = references("hard")[0]
    spots = np.linspace(1.07, 1.125, 111)

    def gammas(spots, method):
        markets = (replace(case.market, spot=float(spot)) for spot in spots)
        return [
            price(case.trade, market, method=method, greeks=("gamma",)).greeks["gamma"] for market in markets
        ]

    plt.plot(
        spots, [gamma.value for gamma in gammas(spots, FiniteDifference())], label="Grid, default tolerance"
    )
    simulated = gammas(spots[::4], MonteCarlo())
    values, errors = [gamma.value for gamma in simulated], [gamma.error_estimate for gamma in simulated]
    plt.errorbar(spots[::4], values, errors, fmt=".", label="Monte Carlo, 200,000 paths")
    save("gamma", "Spot", "Gamma")

"""Peak memory of a warmed process on requests at the stated limits: python -m benchmarks.memory"""

import multiprocessing
import resource
import sys
import time
from dataclasses import replace
from itertools import pairwise

import numpy as np

from benchmarks.common import table, verdict
from pricing_core import (
    FiniteDifference,
    Grid,
    LocalVolatility,
    Model,
    MonteCarlo,
    Region,
    Regions,
    Target,
    limits,
    price,
)
from pricing_core.warmup import warm_up
from testkit.closed_forms import FORWARD, MARKET
from testkit.surfaces import ELEVEN_BY_FIVE, dense_market

MOST_MEGABYTES = 400


def requests():
    """Name: trade, market, and the options of `price`."""
    times = (np.arange(1, limits.MAX_FIXINGS + 1) / 260).tolist()
    longest = replace(FORWARD, fixing_times=times, target=20.0)
    edges = np.linspace(0.8, 1.5, limits.MAX_REGIONS + 1).tolist()
    regions = [Region(lower=a, upper=b, gearing=1.0, strike=1.08) for a, b in pairwise(edges)]
    spots = np.linspace(0.5, 2.0, limits.MAX_SURFACE_COLUMNS)
    local = LocalVolatility(
        times=np.linspace(0.02, 8.0, limits.MAX_SURFACE_TIMES).tolist(),
        spots=spots.tolist(),
        vols=[(0.09 + 0.1 * np.log(spots / 1.1) ** 2).tolist()] * limits.MAX_SURFACE_TIMES,
    )
    grid = Grid(
        spot_nodes=limits.MAX_SPOT_NODES,
        accrual_nodes=limits.MAX_GRID_CELLS // limits.MAX_SPOT_NODES,
        time_steps=24,
    )
    alone, stochastic = {"greeks": ()}, Model(type="stochastic_local_vol", mixing=1.0)
    return {
        "2,000 fixings and their reports": (longest, MARKET, alone | {"reports": ("fixings", "spot_ladder")}),
        "2,000 fixings, tolerance 1e-9": (
            longest,
            MARKET,
            alone | {"method": FiniteDifference(tolerance=1e-9)},
        ),
        "2,000 fixings, 32 regions": (
            Regions(regions=regions, target=20.0, knockout="no_gain", fixing_times=times),
            MARKET,
            alone,
        ),
        "2,000 fixings, a level and a count of 50": (
            replace(longest, target=Target(points=20.0, count=50)),
            MARKET,
            alone,
        ),
        "2,000 fixings, 400 x 1,000 local volatility": (longest, replace(MARKET, volatility=local), alone),
        "40 x 50 surface, Greeks": (FORWARD, dense_market(), {}),
        "Stochastic, weekly, Greeks and exposure": (
            replace(FORWARD, fixing_times=times[4:260:5], target=0.4),
            ELEVEN_BY_FIVE,
            {"model": stochastic, "reports": ("exposure",)},
        ),
        "Stochastic, tolerance 1e-7": (
            FORWARD,
            ELEVEN_BY_FIVE,
            alone | {"model": stochastic, "method": FiniteDifference(tolerance=1e-7)},
        ),
        "The largest `grid`": (FORWARD, MARKET, alone | {"method": FiniteDifference(grid=grid)}),
        "2^25 paths": (FORWARD, MARKET, alone | {"method": MonteCarlo(paths=limits.MAX_PATHS)}),
    }


def measure(name):
    warm_up()
    trade, market, options = requests()[name]
    started = time.perf_counter()
    result = price(trade, market, **options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - started, peak / 1e6, result.converged


def measure_memory():
    names = list(requests())
    with multiprocessing.get_context("forkserver").Pool(1, maxtasksperchild=1) as pool:
        return dict(zip(names, pool.map(measure, names, chunksize=1), strict=True))


def memory_table(measured, verdicts):
    rows = [
        [
            name,
            f"{seconds:.1f}",
            "yes" if converged else "no",
            f"{peak:.0f}",
            *[verdict(peak < MOST_MEGABYTES)] * verdicts,
        ]
        for name, (seconds, peak, converged) in measured.items()
    ]
    return table(
        ["Request", "Seconds", "Converged", "Peak MB", *[f"Under {MOST_MEGABYTES} MB"] * verdicts], rows
    )


if __name__ == "__main__":
    warm_up()
    print(memory_table(measure_memory(), True))

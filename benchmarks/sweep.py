"""Do the error bounds hold? python -m benchmarks.sweep [--trades 5000] [--seed 2029]

Prices seeded trades at three tolerances. Plain ones are measured against the lattice, and awkward ones and
all Greeks against a far finer solve. Exits with 1 if a target is missed.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.common import table, verdict
from pricing_core import FiniteDifference, price
from pricing_core.warmup import warm_up
from testkit.bounds import SEED, TOLERANCES, TRADES, figures, measure
from testkit.references import references


def run(seed=SEED, trades=TRADES):
    warm_up()
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(partial(measure, seed), range(trades), chunksize=10))


def trust_table(outcomes, verdicts=True):
    shares = np.array([o.errors / np.maximum(o.estimates, 1e-300) for o in outcomes])
    prices, is_plain = shares[:, :, 0], np.array([o.is_plain for o in outcomes])

    def covered(found):
        return (found <= 1).sum(axis=0) / np.isfinite(found).sum(axis=0)

    cover, worst, loose = covered(prices), np.nanmax(prices, axis=0), 1 / np.nanmedian(prices, axis=0)
    greeks = covered(shares[:, :, 1:]).min(axis=1)
    rows = [
        ("Prices measured", np.isfinite(prices).sum(axis=0), "{:,}", "", None),
        ("True error under its bound", cover, "{:.2%}", "99.9%", cover.min() >= 0.999),
        ("The plain ones, against the lattice", covered(prices[is_plain]), "{:.2%}", "", None),
        ("The awkward ones", covered(prices[~is_plain]), "{:.2%}", "", None),
        ("Largest true error over its bound", worst, "{:.2f}", "2", worst.max() <= 2),
        ("Median bound over true error", loose, "{:.0f}", "20", loose.max() <= 20),
        ("Trades whose Greeks were measured", np.isfinite(shares[:, :, 1]).sum(axis=0), "{:,}", "", None),
        ("Greek under its bound (worst of eight)", greeks, "{:.1%}", "99.5%", greeks.min() >= 0.995),
    ]
    header = [f"{len(outcomes):,} trades", *(f"{each:.0e}".replace("-0", "-") for each in TOLERANCES)]
    body = [
        [name, *map(form.format, values), *([target, verdict(met) if target else ""] if verdicts else [])]
        for name, values, form, target, met in rows
    ]
    simulated = np.array([o.simulated for o in outcomes if np.isfinite(o.simulated)])
    return (
        f"{table(header + ['Target', ''] * verdicts, body)}\n\n"
        f"{sum(o.converged for o in outcomes):,} converged at the default. Of {len(simulated)} awkward "
        f"ones also simulated,\n{(simulated <= 1).sum()} lie within Monte Carlo's 99% "
        f"half-width, and the furthest is at {simulated.max(initial=0):.2f} times it."
    )


def smoothness_table(points=121, verdicts=True):
    """Along a ladder, the change in each Greek's error from one rung to the next, over its estimate."""
    rows = []
    for case in (references("paper")[1], *references("term_sheets")[3:5], references("hard")[0]):
        for field, reach in (("spot", 0.03), ("volatility", 0.3)):
            levels = getattr(case.market, field) * (1 + np.linspace(-reach, reach, points))
            markets = [replace(case.market, **{field: float(level)}) for level in levels]
            results = [price(case.trade, market) for market in markets]
            smooth = [
                price(case.trade, market, method=FiniteDifference(tolerance=1e-8)) for market in markets
            ]
            values, estimates = np.stack([figures(result) for result in results], axis=1)
            steps = np.abs(np.diff(values - [figures(result)[0] for result in smooth], axis=0))
            worst = (steps / np.maximum(estimates[1:], estimates[:-1])).max(axis=0)
            meshes = len({str(result.method["grid"]) for result in results})
            label = f"{field} ± {reach:.0%}"
            rows.append(
                [
                    case.name,
                    label,
                    meshes,
                    f"{worst[0]:.2f}",
                    f"{worst[1:].max():.2f}",
                    *[verdict(worst.max() <= 1)] * verdicts,
                ]
            )
    return table(
        ["Trade", f"Ladder of {points}", "Mesh sizes", "Price", "Worst Greek"] + ["Target: 1"] * verdicts,
        rows,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=TRADES)
    parser.add_argument("--seed", type=int, default=SEED)
    args = parser.parse_args()
    text = f"{trust_table(run(args.seed, args.trades))}\n\n{smoothness_table()}"
    print(text)
    return verdict(False) in text


if __name__ == "__main__":
    raise SystemExit(main())

"""Does the bound hold under stochastic local volatility? python -m benchmarks.stochastic [sweep | fit]

`sweep` prices seeded trades, markets and parameters at the default tolerance, and measures each price
against a level at least two finer. `fit` prints the weights of the bound, from another seed.
"""

import argparse
import itertools
import os
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.common import table, verdict
from pricing_core import Heston, InputError, Mixing, Model, MonteCarlo, price
from pricing_core.fd.stochastic.level import LEVELS, Level
from pricing_core.fd.stochastic.scheme import FEWEST_LEVELS, WEIGHTS, changes, shared_error
from pricing_core.methods import STOCHASTIC_TOLERANCE
from pricing_core.valuation import Valuation
from pricing_core.warmup import warm_up
from testkit.trades import draw

SEEDS, TRADES = {"fit": 7, "sweep": 2031}, {"fit": 480, "sweep": 900}
SIMULATE_EVERY, MOST_FIXINGS = 10, 52
# The scheme stops at the first small bound, which favours those that are small by chance. So fit past 99%.
FIT_LEVELS, FIT_COVER = 6, 0.998
MOST_WORK = {"fit": 5e8, "sweep": 1.5e9}  # of a level that serves as a reference


class Outcome(NamedTuple):
    """Error and bound are fractions of spot times notional."""

    error: float
    bound: float
    converged: bool
    simulated: float | None  # distance from Monte Carlo, in the sum of both estimates


def is_drawn(case):
    return len(case.trade.fixing_times) <= MOST_FIXINGS and not Valuation.of(*case[:2]).is_certain


def draw_with_model(seed, index):
    """Feller ratios from 0.1 to 3 after the mixing. Half of the quoted smiles have theirs fitted."""
    rng = np.random.default_rng([seed, index, 1])
    cases = (draw(seed, index + attempt * 10**6) for attempt in itertools.count())
    trade, market, form = next(case for case in cases if is_drawn(case))
    valuation, mixing = Valuation.of(trade, market), rng.uniform(0.2, 1.0)
    theta = valuation.deviations()[1] ** 2 / trade.fixing_times[-1]
    kappa, feller = rng.uniform(0.5, 4.0), np.exp(rng.uniform(np.log(0.1), np.log(3.0)))
    xi = min(float(np.sqrt(2 * kappa * theta / feller) / mixing), 10.0)
    heston = Heston(
        v0=theta * rng.uniform(0.6, 1.5), kappa=kappa, theta=theta, xi=xi, rho=rng.uniform(-0.6, 0.6)
    )
    if form in ("delta_quotes", "strike_surface") and rng.random() < 0.5:
        heston = None
    if rng.random() < 0.15:
        mixing = Mixing(times=[0.1, 0.5, 1.0], values=(mixing * rng.uniform(0.3, 1.0, 3)).tolist())
    return trade, market, Model(type="stochastic_local_vol", mixing=mixing, heston=heston)


def measure(seed, index):
    trade, market, model = draw_with_model(seed, index)
    valuation = Valuation.of(trade, market, model)
    problem, process = valuation.problem, valuation.market.process
    try:
        result = price(trade, market, model=model, greeks=())
    except InputError:
        return Outcome(0.0, np.inf, False, None)
    levels = (Level(problem, process, fineness) for fineness in LEVELS)
    used = next(
        at
        for at, level in enumerate(levels)
        if level.steps == result.method["grid"]["time_steps"] and at >= 2
    )
    finer = Level(problem, process, LEVELS[min(used + 2, len(LEVELS) - 1)])
    error = np.nan
    if used + 2 < len(LEVELS) and finer.work <= MOST_WORK["sweep"]:
        error = abs(result.price - finer.solve(problem)[0] - problem.known)
    simulated = None
    if index % SIMULATE_EVERY == 0:
        other = price(trade, market, model=model, method=MonteCarlo(paths=2**15), greeks=())
        simulated = abs(other.price - result.price) / (other.error_estimate + result.error_estimate)
    return Outcome(
        error / valuation.scale, result.error_estimate / valuation.scale, result.converged, simulated
    )


def sweep_table(outcomes, verdicts=True):
    errors, bounds, converged = np.array([outcome[:3] for outcome in outcomes]).T
    simulated = np.array([outcome.simulated for outcome in outcomes if outcome.simulated is not None])
    shares = (errors / np.maximum(bounds, 1e-300))[np.isfinite(errors + bounds)]
    cover = (shares <= 1).mean()
    rows = [
        ["Converged", f"{converged.mean():.1%}", verdict(converged.mean() >= 0.99)],
        [f"True error under its bound, of {len(shares)}", f"{cover:.1%}", verdict(cover >= 0.99)],
        ["Largest true error over its bound", f"{shares.max():.2f}", ""],
        [
            "Largest true error over the tolerance, when converged",
            f"{np.nanmax(errors[converged > 0]) / STOCHASTIC_TOLERANCE:.2f}",
            "",
        ],
        ["Median bound over true error", f"{1 / np.median(shares):.0f}", ""],
        [f"Monte Carlo within both bounds, of {len(simulated)}", (simulated <= 1).sum(), ""],
        ["The furthest, in those bounds", f"{simulated.max():.2f}", verdict(simulated.max() < 1.3)],
    ]
    header = [f"{len(outcomes)} trades at {STOCHASTIC_TOLERANCE:g}", "Result", ""]
    return table(header[: 2 + verdicts], [row[: 2 + verdicts] for row in rows])


def run(job="sweep", trades=None):
    warm_up()
    work = partial(ladder if job == "fit" else measure, SEEDS[job])
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(work, range(trades or TRADES[job])))


def ladder(seed, index):
    """Rows of error, shared error and changes, for each level that has a bound and a reference."""
    trade, market, model = draw_with_model(seed, index)
    valuation = Valuation.of(trade, market, model)
    problem = valuation.problem
    levels = [Level(problem, valuation.market.process, fineness) for fineness in LEVELS[:FIT_LEVELS]]
    levels = [level for level in levels if level.work <= MOST_WORK["fit"]]
    readings = [level.solve(problem) for level in levels]
    return [
        np.array(
            (
                abs(readings[at][0] - readings[-1][0]),
                shared_error(problem, levels[at]),
                *changes(problem, readings[: at + 1]),
            )
        )
        / valuation.scale
        for at in range(FEWEST_LEVELS - 1, len(levels) - 2)
    ]


def fitted_weights(ladders):
    """Those with the least typical bound that cover FIT_COVER of the errors."""
    rows = np.array([row for ladder in ladders for row in ladder])
    rows, best = rows[np.isfinite(rows).all(axis=1) & (rows[:, 2] > 0.0)], (np.inf, ())
    for earlier, slope in itertools.product((0.05, 0.1, 0.2, 0.35, 0.6), (0.0, 0.2, 0.5, 1.0, 2.0)):
        measured = rows[:, 2:] @ (1.0, earlier, slope)
        margin = np.quantile((rows[:, 0] - rows[:, 1]) / measured, FIT_COVER, method="higher")
        weights = tuple(float(f"{margin * weight:.2g}") for weight in (1.0, earlier, slope))
        best = min(best, (np.log(margin * measured).mean(), weights))
    return dict(zip(WEIGHTS, best[1], strict=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", choices=SEEDS, nargs="?", default="sweep")
    parser.add_argument("--trades", type=int)
    args = parser.parse_args()
    found = run(args.job, args.trades)
    text = f"WEIGHTS = {fitted_weights(found)}" if args.job == "fit" else sweep_table(found)
    print(text)
    return verdict(False) in text


if __name__ == "__main__":
    raise SystemExit(main())

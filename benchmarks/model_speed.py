"""The speed of stochastic local volatility and of the risk reports, as ratios within one run."""

import json
import subprocess
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import Ratio, ratio, seconds
from pricing_core import Model, price
from pricing_core.market.cache import CACHE
from pricing_core.market.cubics import vols_at
from pricing_core.valuation import Valuation
from testkit.surfaces import ELEVEN_BY_FIVE, dense_market, tarf_on
from testkit.vanillas import engine_vol

MARKET, TRADE = ELEVEN_BY_FIVE, tarf_on(ELEVEN_BY_FIVE)
MODEL = Model(type="stochastic_local_vol", mixing=0.6)
BUCKETS = ("vega_buckets", "rho_buckets")
local = partial(price, TRADE, MARKET, greeks=())
stochastic = partial(local, model=MODEL)


def cold(call):
    def cleared():
        CACHE.clear()
        call()

    return cleared


def against_heston(peer):
    """The peer has no stochastic local volatility, so runs Heston's model, which is less work."""
    flat, heston = replace(MARKET, volatility=0.08), stochastic().model["heston"]
    times = [(peer.price(TRADE, flat, heston=heston)[1], *seconds(stochastic)) for _ in range(3)]
    return [theirs / ours for theirs, ours in times]


def against_quantlib(python):
    """Its time for one leverage over ours for the smile, Heston's five and every level's; and both misses."""
    found = stochastic(reports=["smile"])
    quotes = [row for row in found.reports["smile"]["quotes"] if row["time"] in (14 / 365, 1.0)]
    diffusion, heston = Valuation.of(TRADE, MARKET).problem.diffusion, found.model["heston"]
    changes = diffusion.times[diffusion.times < 1.0]
    times = np.union1d(np.linspace(0.0, 1.0, 366), np.append(changes, changes + 1e-6))
    spots = MARKET.spot * np.exp(0.05 * np.sinh(np.linspace(-3.5, 3.5, 601)))
    forwards = MARKET.spot * np.exp((MARKET.domestic_rate - MARKET.foreign_rate) * times)
    intervals = np.searchsorted(diffusion.times, times)
    vols = [vols_at(diffusion, at, spots / forward) for at, forward in zip(intervals, forwards, strict=True)]
    job = {
        "spot": MARKET.spot,
        "rates": (MARKET.domestic_rate, MARKET.foreign_rate),
        "heston": list((heston | {"xi": MODEL.mixing * heston["xi"]}).values()),
        "times": times.tolist(),
        "spots": spots.tolist(),
        "vols": np.transpose(vols).tolist(),
        "quotes": [(round(365 * row["time"]), row["strike"], row["volatility"]) for row in quotes],
    }
    worker = Path(__file__).with_name("quantlib_worker.py")
    run = subprocess.run(
        [python, worker], input=json.dumps(job), stdout=subprocess.PIPE, text=True, check=True
    )
    theirs, (first, again) = json.loads(run.stdout), seconds(cold(stochastic), stochastic)
    vols = [engine_vol(MARKET, row["time"], row["strike"], tolerance=1e-4, model=MODEL) for row in quotes]
    ours = max(abs(vol - row["volatility"]) for vol, row in zip(vols, quotes, strict=True))
    return theirs["seconds"] / (first - again), theirs["miss"], ours


def model_ratios(peer, quantlib_python):
    speed_up, their_miss, our_miss = against_quantlib(quantlib_python)
    misses = f"{1e4 * their_miss:.1f} bp against our {1e4 * our_miss:.2f}"
    dense, all_greeks = (
        partial(price, TRADE, dense_market(), greeks=()),
        partial(price, TRADE, MARKET, model=MODEL),
    )
    return [
        Ratio("Stochastic: the peer's Heston over our price", against_heston(peer), least=200),
        Ratio(
            f"Stochastic: QuantLib's calibration over our cold one; it misses by {misses}",
            [speed_up],
            least=100,
        ),
        Ratio("Stochastic: with eight Greeks, over the price alone", [ratio(all_greeks, stochastic)], most=8),
        Ratio(
            "Stochastic: all buckets, in prices",
            [ratio(partial(stochastic, reports=BUCKETS), stochastic)],
            most=20,
        ),
        Ratio(
            "11 x 5 smile: all buckets, in prices", [ratio(partial(local, reports=BUCKETS), local)], most=10
        ),
        Ratio(
            "40 x 50 surface: all buckets, in cold prices",
            [ratio(partial(dense, reports=BUCKETS), cold(dense))],
            most=20,
        ),
        Ratio(
            "11 x 5 smile: `exposure`, in prices",
            [ratio(partial(local, reports=["exposure"]), local)],
            most=10,
        ),
        Ratio(
            "11 x 5 smile: `spot_ladder`, in prices",
            [ratio(partial(local, reports=["spot_ladder"]), local)],
            most=40,
        ),
    ]

"""Compiles every kernel, or loads it from the cache, so that no request pays for that."""

import contextlib
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pricing_core.contract.products.tarf import Tarf
from pricing_core.contract.terms import Barrier
from pricing_core.fd.stochastic import march
from pricing_core.kernels.jit import needs_compiling
from pricing_core.market.model import Model
from pricing_core.market.quotes import Market
from pricing_core.market.volatility_quotes import DeltaQuote, DeltaQuotes, TermStructure
from pricing_core.methods import FiniteDifference, Grid, MonteCarlo
from pricing_core.pricer import price

_TRADE = Tarf(
    direction="buy", strike=1.0, leverage=2.0, target=0.1, knockout="part_gain", fixing_times=(0.5, 1.0)
)
_WATCHED = replace(
    _TRADE, barriers=[Barrier(level=1.2, side="up", observed="continuous", effect="losses_off")]
)
_FLAT = Market(spot=1.0, domestic_rate=0.02, foreign_rate=0.01, volatility=0.1)
_STOCHASTIC = Model(type="stochastic_local_vol", mixing=0.5)
_QUOTE = DeltaQuote(time=1.0, atm=0.1, rr25=0.01, bf25=0.003)
_SMILE = replace(
    _FLAT, volatility=DeltaQuotes(quotes=[_QUOTE], delta="spot", atm="forward", strangle="broker")
)
_REPORTS = ("fixings", "payoff", "exposure")


def warm_up() -> None:
    """Price one small trade down each path."""
    grid = Grid(spot_nodes=21, accrual_nodes=4, time_steps=4)
    term = replace(_FLAT, volatility=TermStructure(times=(0.3, 0.6, 1.0), vols=(0.1, 0.1, 0.1)))
    with _helper():
        price(_TRADE, replace(_FLAT, volatility=0.0), greeks=())
        price(_TRADE, term, greeks=(), reports=("spot_ladder", "vega_buckets"))
        price(_TRADE, _FLAT, method=FiniteDifference(grid=grid), greeks=())
        _both_engines(_FLAT)
    _stochastic()
    _both_engines(_SMILE)
    price(_TRADE, _SMILE, greeks=(), reports=("vega_buckets",))


def _both_engines(market: Market) -> None:
    for method in (FiniteDifference(), MonteCarlo(paths=4096)):
        price(_TRADE, market, method=method, greeks=("theta",), reports=_REPORTS)
        price(_WATCHED, market, method=method, greeks=(), reports=_REPORTS)


def _stochastic() -> None:
    for method in (FiniteDifference(), MonteCarlo(paths=256)):
        price(_TRADE, _SMILE, model=_STOCHASTIC, method=method, greeks=())


@contextlib.contextmanager
def _helper() -> Iterator[None]:
    """Meanwhile, a second core compiles the calibrations and the stochastic scheme into the cache."""
    if not needs_compiling(march.solve):
        yield
        return
    command, root = [sys.executable, "-W", "ignore", "-m", __name__], Path(__file__).parents[1]
    # If it fails, this process compiles the same kernels, and shows the error.
    with subprocess.Popen(command, cwd=root, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as helper:
        yield
        helper.wait()


def _end_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _stochastic()

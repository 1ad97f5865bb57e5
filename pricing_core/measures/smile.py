"""The `smile` report: the quotes with the model's errors on them, and the volatility that was used."""

from functools import partial

from pricing_core.errors import Noted
from pricing_core.fd.stochastic.vanillas import time_values
from pricing_core.kernels.arrays import Floats
from pricing_core.market.resolved import ResolvedMarket
from pricing_core.market.volatility.calibrated import SmileSurface
from pricing_core.market.volatility.grid import local_grid
from pricing_core.market.volatility.surface import TimeValues
from pricing_core.measures.priced import Priced, Row


def smile(priced: Priced) -> Noted[Row]:
    """Up to the trade's last fixing."""
    market, problem = priced.valuation.market, priced.valuation.problem
    model = partial(time_values, market.process) if market.process else None
    return smile_rows(market, problem.contract.times, problem.forwards, model), ()


def smile_rows(
    market: ResolvedMarket, fixing_times: Floats, forwards: Floats, model: TimeValues | None = None
) -> Row:
    """The local volatility is a grid. The quotes' errors are its own, or those of `model`."""
    surface = market.surface
    grid = local_grid(surface, market.rates, fixing_times, forwards, market.clock)
    return {
        "quotes": surface.quotes(model),
        "strangles": surface.strangles(model) if isinstance(surface, SmileSurface) else [],
        "implied_volatility": surface.curves() if isinstance(surface, SmileSurface) else [],
        "local_volatility": grid,
    }

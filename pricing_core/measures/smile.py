"""The `smile` report: the quotes with the model's errors on them, and the volatility that was used."""

from functools import partial

from pricing_core.errors import Noted
from pricing_core.fd.stochastic.vanillas import time_values
from pricing_core.market.volatility.calibrated import SmileSurface
from pricing_core.market.volatility.grid import local_grid
from pricing_core.measures.priced import Priced, Row


def smile(priced: Priced) -> Noted[Row]:
    """The local volatility is a grid up to the last fixing."""
    market, problem = priced.valuation.market, priced.valuation.problem
    surface, model = market.surface, partial(time_values, market.process) if market.process else None
    grid = local_grid(surface, market.rates, problem.contract.times, problem.forwards, market.clock)
    return {
        "quotes": surface.quotes(model),
        "strangles": surface.strangles(model) if isinstance(surface, SmileSurface) else [],
        "implied_volatility": surface.curves() if isinstance(surface, SmileSurface) else [],
        "local_volatility": grid,
    }, ()

"""Which engine prices a valuation."""

from pricing_core.fd.engine import GridEngine
from pricing_core.mc.engine import MonteCarloEngine, checked
from pricing_core.methods import Method, MonteCarlo, with_tolerance
from pricing_core.problem import Engine
from pricing_core.valuation import Valuation


def settled(method: Method | None, valuation: Valuation) -> Method:
    """With the tolerance that the valuation's model has by default, unless one was asked for."""
    return with_tolerance(method, valuation.market.process is not None)


def engine_for(valuation: Valuation, method: Method) -> Engine:
    """Price a valuation, by a method whose tolerance is settled."""
    if isinstance(method, MonteCarlo):
        method = checked(method)
        if not valuation.is_certain:
            return MonteCarloEngine(valuation, method)
    return GridEngine(valuation, method)

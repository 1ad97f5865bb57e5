"""The Greeks, refined where they are too imprecise to hedge with.

A Greek G of order n, with the bound e, leaves the gain from a move h of its variable uncertain by
e h^n / n!. It is imprecise if e is a large share of G, and that uncertainty is material on a lively day.
"""

import math
from collections.abc import Sequence

from pricing_core.engines import engine_for
from pricing_core.errors import Noted, Notice
from pricing_core.limits import MIN_TOLERANCE
from pricing_core.market.factors import SPOT
from pricing_core.methods import FiniteDifference, Method, MonteCarlo
from pricing_core.problem import Engine
from pricing_core.results import Estimate
from pricing_core.valuation import ON_BREAK, Valuation

_REFINED_SHARE, _NOTED_SHARE = 0.05, 0.2  # past the first, a finer mesh is tried; past the second, a warning
MATERIAL = 3e-5  # of spot times mean notional
_REFINEMENT = 30.0  # of the tolerance; beyond it the bound is mostly that of the bumps
_BY_SPOT, _BY_VOL = ("delta", "gamma", "vanna"), ("vega", "volga", "vanna")
_ONE_SIDED_VEGA = Notice(
    "one_sided_vega",
    "Total variance (volatility squared times time) hardly grows between two expiries, so volatility "
    "cannot fall. Vega, volga and vanna are those for a rise. Check those expiries' quotes.",
)


def greeks_of(
    names: Sequence[str], valuation: Valuation, engine: Engine, method: Method
) -> Noted[dict[str, Estimate]]:
    """The position's. The price never depends on which are wanted."""
    found, poor = refined_greeks(names, valuation, engine, method)
    sign = valuation.booking.sign
    greeks = {name: Estimate(sign * found[name].value + 0.0, found[name].error_estimate) for name in names}
    notices = one_sided(valuation, engine) if not set(_BY_SPOT).isdisjoint(names) else []
    if not set(_BY_VOL).isdisjoint(names) and not valuation.market.vol_can_fall:
        notices.append(_ONE_SIDED_VEGA)
    if listed := ", ".join(f"{n} {greeks[n].value:.6g} +/- {greeks[n].error_estimate:.3g}" for n in poor):
        message = f"The bound is large beside the figure, and matters: {listed}. {remedy(method)}."
        notices.append(Notice("vague_greek", message))
    return greeks, notices


def refined_greeks(
    names: Sequence[str], valuation: Valuation, engine: Engine, method: Method
) -> tuple[dict[str, Estimate], list[str]]:
    """The long side's, and the names of those that stay imprecise."""
    if _is_isolated(valuation) and (by_spot := [name for name in names if name in _BY_SPOT]):
        above = valuation.shifted({SPOT: ON_BREAK})
        own, poor = refined_greeks(by_spot, above, engine_for(above, method), method)
        others, more = refined_greeks([n for n in names if n not in by_spot], valuation, engine, method)
        return own | others, poor + more
    found, allowed = engine.greeks(names), allowed_error(valuation, engine, method)
    if isinstance(method, MonteCarlo):
        return found, imprecise(found, valuation, allowed)
    poor = imprecise(found, valuation, allowed, _REFINED_SHARE)
    if poor and method.grid is None and engine.converged and method.tolerance > MIN_TOLERANCE:
        finer = FiniteDifference(tolerance=max(method.tolerance / _REFINEMENT, MIN_TOLERANCE))
        for name, greek in engine_for(valuation, finer).greeks(poor).items():
            if greek.error_estimate < found[name].error_estimate:
                found[name] = greek
    return found, poor and imprecise(found, valuation, allowed)


def _is_isolated(valuation: Valuation) -> bool:
    """The ties of two levels on spot can make the price of today's fixing that of neither side."""
    sides = ((0.0, ON_BREAK, 2 * ON_BREAK), (-2 * ON_BREAK, -ON_BREAK, 0.0))
    return valuation.booking.fixes_at_spot and not any(map(valuation.is_smooth_over, sides))


def one_sided(valuation: Valuation, engine: Engine) -> list[Notice]:
    """A notice if today's fixing lets spot be bumped one way only."""
    if not (valuation.booking.fixes_at_spot and (side := _is_isolated(valuation) or engine.spot_side())):
        return []
    message = (
        "Today's fixing is taken to be spot, which is on a break of the payoff. Delta, gamma and vanna "
        f"are those for spot just {'above' if side > 0 else 'below'} it. Give the fixing to remove this."
    )
    return [Notice("spot_on_break", message)]


def allowed_error(valuation: Valuation, engine: Engine, method: Method) -> float:
    """What the caller accepts in the price, as cash."""
    return (
        engine.price.error_estimate if isinstance(method, MonteCarlo) else method.tolerance * valuation.scale
    )


def imprecise(
    greeks: dict[str, Estimate], valuation: Valuation, allowed: float, share: float = _NOTED_SHARE
) -> list[str]:
    """Their names. Less than the `allowed` error of the price is never material."""
    names = [name for name, greek in greeks.items() if greek.error_estimate > share * abs(greek.value)]
    if not names or valuation.is_certain:
        return []
    # A pegged pair moves far less than 1%, and its volatility by far less than a point.
    deviation, life = valuation.deviations()[1], valuation.booking.contract.times.item(-1)
    spot, vol = min(0.01, deviation) * valuation.market.spot, min(0.01, 0.2 * deviation / math.sqrt(life))
    moves = {"delta": spot, "gamma": 0.5 * spot**2, "vega": vol, "volga": 0.5 * vol**2, "vanna": spot * vol}
    moves |= {"theta": 1 / 365, "rho_domestic": 1e-3, "rho_foreign": 1e-3}
    material = max(MATERIAL * valuation.scale, allowed)
    return [name for name in names if greeks[name].error_estimate * moves[name] > material]


def remedy(method: Method) -> str:
    """For imprecise Greeks."""
    if isinstance(method, MonteCarlo):
        return "Use more paths, or finite differences"
    return "Refine the grid or leave it out" if method.grid else "Read the risk off prices under scenarios"

"""The library's front door: one trade on one market in, one result out."""

import math
import time
from collections.abc import Sequence
from functools import partial

from pricing_core.contract.terms import Trade
from pricing_core.errors import InputError, Notice
from pricing_core.fd.engine import GridEngine
from pricing_core.fd.stochastic.vanillas import time_values
from pricing_core.kernels.arrays import Floats
from pricing_core.limits import MIN_TOLERANCE
from pricing_core.market.model import Model
from pricing_core.market.quotes import Market, Scenario
from pricing_core.mc.engine import MonteCarloEngine, checked
from pricing_core.methods import FiniteDifference, Method, MonteCarlo, check_types, with_tolerance
from pricing_core.problem import Engine, Exposure, spot_on_break
from pricing_core.results import GREEKS, REPORTS, Estimate, Result
from pricing_core.risk.models import Models, describe_model
from pricing_core.risk.precision import REFINED_SHARE, vague_greeks, vague_notice
from pricing_core.risk.reports import DESK_GREEKS, build_reports, check_size
from pricing_core.risk.slips import odd_rates, slips
from pricing_core.risk.slips.scenario import scenario_slips
from pricing_core.valuation import ON_BREAK, Valuation

_REFINEMENT = 30.0  # of the tolerance, for a vague Greek; beyond it the bound is mostly that of the bumps
_ONE_SIDED_VEGA = Notice(
    "one_sided_vega",
    "Total variance (volatility squared times time) hardly grows between two expiries, so volatility "
    "cannot fall. Vega, volga and vanna are those for a rise. Check those expiries' quotes.",
)


def price(
    trade: Trade,
    market: Market,
    *,
    model: Model | None = None,
    method: Method | None = None,
    greeks: Sequence[str] = GREEKS,
    reports: Sequence[str] = (),
    scenario: Scenario | None = None,
) -> Result:
    """Present value in domestic currency, with the named Greeks and reports.

    With `scenario`, all figures are those on the moved market. Raises InputError for input that
    cannot be priced.
    """
    started = time.perf_counter()
    check_options(market, method, greeks, reports)
    valuation = unmoved = Valuation.of(trade, market, model)
    asked, method = method, with_tolerance(method, valuation.market.process is not None)
    doubts = odd_rates(valuation)
    if scenario is not None:
        valuation = unmoved.shifted(scenario)
        doubts += scenario_slips(unmoved, valuation, scenario)
    booking = valuation.booking
    engine = engine_for(valuation, method)

    wanted = [name for name in GREEKS if name in greeks or ("summary" in reports and name in DESK_GREEKS)]
    found, vague = _greeks(wanted, valuation, engine, method) if wanted else ({}, [])
    if not {"vega", "volga", "vanna"}.isdisjoint(wanted) and not valuation.market.vol_can_fall:
        engine.notices.append(_ONE_SIDED_VEGA)
    # Adding zero turns the short side's -0.0 into 0.0.
    signed = {name: Estimate(booking.sign * g.value + 0.0, g.error_estimate) for name, g in found.items()}
    if not all(math.isfinite(f.value + f.error_estimate) for f in (engine.price, *found.values())):
        raise InputError(
            ("trade",),
            "the figures overflow: check the size of the notional, the levels, the rates and the volatility",
            "not_finite",
        )
    if vague:
        engine.notices.append(vague_notice(signed, vague, _remedy(method)))
    built = {}
    if reports:
        process = valuation.market.process
        models = Models(
            model or Model(),
            lambda other: price(trade, market, model=other, method=asked, greeks=(), scenario=scenario),
            partial(time_values, process) if process else None,
            partial(engine_for, method=method),
            partial(_ladder, valuation, engine, method),
        )
        built = build_reports(
            reports, valuation, engine, signed, models, partial(_exposures, valuation, engine, method)
        )
    return Result(
        price=booking.sign * engine.price.value + 0.0,
        error_estimate=engine.price.error_estimate,
        converged=engine.converged,
        currency=booking.trade.currency,
        state=booking.state,
        greeks={name: signed[name] for name in wanted if name in greeks},
        method=engine.method,
        model=describe_model(model, valuation.market),
        reports=built,
        warnings=(
            *booking.notices,
            *valuation.market.notices,
            *doubts,
            *slips(valuation, method),
            *engine.notices,
        ),
        elapsed_ms=1e3 * (time.perf_counter() - started),
    )


def check_options(
    market: Market, method: Method | None, greeks: Sequence[str], reports: Sequence[str]
) -> None:
    """Refuse what can be told to be wrong before any work is done."""
    _check_names("greeks", greeks, GREEKS)
    _check_names("reports", reports, REPORTS)
    check_size(reports, market)
    if method is not None:
        check_types(method)


def _greeks(
    names: list[str], valuation: Valuation, engine: Engine, method: Method
) -> tuple[dict[str, Estimate], list[str]]:
    """The Greeks, and the names of those that stay vague. The price never depends on which are wanted."""
    by_spot = [name for name in names if name in ("delta", "gamma", "vanna")]
    sides = ((0.0, ON_BREAK, 2 * ON_BREAK), (-2 * ON_BREAK, -ON_BREAK, 0.0))
    if by_spot and valuation.booking.fixes_at_spot and not any(map(valuation.is_smooth_over, sides)):
        # The ties of two levels on spot can make its price that of neither side.
        above = valuation.shifted(Scenario(spot=ON_BREAK))
        own, vague = _greeks(by_spot, above, engine_for(above, method), method)
        others, more = _greeks([name for name in names if name not in by_spot], valuation, engine, method)
        engine.notices.append(spot_on_break(above=True))
        return own | others, vague + more
    found = engine.greeks(names)
    if isinstance(method, MonteCarlo):
        return found, vague_greeks(found, valuation, engine.price.error_estimate)
    allowed = method.tolerance * valuation.scale
    vague = vague_greeks(found, valuation, allowed, REFINED_SHARE)
    if vague and method.grid is None and engine.converged and method.tolerance > MIN_TOLERANCE:
        finer = FiniteDifference(tolerance=max(method.tolerance / _REFINEMENT, MIN_TOLERANCE))
        for name, greek in GridEngine(valuation, finer).greeks(vague).items():
            if greek.error_estimate < found[name].error_estimate:
                found[name] = greek
    return found, vague and vague_greeks(found, valuation, allowed)


def _ladder(
    valuation: Valuation, engine: Engine, method: Method, moves: Floats
) -> list[tuple[Estimate, Estimate, Estimate]]:
    """A rung whose Greeks are vague is priced on its own, where that is cheap. One that stays so is named."""
    rungs, vague = engine.ladder(moves), []
    is_cheap = isinstance(method, FiniteDifference) and not valuation.market.process
    allowed = (
        method.tolerance * valuation.scale
        if isinstance(method, FiniteDifference)
        else engine.price.error_estimate
    )
    for at, (move, (_, delta, gamma)) in enumerate(zip(moves.tolist(), rungs, strict=True)):
        names = vague_greeks({"delta": delta, "gamma": gamma}, valuation, allowed)
        if names and is_cheap:
            moved = valuation.shifted(Scenario(spot=move))
            own = engine_for(moved, method) if move else engine
            found, names = _greeks(["delta", "gamma"], moved, own, method)
            rungs[at] = own.price, found["delta"], found["gamma"]
        if names:
            vague.append(valuation.market.spot * (1.0 + move))
    if vague:
        message = (
            f"In spot_ladder, the bound of delta or gamma is large beside the figure, and matters, at "
            f"{len(vague)} of {len(rungs)} spots, from {vague[0]:.6g} to {vague[-1]:.6g}. {_remedy(method)}."
        )
        engine.notices.append(Notice("vague_greek", message))
    return rungs


def _exposures(valuation: Valuation, engine: Engine, method: Method) -> Exposure:
    """They need the value in every state, which only the default scheme holds."""
    if not (isinstance(engine, GridEngine) and isinstance(method, FiniteDifference) and method.grid is None):
        message = "exposure comes from the default finite-difference scheme, whatever the method."
        engine.notices.append(Notice("reports_from_default_scheme", message))
        engine = GridEngine(valuation, with_tolerance(None, valuation.market.process is not None))
    return engine.exposure()


def _remedy(method: Method) -> str:
    if isinstance(method, MonteCarlo):
        return "Use more paths, or finite differences"
    return "Refine the grid or leave it out" if method.grid else "Read the risk off prices under scenarios"


def engine_for(valuation: Valuation, method: Method) -> Engine:
    """Price a valuation, by a method whose tolerance is settled."""
    if isinstance(method, MonteCarlo):
        method = checked(method)
        if not valuation.is_certain:
            return MonteCarloEngine(valuation, method)
    return GridEngine(valuation, method)


def _check_names(field: str, names: Sequence[str], known: Sequence[str]) -> None:
    if isinstance(names, str) and names:
        raise InputError((field,), f"is the text {names!r}; give a list of names, such as [{names!r}]")
    for index, name in enumerate(names):
        if name not in known:
            raise InputError((field, index), f"{name!r} is not known: choose from {', '.join(known)}")

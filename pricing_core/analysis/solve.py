"""Finds the term, or the mixing, at which a trade has a given price."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real

from pricing_core.analysis.roots import Sample, Search
from pricing_core.analysis.unknowns import FIRST_MIXING, unknown_term
from pricing_core.contract.booking import Booking
from pricing_core.contract.products import Trade
from pricing_core.contract.resolve import resolve_trade
from pricing_core.errors import InputError, Notice
from pricing_core.market.model import Model
from pricing_core.market.quotes import Market
from pricing_core.methods import FiniteDifference, Method, with_tolerance
from pricing_core.pricer import check_options, price
from pricing_core.results import GREEKS, Estimate, Result
from pricing_core.valuation import Valuation

_PRICE = ("solve", "price")
_REPLAYED = ("strike", "knock_out", "barrier", "loss_strike", "cap")
_SLOPE_MARGIN = 1.5  # a chord stands in for the slope at the root


def solve(
    trade: Trade,
    market: Market,
    *,
    solve_for: str,
    target_price: float = 0.0,
    model: Model | None = None,
    method: Method | None = None,
    greeks: Sequence[str] = GREEKS,
    reports: Sequence[str] = (),
) -> Result:
    """The result of `price` for the trade that is worth `target_price`, with `solution` set.

    `solve_for` is "strike", "target", "leverage", "knock_in", "knock_out", "barrier", "loss_strike", "cap",
    "lower_leverage", "upper_leverage" or "mixing"; `target_price` is in domestic currency, for the position.
    A term given per fixing moves in parallel, and the solution is its first entry. A pivot's two levels, and
    two barriers, move by equal and opposite amounts, and the solution is the lower one.
    Raises InputError, with the prices that can be reached, if there is no solution.
    """
    started = time.perf_counter()
    if isinstance(target_price, bool) or not isinstance(target_price, Real) or not abs(target_price) < 1e100:
        raise InputError(_PRICE, f"is {target_price!r}; give a finite amount of domestic currency")
    check_options(market, method, greeks, reports)
    if solve_for == "mixing" and isinstance(model, Model) and model.type == "stochastic_local_vol":
        model = replace(model, mixing=FIRST_MIXING) if model.mixing is None else model
    valuation = Valuation.of(trade, market, model)
    if not valuation.booking.is_alive:
        raise InputError(("solve", "for"), "the trade has no fixings left, so there is nothing to solve for")
    method = with_tolerance(method, solve_for == "mixing" or valuation.market.process is not None)
    equation = _Equation(valuation, solve_for, float(target_price), model, method)
    search = Search(equation.evaluate, equation.unknown.start, equation.tolerance)
    root = search.root()
    if root is None:
        raise InputError(_PRICE, equation.out_of_reach(sorted(search.samples.values())), "no_solution")
    if abs(root.y) > max(equation.tolerance, root.error):
        raise InputError(_PRICE, equation.jumped_over(root, list(search.samples.values())), "no_solution")

    value = equation.unknown.value(root.x)
    result = equation.results[root.x]
    if greeks or reports:
        solved, model = equation.unknown.trade_with(value), equation.model_at(root.x)
        result = price(solved, valuation.quotes, model=model, method=method, greeks=greeks, reports=reports)
    warnings = result.warnings
    if solve_for in _REPLAYED and valuation.booking.trade.timeline.fixings[0] < 0.0:
        message = (
            f"past fixings were replayed at the solved {solve_for}; to restrike only the fixings to come, "
            "list those alone and give accumulated"
        )
        warnings += (Notice("history_restruck", message),)
    solution = Estimate(value, equation.error_of_value(root, search.slope_at(root)))
    return replace(
        result, solution=solution, warnings=warnings, elapsed_ms=1e3 * (time.perf_counter() - started)
    )


class _Equation:
    """The long side's price less the wanted one, over the valuation's scale, as a function of x."""

    def __init__(
        self, valuation: Valuation, name: str, wanted: float, model: Model | None, method: Method
    ) -> None:
        self._valuation, self._name, self._wanted = valuation, name, wanted
        self._model, self._method = model, method
        self._scale = valuation.booking.sign * valuation.scale
        self.unknown = unknown_term(name, valuation, wanted / self._scale)
        self.tolerance = (method if isinstance(method, FiniteDifference) else FiniteDifference()).tolerance
        self.results: dict[float, Result] = {}

    def evaluate(self, x: float, tolerance: float) -> Sample:
        """One price. Only the default engine is run more roughly than was asked."""
        method = self._method
        adapts = isinstance(method, FiniteDifference) and method.grid is None
        # Two exact prices fix the line that leverage draws.
        rough = adapts and "leverage" not in self._name and tolerance > 3.0 * self.tolerance > 0.0
        method = FiniteDifference(tolerance=tolerance) if rough else method
        result = price(
            self._trade_at(x), self._valuation.quotes, model=self.model_at(x), method=method, greeks=()
        )
        if not result.state.alive:
            return self.evaluate(self._last_alive, tolerance)
        self.results[x] = result
        miss = (result.price - self._wanted) / self._scale
        return Sample(x, miss, result.error_estimate / abs(self._scale), not rough)

    def model_at(self, x: float) -> Model | None:
        """The same at every x, but for the mixing."""
        return self.unknown.model_with(self.unknown.value(x)) if self.unknown.model_with else self._model

    def _trade_at(self, x: float) -> Trade:
        return self.unknown.trade_with(self.unknown.value(x))

    @cached_property
    def _last_alive(self) -> float:
        """The largest x at which the past fixings have not ended the trade; x = 0 is its own."""
        market = self._valuation.quotes
        alive, ended = 0.0, self.unknown.start.high
        for _ in range(32):
            middle = 0.5 * (alive + ended)
            trade = resolve_trade(self._trade_at(middle), market.valuation_date, market.holidays)
            booking = Booking.of(trade, market.spot)
            alive, ended = (middle, ended) if booking.is_alive else (alive, middle)
        return alive

    def error_of_value(self, root: Sample, slope: float) -> float:
        """How far the value can be from the one at which the exact price is the wanted one."""
        value, start = self.unknown.value, self.unknown.start
        spread = _SLOPE_MARGIN * (abs(root.y) + root.error) / slope if slope else math.inf
        ends = max(root.x - spread, start.low), min(root.x + spread, start.high)
        return max(abs(value(end) - value(root.x)) for end in ends) + 4.0 * math.ulp(value(root.x))

    def out_of_reach(self, samples: Sequence[Sample]) -> str:
        """Why there is no solution, from samples in rising order of x."""
        least, most = sorted(self.unknown.value(sample.x) for sample in (samples[0], samples[-1]))
        prices = [self._price_text(sample) for sample in samples]
        if max(s.y - s.error for s in samples) - min(s.y + s.error for s in samples) <= self.tolerance:
            return (
                f"the price stays at {prices[0]} as {self._name} runs from {least:.6g} to {most:.6g}, so it "
                f"fixes no {self._name}; solve for another term"
            )
        return (
            f"no {self._name} gives a price of {self._wanted:.8g}: as {self._name} runs from {least:.6g} to "
            f"{most:.6g}, prices from {min(prices, key=float)} to {max(prices, key=float)} can be reached; "
            "ask for a price strictly between those, or change another term"
        )

    def jumped_over(self, root: Sample, samples: Sequence[Sample]) -> str:
        """Why a change of sign holds no solution."""
        other = min((s for s in samples if s.y * root.y < 0.0), key=lambda s: abs(s.x - root.x))
        return (
            f"no {self._name} gives a price of {self._wanted:.8g}: the price jumps from "
            f"{self._price_text(root)} to {self._price_text(other)} at {self.unknown.value(root.x):.8g}, "
            "where a fixing that is certain changes its outcome; ask for a price outside that gap"
        )

    def _price_text(self, sample: Sample) -> str:
        """Without digits that are far below the accuracy of a scan."""
        digits = 6 - round(math.log10(abs(self._scale)))
        return f"{round(self.results[sample.x].price, digits) + 0.0:.8g}"

"""One trade on one market, and the problems that engines solve for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from pricing_core.contract.booking import Booking
from pricing_core.contract.payments import Due
from pricing_core.contract.products import PRODUCTS, Trade
from pricing_core.contract.resolve import resolve_trade
from pricing_core.contract.resolved import PART_GAIN
from pricing_core.dates.added import AddedHolidays
from pricing_core.dates.codes import currencies_of
from pricing_core.dates.pair import CurrencyPair, Settlement
from pricing_core.errors import InputError
from pricing_core.kernels.arrays import Floats
from pricing_core.market.diffusion import central_variances
from pricing_core.market.factors import HELD_SPOT, Shifts
from pricing_core.market.model import Model
from pricing_core.market.quotes import Market
from pricing_core.market.resolved import ResolvedMarket, resolve_market
from pricing_core.market.stochastic.steps import segment_ends
from pricing_core.problem import Problem

NEGLIGIBLE_DEVIATION = 1e-9
ON_BREAK = 1e-9  # a break this close to spot, as a fraction of it, counts as being at spot


@dataclass
class Valuation:
    """Joins a booking to a resolved market. Figures are for the long side."""

    trade: Trade
    quotes: Market
    booking: Booking
    market: ResolvedMarket
    model: Model | None = None
    shifts: tuple[Shifts, ...] = ()  # that took the quotes to `market`
    age: float = 0.0

    @classmethod
    def of(cls, trade: Trade, market: Market, model: Model | None = None) -> "Valuation":
        """Check and resolve a trade and a market."""
        if not isinstance(trade, Trade):
            raise InputError(("trade",), f"must be one of {', '.join(map(str.title, PRODUCTS))}")
        if isinstance(market, Market):
            trade, market = _on_pair_of(market, trade), with_checked_holidays(market)
        resolved = resolve_market(market, model, trade.pair)
        booking = Booking.of(resolve_trade(trade, market.valuation_date, market.holidays), resolved.spot)
        return cls(trade, market, booking, resolved, model)

    def under(self, model: Model) -> "Valuation":
        """The same trade, quotes and shifts."""
        market = resolve_market(self.quotes, model, self.trade.pair)
        return replace(self, market=reduce(ResolvedMarket.shifted, self.shifts, market), model=model)

    def _booked_at(self, spot: float) -> Booking:
        booking = self.booking
        touches = not booking.corridor[0] < spot < booking.corridor[1]
        if touches or (booking.fixes_at_spot and spot != self.market.spot):
            return Booking.of(booking.trade, spot, self.quotes.spot)
        return booking

    def shifted(self, shifts: Shifts) -> "Valuation":
        """The same trade on a shifted market."""
        market = self.market.shifted(shifts)
        booking = self._booked_at(market.spot)
        return Valuation(self.trade, self.quotes, booking, market, self.model, (*self.shifts, shifts))

    def is_smooth_over(self, moves: Sequence[float]) -> bool:
        """Whether no barrier, and no break of today's fixing, parts these rising relative moves of spot."""
        booking, spot = self.booking, self.market.spot
        if not booking.follows_spot:
            return True
        moved = [self._booked_at(spot * (1.0 + move)) for move in moves]
        if len({(each.is_alive, each.life.count_left, each.life.touch is None) for each in moved}) > 1:
            return False
        if not booking.fixes_at_spot:
            return True
        todays = [each.fixed[booking.trade.timeline.fixings.searchsorted(0.0)] for each in moved]
        cash, rounding = np.array([flow.trade_cash + flow.extra_cash for flow in todays]), 1e-14 * self.scale
        if booking.contract.knockout == PART_GAIN and all(flow.ends_trade and flow.units for flow in todays):
            # This takes out the share paid, which is smooth but not linear.
            cash, rounding = cash / [flow.units for flow in todays], 1e-14 * spot
        line = np.interp(moves, [moves[0], moves[-1]], cash[[0, -1]])
        return bool(np.abs(cash - line).max() <= 1e-8 * np.abs(cash).max() + rounding)

    def rolled(self, years: float, spot_time: float) -> "Valuation":
        """For a price `years` later on an unchanged market, with the fixings up to then set at spot.

        `spot_time` runs from then to its spot date. Shift the market first, so that those fixings move too.
        """
        booking = self.booking.rolled(years, self.market.spot)
        return replace(self, booking=booking, market=self.market.rolled(years, spot_time))

    def cash_paid(self, years: float) -> float:
        """In the last `years`, up to and on this day. Foreign cash counts at spot."""
        return self.booking.cash_paid(years, self.market.spot)

    def aged(self, years: float) -> "Valuation":
        """With the variance starting `years` late from an unmoved spot, in money of today.

        Theta is the price's slope in this plus its interest. The pricing equation would not do, since it
        holds the leverage, which the next day's market calibrates again.
        """
        carry = self.market.short_rates()[1]
        market = self.market.shifted({HELD_SPOT: math.expm1(-carry * years)})
        return replace(self, market=market, age=years * market.speed)

    @property
    def longest_age(self) -> float:
        """Years to the first fixing or, if sooner, to the first change in the model's coefficients."""
        problem, process = self.problem, self.market.process
        assert process is not None
        end = segment_ends(problem.diffusion, process, problem.contract.times).item(0)
        return min(self.booking.contract.times.item(0), end / self.market.speed)

    @property
    def settlement(self) -> Settlement:
        """The pair's date rules."""
        return Settlement(
            CurrencyPair.parse(self.trade.pair, self.quotes.holidays).rules, self.quotes.valuation_date
        )

    @property
    def scale(self) -> float:
        """Spot times mean notional: the domestic amount of which the tolerance is a fraction."""
        return self.market.spot * self.booking.trade.mean_notional

    @property
    def rate_scale(self) -> float:
        """The move of a rate over which the price bends: it takes the last forward one deviation away."""
        times = self.booking.contract.times
        deviation = 1e-2 if self.is_certain else min(self.deviations()[1], 1.0)
        return deviation / max(times.item(-1), 0.1) if len(times) else 1.0

    @property
    def is_certain(self) -> bool:
        """Nothing is left to chance: all is fixed, or there is no volatility."""
        return self.deviations()[1] < NEGLIGIBLE_DEVIATION

    def deviations(self) -> tuple[float, float]:
        """Standard deviation of log spot at the next fixing and at the last; zeros with none left."""
        variances = self._variances
        return (math.sqrt(variances[0]), math.sqrt(variances[-1])) if len(variances) else (0.0, 0.0)

    @cached_property
    def _variances(self) -> Floats:
        return central_variances(self.problem.diffusion, self.problem.contract.times)

    @cached_property
    def problem(self) -> Problem:
        """Volatility runs to each fixing, the forward to its spot date, discounting to its payment.

        If days have weights, its times are readings of the market's clock. The booking keeps the calendar's.
        """
        booking, market = self.booking, self.market
        forwards = market.forwards(booking.delivery_times)
        discounts = market.domestic_discounts(booking.payment_times)
        if booking.trade.settles_in_foreign:
            # Cash / S is paid in foreign currency, and S buys it back on the fixing's spot date.
            discounts *= market.forwards(booking.payment_times) / forwards
        contract = booking.contract
        if market.clock:
            contract = contract._replace(times=market.clock.read_apart(contract.times))
        diffusion = market.diffusion(contract.times, forwards)
        known = self._value_of_fixed() + sum(map(self.value_of_payment, booking.trade.payments))
        problem = Problem(contract, diffusion, forwards, discounts, known, age=self.age)
        if not len(contract.corridors):
            return problem
        return problem._replace(
            path=np.array(market.rates.log_forward_path(contract.times, forwards, market.clock))
        )

    def _value_of_fixed(self) -> float:
        flows = enumerate(self.booking.fixed)
        return sum(((flow.trade_cash + flow.extra_cash) * self.fixed_discount(at) for at, flow in flows), 0.0)

    def value_of_payment(self, payment: Due) -> float:
        """Value today of a premium or a fee; zero once it is paid."""
        if payment.time <= 0.0:
            return 0.0
        when = np.array([payment.time])
        rate = float(self.market.forwards(when)[0]) if payment.in_foreign else 1.0
        return payment.amount * rate * float(self.market.domestic_discounts(when)[0])

    @property
    def known_in_foreign(self) -> float:
        """The part of the problem's `known` that is due in foreign currency, and so moves with spot."""
        booking = self.booking
        fixed = self._value_of_fixed() if booking.trade.settles_in_foreign else 0.0
        return fixed + sum(self.value_of_payment(due) for due in booking.trade.payments if due.in_foreign)

    def fixed_discount(self, fixing: int) -> float:
        """Value today of one unit of a known fixing's domestic cash; zero once it is paid."""
        flow, paid = self.booking.fixed[fixing], self.booking.trade.timeline.payments.item(fixing)
        if paid <= 0.0 or (flow.rate is None and not flow.extra_cash):
            return 0.0
        when = np.array([paid])
        discount = float(self.market.domestic_discounts(when)[0])
        if self.booking.trade.settles_in_foreign and flow.rate:
            discount *= float(self.market.forwards(when)[0]) / flow.rate
        return discount

    def theta_weights(self) -> tuple[float, float, float]:
        """Theta as a sum of price, delta and gamma, in that order, by the pricing equation.

        Delta and gamma here hold the local volatility, and any fixing of today, where they are.
        """
        rate, carry, vol = self.market.short_rates()
        spot = self.market.spot
        return rate, -carry * spot, -0.5 * (vol * spot) ** 2


def with_checked_holidays(market: Market) -> Market:
    """The same market, on which any number of trades can be priced without reading its holidays again."""
    if market.holidays is None or isinstance(market.holidays, AddedHolidays):
        return market
    return replace(market, holidays=AddedHolidays.of(market.holidays))


def _on_pair_of(market: Market, trade: Trade) -> Trade:
    if market.pair is None:
        return trade
    quoted, traded = currencies_of(market.pair, "market"), currencies_of(trade.pair)
    if not traded:
        return replace(trade, pair=market.pair)
    if traded != quoted:
        remedy = "quote both the same way round" if traded == quoted[::-1] else "price it on its own market"
        message = f"the trade is on {''.join(traded)}, but market.pair is {''.join(quoted)}; {remedy}"
        raise InputError(("trade", "pair"), message, "pair_mismatch")
    return trade

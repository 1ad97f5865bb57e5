"""A market's spot, rates and forwards together: the two curves that they give, and each quote's bump."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pricing_core.dates.instants import SAME_INSTANT
from pricing_core.dates.pair import Settlement
from pricing_core.errors import InputError, Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.market import checks
from pricing_core.market.curves import RateCurve, Rates
from pricing_core.market.factors import Bucket, RateQuote
from pricing_core.market.quotes import Market
from pricing_core.market.rates.forwards import QuotedForwards, checked_forwards
from pricing_core.market.rates.interest import QuotedCurve, checked_rate
from pricing_core.market.rates.unusual import unusual_implied_rate

_MOST_LEVER = 20.0  # a bump of a zero rate moves the forward rates beside it by at most this multiple


class QuotedRates(NamedTuple):
    """The quotes as they were given. One of the three is None."""

    domestic_rate: float | QuotedCurve | None
    foreign_rate: float | QuotedCurve | None
    forwards: QuotedForwards | None

    def buckets(self) -> Iterator[Bucket]:
        """Each quoted number. A flat rate is one, at time zero."""
        for name, quote in self._asdict().items():
            if isinstance(quote, float):
                yield Bucket(RateQuote(name, 0, 0.0), 1.0)
            elif quote is not None:
                scales = quote.scales(_moves(quote.times, quote.spot_time if name == "forwards" else 0.0))
                for index, time in enumerate(quote.times.tolist()):
                    yield Bucket(RateQuote(name, index, time), scales.item(index))

    def bumped(self, factor: RateQuote, size: float, rates: Rates) -> Rates:
        """`rates` with one quote moved. A scenario may have moved them in parallel since they were quoted."""
        name, index = factor.curve, factor.index
        quote = getattr(self, name)
        if isinstance(quote, float):
            quote += size
        else:
            quote = quote._replace(values=quote.values + size * (np.arange(len(quote.values)) == index))
        domestic, foreign = self._replace(**{name: quote})._curves()
        # A scenario is in the flat part of each curve, beyond any flat rate that was quoted.
        return rates._replace(
            domestic=domestic.shifted(rates.domestic.flat - _flat(self.domestic_rate)),
            foreign=foreign.shifted(rates.foreign.flat - _flat(self.foreign_rate)),
        )

    def _curves(self) -> tuple[RateCurve, RateCurve]:
        domestic, foreign = (
            RateCurve(quote) if isinstance(quote, float) else quote.curve() if quote else None
            for quote in (self.domestic_rate, self.foreign_rate)
        )
        return _completed(domestic, foreign, self.forwards)


def resolve_rates(market: Market, settlement: Settlement) -> tuple[QuotedRates, Rates, tuple[Notice, ...]]:
    """Check spot, and the two that are given of the curves and the forwards."""
    spot = checks.number(market.spot, ("market", "spot"), checks.EXCHANGE_RATE)
    if (market.domestic_rate is None) + (market.foreign_rate is None) + (market.forwards is None) != 1:
        raise _not_two(market)
    spot_time = settlement.delivery_time(0.0)
    foreign_currency, domestic_currency = settlement.rules.currencies or (None, None)
    domestic_quote = foreign_quote = domestic = foreign = forwards = None
    notices: tuple[Notice, ...] = ()
    if market.domestic_rate is not None:
        domestic_quote, domestic, notices = checked_rate(
            market.domestic_rate, "domestic_rate", domestic_currency, settlement, spot_time
        )
    if market.foreign_rate is not None:
        foreign_quote, foreign, more = checked_rate(
            market.foreign_rate, "foreign_rate", foreign_currency, settlement, spot_time
        )
        notices += more
    if market.forwards is not None:
        forwards, more = checked_forwards(market.forwards, spot, settlement, spot_time)
        notices += more
    rates = Rates(spot, spot_time, *_completed(domestic, foreign, forwards))
    if forwards:
        implied, currency = (
            (rates.foreign, foreign_currency) if domestic else (rates.domestic, domestic_currency)
        )
        notices += unusual_implied_rate(implied, f"forwards.{forwards.loc[-1]}", currency)
    return QuotedRates(domestic_quote, foreign_quote, forwards), rates, notices


def _not_two(market: Market) -> InputError:
    message = "give exactly two of domestic_rate, foreign_rate and forwards"
    if market.domestic_rate is None:
        return InputError(("market", "domestic_rate"), f"domestic_rate is missing; {message}", "missing")
    return InputError(
        ("market", "foreign_rate"), f"{message}: so here, exactly one of foreign_rate and forwards"
    )


def _completed(
    domestic: RateCurve | None, foreign: RateCurve | None, forwards: QuotedForwards | None
) -> tuple[RateCurve, RateCurve]:
    if domestic and foreign:
        return domestic, foreign
    assert forwards
    if domestic:
        return domestic, forwards.implied(domestic, domestic=False)
    assert foreign
    return forwards.implied(foreign, domestic=True), foreign


def _flat(quote: float | QuotedCurve | None) -> float:
    return quote if isinstance(quote, float) else 0.0


def _moves(times: Floats, origin: float) -> Floats:
    """For each pillar, the move of its log discount factor or outright that a rate of 1.00 stands for."""
    gaps = np.diff(times, prepend=-np.inf, append=np.inf)
    levers = np.full(len(gaps), _MOST_LEVER)
    levers[-2] = 1.0  # the last forward rate is held, however long the trade
    room = gaps * levers
    moves: Floats = np.minimum(np.abs(times - origin), np.minimum(room[:-1], room[1:]))
    return np.maximum(moves, SAME_INSTANT)

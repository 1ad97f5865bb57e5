"""A first date's volatility quotes, unchanged, at the expiries that their tenors have on a second date."""

from dataclasses import replace

import numpy as np

from pricing_core.dates.daycount import DAYS_PER_YEAR
from pricing_core.dates.instants import SAME_INSTANT
from pricing_core.errors import InputError
from pricing_core.market.pillars import Pillars
from pricing_core.market.resolved import ResolvedMarket, resolve_market
from pricing_core.market.volatility_quotes import DeltaQuotes, Volatility
from pricing_core.valuation import Valuation

_SLACK = 7.0 / DAYS_PER_YEAR  # how much weekends and holidays can change the length of a tenor


def with_tenors_rolled(first: Valuation, last: Valuation, years: float) -> ResolvedMarket | None:
    """The second market with the first one's quotes. None unless the same tenors have rolled."""
    was, now = (
        np.unique([bucket.factor.time for bucket in each.market.vol_buckets()]) for each in (first, last)
    )
    if (
        len(was) != len(now)
        or np.abs(now - was).max() > _SLACK
        or np.allclose(now, was - years, 0.0, SAME_INSTANT)
    ):
        return None
    quote = _at_expiries_of(last.quotes.volatility, first.quotes.volatility)
    if quote is None:
        return None
    try:
        quotes = replace(last.quotes, volatility=quote, variance_weights=first.quotes.variance_weights)
        return resolve_market(quotes, last.model, last.trade.pair)
    except InputError:  # such as an overnight quote that cannot span a weekend: the buckets take the roll
        return None


def _at_expiries_of(later: Volatility, earlier: Volatility) -> Volatility | None:
    if isinstance(earlier, DeltaQuotes) and isinstance(later, DeltaQuotes):
        if len(earlier.quotes) != len(later.quotes):
            return None
        rows = zip(earlier.quotes, later.quotes, strict=True)
        return replace(
            earlier, quotes=[replace(row, time=at.time, expiry=at.expiry, tenor=at.tenor) for row, at in rows]
        )
    if isinstance(earlier, Pillars) and isinstance(later, Pillars):
        return replace(earlier, times=later.times, dates=later.dates, tenors=later.tenors)
    return None

"""Warnings for input that can be priced, but was probably mistyped, in the wrong unit, or is not used.

Each check is a few comparisons unless it has something to say, since every price pays for all of them.
"""

from itertools import islice

from pricing_core.checks.dates import odd_dates
from pricing_core.checks.levels import far_levels, undecided_fixing
from pricing_core.checks.quotes import odd_quotes
from pricing_core.checks.rates import far_from_spot, stray_fixings
from pricing_core.checks.sizes import odd_sizes
from pricing_core.checks.target import odd_target
from pricing_core.checks.unused import unused_input
from pricing_core.errors import Notice
from pricing_core.methods import Method
from pricing_core.valuation import Valuation

_MOST_STRAYS = 3


def odd_rates(valuation: Valuation) -> list[Notice]:
    """Of the unmoved market, since a scenario's spot says nothing of what was typed."""
    notices = list(far_from_spot(valuation.booking, valuation.market.spot))
    if valuation.booking.fixed and all(notice.code != "fixing_far_from_spot" for notice in notices):
        notices += islice(stray_fixings(valuation), _MOST_STRAYS)
    return notices


def slips(valuation: Valuation, method: Method) -> list[Notice]:
    """All that is doubtful, beyond what booking the trade and resolving the market have said."""
    notices = [*unused_input(valuation, method), *odd_dates(valuation), *odd_sizes(valuation)]
    if valuation.booking.is_alive:
        notices += (*far_levels(valuation), *odd_target(valuation), *odd_quotes(valuation))
        notices += undecided_fixing(valuation)
    return notices

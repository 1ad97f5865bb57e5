"""Checks a term sheet, dates it and tabulates it. Nothing here depends on spot or on what has fixed."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from pricing_core.contract import checks
from pricing_core.contract.barriers import Barriers, read_barriers
from pricing_core.contract.payments import Due, read_payments
from pricing_core.contract.pieces import Piece
from pricing_core.contract.table import tabulate
from pricing_core.contract.target import ResolvedTarget, read_target
from pricing_core.contract.terms import CURRENCIES, Terms, ties_of
from pricing_core.contract.timeline import Timeline, lay_out
from pricing_core.contract.touch import Tables, both_tables
from pricing_core.dates.instants import counted_from
from pricing_core.dates.pair import CurrencyPair
from pricing_core.errors import Notice


class ResolvedTrade(NamedTuple):
    """All listed fixings, past and future, for the long side. Times are years from valuation."""

    terms: Terms
    timeline: Timeline
    pieces: list[list[Piece]]  # one payoff for all fixings, or one for each
    tables: Tables
    target: ResolvedTarget
    barriers: Barriers | None
    payments: tuple[Due, ...]
    settles_in_foreign: bool
    sign: float  # +1 long, -1 short
    mean_notional: float  # foreign units
    currency: str | None  # domestic
    notices: tuple[Notice, ...]

    def later(self, years: float) -> "ResolvedTrade":
        """The same trade, with its times counted from `years` on."""
        return self._replace(
            timeline=self.timeline.later(years),
            barriers=self.barriers and self.barriers.later(years),
            payments=tuple(due._replace(time=float(counted_from(years, due.time))) for due in self.payments),
        )


def resolve_trade(
    trade: Terms, today: date | None = None, holidays: Mapping[str, Sequence[date]] | None = None
) -> ResolvedTrade:
    """Once for all of a trade's scenarios."""
    notices: list[Notice] = []
    position = checks.choice(trade.position, ("position",), ("long", "short"))
    settlement = checks.choice(trade.settlement_currency, ("settlement_currency",), CURRENCIES)
    pair = CurrencyPair.parse(trade.pair, holidays)
    timeline = lay_out(trade, pair, today, notices)
    count, target = len(timeline.fixings), read_target(trade)
    pieces, notionals = trade.payoffs(count), trade.foreign_notionals(count)
    extras = checks.per_fixing(trade.extra_payment, "extra_payment", count, checks.ANY_SIGN)
    in_points = target.units == "points"
    strike_counts = ties_of(trade).strike == "gain" and target.most_gains is not None
    table = tabulate(pieces, notionals, extras, in_points, count, strike_counts)
    barriers = read_barriers(trade, pieces, timeline.fixings, today, notices)
    if barriers and barriers.rebates_target and target.level == math.inf:
        message = "is target_left, which needs a target with a level; add one, or give the rebate as cash"
        raise checks.refusal(("barriers", 0, "rebate"), message)
    return ResolvedTrade(
        trade,
        timeline,
        pieces,
        both_tables(table, barriers, notionals, in_points) if barriers else Tables(table, table),
        target,
        barriers,
        read_payments(trade, today),
        settlement == "foreign",
        1.0 if position == "long" else -1.0,
        sum(notionals) / len(notionals),
        pair.domestic,
        tuple(notices),
    )

"""Premiums and fees, checked and dated."""

import datetime
from datetime import date
from typing import NamedTuple

from pricing_core.contract import checks
from pricing_core.contract.checks import ANY_SIGN, Loc, refusal
from pricing_core.contract.terms import Payment, Terms
from pricing_core.contract.timeline import time_of
from pricing_core.dates.instants import snapped
from pricing_core.limits import MAX_PAYMENTS, MAX_YEARS


class Due(NamedTuple):
    """A premium or a fee, which the long side receives."""

    time: float  # at or below zero: already paid
    date: datetime.date | None
    amount: float
    in_foreign: bool


def read_payments(trade: Terms, today: date | None) -> tuple[Due, ...]:
    """All of them, paid or not, in the order given."""
    given = trade.payments
    if type(given) is tuple and not given:
        return ()
    if not checks.is_list(given) or len(given) > MAX_PAYMENTS:
        raise refusal(("payments",), f"must be a list of at most {MAX_PAYMENTS} payments")
    return tuple(_due(payment, ("payments", index), today) for index, payment in enumerate(given))


def _due(payment: Payment, loc: Loc, today: date | None) -> Due:
    if not isinstance(payment, Payment):
        raise refusal(loc, "must be a Payment")
    amount = checks.number(payment.amount, (*loc, "amount"), ANY_SIGN)
    currency = checks.choice(payment.currency, (*loc, "currency"), ("domestic", "foreign"))
    if (payment.date is None) == (payment.time is None):
        raise refusal(loc, "needs exactly one of date and time")
    if payment.date is None:
        name, time = "time", snapped(checks.number(payment.time, (*loc, "time"), ANY_SIGN), (0.0,))
    else:
        name, time = "date", time_of(payment.date, (*loc, "date"), today)
    if time > MAX_YEARS + 1.0:
        raise refusal((*loc, name), f"is too far away; pay within {MAX_YEARS + 1:g} years")
    return Due(time, payment.date, amount, currency == "foreign")

"""The `fixings` report: what each fixing, premium and fee is expected to pay."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pricing_core.contract.payments import Due
from pricing_core.errors import Noted
from pricing_core.measures.priced import Priced, Row


def fixings(priced: Priced) -> Noted[list[Row]]:
    """Its present values add up to the price."""
    valuation, (flows, notices) = priced.valuation, priced.flows
    booking, timeline = valuation.booking, valuation.booking.trade.timeline
    cash = priced.signed(flows.gains + flows.losses + flows.extras)
    no_dates = [None] * len(cash)
    columns: dict[str, Sequence[Any]] = {
        "time": timeline.fixings.tolist(),
        "fixing_date": timeline.fixing_dates or no_dates,
        "payment_date": timeline.payment_dates or no_dates,
        "forward": [flow.rate for flow in booking.fixed]
        + valuation.problem.forwards[booking.listed].tolist(),
        "knockout_probability": flows.ending.tolist(),
        "expected_cash": cash.tolist(),
        "present_value": (cash * priced.discounts + 0.0).tolist(),
        "kind": ["fixing"] * len(cash),
    }
    rows = [*zip(*columns.values(), strict=True), *(_payment(priced, due) for due in booking.trade.payments)]
    return [dict(zip(columns, row, strict=True)) for row in rows], notices


def _payment(priced: Priced, due: Due) -> tuple[Any, ...]:
    """It has no fixing date and no forward. Paid foreign cash is shown at spot."""
    market = priced.valuation.market
    rate = market.forwards(np.array([due.time])).item() if due.time > 0.0 else market.spot
    cash, value = due.amount * (rate if due.in_foreign else 1.0), priced.valuation.value_of_payment(due)
    return due.time, None, due.date, None, 0.0, priced.signed(cash), priced.signed(value), "payment"

"""Fixings and payments whose times suggest another unit or a mistyped year."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from statistics import median_low

from pricing_core.dates.daycount import years_between
from pricing_core.errors import Notice
from pricing_core.valuation import Valuation

_LONG_GAP_DAYS, _LONG_GAP_PERIODS = 365, 3  # a mistyped year adds a year to the usual period
_LATE_YEARS = 0.25
_FEWEST_MONTHS = 6


def odd_dates(valuation: Valuation) -> Iterator[Notice]:
    """Dates are used as given; these only say which ones to look at."""
    trade, booking, today = valuation.trade, valuation.booking, valuation.quotes.valuation_date
    times = trade.fixing_times
    if times is not None and times[-1] >= _FEWEST_MONTHS and len(times) > 2 and not any(t % 1 for t in times):
        message = (
            f"fixing_times are whole numbers, and are read as {times[0]:g} to {times[-1]:g} years; "
            "divide months by 12, or days by 365"
        )
        yield Notice("unusual_dates", message)
    if (
        today is not None
        and booking.trade.timeline.fixing_dates is not None
        and len(booking.trade.timeline.fixing_dates) > 2
    ):
        yield from _long_gap(today, booking.trade.timeline.fixing_dates)
    if (trade.barriers or booking.trade.payments) and booking.is_alive:
        yield from _after_the_end(valuation)
    given = trade.payment_dates is not None or trade.payment_times is not None or trade.settlement_lag
    if given and booking.is_alive:
        fixings, payments = booking.contract.times[booking.listed], booking.payment_times[booking.listed]
        yield from _late_payment(fixings.tolist(), payments.tolist())


def _after_the_end(valuation: Valuation) -> Iterator[Notice]:
    booking, today = valuation.booking, valuation.quotes.valuation_date
    times = {f"payments[{index}]": payment.time for index, payment in enumerate(booking.trade.payments)}
    for index, barrier in enumerate(valuation.trade.barriers):
        if isinstance(barrier.end, date):
            times[f"barriers[{index}].end"] = years_between(today or barrier.end, barrier.end)
        elif barrier.end is not None:
            times[f"barriers[{index}].end"] = barrier.end
    last = booking.payment_times.max()
    for name, time in times.items():
        if time > last + _LATE_YEARS:
            message = f"{name} is {time - last:.3g} years after the trade ends; check its year or its unit"
            yield Notice("unusual_dates", message)
            return


def _long_gap(today: date, dates: Sequence[date]) -> Iterator[Notice]:
    if (dates[-1] - min(today, dates[0])).days <= _LONG_GAP_DAYS:
        return
    gaps = [(after - before).days for before, after in pairwise((today, *dates))]
    longest, usual = max(gaps), median_low(gaps[1:])
    if longest > max(_LONG_GAP_DAYS, _LONG_GAP_PERIODS * usual) + usual // 2:
        at = gaps.index(longest)
        message = (
            f"the fixing of {dates[at]} comes {longest} days after "
            f"{'the one before' if at else f'valuation_date, {today}'}, where most are {usual} days apart; "
            "check the years of both"
        )
        yield Notice("unusual_dates", message)


def _late_payment(fixings: list[float], payments: list[float]) -> Iterator[Notice]:
    """Paying all at the end is a usual term. Paying long after the end, or after a later fixing's, is not."""
    for fixing, payment, latest in zip(fixings, payments, (*payments[1:], fixings[-1]), strict=True):
        if payment > latest + _LATE_YEARS:
            message = (
                f"the fixing in {fixing:.3g} years is paid {payment - fixing:.3g} years later; "
                "check payment_dates, payment_times or settlement_lag"
            )
            yield Notice("unusual_dates", message)
            return

"""A trade's `barriers`, checked and dated."""

import math
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from pricing_core.contract import checks
from pricing_core.contract.checks import ANY_SIGN, Loc, refusal
from pricing_core.contract.pieces import Piece
from pricing_core.contract.terms import Barrier, Terms, Ties, ties_of
from pricing_core.contract.timeline import time_of
from pricing_core.dates.instants import counted_from, snapped
from pricing_core.errors import InputError, Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.limits import MAX_YEARS

_EFFECTS = ("knock_out", "losses_off", "losses_on")


class Watch(NamedTuple):
    """One barrier. Times are years from valuation, and the window includes both its ends."""

    name: str
    up: bool
    continuous: bool
    levels: Floats  # for each listed fixing
    edges: Floats  # a fixing above its edge is on the upper side of the level
    start: float
    end: float
    touched_at: float | None  # as the trade states it: inf for not yet, and None if it does not say

    def is_hit(self, fixing: int, time: float, rate: float) -> bool:
        """Whether a listed fixing touches."""
        return self.start <= time <= self.end and (rate > self.edges.item(fixing)) == self.up

    def is_reached(self, fixing: int, spot: float) -> bool:
        """Whether spot is at or beyond the level of the period that ends at a listed fixing."""
        return bool(spot >= self.levels.item(fixing) if self.up else spot <= self.levels.item(fixing))


class Barriers(NamedTuple):
    """One or two barriers, and what a touch of either does."""

    watches: tuple[Watch, ...]
    effect: str
    rebate: float  # domestic cash per unit of notional
    rebates_target: bool
    guaranteed: int

    def cancels(self, fixing: int) -> bool:
        """Whether a listed fixing is cancelled once a barrier has been touched."""
        return self.effect == "knock_out" and fixing >= self.guaranteed

    def later(self, years: float) -> "Barriers":
        """With the windows counted from `years` on. What the trade states of touches is spent by then."""
        moved = (
            (each, counted_from(years, np.array((each.start, each.end))).tolist()) for each in self.watches
        )
        return self._replace(
            watches=tuple(
                each._replace(start=start, end=end, touched_at=None) for each, (start, end) in moved
            )
        )

    @property
    def touched_at(self) -> float:
        """The first touch that the trade states; inf without one."""
        return min(math.inf if watch.touched_at is None else watch.touched_at for watch in self.watches)

    def corridor(self, fixing: int) -> tuple[float, float]:
        """The continuous levels in force now, in the period that ends at a listed fixing; else 0 and inf."""
        now = {w.up: w.levels.item(fixing) for w in self.watches if w.continuous and w.start <= 0.0 <= w.end}
        return now.get(False, 0.0), now.get(True, math.inf)


def read_barriers(
    trade: Terms, payoffs: list[list[Piece]], fixings: Floats, today: date | None, notices: list[Notice]
) -> Barriers | None:
    """None for a trade without any. `fixings` are the times of all listed fixings."""
    given, guaranteed = trade.barriers, trade.guaranteed_fixings
    if type(given) is tuple and type(guaranteed) is int and not (given or guaranteed):
        return None
    if not checks.is_list(given) or len(given) > 2 or not all(isinstance(one, Barrier) for one in given):
        raise refusal(("barriers",), "must be a list of at most two barriers, one up and one down")
    guaranteed = checks.whole_number(guaranteed, ("guaranteed_fixings",), 0, len(fixings))
    effects = [
        checks.choice(one.effect, ("barriers", at, "effect"), _EFFECTS) for at, one in enumerate(given)
    ]
    if guaranteed and "knock_out" not in effects:
        message = (
            "needs one of barriers with the effect knock_out; book the knock-out there, or leave this out"
        )
        raise refusal(("guaranteed_fixings",), message)
    if not effects:
        return None
    ties = ties_of(trade)
    instants = [*fixings.tolist(), 0.0]
    watches = tuple(_watch(one, at, ties, fixings, today, instants) for at, one in enumerate(given))
    rebates = [_rebate(one, ("barriers", at, "rebate")) for at, one in enumerate(given)]
    if len(watches) == 2:
        _check_pair(watches, effects, rebates)
    if effects[0] != "knock_out":
        _check_losses(trade, payoffs, effects[0])
    barriers = Barriers(watches, effects[0], *rebates[0], guaranteed)
    _check_touches(trade, barriers, fixings, notices)
    return barriers


def _watch(
    barrier: Barrier, index: int, ties: Ties, fixings: Floats, today: date | None, instants: list[float]
) -> Watch:
    """`instants` are those that the trade has named so far. The ends of this window join them."""
    loc: Loc = ("barriers", index)
    up = checks.choice(barrier.side, (*loc, "side"), ("up", "down")) == "up"
    observed = checks.choice(barrier.observed, (*loc, "observed"), ("continuous", "fixings"))
    try:
        levels = checks.per_fixing(barrier.level, "level", len(fixings))
    except InputError as error:
        raise refusal((*loc, *error.loc[1:]), error.message) from None
    edges = [ties.edge(level, up) for level in levels]
    start, end = -math.inf, math.inf
    if barrier.start is not None:
        start = _window_edge(barrier.start, (*loc, "start"), instants, today)
    if barrier.end is not None:
        end = _window_edge(barrier.end, (*loc, "end"), instants, today)
    if end < start:
        raise refusal((*loc, "end"), f"{barrier.end} is before start, {barrier.start}; swap them")
    if start > fixings[-1]:
        message = f"{barrier.start} is after the last fixing, so the barrier is never in force; start earlier"
        raise refusal((*loc, "start"), message)
    touched_at = None
    if isinstance(barrier.touched, bool | np.bool_):
        touched_at = -math.inf if barrier.touched else math.inf
    elif barrier.touched is not None:
        touched_at = time_of(barrier.touched, (*loc, "touched"), today)
        if not start <= touched_at <= end:
            message = f"{barrier.touched} is outside the barrier's window; check it against start and end"
            raise refusal((*loc, "touched"), message)
    each = len(fixings) // len(levels)
    return Watch(
        f"barriers[{index}]",
        up,
        observed == "continuous",
        np.array(levels * each),
        np.array(edges * each),
        start,
        end,
        touched_at,
    )


def _window_edge(value: Any, loc: Loc, instants: list[float], today: date | None) -> float:
    time = time_of(value, loc, today) if isinstance(value, date) else checks.number(value, loc, ANY_SIGN)
    if abs(time) > MAX_YEARS:
        raise refusal(
            loc, f"is {value}; give a date, or a time in years, within {MAX_YEARS:g} years of valuation"
        )
    instants.append(snapped(time, instants))
    return instants[-1]


def _rebate(barrier: Barrier, loc: Loc) -> tuple[float, bool]:
    rebate = barrier.rebate
    if isinstance(rebate, str) and rebate != "target_left":
        raise refusal(loc, f"is {rebate!r}; give a number, or target_left")
    cash = 0.0 if rebate is None or isinstance(rebate, str) else checks.number(rebate, loc, ANY_SIGN)
    if rebate and barrier.effect != "knock_out":
        raise refusal(loc, f"is paid only on a knock_out, and the effect is {barrier.effect}; leave it out")
    return cash, isinstance(rebate, str)


def _check_pair(watches: tuple[Watch, ...], effects: list[str], rebates: list[tuple[float, bool]]) -> None:
    if watches[0].up == watches[1].up:
        raise refusal(
            ("barriers", 1, "side"), "is that of the first barrier; give at most one up and one down"
        )
    if effects[0] != effects[1]:
        message = (
            f"is {effects[1]}, but the first barrier's is {effects[0]}; two barriers must share one effect"
        )
        raise refusal(("barriers", 1, "effect"), message)
    if rebates[0] != rebates[1]:
        raise refusal(
            ("barriers", 1, "rebate"), "differs from the first barrier's; give both the same rebate"
        )
    down, up = sorted(watches, key=lambda watch: watch.up)
    crossed = down.levels >= up.levels
    if crossed.any() and max(down.start, up.start) <= min(down.end, up.end):
        at = crossed.argmax()
        message = (
            f"the down level, {down.levels[at]}, is not below the up one, {up.levels[at]}; check their sides"
        )
        raise refusal(("barriers", 1, "level"), message)


def _check_losses(trade: Terms, payoffs: list[list[Piece]], effect: str) -> None:
    loc = ("barriers", 0, "effect")
    if not trade.has_losses:
        product = type(trade).__name__.lower()
        raise refusal(loc, f"is {effect}, but a {product} has no losses; book a tarf, or give knock_out")
    if any(piece.cash < 0.0 for pieces in payoffs for piece in pieces):
        message = (
            f"{effect} switches only losses from gearing, and a region has cash below zero; "
            "book a charge that is always due as extra_payment"
        )
        raise refusal(loc, message)


def _check_touches(trade: Terms, barriers: Barriers, fixings: Floats, notices: list[Notice]) -> None:
    """Fixings cannot show whether spot touched between them, so a live trade has to say."""
    has_history = fixings[0] <= 0.0 or trade.accumulated is not None or trade.accumulated_count is not None
    for index, watch in enumerate(barriers.watches):
        loc = ("trade", "barriers", index, "touched")
        if watch.touched_at == -math.inf and fixings[0] < 0.0:
            raise InputError(loc, "is true, but past fixings are listed; give the date of the touch")
        if watch.touched_at == -math.inf and watch.start > 0.0:
            raise InputError(loc, "is true, but the barrier's window has not opened; check it against start")
        if watch.touched_at is not None and 0.0 < watch.touched_at < math.inf:
            message = f"no use was made of {watch.name}.touched: it is after valuation_date"
            notices.append(Notice("unused_input", message))
        inside = (watch.start <= fixings) & (fixings <= watch.end)
        if not (watch.continuous or inside.any() or (has_history and watch.end < fixings[0])):
            message = f"no use was made of {watch.name}: no fixing lies in its window; check start and end"
            notices.append(Notice("unused_input", message))
        if watch.touched_at is None and watch.continuous and watch.start < 0.0 < barriers.touched_at:
            if has_history:
                message = (
                    "is needed because the barrier is continuous and the trade has history; "
                    "give false, or the date of the touch (true, with accumulated)"
                )
                raise InputError(loc, message, "missing")
            if watch.start > -math.inf:
                message = (
                    f"the window of {watch.name} has opened, and it was taken as untouched; give touched"
                )
                notices.append(Notice("touch_unknown", message))

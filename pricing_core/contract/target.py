"""A trade's `target` and `knockout`, checked."""

import math
from typing import NamedTuple

from pricing_core.contract import checks
from pricing_core.contract.checks import refusal
from pricing_core.contract.resolved import FULL_GAIN, NO_GAIN, PART_GAIN
from pricing_core.contract.terms import Target, Terms
from pricing_core.errors import InputError

KNOCKOUTS = {"full_gain": FULL_GAIN, "part_gain": PART_GAIN, "no_gain": NO_GAIN}
LEVELS = ("points", "amount", "foreign_amount")
MAX_COUNT = 1_000_000


class ResolvedTarget(NamedTuple):
    """As a trade without one has it."""

    units: str = "points"  # one of LEVELS
    level: float = math.inf
    most_gains: int | None = None
    knockout: int = FULL_GAIN

    @property
    def in_foreign(self) -> bool:
        """Whether a gain is divided by its fixing."""
        return self.units == "foreign_amount"


def read_target(trade: Terms) -> ResolvedTarget:
    """Of the whole trade, before anything has accumulated."""
    target = trade.target
    if (target is None) != (trade.knockout is None):
        absent, given = ("target", "knockout") if target is None else ("knockout", "target")
        message = (
            f"{absent!r} is required with {given}. Add it, or leave out both for a trade with no target."
        )
        raise InputError(("trade", absent), message, "missing")
    if target is None:
        return ResolvedTarget()
    knockout = KNOCKOUTS[checks.choice(trade.knockout, ("knockout",), KNOCKOUTS)]
    if not isinstance(target, Target):
        return ResolvedTarget("points", checks.number(target, ("target",)), None, knockout)
    names = [name for name in LEVELS if getattr(target, name) is not None]
    if len(names) > 1:
        raise refusal(("target",), f"has both {names[0]} and {names[1]}; give one level, and a count if any")
    count = target.count
    if count is not None:
        count = checks.whole_number(count, ("target", "count"), 1, MAX_COUNT)
    if names:
        level = checks.number(getattr(target, names[0]), ("target", names[0]))
        return ResolvedTarget(names[0], level, count, knockout)
    if count is None:
        raise refusal(("target",), "is empty; give points, amount, foreign_amount or count")
    return ResolvedTarget("points", math.inf, count, knockout)

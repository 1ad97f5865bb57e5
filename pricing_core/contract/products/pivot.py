"""The pivot: a bought and a sold target redemption forward, side by side."""

from dataclasses import dataclass, replace
from typing import Literal

from pricing_core.contract import checks
from pricing_core.contract.checks import refusal
from pricing_core.contract.pieces import Piece, below, bought, sold
from pricing_core.contract.terms import (
    CURRENCIES,
    At,
    Leg,
    PerFixing,
    Terms,
    Ties,
    each_fixing,
    per_foreign_unit,
    ties_of,
)
from pricing_core.errors import InputError


@dataclass(frozen=True, slots=True, kw_only=True)
class Pivot(Terms):
    """A bought TARF at `lower_strike` up to and at `pivot`, a sold one at `upper_strike` above it."""

    lower_strike: PerFixing
    pivot: PerFixing
    upper_strike: PerFixing
    leverage: PerFixing | None = None
    lower_leverage: PerFixing | None = None
    upper_leverage: PerFixing | None = None
    lower_knock_in: PerFixing | None = None
    upper_knock_in: PerFixing | None = None
    notional_currency: Literal["foreign", "domestic"] = "foreign"

    solvable = ("strike", "leverage", "knock_in", "lower_leverage", "upper_leverage")

    def payoffs(self, count: int) -> list[list[Piece]]:
        ties = ties_of(self)
        in_foreign = checks.choice(self.notional_currency, ("notional_currency",), CURRENCIES) == "foreign"
        names = (
            "lower_knock_in",
            "lower_strike",
            "pivot",
            "upper_strike",
            "upper_knock_in",
            *_leverages(self),
        )
        return [_pieces(at, in_foreign, ties, *values) for at, values in each_fixing(self, names, count)]

    def foreign_notionals(self, count: int) -> list[float]:
        return per_foreign_unit(self, self.notional_currency, "pivot", count)

    def legs(self) -> tuple[Leg, ...]:
        lower, upper = _leverages(self)
        return (
            Leg(1, "lower_strike", lower, "lower_knock_in", gains_end="pivot"),
            Leg(-1, "upper_strike", upper, "upper_knock_in", gains_end="pivot"),
        )

    def spelt_out(self) -> "Pivot":
        if self.leverage is None:
            return self
        return replace(self, leverage=None, lower_leverage=self.leverage, upper_leverage=self.leverage)


def _leverages(trade: Pivot) -> tuple[str, str]:
    """The fields that hold the leverage of the lower and of the upper side."""
    sides = ("lower_leverage", "upper_leverage")
    absent = [name for name in sides if getattr(trade, name) is None]
    if trade.leverage is not None and len(absent) < 2:
        raise refusal(("leverage",), "give it, or lower_leverage and upper_leverage, but not both kinds")
    if trade.leverage is None and absent:
        name = absent[0] if len(absent) == 1 else "leverage"
        message = f"{name!r} is required. Give leverage, or both lower_leverage and upper_leverage."
        raise InputError(("trade", name), message, "missing")
    return ("leverage", "leverage") if absent else sides


def _pieces(
    at: At,
    in_foreign: bool,
    ties: Ties,
    lower_knock_in: float | None,
    lower: float,
    pivot: float,
    upper: float,
    upper_knock_in: float | None,
    lower_leverage: float,
    upper_leverage: float,
) -> list[Piece]:
    if lower > pivot:
        raise refusal(at.loc("lower_strike"), f"{lower} is above the pivot, {pivot}; put it at or below")
    if upper < pivot:
        raise refusal(at.loc("upper_strike"), f"{upper} is below the pivot, {pivot}; put it at or above")
    if lower_knock_in is not None and lower_knock_in > lower:
        message = f"{lower_knock_in} is on the gain side of lower_strike, {lower}; put it at or below"
        raise refusal(at.loc("lower_knock_in"), message)
    if upper_knock_in is not None and upper_knock_in < upper:
        message = f"{upper_knock_in} is on the gain side of upper_strike, {upper}; put it at or above"
        raise refusal(at.loc("upper_knock_in"), message)
    low = bought(lower, lower_leverage, lower, lower_knock_in and ties.edge(lower_knock_in, False))
    low.append(Piece(pivot, 1.0, lower))
    if ties.pivot == "upper":
        low = [piece._replace(upper=min(piece.upper, below(pivot))) for piece in low]
    losses_start = upper_knock_in and ties.edge(upper_knock_in, True)
    high = [Piece(upper, -1.0, upper), *sold(upper_leverage, upper, losses_start)]
    if in_foreign:
        return low + high
    # A domestic notional is divided by the pivot.
    sides = ((low, pivot / lower), (high, pivot / upper))
    return [piece._replace(size=size) for pieces, size in sides for piece in pieces]

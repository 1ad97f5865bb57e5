"""Any payoff that is piecewise linear in the fixing."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pricing_core.contract import checks
from pricing_core.contract.checks import ANY_SIGN, NOT_NEGATIVE, Loc, refusal
from pricing_core.contract.pieces import Piece
from pricing_core.contract.terms import (
    Terms,
)
from pricing_core.limits import MAX_REGIONS


@dataclass(frozen=True, slots=True, kw_only=True)
class Region:
    """Pays gearing (S - strike) + cash per unit of notional when lower < S <= upper (None: open)."""

    lower: float | None = None
    upper: float | None = None
    gearing: float = 0.0
    strike: float | None = None
    cash: float = 0.0
    accrual_factor: float = 1.0
    terminates: bool = False
    counts: bool | None = None  # its gains count unless this is False
    cash_is_gain: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Regions(Terms):
    """Any piecewise-linear payoff: one list of regions, or one list for each fixing."""

    regions: Sequence[Region] | Sequence[Sequence[Region]]

    def payoffs(self, count: int) -> list[list[Piece]]:
        regions: Any = self.regions
        if not checks.is_list(regions) or len(regions) == 0:
            raise refusal(
                ("regions",), "must be a list of at least one region, or one such list for each fixing"
            )
        if not checks.is_list(regions[0]):
            return [_region_list(regions, ("regions",))]
        checks.one_each(regions, "regions", count)
        return [_region_list(own, ("regions", fixing)) for fixing, own in enumerate(regions)]


def named_regions(trade: Terms, first: int = 0) -> Iterator[tuple[str, Region]]:
    """Each region of a checked trade from fixing `first` on, with its path. Other products have none."""
    given: Sequence[Any] = trade.regions if isinstance(trade, Regions) else ()
    if not (len(given) and checks.is_list(given[0])):
        return ((f"regions[{index}]", region) for index, region in enumerate(given))
    return (
        (f"regions[{fixing}][{index}]", region)
        for fixing in range(first, len(given))
        for index, region in enumerate(given[fixing])
    )


def _region_list(regions: Any, loc: Loc) -> list[Piece]:
    if not checks.is_list(regions) or len(regions) > MAX_REGIONS:
        raise refusal(loc, f"must be a list of at most {MAX_REGIONS} regions")
    spans = sorted((*_span(region, (*loc, index)), index) for index, region in enumerate(regions))
    pieces: list[Piece] = []
    edge, previous = 0.0, 0
    for lower, piece, index in spans:
        if lower < edge:
            message = (
                f"overlaps region {previous} from {lower} to {min(edge, piece.upper)}; "
                "regions may touch but not overlap"
            )
            raise refusal((*loc, index), message)
        pieces += Piece(lower), piece
        edge, previous = piece.upper, index
    return [*pieces, Piece(math.inf)]


def _span(region: Any, loc: Loc) -> tuple[float, Piece]:
    """A region's lower edge, and the rest of it."""
    if not isinstance(region, Region):
        raise refusal(loc, "is not a region; give one list of regions, or one list for each fixing")
    lower = 0.0 if region.lower is None else checks.number(region.lower, (*loc, "lower"), NOT_NEGATIVE)
    is_open = region.upper is None or region.upper == math.inf
    upper = math.inf if is_open else checks.number(region.upper, (*loc, "upper"))
    if upper <= lower:
        raise refusal((*loc, "upper"), f"{upper} is not above lower, {lower}; swap or widen them")
    gearing = checks.number(region.gearing, (*loc, "gearing"), ANY_SIGN)
    if gearing and region.strike is None:
        raise refusal((*loc, "strike"), "is needed because gearing is not zero; give the strike")
    strike = checks.number(region.strike or 0.0, (*loc, "strike"), NOT_NEGATIVE)
    cash = checks.number(region.cash, (*loc, "cash"), ANY_SIGN)
    factor = checks.number(region.accrual_factor, (*loc, "accrual_factor"), NOT_NEGATIVE)
    terminates = checks.flag(region.terminates, (*loc, "terminates"))
    counts = region.counts is None or checks.flag(region.counts, (*loc, "counts"))
    is_gain = checks.flag(region.cash_is_gain, (*loc, "cash_is_gain"))
    if is_gain and cash <= 0.0:
        raise refusal(
            (*loc, "cash_is_gain"), f"the cash, {cash}, is no gain; give cash above zero, or drop this"
        )
    return lower, Piece(upper, gearing, strike, cash, factor, terminates, True, counts, is_gain)

"""The `spot_ladder` report: price, delta and gamma along spot."""

import math
from collections.abc import Iterator

import numpy as np

from pricing_core.engines import engine_for
from pricing_core.errors import Noted, Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.market.factors import SPOT
from pricing_core.measures.greeks import allowed_error, imprecise, one_sided, refined_greeks, remedy
from pricing_core.measures.priced import Priced, Row
from pricing_core.methods import FiniteDifference
from pricing_core.valuation import Valuation

RUNGS = 41


def ladder_moves(valuation: Valuation) -> Floats:
    """Relative moves over two standard deviations of the life, closest near spot before a fixing."""
    first, last = valuation.deviations()
    width = min(max(2.0 * last, 1e-3), 0.7) if last > 0.0 else 0.1
    stretch = math.asinh(width / (3.0 * first)) if first > 0.0 else 1.0
    half = RUNGS // 2
    return np.expm1(width * np.sinh(stretch * np.arange(-half, half + 1) / half) / math.sinh(stretch))


def spot_ladder(priced: Priced) -> Noted[list[Row]]:
    """A rung with imprecise Greeks is priced on its own, where that is cheap. One that stays so is named."""
    valuation, engine, method = priced.valuation, priced.engine, priced.method
    moves, allowed = ladder_moves(valuation), allowed_error(valuation, engine, method)
    notices, rows, spots = [*_far_rung(valuation, moves), *one_sided(valuation, engine)], [], []
    for move, (value, delta, gamma) in zip(moves.tolist(), engine.ladder(moves), strict=True):
        spot, greeks = valuation.market.spot * (1.0 + move), {"delta": delta, "gamma": gamma}
        names = imprecise(greeks, valuation, allowed)
        if names and isinstance(method, FiniteDifference) and not valuation.market.process:
            moved = valuation.shifted({SPOT: move})
            own = engine_for(moved, method) if move else engine
            value, (greeks, names) = own.price, refined_greeks(list(greeks), moved, own, method)
        spots += [spot] if names else []
        rows.append(
            {"spot": spot, "price": priced.signed(value.value)}
            | {name: priced.signed(greek.value) for name, greek in greeks.items()}
            | {"error_estimate": value.error_estimate}
            | {f"{name}_error_estimate": greek.error_estimate for name, greek in greeks.items()}
        )
    if spots:
        message = (
            f"In spot_ladder, the bound of delta or gamma is large beside the figure, and matters, at "
            f"{len(spots)} of {len(rows)} spots, from {spots[0]:.6g} to {spots[-1]:.6g}. {remedy(method)}."
        )
        notices.append(Notice("vague_greek", message))
    return rows, notices


def _far_rung(valuation: Valuation, moves: Floats) -> Iterator[Notice]:
    """Quotes that stay at their strikes may not fit once spot has moved far from them."""
    market = valuation.market
    known = {notice.code for notice in market.notices}
    for move in sorted(moves.tolist(), key=abs) if not market.local_vol_is_fixed else ():
        for notice in market.shifted({SPOT: move}).notices:
            if notice.code not in known:
                message = (
                    f"At spot {market.spot * (1.0 + move):.6g}, and perhaps further out: {notice.message}"
                )
                yield Notice("ladder_rung", message)
                return

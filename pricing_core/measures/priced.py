"""A priced trade, and what its reports share."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pricing_core.engines import engine_for, settled
from pricing_core.errors import Noted, Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.measures.greeks import greeks_of
from pricing_core.measures.slopes import Slopes
from pricing_core.methods import Method
from pricing_core.problem import Flows
from pricing_core.results import Estimate
from pricing_core.valuation import Valuation

Row = dict[str, Any]
_NOTED_CLIP = 1e-9  # of a probability, or of spot times notional: less is rounding


class Priced:
    """Prices on construction. All else is worked out once, when it is first asked for."""

    def __init__(self, valuation: Valuation, method: Method | None, greeks: Sequence[str] = ()) -> None:
        self.valuation, self.asked_method, self._greeks = valuation, method, greeks
        self.method = settled(method, valuation)
        self.engine = engine_for(valuation, self.method)

    def signed(self, figure: Any) -> Any:
        """For the position, from the long side's. Adding zero turns the short side's -0.0 into 0.0."""
        return self.valuation.booking.sign * figure + 0.0

    @cached_property
    def greeks(self) -> Noted[dict[str, Estimate]]:
        """The position's."""
        return greeks_of(self._greeks, self.valuation, self.engine, self.method)

    @cached_property
    def slopes(self) -> Slopes:
        """By quoted numbers."""
        return Slopes(self.valuation, self.engine)

    @cached_property
    def flows(self) -> Noted[Flows]:
        """Of all listed fixings, the fixed ones first, for the long side."""
        booking, (ahead, notices) = self.valuation.booking, self.engine.flows()
        fixed = [
            (f.ends_trade, max(f.trade_cash, 0.0), min(f.trade_cash, 0.0), f.extra_cash, f.units)
            for f in booking.fixed
        ]
        return Flows(*np.hstack([np.reshape(fixed, (-1, 5)).T, np.array(ahead)[:, booking.listed]])), notices

    @cached_property
    def discounts(self) -> Floats:
        """Value today of one unit of each listed fixing's cash."""
        valuation = self.valuation
        fixed = [valuation.fixed_discount(at) for at in range(len(valuation.booking.fixed))]
        return np.concatenate([fixed, valuation.problem.discounts[valuation.booking.listed]])


def clipped(name: str, figures: Floats, most: float, unit: float = 1.0) -> Noted[Floats]:
    """A high-order scheme can leave a figure just outside its range, from zero to `most`."""
    within: Floats = figures.clip(0.0, most) + 0.0
    moved = np.abs(within - figures).max()
    message = f"{name} was moved by up to {moved:.2g} into its range. Tighten the tolerance."
    return within, (Notice("figure_clipped", message),) if moved > _NOTED_CLIP * unit else ()

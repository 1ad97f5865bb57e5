"""Several markets of one day, and the rates between their currencies."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pricing_core.errors import InputError
from pricing_core.market.factors import Shifts
from pricing_core.market.resolved import ResolvedMarket


class MarketSet(NamedTuple):
    """By name. Each market knows its pair."""

    markets: Mapping[str, ResolvedMarket]

    @property
    def currencies(self) -> list[str]:
        """In alphabetical order."""
        return sorted({currency for market in self.markets.values() for currency in market.currencies})

    def shifted(self, shifts: Shifts) -> "MarketSet":
        """A currency moves in every pair that has it, so crosses follow."""
        return MarketSet({name: market.shifted(shifts) for name, market in self.markets.items()})

    def conversion(self, source: str, target: str) -> float:
        """Units of `target` for one of `source`, delivered today: directly, or through one other currency."""
        rates = {(target, target): 1.0}
        for market in reversed(list(self.markets.values())):
            (foreign, domestic), rate = market.currencies, market.forwards(np.zeros(1)).item()
            rates[foreign, domestic], rates[domestic, foreign] = rate, 1.0 / rate
        for via in (target, "USD", *self.currencies):
            if (source, via) in rates and (via, target) in rates:
                return rates[source, via] * rates[via, target]
        message = (
            f"no market converts {source} to {target}, directly or through one other currency; "
            f"add one for {source}{target} or {target}{source}"
        )
        raise InputError(("markets",), message, "missing_conversion")

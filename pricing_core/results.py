"""What a valuation returns. Money is in domestic currency and signed for the position."""

from dataclasses import dataclass, field
from typing import Any

from pricing_core.errors import Notice
from pricing_core.version import VERSION

GREEKS = ("delta", "gamma", "vega", "volga", "vanna", "theta", "rho_domestic", "rho_foreign")


@dataclass(frozen=True, slots=True)
class Estimate:
    """A figure and a bound on its numerical error, in the same units."""

    value: float
    error_estimate: float


@dataclass(frozen=True, slots=True)
class State:
    """Where the trade stands after every fixing up to and including today's.

    `target_left` is in the target's units; it and `count_left` are None without such a target.
    """

    alive: bool
    target_left: float | None
    count_left: int | None
    touched: bool | None = None  # whether one of `barriers` has been; None without any


@dataclass(frozen=True, slots=True, kw_only=True)
class Result:
    """Price, Greeks and reports of one trade. `method`, `model` and `reports` hold plain JSON data."""

    price: float
    error_estimate: float
    converged: bool
    currency: str | None
    state: State
    greeks: dict[str, Estimate]
    method: dict[str, Any]
    reports: dict[str, Any]
    warnings: tuple[Notice, ...]
    elapsed_ms: float
    model: dict[str, Any] = field(default_factory=dict)
    solution: Estimate | None = None
    engine_version: str = VERSION

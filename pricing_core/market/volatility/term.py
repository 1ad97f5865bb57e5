"""Volatility without a smile: one number, or a term structure.

Between two times, the instantaneous variance is (vol_2^2 t_2 - vol_1^2 t_1) / (t_2 - t_1).
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from pricing_core.errors import InputError, Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.limits import MAX_CURVE_NODES
from pricing_core.market import checks
from pricing_core.market.checks import VOLATILITY
from pricing_core.market.curves import Rates
from pricing_core.market.diffusion import Diffusion, constant, time_dependent
from pricing_core.market.factors import Bucket, VolQuote, dense
from pricing_core.market.labels import expiry_name, label
from pricing_core.market.smiles.black import implied_deviation
from pricing_core.market.volatility.surface import TimeValues
from pricing_core.market.volatility_quotes import TermStructure

# As fractions of the least volatility: the room below which shifts go upward only, and their scale then.
_LEAST_ROOM, _UPWARD_SCALE = 1e-3, 0.1


class _Smileless:
    __slots__ = ()
    is_calibrated = False
    is_fixed_in_spot = True


@dataclass(slots=True)
class FlatSurface(_Smileless):
    """One volatility for every time and strike. Its one node is labelled with time zero."""

    scale: float

    can_fall = True

    @property
    def notices(self) -> tuple[Notice, ...]:
        return checks.unusual_vol(self.scale)

    def diffusion(self, fixing_times: Floats, forwards: Floats) -> Diffusion:
        return constant(self.scale)

    def shifted(self, rates: Rates | None, shift: float) -> "FlatSurface":
        if self.scale + shift < 0.0:
            raise InputError(VOLATILITY, f"a shift of {shift:g} makes volatility negative; shift it less")
        return FlatSurface(self.scale + shift)

    def held(self, rates: Rates) -> "FlatSurface":
        return self

    def buckets(self) -> Iterator[Bucket]:
        yield Bucket(VolQuote(0, 0.0, None, "vol"), self.scale)

    def moved(self, sizes: Mapping[int, float]) -> "FlatSurface":
        return self.shifted(None, sizes[0])

    def quotes(self, model: TimeValues | None = None) -> list[dict[str, Any]]:
        return [label(0.0, None, "vol") | {"volatility": self.scale, "repricing_error": 0.0}]


@dataclass(slots=True)
class TermSurface(_Smileless):
    """Implied volatilities, linear in total variance from zero; the last volatility is held."""

    times: Floats
    expiries: tuple[date | None, ...]
    vols: Floats
    gains: Floats = field(init=False)  # of total variance, over the period up to each time

    @classmethod
    def of(cls, quote: TermStructure, today: date | None) -> "TermSurface":
        """Check a quoted term structure."""
        times = checks.pillar_times(quote, today, VOLATILITY, MAX_CURVE_NODES)
        loc = (*VOLATILITY, "vols")
        vols = checks.numbers(quote.vols, loc, checks.IMPLIED_VOL, MAX_CURVE_NODES, len(times))
        return cls(times, checks.pillar_dates(quote, len(times)), vols)

    def __post_init__(self) -> None:
        if self.vols.min() <= 0.0:
            raise InputError(VOLATILITY, checks.SHIFTED_TOO_FAR)
        variances = self.vols**2 * self.times
        gains = _steps(variances)
        falls = gains < -1e-12 * variances
        if falls.any():
            at = int(falls.argmax())
            least = (variances[at - 1] / self.times[at]) ** 0.5
            raise InputError(
                VOLATILITY,
                f"total variance (volatility squared times time) falls from {variances[at - 1]:.6g} to "
                f"{variances[at]:.6g} at {expiry_name(self.times[at], self.expiries[at])}, which is an "
                f"arbitrage; that volatility must be at least {least:.6g}",
                "arbitrage",
            )
        self.gains = np.maximum(gains, 0.0)  # round-off only

    @property
    def notices(self) -> tuple[Notice, ...]:
        return checks.unusual_vol(self.vols.min())

    @property
    def can_fall(self) -> bool:
        return has_room_below(self.times, self.vols)

    @property
    def scale(self) -> float:
        return parallel_scale(self.times, self.vols)

    def diffusion(self, fixing_times: Floats, forwards: Floats) -> Diffusion:
        vols = np.concatenate((np.sqrt(self.gains / _steps(self.times)), self.vols[-1:]))
        return time_dependent(np.concatenate((self.times, (np.inf,))), vols)

    def shifted(self, rates: Rates, shift: float) -> "TermSurface":
        return self._moved(self.vols + shift) if shift else self

    def held(self, rates: Rates) -> "TermSurface":
        return self

    def buckets(self) -> Iterator[Bucket]:
        for index, scale in enumerate(node_scales(self.times, self.vols)):
            yield Bucket(VolQuote(index, self.times.item(index), self.expiries[index], "vol"), float(scale))

    def moved(self, sizes: Mapping[int, float]) -> "TermSurface":
        return self._moved(self.vols + dense(sizes, len(self.vols)))

    def quotes(self, model: TimeValues | None = None) -> list[dict[str, Any]]:
        rows, diffusion = [], self.diffusion(np.empty(0), np.empty(0))
        for time, expiry, vol in zip(self.times.tolist(), self.expiries, self.vols.tolist(), strict=True):
            root, error = math.sqrt(time), 0.0
            if model is not None:
                error = (
                    implied_deviation(0.0, model(diffusion, time, np.zeros(1))[0], vol * root) / root - vol
                )
            rows.append(label(time, expiry, "vol") | {"volatility": vol, "repricing_error": error})
        return rows

    def _moved(self, vols: Floats) -> "TermSurface":
        try:
            return TermSurface(self.times, self.expiries, vols)
        except InputError as error:
            message = (
                f"once volatility is shifted, for a scenario or a Greek, "
                f"{error.message}. Give that period more variance, or leave those out"
            )
            raise InputError(error.loc, message, error.code) if vols.min() > 0.0 else error from None


def parallel_scale(times: Floats, vols: Floats) -> float:
    """Twice the parallel shift that would use up the variance of some period, at most the least vol."""
    least = float(vols.min())
    return min(_room(times, vols), least) if has_room_below(times, vols) else _UPWARD_SCALE * least


def has_room_below(times: Floats, vols: Floats) -> bool:
    """Whether a parallel shift may be downward. An upward one adds variance to every period."""
    return bool(_room(times, vols) >= _LEAST_ROOM * vols.min())


def _room(times: Floats, vols: Floats) -> float:
    return float((_steps(vols**2 * times) / np.maximum(np.abs(_steps(vols * times)), 1e-300)).min())


def node_scales(times: Floats, vols: Floats) -> Floats:
    """For each node, twice the shift that would use up the variance of a period beside it."""
    gains = _steps(vols**2 * times)
    gains[:-1] = np.minimum(gains[:-1], gains[1:])
    return np.maximum(gains / (vols * times), 1e-5 * vols)


def _steps(values: Floats) -> Floats:
    steps = values.copy()
    steps[1:] -= values[:-1]
    return steps

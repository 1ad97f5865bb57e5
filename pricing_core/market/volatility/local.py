"""A local volatility given on a grid of times and spots."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from itertools import product
from typing import Any

import numpy as np

from pricing_core.dates.instants import SAME_INSTANT, merged
from pricing_core.errors import InputError, Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.limits import MAX_SURFACE_COLUMNS, MAX_SURFACE_TIMES
from pricing_core.market import checks
from pricing_core.market.checks import VOLATILITY
from pricing_core.market.clock import Clock
from pricing_core.market.cubics import shape_preserving_cubics
from pricing_core.market.curves import Rates
from pricing_core.market.diffusion import Diffusion, time_dependent
from pricing_core.market.factors import Bucket, VolQuote, dense
from pricing_core.market.volatility.surface import TimeValues
from pricing_core.market.volatility_quotes import LocalVolatility

_SMALL = 0.05  # of a node: a move of it alone is then a bump for a derivative


@dataclass(frozen=True, slots=True)
class LocalSurface:
    """vols[time, spot]: a shape-preserving cubic in spot, flat outside, constant within each interval."""

    rates: Rates
    times: Floats
    expiries: tuple[date | None, ...]
    spots: Floats
    vols: Floats
    cubics: Floats
    clock: Clock | None = None  # if days have weights

    is_calibrated = False
    is_fixed_in_spot = True
    can_fall = True

    @classmethod
    def of(cls, quote: LocalVolatility, rates: Rates, today: date | None) -> "LocalSurface":
        """Check a quoted grid."""
        times = checks.pillar_times(quote, today, VOLATILITY, MAX_SURFACE_TIMES)
        loc = (*VOLATILITY, "spots")
        spots = checks.rising(
            checks.numbers(quote.spots, loc, checks.EXCHANGE_RATE, MAX_SURFACE_COLUMNS), loc
        )
        loc = (*VOLATILITY, "vols")
        checks.listed(quote.vols, loc, MAX_SURFACE_TIMES, len(times))
        vols = np.array(
            [
                checks.numbers(given, (*loc, index), checks.LOCAL_VOL, MAX_SURFACE_COLUMNS, len(spots))
                for index, given in enumerate(quote.vols)
            ]
        )
        # Wings may pass any implied volatility, but a grid that does so everywhere is in percent.
        checks.number(vols.min(), loc, checks.FLAT_VOL)
        expiries = checks.pillar_dates(quote, len(times))
        return cls(rates, times, expiries, spots, vols, shape_preserving_cubics(spots, vols))

    @property
    def notices(self) -> tuple[Notice, ...]:
        return checks.unusual_vol(self.scale)

    @property
    def scale(self) -> float:
        return float(self.vols.min())

    def diffusion(self, fixing_times: Floats, forwards: Floats) -> Diffusion:
        times = np.concatenate((self.times[:-1], (np.inf,)))
        if (self.vols == self.vols[:, :1]).all():
            return time_dependent(times, self.vols[:, 0])
        path, cubics = self.rates.log_forward_path(fixing_times, forwards, self.clock), self.cubics
        if self.clock:
            # The forward turns with the clock's speed, and engines start a new step only with an interval.
            turns = self.clock.read(self.clock.turns(self.clock.times_at(path[0][-1:]).item()))
            rows, times = times, merged(times, turns)
            cubics = cubics[np.searchsorted(rows, times)]
        return Diffusion(times, np.tile(self.spots, (len(times), 1)), cubics, *path)

    def shifted(self, rates: Rates, shift: float) -> "LocalSurface":
        if not shift:
            return self.held(rates)
        if self.scale + shift <= 0.0:
            raise InputError(VOLATILITY, checks.SHIFTED_TOO_FAR)
        return replace(
            self, rates=rates, vols=self.vols + shift, cubics=self.cubics + np.array((shift, 0.0, 0.0, 0.0))
        )

    def held(self, rates: Rates) -> "LocalSurface":
        return replace(self, rates=rates)

    def rolled(self, elapsed: float, rates: Rates, clock: Clock | None) -> "LocalSurface":
        """As it stands `elapsed` later, in its own time, on the rates and the clock of then."""
        ahead = slice(min(int(self.times.searchsorted(elapsed + SAME_INSTANT)), len(self.times) - 1), None)
        rows = self.expiries[ahead], self.spots, self.vols[ahead], self.cubics[ahead]
        return LocalSurface(rates, self.times[ahead] - elapsed, *rows, clock)

    def buckets(self) -> Iterator[Bucket]:
        rows = zip(self.times.tolist(), self.expiries, strict=True)
        for index, ((time, expiry), spot) in enumerate(product(rows, self.spots.tolist())):
            yield Bucket(VolQuote(index, time, expiry, "vol", spot), self.vols.item(index))

    def moved(self, sizes: Mapping[int, float]) -> "LocalSurface":
        index, size = next(iter(sizes.items()))
        if len(sizes) == 1 and abs(size) <= _SMALL * self.vols.item(index):
            return self._bumped(*divmod(index, len(self.spots)), size)
        vols = self.vols + dense(sizes, self.vols.size).reshape(self.vols.shape)
        if vols.min() <= 0.0:
            raise InputError(VOLATILITY, checks.SHIFTED_TOO_FAR)
        return replace(self, vols=vols, cubics=shape_preserving_cubics(self.spots, vols))

    def quotes(self, model: TimeValues | None = None) -> list[dict[str, Any]]:
        return []

    def _bumped(self, pillar: int, column: int, size: float) -> "LocalSurface":
        """To first order. The cubic has no derivative by one node where neighbours are equal, so
        nodes are moved in turn, each on top of those before: the bumps then add up to a parallel one."""
        nudge = 1e-7 * self.vols[pillar].min()
        nudged = self.vols[pillar] + nudge * (np.arange(len(self.spots)) < np.array([[column], [column + 1]]))
        before, after = shape_preserving_cubics(self.spots, nudged)
        vols, cubics = self.vols.copy(), self.cubics.copy()
        vols[pillar, column] += size
        cubics[pillar] += (after - before) * (size / nudge)
        return replace(self, vols=vols, cubics=cubics)

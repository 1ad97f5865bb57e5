"""A surface as it stands some time later, with its local volatility held in spot and in dates.

    vol_later(t, S) = vol(t + elapsed, S),

so that every forward variance is unchanged.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pricing_core.dates.instants import SAME_INSTANT
from pricing_core.errors import Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.market.curves import Rates
from pricing_core.market.diffusion import Diffusion
from pricing_core.market.volatility.surface import Node, Surface, TimeValues

_NO_QUOTES = "a rolled market has no quotes of its own: move the market first, and roll it then"


class RolledSurface(NamedTuple):
    """It serves prices only."""

    earlier: Surface
    elapsed: float  # in the diffusion's time
    spot: float
    forward: float  # the earlier market's, for the later spot date

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self.earlier.notices

    @property
    def is_calibrated(self) -> bool:
        return self.earlier.is_calibrated

    @property
    def is_fixed_in_spot(self) -> bool:
        return self.earlier.is_fixed_in_spot

    @property
    def can_fall(self) -> bool:
        return self.earlier.can_fall

    @property
    def scale(self) -> float:
        return self.earlier.scale

    def diffusion(self, fixing_times: Floats, forwards: Floats) -> Diffusion:
        elapsed, growth = self.elapsed, self.forward / self.spot
        times, knots, cubics, scale_times, log_scales = self.earlier.diffusion(
            np.append(elapsed, fixing_times + elapsed), np.append(self.forward, growth * forwards)
        )
        if knots.shape[1] > 1:
            # Spot stayed while its forward grew, so X starts at 1 where the earlier one was 1 / growth.
            points = np.append(elapsed, scale_times[scale_times > elapsed + SAME_INSTANT])
            log_scales = np.interp(points, scale_times, log_scales) - math.log(growth)
            scale_times = points - elapsed
        ahead = times > elapsed + SAME_INSTANT
        return Diffusion(times[ahead] - elapsed, knots[ahead], cubics[ahead], scale_times, log_scales)

    def shifted(self, rates: Rates, shift: float) -> Surface:
        raise TypeError(_NO_QUOTES)

    def held(self, rates: Rates) -> Surface:
        raise TypeError(_NO_QUOTES)

    def nodes(self) -> Iterator[Node]:
        raise TypeError(_NO_QUOTES)

    def moved(self, sizes: Floats) -> Surface:
        raise TypeError(_NO_QUOTES)

    def quotes(self, model: TimeValues | None = None) -> list[dict[str, Any]]:
        raise TypeError(_NO_QUOTES)

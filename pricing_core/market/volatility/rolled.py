"""A diffusion as it stands some time later, with its local volatility held in spot and in dates.

    vol_later(t, S) = vol(t + elapsed, S),

so that every forward variance is unchanged.
"""

import math

import numpy as np

from pricing_core.dates.instants import SAME_INSTANT
from pricing_core.market.diffusion import Diffusion


def rolled_diffusion(earlier: Diffusion, elapsed: float, growth: float) -> Diffusion:
    """`elapsed` is in the diffusion's time. Spot stayed meanwhile, while its forward grew by `growth`."""
    times, knots, cubics, scale_times, log_scales = earlier
    if knots.shape[1] > 1:
        # X starts at 1 where the earlier one was 1 / growth.
        points = np.append(elapsed, scale_times[scale_times > elapsed + SAME_INSTANT])
        log_scales = np.interp(points, scale_times, log_scales) - math.log(growth)
        scale_times = points - elapsed
    ahead = times > elapsed + SAME_INSTANT
    return Diffusion(times[ahead] - elapsed, knots[ahead], cubics[ahead], scale_times, log_scales)

"""Exposure with its bounds, from the outcomes on ever finer meshes.

    bound = safety (change from the mesh before) + floor,

where a quantile's change is the largest among it and its neighbours. The meshes are refined until each
bound is a small share of the largest figure of its column.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pricing_core.errors import InputError
from pricing_core.fd.compact.outcomes import QUANTILES, RESOLUTION, TAILS
from pricing_core.kernels.arrays import Floats
from pricing_core.problem import Exposure, Flows

_SAFETY = 2.0
_MEAN_FLOOR, _QUANTILE_FLOOR = 0.02, 0.1  # of what the bound may be, for the times that two meshes agree
_LEAST_PEAK = 0.3  # of the highest quantile's, for a lower one that is nearly always zero


def refined_exposure(
    outcomes: Iterator[Floats], share: float, price_error: float, negligible: float
) -> Exposure:
    """`share` is of a column's largest figure; a bound of `negligible` cash is always small enough."""
    found = None
    for coarse, fine in pairwise(outcomes):
        quantiles, changes = (
            each[:, QUANTILES:].reshape(-1, *TAILS.shape) for each in (fine, np.abs(fine - coarse))
        )
        figures = np.hstack((fine[:, :RESOLUTION], quantiles[:, :, 0]))
        bounds = _SAFETY * np.hstack((np.abs(fine - coarse)[:, :RESOLUTION], changes.max(axis=2)))
        allowed = share * np.abs(figures).max(axis=0)
        allowed[RESOLUTION:] = np.maximum(allowed[RESOLUTION:], _LEAST_PEAK * allowed[-1])
        bounds[:, :RESOLUTION] += _MEAN_FLOOR * allowed[:RESOLUTION]
        bounds[:, RESOLUTION:] += _QUANTILE_FLOOR * allowed[RESOLUTION:] + fine[:, RESOLUTION, None]
        allowed[1:] = np.maximum(allowed[1:], negligible)
        converged = bool((bounds <= allowed).all())
        bounds[:, 1:] += price_error
        found = Exposure(figures, bounds, converged)
        if converged:
            break
    if found is None:
        message = (
            "exposure would hold more values than the limit: loosen the tolerance, or leave this report out"
        )
        raise InputError(("reports",), message, "limit")
    return found


def certain_exposure(flows: Flows, discounts: Floats, sign: float, error: float) -> Exposure:
    """Along the one path."""
    values = sign * np.cumsum(((flows.gains + flows.losses + flows.extras) * discounts)[::-1])[::-1]
    alive, owed = 1.0 - np.cumsum(flows.ending) + flows.ending, np.maximum(values, 0.0)
    figures = np.stack((alive, owed, owed - values, owed, owed), axis=1)
    return Exposure(figures, np.zeros_like(figures) + error * (np.arange(5) > 0), True)

"""A ladder whose rungs must each be priced afresh, from as few prices as will do.

Every other rung is priced, and the two at each end. The polynomial through the nearest eleven prices gives
the other prices, and every delta and gamma. Its distance from the one through nine, and the prices' own
bounds, give theirs. Where that is poor, as beside a barrier, the rung is priced, and then bumped.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pricing_core.kernels.arrays import Floats
from pricing_core.problem import Engine
from pricing_core.results import Estimate

Rung = tuple[Estimate, Estimate, Estimate]
_NODES, _FEWER, _SAFETY = 11, 9, 2.0
_PRICE_SHARE = 0.5  # of the tolerance, which interpolation may add
_NOISE_SHARE = 0.05  # of what the prices' bounds add, since those are far above their errors
_GREEK_SHARE = 0.01  # of a Greek's largest size along the ladder


def repriced_ladder(spots: Floats, engine_at: Callable[[int], Engine], tolerance: float) -> list[Rung]:
    """Price, delta and gamma at each of the rising `spots`. `tolerance` is in cash."""
    engines = {rung: engine_at(rung) for rung in (*range(0, len(spots), 2), 1, len(spots) - 2)}
    values, misses, errors = _interpolated(spots, engines)
    if poor := np.flatnonzero(misses[:, 0] > _PRICE_SHARE * tolerance).tolist():
        engines |= {rung: engine_at(rung) for rung in poor}
        values, misses, errors = _interpolated(spots, engines)
    allowed = np.append(
        _PRICE_SHARE * tolerance, _GREEK_SHARE * np.quantile(np.abs(values[:, 1:]), 0.9, axis=0)
    )
    rungs = []
    for rung, bounds in enumerate((misses + errors).tolist()):
        price, delta, gamma = map(Estimate, values[rung].tolist(), bounds)
        # The middle rung is spot, and must show the response's own Greeks.
        if 2 * rung + 1 == len(spots) or (misses[rung] + _NOISE_SHARE * errors[rung] > allowed).any():
            engine = engines.get(rung) or engine_at(rung)
            price, (delta, gamma) = engine.price, engine.greeks(("delta", "gamma")).values()
        rungs.append((price, delta, gamma))
    return rungs


def _interpolated(spots: Floats, engines: dict[int, Engine]) -> tuple[Floats, Floats, Floats]:
    """[rung, (price, delta, gamma)]; what interpolation may miss; and what the prices' errors may add."""
    known, rungs = np.array(sorted(engines)), np.arange(len(spots))
    prices, bounds = np.array([(engines[at].price.value, engines[at].price.error_estimate) for at in known]).T
    nearest = np.argsort(np.abs(known - rungs[:, None]), kind="stable")[:, :_NODES]
    offsets = spots[known[nearest]] - spots[:, None]
    fine, coarse = (_weights(offsets[:, :count]) for count in (_NODES, _FEWER))
    values = np.einsum("rfn,rn->rf", fine, prices[nearest])
    misses = _SAFETY * np.abs(values - np.einsum("rfn,rn->rf", coarse, prices[nearest[:, :_FEWER]]))
    # The two polynomials can agree by chance, but not at the rungs on either side as well.
    misses = sliding_window_view(np.pad(misses, ((2, 2), (0, 0))), 5, axis=0).max(axis=2)
    values[known, 0], misses[known, 0] = prices, 0.0
    return values, misses, np.einsum("rfn,rn->rf", np.abs(fine), bounds[nearest])


def _weights(offsets: Floats) -> Floats:
    """[rung, derivative, node] of the polynomial through each rung's nodes, at offset zero."""
    width = np.abs(offsets).max(axis=1)[:, None, None]
    powers = (offsets[:, :, None] / width) ** np.arange(offsets.shape[1])
    weights: Floats = (
        np.linalg.inv(powers)[:, :3] * np.array([[1.0], [1.0], [2.0]]) / width ** np.arange(3)[:, None]
    )
    return weights

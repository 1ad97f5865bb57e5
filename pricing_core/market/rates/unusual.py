"""Warnings for rates and forwards that can be priced, but are probably in another unit."""

from itertools import pairwise

import numpy as np

from pricing_core.errors import Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.market import checks
from pricing_core.market.curves import RateCurve

_RATE_STEP = 0.1  # between neighbouring zero rates, which is doubtful if one is also five times the other
_ROUNDED_QUOTE = 0.005  # over a few days, a factor or an outright this far off can imply any rate
_MAJORS = frozenset({"USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD"})
_MOST_POINTS_IN_SPOT = 1.2e6
_USUAL_CARRY = 0.1


def unusual_rates(rates: list[float], name: str, field: str, currency: str | None) -> tuple[Notice, ...]:
    """For the rates of one curve, as they were given."""
    return (
        checks.unusual_rate(max(rates), name, currency)
        or checks.unusual_rate(min(rates), name, currency)
        or _uneven_rates(rates, f"{name}.{field}")
    )


def unusual_implied_rate(curve: RateCurve, name: str, currency: str | None) -> tuple[Notice, ...]:
    """For a curve that comes from discount factors or from forwards."""
    assert curve.times is not None
    pillars = zip(curve.times[1:-1].tolist(), curve.zero_rates(), strict=True)
    telling = [(time, rate) for time, rate in pillars if abs(rate) * time > _ROUNDED_QUOTE]
    for time, rate in telling:
        if not checks.is_usual_rate(rate, currency):
            message = f"{name} imply an interest rate of {rate:.1%} to {time:.3g} years; check their units"
            return (Notice("unusual_rate", message),)
    return _uneven_rates([rate for _, rate in telling], name)


def _uneven_rates(rates: list[float], name: str) -> tuple[Notice, ...]:
    for before, after in pairwise(rates):
        if abs(after - before) > _RATE_STEP and abs(after - before) > 4.0 * min(abs(before), abs(after)):
            message = (
                f"{name} take the zero rate from {before:.2%} to {after:.2%} between two pillars; "
                "check the decimal point of both"
            )
            return (Notice("uneven_quotes", message),)
    return ()


def unusual_points(
    points: Floats, years: Floats, size: float, spot: float, currencies: tuple[str, ...]
) -> tuple[Notice, ...]:
    """Points that are too small imply no odd rate, only no carry. `years` run from the spot date."""
    usual = None
    if currencies and currencies[0] in _MAJORS:
        usual = 0.01 if currencies[1] == "JPY" else 1e-4 if currencies[1] in _MAJORS else None
    if usual and size not in (usual, 1.0):
        message = (
            f"point_size is {size:g}, but a point of {''.join(currencies)} is usually {usual:g}; check it"
        )
    elif spot > _MOST_POINTS_IN_SPOT * size:
        message = f"point_size {size:g} is very small beside a spot of {spot:g}; check it"
    elif size <= 0.01 and points.any() and (np.abs(points) <= _USUAL_CARRY * spot * years).all():
        message = (
            f"points reach only {np.abs(points).max():g}, which moves the outright by "
            f"{np.abs(points).max() * size:g}; if they are outrights less spot, give a point_size of 1"
        )
    elif years[-1] > 2.0 * years.min() and (np.abs(points / spot - 1.0) < _USUAL_CARRY).all():
        message = f"points are all close to spot, {spot:g}; if they are outrights, give them as outrights"
    else:
        return ()
    return (Notice("unusual_size", f"forwards.{message}"),)

"""A pivot by a method that shares nothing with the product.

Spot and target lie on one lattice that holds every break, so nothing is interpolated. The trapezoid
rule on the exact lognormal density then has errors in even powers of the spacing, which Richardson's
extrapolation removes.
"""

import numpy as np

from pricing_core import FiniteDifference, price
from testkit.references import references

(CASE,) = references("term_sheets", "pivot")


def on_lattice(trade, market, spacing):
    """Part gain, equal periods and flat rates. values[spot, n] has n spacings of target left; 0 is alive."""
    levels = (trade.lower_strike, trade.pivot, trade.upper_strike, trade.target)
    lower, pivot, upper, target = (round(level / spacing) for level in levels)
    nodes, left = np.arange(round(0.5 / spacing), round(2.4 / spacing)), np.arange(target + 1)
    period = trade.fixing_times[0]
    drift, variance = (market.domestic_rate - market.foreign_rate) * period, market.volatility**2 * period

    def weights(starts):
        moves = np.log(nodes / starts[:, None]) - drift + variance / 2
        return (
            np.exp(-(moves**2) / (2 * variance) - market.domestic_rate * period)
            / nodes
            / np.sqrt(2 * np.pi * variance)
        )

    def before_fixing(values, side):
        """The limit from one side of each node."""
        gain, nudged = (
            np.where(at <= pivot, at - lower, upper - at)[:, None] for at in (nodes, nodes + 0.25 * side)
        )
        kept = np.take_along_axis(values, np.clip(left - np.maximum(gain, 0), 0, None), axis=1)
        cash = spacing * np.where(gain > 0, gain, trade.leverage * gain)
        return np.where(nudged > left, spacing * left, cash + kept)

    values, step = np.zeros((len(nodes), len(left))), weights(nodes)
    for _ in trade.fixing_times:
        fixed = (before_fixing(values, -1) + before_fixing(values, 1)) / 2
        values = step @ fixed
    return (weights(np.array([market.spot / spacing])) @ fixed)[0, -1]


def extrapolated(spacings):
    values = [on_lattice(CASE.trade, CASE.market, spacing) for spacing in spacings]
    return np.polyfit(np.square(spacings), values, len(spacings) - 1)[-1]


def test_a_pivot_whose_target_is_three_capped_gains():
    exact = extrapolated([0.01 / n for n in (2, 3, 4, 6)])
    assert abs(exact - extrapolated([0.01 / n for n in (1, 2, 3, 4)])) < 1e-9
    assert abs(exact - CASE.price) < 1e-10
    for tolerance in (1e-5, 1e-7, 1e-9):
        result = price(CASE.trade, CASE.market, method=FiniteDifference(tolerance=tolerance), greeks=())
        assert abs(result.price - exact) <= result.error_estimate + 1e-10

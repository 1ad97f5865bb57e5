"""Plain notes and forwards on flat volatility, by a method that shares nothing with the pricer.

    W(S, T) = E[cash(S') + W'(S', T - gain(S')); gain(S') < T] + the knock-out's cash, in closed form.

Gains and the target left lie on one even lattice, so nothing is interpolated. The trapezoid rule on the exact
lognormal density then has errors in even powers of the spacing, which Richardson's extrapolation removes.
Spots that gain nothing are Gauss-Legendre points.
"""

import functools
import itertools
import math

import numpy as np
from numpy.polynomial import Polynomial
from numpy.polynomial.legendre import leggauss
from scipy.special import ndtr

REACH = 7.0  # deviations of log spot
REFINEMENTS, FEWEST, SETTLED = (2, 3, 4, 5, 6, 8, 10), 4, 1e-9  # the first: spacings in a natural one
GAUSS_POINTS, GAUSS_SPAN = 16, 5.0  # to a stretch of so many of the least deviation


def lattice_price(trade, market):
    """A Tarn or Tarf with a target in points, one strike and flat rates; and the last correction made."""
    side, times = 1 if trade.direction == "buy" else -1, np.array(trade.fixing_times)
    least = market.volatility * math.sqrt(np.diff(times, prepend=0.0).min())
    spread = market.volatility * math.sqrt(times[-1])
    lowest = max(min(trade.strike, trade.strike + side * trade.target), market.spot * math.exp(-2.5 * spread))
    natural = math.ceil(trade.target / (1.4 * least * lowest))
    values = []
    for count in REFINEMENTS:
        values.append(_on_lattice(trade, market, side, least, natural * count))
        if len(values) >= FEWEST:
            squares = np.power(REFINEMENTS[: len(values)], -2.0)
            best, second = (Polynomial.fit(squares[i:], values[i:], len(values) - 1 - i)(0) for i in (0, 1))
            if abs(best - second) < SETTLED * market.spot:
                break
    return best, abs(best - second)


def _on_lattice(trade, market, side, least, count):
    """values[spot, n] has n spacings of target left; 0 is alive."""
    times, carry = np.array(trade.fixing_times), market.domestic_rate - market.foreign_rate
    reach = REACH * market.volatility * math.sqrt(times[-1]) + abs(carry) * times[-1]
    spacing, strike = trade.target / count, trade.strike
    left = spacing * np.arange(count + 1)
    gaining = strike + side * left
    gaining = gaining[side * gaining < side * market.spot * math.exp(side * reach)]
    losing, widths, losses = _losing(trade, side, market.spot * math.exp(-side * reach), least)
    spots = np.concatenate([gaining, losing])
    widths = np.concatenate([spacing / gaining, widths])
    used = np.concatenate([np.arange(len(gaining)), np.zeros(len(losing), int)])[:, None]
    after = np.arange(count + 1) - used
    cash = np.concatenate([left[: len(gaining)], losses])[:, None]
    trapezoid = (after >= 0) - 0.5 * (after == 0) - 0.5 * (used == 0)
    trapezoid[len(gaining) :] = 1.0

    @functools.lru_cache(4)
    def step(years, is_first):
        """Discounted probabilities of each spot, and the value of reaching each target left."""
        deviation, discount = market.volatility * math.sqrt(years), math.exp(-market.domestic_rate * years)
        forwards = (np.array([market.spot]) if is_first else spots)[:, None] * math.exp(carry * years)
        z = (np.log(spots) - np.log(forwards)) / deviation + deviation / 2
        chances = np.exp(-0.5 * np.minimum(z * z, 200.0)) * widths / (deviation * math.sqrt(2 * math.pi))
        levels = np.maximum(strike + side * left, 1e-300)
        z = side * ((np.log(forwards) - np.log(levels)) / deviation - deviation / 2)
        ending = 0.0
        if trade.knockout == "part_gain":
            ending = left * ndtr(z)
        elif trade.knockout == "full_gain":
            ending = side * (forwards * ndtr(z + side * deviation) - strike * ndtr(z))
        return discount * chances, discount * ending

    values, gaps = np.zeros(after.shape), np.diff(times, prepend=0.0).round(14)
    read = np.maximum(after, 0) + (count + 1) * np.arange(len(spots))[:, None]
    for index in range(len(times) - 1, -1, -1):
        chances, ending = step(gaps[index], index == 0)
        values = chances @ (trapezoid * (cash + values.take(read))) + ending
    return values[0, -1]


def _losing(trade, side, furthest, least):
    """Spots, their widths in log spot, and their cash."""
    knock_in = getattr(trade, "knock_in", None) or trade.strike
    edges, (points, weights) = [], leggauss(GAUSS_POINTS)
    for start, end in itertools.pairwise(np.log([trade.strike, knock_in, furthest])):
        edges += list(np.linspace(start, end, math.ceil(side * (start - end) / (GAUSS_SPAN * least)) + 1))[
            :-1
        ]
    edges = np.array([*edges, math.log(furthest)])
    halves = 0.5 * np.diff(edges)[:, None]
    spots = np.exp(edges[:-1, None] + halves * (1 + points)).ravel()
    leverage = getattr(trade, "leverage", 0.0)
    losses = np.where(side * spots < side * knock_in, leverage * side * (spots - trade.strike), 0.0)
    return spots, (np.abs(halves) * weights).ravel(), losses

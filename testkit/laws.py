"""Smile quotes drawn from martingales, which cannot hold an arbitrage. Nothing here comes from the product.

A law gives the undiscounted calls at one time, as a function of strikes over the forward.
"""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammaln, ndtr

from pricing_core import DeltaQuote, DeltaQuotes, Market, StrikeSurface

TENORS = np.array([1, 7, 14, 30, 61, 91, 182, 273, 365, 730]) / 365
DELTAS = ("spot", "forward", "spot_premium_adjusted", "forward_premium_adjusted")
_LEGENDRE = np.polynomial.legendre.leggauss(32)


def black_call(strike, deviation, forward=1.0):
    d1 = np.log(forward / strike) / deviation + deviation / 2
    return forward * ndtr(d1) - strike * ndtr(d1 - deviation)


def _mixed(weights, forwards, variances):
    weights = weights / weights.sum()
    forwards, deviations = forwards / (weights @ forwards), np.sqrt(variances)
    return lambda strike: float(weights @ black_call(strike, deviations, forwards))


def _between(rng, low, high):
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def jumps(rng):
    """Merton's model, with jumps that mostly go one way."""
    vol, rate = _between(rng, 0.015, 0.15), _between(rng, 0.2, 4.0)
    mean = rng.choice([1.0, 1.0, -1.0]) * min(vol * _between(rng, 0.5, 4.0), 0.25)
    spread, counts = abs(mean) * rng.uniform(0.3, 1.0), np.arange(40)
    return lambda time: _mixed(
        np.exp(counts * math.log(rate * time) - gammaln(counts + 1)),
        np.exp(counts * (mean + spread**2 / 2)),
        vol**2 * time + counts * spread**2,
    )


def peg(rng):
    """A quiet currency that is devalued once, at a random time, and then floats."""
    vol, rate = _between(rng, 0.004, 0.05), _between(rng, 0.03, 0.8)
    floating, size = vol * _between(rng, 2.0, 8.0), min(vol * _between(rng, 2.0, 15.0), 0.35)

    def at(time):
        breaks = time * (1 + _LEGENDRE[0]) / 2
        weights = np.append(rate * np.exp(-rate * breaks) * _LEGENDRE[1] * time / 2, math.exp(-rate * time))
        forwards = np.append((1 + size) * np.exp(-rate * size * breaks), math.exp(-rate * size * time))
        variances = vol**2 * breaks + floating**2 * (time - breaks) + (size / 3) ** 2
        return _mixed(weights, forwards, np.append(variances, vol**2 * time))

    return at


def mixture(rng):
    """One of three volatilities, chosen today."""
    vols = _between(rng, 0.005, 0.12) * np.cumprod([1.0, _between(rng, 1.2, 4.0), _between(rng, 1.2, 3.0)])
    weights = rng.dirichlet([4.0, 2.0, 1.0])
    return lambda time: _mixed(weights, np.ones(3), np.minimum(vols, 0.6) ** 2 * time)


def heston(rng):
    """By Lewis's integral, with Black's price as a control."""
    v0 = _between(rng, 0.02, 0.3) ** 2
    theta, kappa, rho = v0 * _between(rng, 0.5, 2.5), _between(rng, 0.5, 4.0), rng.uniform(-0.85, 0.85)
    xi = math.sqrt(2 * kappa * theta / _between(rng, 0.15, 1.5))

    def at(time):
        variance = theta * time - (v0 - theta) * math.expm1(-kappa * time) / kappa
        angles = 0.004 * (np.arange(1500) + 0.5)
        scale = min(1.0 / math.sqrt(variance), 20.0)
        top = math.asinh(400.0 / math.sqrt(variance) / scale) / angles[-1]
        u, du = scale * np.sinh(top * angles), 0.004 * top * scale * np.cosh(top * angles)
        square, beta = u * u + 0.25, kappa - rho * xi * (0.5 + 1j * u)
        root = np.sqrt(beta**2 + xi**2 * square)
        ratio, decay = (beta - root) / (beta + root), np.exp(-root * time)
        logs = kappa * theta * ((beta - root) * time - 2 * np.log((1 - ratio * decay) / (1 - ratio)))
        logs += v0 * (beta - root) * (1 - decay) / (1 - ratio * decay)
        terms = (np.exp(-variance * square / 2) - np.exp(logs / xi**2)) * du / (math.pi * square)
        return lambda strike: float(
            black_call(strike, math.sqrt(variance))
            + math.sqrt(strike) * (terms @ np.exp(-1j * u * math.log(strike))).real
        )

    return at


LAWS = (jumps, peg, mixture, heston)


def _deviation(calls, strike):
    value = calls(strike)
    return brentq(lambda deviation: black_call(strike, deviation) - value, 1e-7, 5.0, xtol=1e-15)


def _delta(strike, deviation, side, adjusted):
    d1 = -math.log(strike) / deviation + deviation / 2
    return strike * ndtr(side * (d1 - deviation)) if adjusted else ndtr(side * d1)


def _strike(deviation_at, size, side, adjusted):
    """The strike with this forward delta, found by stepping out from the money."""

    def gap(moneyness):
        return _delta(math.exp(moneyness), deviation_at(math.exp(moneyness)), side, adjusted) - size

    near, step = -0.2 * side * deviation_at(1.0), 0.3 * side * deviation_at(1.0)
    while gap(near + step) > 0:
        near, step = near + step, 1.2 * step
    return math.exp(brentq(gap, near, near + step, xtol=1e-14))


def _row(calls, time, percents, delta, atm, strangle, foreign_rate):
    adjusted, root = delta.endswith("adjusted"), math.sqrt(time)
    growth = math.exp(foreign_rate * time) if delta.startswith("spot") else 1.0
    middle = _deviation(calls, 1.0)
    for _ in range(30 if atm == "delta_neutral" else 0):
        middle = _deviation(calls, math.exp((-0.5 if adjusted else 0.5) * middle**2))
    fields = {"time": time, "atm": middle / root}
    for percent in percents:
        size = growth * percent / 100

        def excess(deviation, size=size):
            legs = [_strike(lambda _: deviation, size, side, adjusted) for side in (-1, 1)]
            return sum(black_call(leg, deviation) - calls(leg) for leg in legs)

        put, call = (
            _deviation(calls, _strike(lambda strike: _deviation(calls, strike), size, side, adjusted))
            for side in (-1, 1)
        )
        mean = (put + call) / 2
        if strangle == "broker":
            mean = brentq(excess, 0.4 * min(put, call, middle), 1.1 * max(put, call, middle), xtol=1e-14)
        fields |= {f"rr{percent}": (call - put) / root, f"bf{percent}": (mean - middle) / root}
    return DeltaQuote(**fields)


def drawn_market(seed):
    """A law, some expiries and a way to quote them, all chosen by the seed."""
    rng = np.random.default_rng(seed)
    law = LAWS[seed % len(LAWS)](rng)
    times = np.sort(rng.choice(TENORS, rng.integers(1, 8), replace=False)).tolist()
    spot, domestic, foreign = 7.2, rng.uniform(0.0, 0.35), rng.uniform(0.0, 0.05)
    if rng.random() < 0.2:
        places = np.linspace(-2.5, 2.5, rng.integers(4, 16))
        strikes, vols = [], []
        for time in times:
            calls = law(time)
            ends = (
                _strike(lambda strike, calls=calls: _deviation(calls, strike), 0.03, side, False)
                for side in (-1, 1)
            )
            low, high = np.log(list(ends))
            ratios = np.exp(np.sinh(places / 2) / np.sinh(1.25) * np.where(places < 0, -low, high))
            strikes.append((spot * math.exp((domestic - foreign) * time) * ratios).tolist())
            vols.append([_deviation(calls, ratio) / math.sqrt(time) for ratio in ratios])
        surface = StrikeSurface(times=times, strikes=strikes, vols=vols)
    else:
        conventions = {
            "delta": str(rng.choice(DELTAS)),
            "atm": str(rng.choice(["delta_neutral", "forward"])),
            "strangle": str(rng.choice(["broker", "smile"])),
        }
        percents = [(25,), (25, 10), (25, 10), (25, 10), (35, 25, 15, 10, 5)][rng.integers(5)]
        rows = [_row(law(time), time, percents, **conventions, foreign_rate=foreign) for time in times]
        surface = DeltaQuotes(quotes=rows, **conventions)
    return Market(spot=spot, domestic_rate=domestic, foreign_rate=foreign, volatility=surface)

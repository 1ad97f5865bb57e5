"""Trades, markets and closed forms shared by the Monte Carlo tests."""

import numpy as np
from scipy.special import ndtr

from pricing_core import LocalVolatility, Market, MonteCarlo, Tarf, Tarn
from pricing_core.mc.engine import MonteCarloEngine, checked
from pricing_core.valuation import Valuation

MONTHLY = [30 * month / 365 for month in range(1, 13)]
FAR = 1e6  # a target out of reach


def engine(trade, market, model=None, **method):
    return MonteCarloEngine(
        Valuation.of(trade, market, model), checked(MonteCarlo(**{"paths": 2**14, **method}))
    )


def tarf(**changes):
    terms = {"strike": 1.08, "leverage": 2, "target": 0.1, "knockout": "part_gain", "fixing_times": MONTHLY}
    return Tarf(**{"direction": "buy", **terms, **changes})


def call(strike, time, **changes):
    terms = {"target": FAR, "knockout": "full_gain", **changes}
    return Tarn(direction="buy", strike=strike, fixing_times=[time], **terms)


def eurusd(**changes):
    return Market(
        **{"spot": 1.1, "domestic_rate": 0.045, "foreign_rate": 0.025, "volatility": 0.09, **changes}
    )


def displaced(vol, shift):
    """Spot plus `shift` is lognormal with `vol`: a smile on which Black's formula is exact."""
    spots = np.geomspace(0.05, 20.0, 600)
    grid = LocalVolatility(times=[1.0], spots=spots.tolist(), vols=[(vol * (1 + shift / spots)).tolist()])
    return eurusd(domestic_rate=0.0, foreign_rate=0.0, volatility=grid)


def black(forward, strike, deviation):
    high = np.log(forward / strike) / deviation + deviation / 2
    return forward * ndtr(high) - strike * ndtr(high - deviation)


def flat_call(strike, time, spot=1.1, vol=0.09):
    """A call on the default market."""
    return np.exp(-0.045 * time) * black(spot * np.exp(0.02 * time), strike, vol * np.sqrt(time))


def covers(estimate, truth):
    return abs(estimate.value - truth) <= estimate.error_estimate


def slope(function, at, step=1e-4):
    return (function(at + step) - function(at - step)) / (2 * step)


def curvature(function, at, step=1e-4):
    return (function(at + step) - 2 * function(at) + function(at - step)) / step**2

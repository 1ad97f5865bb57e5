"""Black's formula for the pieces of a payoff, and a plain trade to hang them on."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from pricing_core import Market, Tarf, Tarn

MARKET = Market(spot=1.1, domestic_rate=0.045, foreign_rate=0.025, volatility=0.09)
MONTHLY = [month / 12 for month in range(1, 13)]
NOTE = Tarn(direction="buy", strike=1.08, target=0.1, knockout="no_gain", fixing_times=MONTHLY)
FORWARD = Tarf(
    direction="buy", strike=1.08, leverage=2, target=0.1, knockout="part_gain", fixing_times=MONTHLY
)


def above(market, time, level, units, cash):
    """Value of units S + cash, paid at `time` if S is then above `level`."""
    forward = market.spot * np.exp((market.domestic_rate - market.foreign_rate) * time)
    deviation = market.volatility * np.sqrt(time)
    d = np.log(forward / level) / deviation + deviation / 2
    return np.exp(-market.domestic_rate * time) * (units * forward * ndtr(d) + cash * ndtr(d - deviation))


def one_fixing(market, time, strike, target, knockout):
    """A bought note with one fixing: a call, less what the knock-out takes away."""
    kept = {"full_gain": (0, 0), "part_gain": (1, -strike - target), "no_gain": (1, -strike)}[knockout]
    return above(market, time, strike, 1, -strike) - above(market, time, strike + target, *kept)


def greeks_of(value, market):
    """All eight of value(market, years passed), by central differences."""

    def at(spot=0.0, volatility=0.0, domestic_rate=0.0, foreign_rate=0.0, passed=0.0):
        moves = {
            "spot": spot,
            "volatility": volatility,
            "domestic_rate": domestic_rate,
            "foreign_rate": foreign_rate,
        }
        return value(
            replace(market, **{name: getattr(market, name) + by for name, by in moves.items()}), passed
        )

    h = 1e-5

    def first(name, step=h, **held):
        return (at(**{name: step}, **held) - at(**{name: -step}, **held)) / (2 * step)

    def second(name):
        return (at(**{name: h}) - 2 * at() + at(**{name: -h})) / h**2

    return {
        "delta": first("spot", 1e-6),
        "gamma": second("spot"),
        "vega": first("volatility"),
        "volga": second("volatility"),
        "vanna": (first("spot", volatility=h) - first("spot", volatility=-h)) / (2 * h),
        "theta": first("passed", 1e-7),
        "rho_domestic": first("domestic_rate"),
        "rho_foreign": first("foreign_rate"),
    }

"""Invented markets with smiles, for tests and benchmarks.

To time a cold calibration, call `pricing_core.market.cache.CACHE.clear()` before each price.
"""

from dataclasses import replace

import numpy as np

from pricing_core import DeltaQuote, DeltaQuotes, Market, StrikeSurface, Tarf
from pricing_core.market.resolved import resolve_market
from pricing_core.measures.smile import smile_rows

MONTHLY = [month / 12 for month in range(1, 13)]


def tarf_on(market):
    """A year of monthly fixings, bought a little below spot at twice the leverage."""
    return Tarf(
        direction="buy",
        strike=0.98 * market.spot,
        leverage=2.0,
        target=0.1 * market.spot,
        knockout="part_gain",
        fixing_times=MONTHLY,
    )


def smile_quotes(market):
    """The quoted vanillas of the smile report."""
    return smile_rows(resolve_market(market, None, None), np.empty(0), np.empty(0))["quotes"]


def quoted(rows, delta="spot", atm="delta_neutral", strangle="broker"):
    """Delta quotes from rows of time, then atm, rr25, bf25 and perhaps rr10 and bf10 in percent."""
    names = ("atm", "rr25", "bf25", "rr10", "bf10")
    quotes = [
        DeltaQuote(time=time, **{name: value / 100 for name, value in zip(names, values, strict=False)})
        for time, *values in rows
    ]
    return DeltaQuotes(quotes=quotes, delta=delta, atm=atm, strangle=strangle)


def ssvi_vols(time, moneyness, atm=0.1, rho=-0.3, curvature=0.8):
    """Implied volatilities of a surface SVI, which is free of arbitrage for these parameters."""
    variance = (atm * (1 + 0.1 * np.tanh(time))) ** 2 * time
    x = curvature / np.sqrt(variance * (1 + variance)) * np.asarray(moneyness)
    return np.sqrt(variance / 2 * (1 + rho * x + np.sqrt((x + rho) ** 2 + 1 - rho**2)) / time)


def strike_market(times, strikes, noise=0.0, **shape):
    """That surface at the given strikes, with seeded normal noise on each volatility."""
    rng = np.random.default_rng(7)
    rows = np.broadcast_to(strikes, (len(times), np.shape(strikes)[-1]))
    vols = [
        (
            ssvi_vols(time, np.log(row / 1.1) - 0.02 * time, **shape) + noise * rng.normal(size=len(row))
        ).tolist()
        for time, row in zip(times, rows, strict=True)
    ]
    surface = StrikeSurface(times=[float(t) for t in times], strikes=np.asarray(strikes).tolist(), vols=vols)
    return Market(spot=1.1, domestic_rate=0.04, foreign_rate=0.02, volatility=surface)


def dense_market(noise=0.0):
    """40 expiries by 50 strikes."""
    return strike_market(np.linspace(0.05, 2.0, 40), np.linspace(0.8, 1.5, 50), noise)


TEN_BY_FIVE = Market(
    spot=1.1,
    domestic_rate=0.04,
    foreign_rate=0.02,
    volatility=quoted(
        [
            (7 / 365, 7.2, -0.20, 0.14, -0.35, 0.42),
            (14 / 365, 7.4, -0.28, 0.15, -0.50, 0.46),
            (1 / 12, 7.5, -0.40, 0.17, -0.72, 0.54),
            (2 / 12, 7.6, -0.50, 0.19, -0.90, 0.62),
            (0.25, 7.7, -0.58, 0.21, -1.06, 0.70),
            (0.5, 7.9, -0.68, 0.25, -1.26, 0.86),
            (0.75, 8.0, -0.73, 0.27, -1.36, 0.95),
            (1.0, 8.1, -0.76, 0.29, -1.42, 1.02),
            (1.5, 8.25, -0.77, 0.30, -1.44, 1.06),
            (2.0, 8.4, -0.78, 0.31, -1.46, 1.10),
        ]
    ),
)

ELEVEN_BY_FIVE = replace(
    TEN_BY_FIVE,
    volatility=replace(
        TEN_BY_FIVE.volatility,
        quotes=[*quoted([(1 / 365, 7.0, -0.15, 0.13, -0.26, 0.39)]).quotes, *TEN_BY_FIVE.volatility.quotes],
    ),
)

G10 = Market(
    spot=1.27,
    domestic_rate=0.045,
    foreign_rate=0.04,
    volatility=quoted(
        [(1 / 12, 8.2, -0.6, 0.2), (0.25, 8.5, -0.9, 0.26), (0.5, 8.8, -1.1, 0.3), (1.0, 9.1, -1.3, 0.36)],
        strangle="smile",
    ),
)

EXTREME_SKEW = Market(
    spot=95.0,
    domestic_rate=0.005,
    foreign_rate=0.04,
    volatility=quoted(
        [
            (1 / 12, 24.0, -8.0, 0.40, -15.0, 3.6),
            (0.25, 21.0, -8.4, 0.35, -16.0, 4.2),
            (0.5, 19.0, -8.8, 0.25, -17.0, 4.7),
            (1.0, 17.0, -9.2, 0.15, -18.0, 5.3),
            (2.0, 15.5, -9.3, 0.05, -18.0, 5.5),
        ],
        delta="spot_premium_adjusted",
    ),
)

HIGH_CARRY = Market(
    spot=35.0,
    domestic_rate=0.42,
    foreign_rate=0.045,
    volatility=quoted(
        [
            (1 / 12, 12.0, 4.5, 0.8, 8.8, 2.9),
            (0.25, 16.0, 6.5, 1.1, 12.5, 3.9),
            (0.5, 20.0, 8.5, 1.4, 16.5, 4.9),
            (1.0, 24.0, 10.5, 1.7, 20.5, 6.0),
        ],
        delta="forward_premium_adjusted",
        atm="forward",
        strangle="smile",
    ),
)

PEGGED = Market(
    spot=7.8,
    domestic_rate=0.035,
    foreign_rate=0.045,
    volatility=quoted(
        [
            (1 / 12, 0.7, -0.20, 0.09, -0.40, 0.30),
            (0.25, 0.9, -0.25, 0.13, -0.50, 0.45),
            (0.5, 1.1, -0.25, 0.18, -0.50, 0.62),
            (1.0, 1.35, -0.20, 0.25, -0.40, 0.90),
        ],
        delta="spot_premium_adjusted",
    ),
)

BY_STRIKE = strike_market([0.1, 0.25, 0.5, 1.0], [0.95, 1.0, 1.05, 1.1, 1.15, 1.2, 1.27])

MARKETS = {
    "ten_by_five": TEN_BY_FIVE,
    "g10": G10,
    "extreme_skew": EXTREME_SKEW,
    "high_carry": HIGH_CARRY,
    "pegged": PEGGED,
    "by_strike": BY_STRIKE,
}

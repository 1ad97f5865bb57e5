"""Black's formula and FX deltas from their textbook definitions, and vanillas priced as trades."""

import math

from scipy.optimize import brentq
from scipy.special import ndtr

from pricing_core import FiniteDifference, Tarn, price


def forward_of(market, time):
    return market.spot * math.exp((market.domestic_rate - market.foreign_rate) * time)


def black(market, time, strike, vol, side):
    """A call (side 1) or a put (side -1) on flat rates."""
    forward, deviation = forward_of(market, time), vol * math.sqrt(time)
    d1 = math.log(forward / strike) / deviation + deviation / 2
    value = side * (forward * ndtr(side * d1) - strike * ndtr(side * (d1 - deviation)))
    return math.exp(-market.domestic_rate * time) * value


def delta(market, time, strike, vol, side, convention):
    """The hedge in foreign currency, spot or forward, less a premium that is paid in it."""
    forward, deviation = forward_of(market, time), vol * math.sqrt(time)
    foreign_discount = math.exp(-market.foreign_rate * time)
    hedge = side * foreign_discount * ndtr(side * (math.log(forward / strike) / deviation + deviation / 2))
    if convention.endswith("premium_adjusted"):
        hedge -= black(market, time, strike, vol, side) / market.spot
    return hedge if convention.startswith("spot") else hedge / foreign_discount


def strike_at_delta(market, time, size, vol, side, convention):
    """The out-of-the-money strike with that delta."""
    forward, deviation = forward_of(market, time), vol * math.sqrt(time)
    ends = (forward, forward * math.exp(6 * side * deviation))
    return brentq(lambda k: side * delta(market, time, k, vol, side, convention) - size, *ends, xtol=1e-14)


def vanilla_price(market, time, strike, side, tolerance=1e-7, **options):
    """The engine's price of a one-fixing trade whose target is out of reach."""
    direction = "buy" if side > 0 else "sell"
    trade = Tarn(
        direction=direction, strike=strike, target=1e4 * strike, knockout="full_gain", fixing_times=[time]
    )
    scaled = FiniteDifference(tolerance=tolerance)
    return price(trade, market, method=scaled, greeks=(), **options).price


def engine_vol(market, time, strike, **options):
    """The implied volatility of the engine's price."""
    side = 1 if strike >= forward_of(market, time) else -1
    value = vanilla_price(market, time, strike, side, **options)
    return brentq(lambda vol: black(market, time, strike, vol, side) - value, 1e-5, 3.0, xtol=1e-12)

"""Seeded random trades and markets, spread over all that the pricer accepts and heavy on awkward corners."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pricing_core import (
    Barrier,
    Curve,
    DeltaQuote,
    DeltaQuotes,
    LocalVolatility,
    Market,
    Payment,
    Pivot,
    Region,
    Regions,
    StrikeSurface,
    Tarf,
    Target,
    Tarn,
    TermStructure,
)

HOUR = 1 / 8760
# Fixings, years between them, and how often drawn.
SCHEDULES = [
    (1, 0.5, 4),
    (2, 0.25, 4),
    (4, 0.25, 8),
    (6, 1 / 12, 10),
    (12, 1 / 12, 26),
    (24, 1 / 12, 16),
    (20, 0.25, 6),
    (26, 1 / 26, 8),
    (52, 1 / 52, 12),
    (104, 1 / 52, 3),
    (260, 1 / 260, 3),
]
PLAIN_SCHEDULES = [
    (4, 0.25),
    (8, 0.25),
    (6, 1 / 12),
    (12, 1 / 12),
    (18, 1 / 12),
    (24, 1 / 12),
    (26, 1 / 26),
    (52, 1 / 52),
]
FORMS = ("flat", "term_structure", "local", "strike_surface", "delta_quotes")


class Case(NamedTuple):
    trade: Tarn | Tarf | Pivot | Regions
    market: Market
    form: str


def draw(seed, index):
    """One case. It depends on nothing but the two numbers."""
    rng = np.random.default_rng([seed, index])
    times = _times(rng)
    spot = float(rng.choice([1.1, 1.1, 0.85, 150.0, 7.8, 0.0067]))
    vol = _log_uniform(rng, 0.05, 0.25) if rng.random() < 0.55 else _log_uniform(rng, 0.001, 0.6)
    carry = rng.uniform(-0.05, 0.05) * min(1.0, vol / 0.03)
    if rng.random() < 0.15:
        carry = float(np.clip(rng.choice([-1, 1]) * vol * rng.uniform(3, 20), -0.15, 0.4))
    form = str(rng.choice(FORMS, p=[0.4, 0.15, 0.15, 0.1, 0.2]))
    market = _market(rng, form, spot, vol, carry, times[-1])
    trade, move = _trade(rng, times, spot, vol, carry), _move(times, vol, carry)
    if rng.random() < 0.25:
        trade = _with_rarer_terms(rng, trade, spot, move)
    if rng.random() < 0.3:
        trade = _with_barriers(rng, trade, times, spot, move)
    return Case(trade, market, form)


def draw_plain(seed, index):
    """An everyday note or forward on flat volatility, which testkit/lattice.py can price."""
    rng = np.random.default_rng([seed, index, 2])
    count, gap = PLAIN_SCHEDULES[rng.integers(len(PLAIN_SCHEDULES))]
    times = gap * (np.arange(count) + rng.choice([1.0, rng.uniform(0.15, 1.0), rng.uniform(1.0, 6.0)]))
    spot, vol = float(rng.choice([1.1, 0.85, 18.5, 150.0])), _log_uniform(rng, 0.04, 0.2)
    rates = {"domestic_rate": rng.uniform(-0.005, 0.07), "foreign_rate": rng.uniform(-0.005, 0.05)}
    move, side = vol * np.sqrt(times.mean()), rng.choice([-1, 1])
    strike = float(spot * np.exp(-side * move * rng.uniform(-0.3, 1.0)))
    terms = {
        "direction": "buy" if side > 0 else "sell",
        "strike": strike,
        "target": spot * move * _log_uniform(rng, 0.5, min(0.7 * count, 8.0)),
        "knockout": str(rng.choice(["no_gain", "part_gain", "full_gain"])),
        "fixing_times": times.tolist(),
    }
    knock_in = float(strike * np.exp(-side * move * rng.uniform(0.3, 1.2))) if rng.random() < 0.3 else None
    leverage = float(rng.choice([0.0, 0.0, 1.0, 2.0, 2.0]))
    trade = Tarf(leverage=leverage, knock_in=knock_in, **terms) if leverage else Tarn(**terms)
    return Case(trade, Market(spot=spot, volatility=vol, **rates), "flat")


def _move(times, vol, carry):
    """A typical move of log spot to a fixing."""
    return min(vol * np.sqrt(times.mean()) + 0.3 * abs(carry) * times.mean(), 0.35)


def _log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _times(rng):
    weights = np.array([weight for *_, weight in SCHEDULES])
    count, gap, _ = SCHEDULES[rng.choice(len(SCHEDULES), p=weights / weights.sum())]
    gaps = np.full(count, gap)
    style = rng.random()
    if style < 0.3:
        gaps *= rng.uniform(0.88, 1.12, count)
    elif style < 0.36 and count > 2:
        gaps[rng.integers(1, count)] = 1 / 365
    gaps[0] = rng.choice([gap, HOUR, _log_uniform(rng, HOUR, 1.0), 1.0], p=[0.5, 0.07, 0.38, 0.05])
    return np.cumsum(gaps)


def _market(rng, form, spot, vol, carry, life):
    rate = rng.uniform(-0.01, 0.06) + max(carry, 0.0)
    domestic, volatility = rate, vol
    expiries = np.array([1 / 52, 1 / 12, 0.25, 0.5, 1.0, 2.0, 5.0])
    expiries = expiries[rng.integers(0, 3) : np.searchsorted(expiries, life) + 3]
    levels = vol * (1 + rng.uniform(-0.2, 0.3) * np.exp(-2 * expiries))
    skew, bend = rng.uniform(-0.2, 0.2), rng.uniform(0.01, 0.045)
    if form == "term_structure":
        volatility = TermStructure(times=expiries.tolist(), vols=levels.tolist())
        domestic = Curve(
            times=[0.25, 1.0, 3.0], zero_rates=(rate + 0.1 * vol * rng.uniform(-1, 1, 3)).tolist()
        )
    elif form == "local":
        width = vol * np.sqrt(life) + 0.5 * abs(carry) * life
        moves = np.linspace(-4, 4, rng.choice([5, 9, 21, 61]))
        shape = 1 + 1.5 * skew * np.tanh(moves / 1.5) + 12 * bend * np.tanh(moves / 2.5) ** 2
        spots = spot * np.exp(width * moves)
        volatility = LocalVolatility(
            times=expiries.tolist(), spots=spots.tolist(), vols=np.outer(levels, shape).tolist()
        )
    elif form == "strike_surface":
        moves = np.linspace(-2, 2, 7)
        shape = np.sqrt(
            0.5 * (1 + 1.6 * skew * moves + np.hypot(0.8 * moves + 2 * skew, np.sqrt(1 - 4 * skew**2)))
        )
        strikes = spot * np.exp(carry * expiries[:, None] + np.outer(levels * np.sqrt(expiries), moves))
        volatility = StrikeSurface(
            times=expiries.tolist(), strikes=strikes.tolist(), vols=np.outer(levels, shape).tolist()
        )
    elif form == "delta_quotes":
        quotes = [
            DeltaQuote(time=t, atm=a, rr25=skew * a, bf25=bend * a, rr10=1.85 * skew * a, bf10=3.4 * bend * a)
            for t, a in zip(expiries.tolist(), levels.tolist(), strict=True)
        ]
        strangle = "broker" if rng.random() < 0.5 else "smile"
        volatility = DeltaQuotes(quotes=quotes, delta="forward", atm="delta_neutral", strangle=strangle)
    return Market(spot=spot, domestic_rate=domestic, foreign_rate=rate - carry, volatility=volatility)


def _trade(rng, times, spot, vol, carry):
    count = len(times)
    move = _move(times, vol, carry)
    side = rng.choice([-1, 1])
    strike = spot * np.exp(carry * times.mean() * rng.random() - side * move * rng.uniform(-0.3, 1.2))
    on_break = rng.random() < 0.15
    if on_break and rng.random() < 0.5:
        strike = spot
    points = spot * move * _log_uniform(rng, 0.7, max(1.5, 0.7 * count))
    left = points * (_log_uniform(rng, 1e-3, 0.1) if rng.random() < 0.12 else 1.0)
    if on_break and side * (spot - strike) > 0:
        left = side * (spot - strike)
    terms = _terms(rng, times, spot, max(points, left), left)
    leverage = float(rng.choice([1.0, 1.5, 2.0, 2.0, 3.0]))

    def away(distance):
        """A level this many typical moves to the gain side of the strike."""
        return float(strike * np.exp(side * move * distance))

    kind = rng.choice(["tarn", "tarf", "pivot", "regions"], p=[0.18, 0.47, 0.2, 0.15])
    if kind == "pivot":
        centre = spot if on_break else spot * np.exp(move * rng.uniform(-0.4, 0.4))
        lower, upper = centre * np.exp(move * rng.uniform(0.5, 1.3, 2) * (-1, 1))
        upper = 2 * centre - lower if rng.random() < 0.6 else upper
        if rng.random() < 0.3:
            terms |= {
                "lower_knock_in": lower * np.exp(-0.5 * move),
                "upper_knock_in": upper * np.exp(0.5 * move),
            }
        return Pivot(lower_strike=lower, pivot=centre, upper_strike=upper, leverage=leverage, **terms)
    if kind == "regions":
        return Regions(regions=_regions(rng, spot, move, leverage), **terms)
    terms |= {"direction": "buy" if side > 0 else "sell", "strike": float(strike)}
    if rng.random() < 0.2:
        terms["strike"] = [away(-0.2 * (4 * k // count)) for k in range(count)]
    if kind == "tarn":
        return Tarn(**terms)
    if rng.random() < 0.35:
        terms["knock_in"] = away(-rng.uniform(0.65, 1.5))
    if rng.random() < 0.2:
        terms["knock_out"] = away(rng.uniform(1.0, 2.5))
    return Tarf(leverage=leverage, **terms)


def _terms(rng, times, spot, points, left):
    count = len(times)
    notional = float(rng.choice([1.0, 1e6]))
    terms = {"fixing_times": times.tolist(), "notional": notional}
    terms["knockout"] = str(rng.choice(["no_gain", "part_gain", "full_gain"]))
    if rng.random() < 0.15:
        terms["notional"] = [notional * (1 + (2 * k >= count)) for k in range(count)]
    if rng.random() < 0.15:
        terms["extra_payment"] = 0.05 * points / count
    if rng.random() < 0.2:
        terms["payment_times"] = (times + 2 / 365).tolist()
        terms["settlement_currency"] = str(rng.choice(["domestic", "foreign"]))
    gains = int(rng.integers(1, min(count, 12) + 1))
    style = rng.choice(
        ["points", "amount", "foreign_amount", "count", "both"], p=[0.6, 0.13, 0.12, 0.08, 0.07]
    )
    if style == "count":
        return terms | {"target": Target(count=gains)}
    unit = {"amount": notional, "foreign_amount": notional / spot}.get(style, 1.0)
    level = {"points" if style == "both" else style: points * unit}
    target = Target(**level, count=gains if style == "both" else None)
    return terms | {"target": target, "accumulated": (points - left) * unit}


def _regions(rng, spot, move, leverage):
    """Two strikes, a collar, a digital or an accelerator."""
    a, b, c, d = (
        spot * np.exp(move * (np.array([-1.4, -0.5, 0.3, 1.3]) + rng.uniform(-0.3, 0.3, 4)))
    ).tolist()
    loss = Region(upper=a, gearing=leverage, strike=a)
    gain, steeper = (
        Region(lower=b, gearing=1, strike=b),
        Region(lower=c, gearing=1, strike=b, accrual_factor=2.0),
    )
    return [
        [replace(loss, upper=b, strike=b), replace(gain, upper=c), Region(lower=c, gearing=1, strike=a)],
        [loss, replace(gain, upper=d), Region(lower=d, cash=d - b, terminates=True)],
        [loss, Region(lower=a, upper=b, cash=0.2 * spot * move), gain],
        [loss, replace(gain, upper=c), steeper],
    ][rng.integers(4)]


def _with_rarer_terms(rng, trade, spot, move):
    """No target, a fee, and by product a cap, two strikes, two leverages, or a digital that counts."""
    terms = {}
    if rng.random() < 0.3:
        terms |= {"target": None, "knockout": None, "accumulated": None}
    if rng.random() < 0.3:
        fee = -0.01 * float(np.mean(trade.notional))
        terms["payments"] = [Payment(amount=fee, currency="foreign", time=trade.fixing_times[0])]
    if isinstance(trade, Pivot):
        terms |= {"leverage": None, "lower_leverage": trade.leverage, "upper_leverage": 1.0}
    elif isinstance(trade, Regions):
        terms["regions"] = [
            replace(region, cash_is_gain=region.cash > 0, counts=bool(rng.random() < 0.7))
            for region in trade.regions
        ]
    elif isinstance(trade, Tarn) or rng.random() < 0.5:
        terms["cap"] = spot * move * rng.uniform(0.3, 1.5)
    else:
        side = 1 if trade.direction == "buy" else -1
        terms |= {
            "loss_strike": np.multiply(trade.strike, np.exp(-0.5 * side * move)).tolist(),
            "knock_in": None,
        }
    return replace(trade, **terms)


def _with_barriers(rng, trade, times, spot, move):
    """One or two, of any effect; some with a window, with stepped levels, or about a pip from spot."""
    effects = (
        ["knock_out"] if isinstance(trade, Tarn) else ["knock_out", "knock_out", "losses_off", "losses_on"]
    )
    shared, terms = {"effect": str(rng.choice(effects))}, {}
    if shared["effect"] == "knock_out":
        has_level = trade.accumulated is not None
        shared["rebate"] = [None, 0.2 * spot * move, "target_left" if has_level else None][rng.integers(3)]
        terms["guaranteed_fixings"] = int(rng.integers(len(times))) if rng.random() < 0.3 else 0
    barriers = []
    for side in [[1], [-1], [-1, 1]][rng.integers(3)]:
        distance = min(1e-4, 0.1 * move) if rng.random() < 0.1 else move * rng.uniform(0.5, 2.5)
        level = spot * float(np.exp(side * distance))
        if rng.random() < 0.15:
            steps = rng.uniform(-0.4, 0.4) * (2 * np.arange(len(times)) >= len(times))
            level = (level * np.exp(side * distance * steps)).tolist()
        start, end = (np.sort(rng.random(2)) * times[-1]).tolist()
        own = {"start": start if rng.random() < 0.2 else None, "end": end if rng.random() < 0.2 else None}
        own["observed"] = "continuous" if rng.random() < 0.7 else "fixings"
        barriers.append(
            Barrier(level=level, side="up" if side > 0 else "down", touched=False, **shared, **own)
        )
    return replace(trade, barriers=barriers, **terms)

"""A term sheet's cash along one path, written from its words. Uses nothing of pricing_core.

A sheet is a dict with the fields of a request's `trade`. Its numbers may be floats or Fractions.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.stats import norm, qmc


def term(sheet, name, fixing, default=None):
    value = sheet.get(name, default)
    return value[fixing] if isinstance(value, list) else value


def tie(sheet, name):
    return sheet.get("ties", {}).get(name)


def is_beyond(sheet, rate, level, up):
    return tie(sheet, "barrier") != "missed" if rate == level else (rate > level) == up


class Outcome(NamedTuple):
    """One fixing, per unit of notional."""

    gain: float = 0
    loss: float = 0
    other: float = 0
    points: float = 0
    factor: float = 1
    counts: bool = False
    last: bool = False


def in_regions(sheet, k, rate, extra):
    regions = sheet["regions"][k] if isinstance(sheet["regions"][0], list) else sheet["regions"]
    on_strike = tie(sheet, "strike") == "gain" and any(
        rate == region.get("strike") and region.get("counts", True) and gains_beside_strike(region)
        for region in regions
    )
    for region in regions:
        if region.get("lower", 0) < rate <= region.get("upper", float("inf")):
            move = rate - region.get("strike", 0)
            cash = region.get("gearing", 0) * move
            digital = region["cash"] if region.get("cash_is_gain") else 0
            gain, points = (cash + digital, abs(move) + digital) if cash > 0 else (digital, digital)
            counts = on_strike or (gain > 0 and region.get("counts", True))
            other, factor = extra + region.get("cash", 0) - digital, region.get("accrual_factor", 1)
            return Outcome(gain, min(cash, 0), other, points, factor, counts, region.get("terminates", False))
    return Outcome(other=extra, counts=on_strike)


def gains_beside_strike(region):
    lower, strike, upper = region.get("lower", 0), region["strike"], region.get("upper", float("inf"))
    gearing = region.get("gearing", 0)
    return lower <= strike < upper if gearing > 0 else gearing < 0 and lower < strike <= upper


def side_of(sheet, k, rate):
    """Whether the fixing buys, and the prefix of the terms that apply to it."""
    if sheet["type"] != "pivot":
        return sheet["direction"] == "buy", ""
    pivot = term(sheet, "pivot", k)
    buys = tie(sheet, "pivot") != "upper" if rate == pivot else rate < pivot
    return buys, "lower_" if buys else "upper_"


def one_fixing(sheet, k, rate):
    extra = term(sheet, "extra_payment", k, 0)
    if sheet["type"] == "regions":
        return in_regions(sheet, k, rate, extra)
    buys, side = side_of(sheet, k, rate)
    knock_out, knock_in = term(sheet, "knock_out", k), term(sheet, side + "knock_in", k)
    if knock_out is not None and is_beyond(sheet, rate, knock_out, buys):
        return Outcome(last=True)
    sign, strike = 1 if buys else -1, term(sheet, side + "strike", k)
    if (gain := sign * (rate - strike)) > 0:
        gain = min(gain, term(sheet, "cap", k, gain))
        return Outcome(gain, other=extra, points=gain, counts=True)
    loss = min(sign * (rate - term(sheet, "loss_strike", k, strike)), 0)
    if knock_in is not None and not is_beyond(sheet, rate, knock_in, not buys):
        loss = 0
    leverage = term(sheet, side + "leverage", k, term(sheet, "leverage", k, 0))
    return Outcome(loss=leverage * loss, other=extra, counts=gain == 0 and tie(sheet, "strike") == "gain")


def in_window(barrier, start, end):
    return barrier.get("start", start) <= start and end <= barrier.get("end", end)


def path_cash(sheet, rates, times=None, touched_from=float("inf")):
    """The position's domestic cash at each fixing until the trade ends.

    Barriers need the fixings' `times`, and the first fixing that follows a touch between two.
    """
    target = sheet.get("target", {})
    target = target if isinstance(target, dict) else {"points": target}
    units = next((name for name in ("points", "amount", "foreign_amount") if name in target), None)
    total, wins = sheet.get("accumulated", 0), sheet.get("accumulated_count", 0)
    sign = -1 if sheet.get("position") == "short" else 1
    barriers = sheet.get("barriers", [])
    effect = barriers[0]["effect"] if barriers else None
    flows = []
    for k, rate in enumerate(rates):
        for barrier in barriers:
            beyond = is_beyond(sheet, rate, term(barrier, "level", k), barrier["side"] == "up")
            if beyond and in_window(barrier, times[k], times[k]):
                touched_from = min(touched_from, k)
        cancelled = effect == "knock_out" and k >= max(touched_from, sheet.get("guaranteed_fixings", 0))
        notional = term(sheet, "notional", k, 1)
        if sheet.get("notional_currency") == "domestic":
            name = "pivot" if cancelled and "pivot" in sheet else side_of(sheet, k, rate)[1] + "strike"
            notional = notional / term(sheet, name, k)
        if cancelled:
            rebate = barriers[0].get("rebate", 0)
            if rebate == "target_left":
                worth = {"points": notional, "amount": 1, "foreign_amount": rate}[units]
                return [*flows, sign * (target[units] - total) * worth]
            return [*flows, sign * notional * rebate]
        gain, loss, other, points, factor, counts, last = one_fixing(sheet, k, rate)
        if effect == ("losses_off" if k >= touched_from else "losses_on"):
            loss = 0
        share, wins = 1, wins + counts
        sizes = {"points": points, "amount": notional * gain, "foreign_amount": notional * gain / rate}
        added = factor * sizes.get(units, 0)
        if added and total + added >= target[units]:
            shares = {"full_gain": 1, "part_gain": (target[units] - total) / added, "no_gain": 0}
            share, last = shares[sheet["knockout"]], True
        elif counts and wins == target.get("count"):
            share, last = int(sheet["knockout"] != "no_gain"), True
        total += added
        flows.append(sign * share * notional * (gain + loss + other))
        if last:
            break
    return flows


def first_touches(sheet, fixings, times, logs, vol, shift, rng):
    """For each path of logs[path, time], the first fixing after a continuous touch; inf without one.

    Each step's highest and lowest point is drawn from its law, given both ends.
    """
    first = np.full(len(logs), np.inf)
    for step, (start, end) in enumerate(pairwise(times)):
        k, before, after = np.searchsorted(fixings, end), logs[:, step], logs[:, step + 1]
        for barrier in sheet.get("barriers", []):
            if barrier["observed"] == "continuous" and in_window(barrier, start, end):
                side = 1 if barrier["side"] == "up" else -1
                spread = (after - before) ** 2 + 2 * vol**2 * (end - start) * rng.exponential(size=len(logs))
                extreme = 0.5 * (before + after + side * np.sqrt(spread))
                hit = side * (extreme - np.log(term(barrier, "level", k) + shift)) >= 0
                first[hit] = np.minimum(first[hit], k)
    return first


def plain_price(sheet, market, fixings, deliveries=None, payments=None, spot_time=0.0, paths=2048, shift=0.0):
    """Mean discounted cash on a flat lognormal market, and its standard error over eight scrambles.

    With a `shift`, and no carry, it is spot plus that which is lognormal.
    """
    fixings = np.array(fixings)
    deliveries = fixings if deliveries is None else np.array(deliveries)
    payments = deliveries if payments is None else np.array(payments)
    carry, vol = market["domestic_rate"] - market["foreign_rate"], market["volatility"]
    weights = np.exp(-market["domestic_rate"] * payments)
    if sheet.get("settlement_currency") == "foreign":
        # Cash / S foreign units, sold forward on the fixing day at S times the carry to the payment.
        weights *= np.exp(carry * (payments - deliveries))
    edges = [
        barrier[end] for barrier in sheet.get("barriers", []) for end in ("start", "end") if end in barrier
    ]
    times = np.union1d(fixings, edges)
    lags = np.interp(times, fixings, deliveries - fixings)
    drifts = carry * (times + lags - spot_time) - 0.5 * vol**2 * times
    variances, axes = np.linalg.eigh(np.minimum.outer(times, times))
    means = []
    for seed in range(8):
        normals = norm.ppf(qmc.Sobol(len(times), rng=seed).random(paths))
        brownian = normals @ (axes * np.sqrt(variances))[:, ::-1].T
        logs = np.log(market["spot"] + shift) + np.pad(drifts + vol * brownian, ((0, 0), (1, 0)))
        rates = np.exp(logs[:, 1 + np.searchsorted(times, fixings)]) - shift
        touches = first_touches(sheet, fixings, [0.0, *times], logs, vol, shift, np.random.default_rng(seed))
        flows = [path_cash(sheet, path, fixings, k) for path, k in zip(rates.tolist(), touches, strict=True)]
        means.append(np.mean([weights[: len(cash)] @ cash for cash in flows]))
    return np.mean(means), np.std(means, ddof=1) / np.sqrt(len(means))

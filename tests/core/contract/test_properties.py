"""Identities that tie the products to each other and to closed forms. All are seeded."""

import math
import random
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import norm

from pricing_core import FiniteDifference, price
from testkit.plain_payoff import term
from testkit.sheets import KNOCKOUTS, TARF, market, random_sheet, trade

TIMES = [0.1, 0.25, 0.3, 0.55, 0.8]
seeded = pytest.mark.parametrize("seed", range(12))


def value(sheet, quotes=None, tolerance=1e-6):
    return price(
        trade(sheet), market(**quotes or {}), method=FiniteDifference(tolerance=tolerance), greeks=()
    )


def assert_same(a, b, factor=1.0):
    assert abs(a.price - factor * b.price) <= a.error_estimate + abs(factor) * b.error_estimate + 1e-13
    assert a.error_estimate < 1e-5 * max(1.0, abs(factor))


def mapped(entry, change):
    return [mapped(inner, change) for inner in entry] if isinstance(entry, list) else change(entry)


@seeded
def test_a_tarf_equals_its_regions_form(seed):
    sheet = random_sheet(random.Random(seed), len(TIMES), ["tarf"]) | {"fixing_times": TIMES}
    sheet.pop("notional_currency", None)
    side, near, far = (1, "lower", "upper") if sheet["direction"] == "buy" else (-1, "upper", "lower")
    rows = []
    for k in range(len(TIMES)):
        strike, knock_out = term(sheet, "strike", k), term(sheet, "knock_out", k)
        loss = {far: term(sheet, "knock_in", k, strike), "gearing": side * term(sheet, "leverage", k)}
        rows.append(
            [loss | {"strike": strike}, {near: strike, far: knock_out, "gearing": side, "strike": strike}]
        )
        if knock_out:
            rows[-1].append(
                {near: knock_out, "terminates": True, "cash": -term(sheet, "extra_payment", k, 0)}
            )
    own = ("direction", "strike", "leverage", "knock_in", "knock_out")
    common = {name: entry for name, entry in sheet.items() if name not in own}
    assert_same(value(sheet), value(common | {"type": "regions", "regions": rows}))


@seeded
def test_leverage_one_without_a_reachable_target_is_a_strip_of_forwards(seed):
    rng = np.random.default_rng(seed)
    strikes, notionals = rng.uniform(1.0, 1.2, 5), rng.uniform(0.5, 2.0, 5)
    payments, side = TIMES + rng.uniform(0.0, 0.1, 5), (1, -1)[seed % 2]
    sheet = TARF | {"direction": "buy" if side > 0 else "sell", "leverage": 1, "target": 50.0}
    result = value(
        sheet | {"strike": strikes, "notional": notionals, "fixing_times": TIMES, "payment_times": payments}
    )
    strip = side * notionals * (1.1 * np.exp(0.02 * np.array(TIMES)) - strikes) * np.exp(-0.045 * payments)
    assert abs(result.price - strip.sum()) <= result.error_estimate + 1e-13 < 1e-5


@seeded
def test_scaling_spot_and_levels_scales_the_price(seed):
    rng = random.Random(100 + seed)
    sheet, factor = random_sheet(rng, len(TIMES)) | {"fixing_times": TIMES}, 10 ** rng.uniform(-3, 4)
    sheet.pop("notional_currency", None)

    def scaled(terms):
        levels = (
            "strike",
            "knock_in",
            "knock_out",
            "pivot",
            "lower",
            "upper",
            "cash",
            "extra_payment",
            "points",
        )
        changed = {
            n: mapped(v, lambda x: x * factor)
            for n, v in terms.items()
            if n.endswith(levels) or n == "amount"
        }
        return terms | changed | {n: mapped(terms[n], scaled) for n in ("regions", "target") if n in terms}

    assert_same(value(scaled(sheet), {"spot": 1.1 * factor}), value(sheet), factor)


@seeded
@pytest.mark.parametrize("settles", ["domestic", "foreign"])
def test_a_trade_and_its_mirror_on_the_inverted_pair_agree(seed, settles):
    """Buying N euros at K is selling N K dollars at 1 / K, and a dollar target is then a foreign one."""
    rng = random.Random(200 + seed)
    buys, strike, level = rng.random() < 0.5, rng.uniform(1.06, 1.14), rng.uniform(0.05, 0.2)
    barriers = dict(zip(["knock_in", "knock_out"], [1.03, 1.19] if buys else [1.19, 1.03], strict=True))
    barriers = {name: barrier for name, barrier in barriers.items() if rng.random() < 0.5}
    names, currencies = rng.sample(["amount", "foreign_amount"], 2), {"domestic", "foreign"}
    common = TARF | {"knockout": rng.choice(KNOCKOUTS), "fixing_times": TIMES}
    common["payment_times"] = [time + 0.2 for time in TIMES]
    sheet = common | barriers | {"direction": "buy" if buys else "sell", "strike": strike}
    sheet |= {"target": {names[0]: level}, "settlement_currency": settles}
    mirror = common | {name: 1 / barrier for name, barrier in barriers.items()}
    mirror |= {"direction": "sell" if buys else "buy", "strike": 1 / strike, "notional_currency": "domestic"}
    mirror |= {"target": {names[1]: level}, "settlement_currency": (currencies - {settles}).pop()}
    inverted = {"spot": 1 / 1.1, "domestic_rate": 0.025, "foreign_rate": 0.045}
    assert_same(value(sheet), value(mirror, inverted), 1.1)


@pytest.mark.parametrize("seed", range(4))
def test_rolling_a_trade_across_a_fixing_loses_no_value(seed):
    """Today's price is the discounted mean, over the first fixing, of the price just after it."""
    rng = random.Random(300 + seed)
    today, strike, target = date(2027, 1, 4), rng.uniform(1.07, 1.11), rng.uniform(0.04, 0.08)
    dates = [today + timedelta(30 * month) for month in range(1, 5)]
    sheet = TARF | {"strike": strike, "target": target, "knockout": KNOCKOUTS[seed % 3], "knock_in": 1.06}
    sheet |= {"fixing_times": None, "fixing_dates": dates, "settlement_lag": 2, "extra_payment": 0.002}
    years = 30 / 365
    deviation = 0.09 * math.sqrt(years)
    median = 1.1 * math.exp(0.02 * years - 0.5 * deviation**2)
    edges = sorted(
        [-6.5, -3, 0, 3, 6.5, *np.log(np.array([1.06, strike, strike + target]) / median) / deviation]
    )
    nodes, weights = np.polynomial.legendre.leggauss(8)
    mean = 0.0
    for low, high in pairwise(edges):
        for z, weight in zip(low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2, strict=True):
            rate = median * math.exp(deviation * z)
            after = value(
                sheet | {"past_fixings": {dates[0]: rate}}, {"spot": rate, "valuation_date": dates[0]}
            )
            mean += weight * norm.pdf(z) * after.price
    before = value(sheet, {"valuation_date": today})
    assert before.price == pytest.approx(math.exp(-0.045 * years) * mean, abs=2.5e-6)

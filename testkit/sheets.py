"""Term sheets as dicts: seeded random ones, and the core's trade for any of them."""

from itertools import chain

from pricing_core import Barrier, Market, Payment, Pivot, Region, Regions, Tarf, Target, Tarn, Ties
from pricing_core.contract.booking import Booking
from pricing_core.contract.resolve import resolve_trade

MONTHLY = [month / 12 for month in range(1, 13)]
FLAT = {"spot": 1.1, "domestic_rate": 0.045, "foreign_rate": 0.025, "volatility": 0.09}
KNOCKOUTS = ["full_gain", "part_gain", "no_gain"]
TYPES = {"tarn": Tarn, "tarf": Tarf, "pivot": Pivot, "regions": Regions}
TARF = {
    "type": "tarf",
    "direction": "buy",
    "strike": 1.08,
    "leverage": 2,
    "target": 0.1,
    "knockout": "part_gain",
    "fixing_times": MONTHLY,
}
TARN = {name: value for name, value in TARF.items() if name != "leverage"} | {"type": "tarn"}
COMMON = {"target": 0.15, "knockout": "part_gain", "fixing_times": MONTHLY}
PIVOT = COMMON | {"type": "pivot", "lower_strike": 1.06, "pivot": 1.11, "upper_strike": 1.16, "leverage": 2}
REGIONS = COMMON | {"type": "regions", "regions": [{"gearing": 1, "strike": 1.08}]}


def barrier(level, side, effect="knock_out", observed="continuous", **more):
    return {"level": level, "side": side, "observed": observed, "effect": effect, **more}


def market(**changes):
    return Market(**FLAT | changes)


def trade(sheet, **changes):
    terms = sheet | changes
    if isinstance(terms.get("target"), dict):
        terms["target"] = Target(**terms["target"])
    if "regions" in terms:
        terms["regions"] = _regions(terms["regions"])
    for name, kind in (("barriers", Barrier), ("payments", Payment)):
        if name in terms:
            terms[name] = [kind(**row) for row in terms[name]]
    if "ties" in terms:
        terms["ties"] = Ties(**terms["ties"])
    return TYPES[terms.pop("type")](**terms)


def _regions(entry):
    return Region(**entry) if isinstance(entry, dict) else [_regions(inner) for inner in entry]


def random_sheet(rng, count, types=tuple(TYPES)):
    """A sheet without its dates, around a spot of 1.1. Levels are whole cents, so fixings can hit them."""

    def cents(low, high):
        return rng.randint(low, high) / 100

    def starred(draw):
        return [draw() for _ in range(count)] if rng.random() < 0.3 else draw()

    def level(low, high):
        return starred(lambda: cents(low, high))

    def regions():
        edges = sorted(edge / 100 for edge in rng.sample(range(100, 121), 4))
        spans = [{"upper": edges[0]}, {"lower": edges[1], "upper": edges[2]}, {"lower": edges[2]}]
        rng.shuffle(spans)
        return [
            span
            | {"gearing": rng.choice([-2, -1, 0, 0.5, 1, 2]), "strike": cents(104, 116), "cash": cents(-1, 1)}
            | {"accrual_factor": rng.choice([0, 0.5, 1, 1, 2]), "terminates": rng.random() < 0.15}
            for span in spans
        ]

    kind = rng.choice(types)
    target = rng.choice([{}, *({name: cents(4, 20)} for name in ("points", "amount", "foreign_amount"))])
    if not target or rng.random() < 0.25:
        target["count"] = rng.randint(1, 4)
    sheet = {"type": kind, "target": target, "knockout": rng.choice(KNOCKOUTS)}
    optional = {
        "position": "short",
        "notional": starred(lambda: rng.choice([0.5, 1, 1.5, 3])),
        "extra_payment": level(-1, 1),
    }
    if kind in ("tarf", "pivot"):
        sheet["leverage"] = starred(lambda: rng.choice([0, 1, 1.5, 2]))
    if kind == "regions":
        sheet["regions"] = starred(regions)
    elif kind == "pivot":
        sheet |= {"lower_strike": level(104, 108), "pivot": level(108, 112), "upper_strike": level(112, 117)}
        optional |= {"lower_knock_in": level(100, 104), "upper_knock_in": level(117, 120)}
    else:
        sheet |= {"direction": rng.choice(["buy", "sell"]), "strike": level(106, 114)}
        optional["notional_currency"] = "domestic"
        if kind == "tarf":
            barriers = [level(100, 105), level(115, 120)][:: 1 if sheet["direction"] == "buy" else -1]
            optional |= {"knock_in": barriers[0], "knock_out": barriers[1]}
    return sheet | {name: value for name, value in optional.items() if rng.random() < 0.4}


def full_sheet(rng, times, observed=("continuous", "fixings")):
    """A random sheet with barriers, caps, second strikes, digitals and ties too, and perhaps no target."""
    sheet = random_sheet(rng, len(times))
    kind = sheet["type"]

    def maybe(chance=0.4):
        return rng.random() < chance

    if maybe(0.25):
        del sheet["target"], sheet["knockout"]
    if maybe():
        sheet["ties"] = {
            "strike": rng.choice(["none", "gain"]),
            "pivot": rng.choice(["lower", "upper"]),
            "barrier": rng.choice(["hit", "missed"]),
        }
    if kind in ("tarn", "tarf") and maybe():
        sheet["cap"] = rng.randint(1, 5) / 100
    if kind == "tarf" and maybe():
        sheet["loss_strike"] = 1.05 if sheet["direction"] == "buy" else 1.15
    if kind == "pivot" and maybe():
        sheet |= {"lower_leverage": sheet.pop("leverage"), "upper_leverage": rng.choice([1, 3])}
    if kind == "pivot" and maybe():
        sheet["notional_currency"] = "domestic"
    regions = sheet.get("regions", [[]])
    for region in chain(*regions) if isinstance(regions[0], list) else regions:
        region |= {"counts": maybe(0.7), "cash_is_gain": region["cash"] > 0 and maybe(0.7)}
    if maybe(0.2):
        return sheet

    effect = (
        rng.choice(["knock_out", "losses_off", "losses_on"]) if kind in ("tarf", "pivot") else "knock_out"
    )
    shared = {}
    if effect == "knock_out":
        sheet["guaranteed_fixings"] = rng.choice([0, 0, 1, 2])
        has_level = sheet.get("target", {}).keys() - {"count"}
        shared["rebate"] = rng.choice([0, 0.01, "target_left" if has_level else 0])
    sheet["barriers"] = []
    for side in rng.choice([["up"], ["down"], ["down", "up"]]):
        levels = [rng.randint(*((114, 119) if side == "up" else (101, 106))) / 100 for _ in times]
        window = {"start": rng.choice([times[0], 0.5 * (times[0] + times[1])]), "end": 0.9 * times[-1]}
        window = {name: time for name, time in window.items() if maybe(0.3)}
        level = levels if maybe(0.3) else levels[0]
        sheet["barriers"].append(barrier(level, side, effect, rng.choice(observed), **shared, **window))
    return sheet


def book(trade, spot, today=None, holidays=None):
    return Booking.of(resolve_trade(trade, today, holidays), spot)

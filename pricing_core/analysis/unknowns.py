"""The terms that can be solved for: how each one moves, how far, and where to look first."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pricing_core.analysis.roots import Start
from pricing_core.analysis.rough import Rough, each, leverages, rising_to, width_of
from pricing_core.contract.terms import PerFixing, Pivot, Regions, Tarf, Target, Tarn, Trade
from pricing_core.errors import InputError
from pricing_core.limits import MAX_MIXING
from pricing_core.market.model import Mixing, Model
from pricing_core.valuation import Valuation

# The products that have each term. Any may have a target and barriers.
_OWNERS: dict[str, tuple[type, ...]] = {
    "strike": (Tarn, Tarf, Pivot),
    "leverage": (Tarf, Pivot),
    "knock_in": (Tarf, Pivot),
    "knock_out": (Tarf,),
    "loss_strike": (Tarf,),
    "cap": (Tarn, Tarf),
    "lower_leverage": (Pivot,),
    "upper_leverage": (Pivot,),
}
UNKNOWNS = ("target", *_OWNERS, "barrier", "mixing")
FIRST_MIXING = 0.6
_MAX_LEVERAGE = 100.0
_LEVEL_RANGE = 10.0  # strikes and barriers stay within this factor of the forward
_MARGIN = 1e-9  # keeps a level clear of one that it may not cross, after rounding


class Unknown(NamedTuple):
    """A term as a function of the search's x. `start.slope` is for the long side, over the scale."""

    value: Callable[[float], float]
    trade_with: Callable[[float], Trade]  # of the value
    start: Start
    model_with: Callable[[float], Model] | None = None


def unknown_term(name: str, valuation: Valuation, wanted: float) -> Unknown:
    """The term `name` of a live trade. `wanted` is the long side's price over the valuation's scale."""
    trade = valuation.trade
    if name == "target":
        return _target(valuation)
    if name == "mixing":
        return _mixing(valuation)
    if name == "barrier":
        return _barrier(valuation)
    if name not in UNKNOWNS:
        raise _refusal(f"{name!r} cannot be solved for; choose one of {', '.join(UNKNOWNS)}")
    if isinstance(trade, Regions):
        raise _refusal(
            f"a regions trade has no one {name}; solve for target, or book it as a tarf or a pivot"
        )
    if name == "strike":
        return _strike(trade, Rough(trade, valuation), wanted)
    if name == "cap" and not isinstance(trade, Pivot):
        return _cap(trade, valuation)
    if isinstance(trade, Tarn) and name in ("leverage", "knock_in", "loss_strike"):
        raise _refusal(f"a tarn has no losses, and so no {name}; solve for strike or target, or book a tarf")
    if isinstance(trade, Tarn) or not isinstance(trade, _OWNERS[name]):
        owners = " or a ".join(owner.__name__.lower() for owner in _OWNERS[name])
        raise _refusal(f"only a {owners} has {name}; solve for another term, or book one")
    if isinstance(trade, Tarf) and name in ("knock_out", "loss_strike"):
        return (_knock_out if name == "knock_out" else _loss_strike)(trade, valuation)
    rough = Rough(trade, valuation)
    return _knock_in(trade, rough, wanted) if name == "knock_in" else _leverage(trade, name, rough)


def _refusal(message: str) -> InputError:
    return InputError(("solve", "for"), message)


def _first(term: PerFixing | None, otherwise: Any) -> Any:
    """A term, or what stands in for it when it is absent."""
    return otherwise if term is None else term


def _moved(term: PerFixing, first: float) -> PerFixing:
    """A term moved in parallel, so that its first entry is `first`."""
    if np.ndim(term) == 0:
        return first
    entries = each(term)
    return [first + (entry - entries[0]) for entry in entries]


def _gap(lower: PerFixing | None, upper: PerFixing | None) -> float:
    """How far one level can move towards another, less a margin; inf if either is absent."""
    if lower is None or upper is None:
        return math.inf
    return float(np.min(np.multiply(upper, 1.0 - _MARGIN) - lower))


def _strike(trade: Tarn | Tarf | Pivot, rough: Rough, wanted: float) -> Unknown:
    """x is the move in the holder's favour, in widths. Every other level stays where it is."""
    floor, ceiling = rough.forward / _LEVEL_RANGE, rough.forward * _LEVEL_RANGE
    if isinstance(trade, Pivot):
        side, first, upper = 1.0, each(trade.lower_strike)[0], each(trade.upper_strike)[0]
        worse = min(_gap(trade.lower_strike, trade.pivot), _gap(trade.pivot, trade.upper_strike))
        better = min(
            _gap(floor, trade.lower_strike),
            _gap(trade.lower_knock_in, trade.lower_strike),
            _gap(trade.upper_strike, trade.upper_knock_in),
        )
    else:
        side, first = 1.0 if trade.direction == "buy" else -1.0, each(trade.strike)[0]
        barriers = (
            (None, None)
            if isinstance(trade, Tarn)
            else (_first(trade.loss_strike, trade.knock_in), trade.knock_out)
        )
        below, above = barriers[:: int(side)]
        down = min(_gap(below, trade.strike), _gap(floor, trade.strike))
        up = min(_gap(trade.strike, above), _gap(trade.strike, ceiling))
        better, worse = (down, up)[:: int(side)]

    def trade_with(strike: float) -> Trade:
        if isinstance(trade, Pivot):
            lower, moved = (
                _moved(trade.lower_strike, strike),
                _moved(trade.upper_strike, upper + (first - strike)),
            )
            return replace(trade, lower_strike=lower, upper_strike=moved)
        return replace(trade, strike=_moved(trade.strike, strike))

    low, high = -worse / rough.width, better / rough.width
    if low > high:
        raise _refusal("the barriers leave the strike no room to move; widen them")
    plausible = (min(max(z - rough.strike, low), high) for z in (-6.0, 2.5))
    x, slope = rising_to(
        lambda x: rough.price(rough.strike + x, rough.barrier, rough.leverage), wanted, *plausible
    )
    return Unknown(lambda x: first - side * rough.width * x, trade_with, Start(x, slope, low, high, True))


def _leverage(trade: Tarf | Pivot, name: str, rough: Rough) -> Unknown:
    """x is the first fixing's leverage. Losses do not accumulate, so the price is a line in x.

    For "leverage", a pivot's two move in parallel, and x is the lower side's.
    """
    moving = leverages(trade)
    if isinstance(trade, Pivot) and name != "leverage":
        if trade.leverage is not None:
            trade = replace(
                trade, leverage=None, lower_leverage=trade.leverage, upper_leverage=trade.leverage
            )
        moving = {name: getattr(trade, name)}
    own = each(next(iter(moving.values())))[0]
    low = own - min(min(each(term)) for term in moving.values())

    def trade_with(first: float) -> Trade:
        changes: dict[str, Any] = {}
        for key, term in moving.items():
            moved = np.maximum(_moved(term, first + (each(term)[0] - own)), 0.0)  # against rounding
            changes[key] = moved.tolist()
        return replace(trade, **changes)

    slope = rough.price(rough.strike, rough.barrier, 1.0) - rough.price(rough.strike, rough.barrier, 0.0)
    start = Start(low + 2.0, min(slope, -1e-6), low, low + _MAX_LEVERAGE, False, monotone=True)
    return Unknown(float, trade_with, start)


class _Barrier(NamedTuple):
    """A knock-in; `side` is +1 where its losses lie above the strike, and -1 below."""

    name: str
    level: PerFixing
    strike: PerFixing
    side: int


def _barriers(trade: Tarf | Pivot) -> list[_Barrier]:
    """The knock-ins that move. A trade with none gets one level for each side, clear of its strikes."""
    if isinstance(trade, Pivot):
        sides = [("lower_knock_in", trade.lower_strike, -1), ("upper_knock_in", trade.upper_strike, 1)]
    else:
        sides = [("knock_in", _first(trade.loss_strike, trade.strike), -1 if trade.direction == "buy" else 1)]
    given = [
        _Barrier(name, getattr(trade, name), strike, side)
        for name, strike, side in sides
        if getattr(trade, name) is not None
    ]
    return given or [
        _Barrier(name, (max if side > 0 else min)(each(strike)), strike, side) for name, strike, side in sides
    ]


def _knock_in(trade: Tarf | Pivot, rough: Rough, wanted: float) -> Unknown:
    """x is the squared distance from the strike, in widths: the losses spared grow as that at first."""
    barriers = _barriers(trade)
    inward = min(_gap(*(b.strike, b.level)[:: b.side]) for b in barriers)
    outward = min(_gap(*(b.level, rough.forward * _LEVEL_RANGE**b.side)[:: b.side]) for b in barriers)
    lead, own = barriers[0], each(barriers[0].level)[0]

    def trade_with(first: float) -> Trade:
        changes: dict[str, Any] = {lead.name: _moved(lead.level, first)}
        for other in barriers[1:]:
            changes[other.name] = _moved(other.level, each(other.level)[0] + (own - first))
        return replace(trade, **changes)

    def rough_price(x: float) -> float:
        return rough.price(rough.strike, rough.strike + math.sqrt(x), rough.leverage)

    high = max((inward + outward) / rough.width, 0.0) ** 2
    start = Start(*rising_to(rough_price, wanted, 0.0, min(high, 6.0)), 0.0, high, True, monotone=True)
    return Unknown(lambda x: own + lead.side * (rough.width * math.sqrt(x) - inward), trade_with, start)


def _level(
    valuation: Valuation,
    own: float,
    side: float,
    room: tuple[float, float],
    trade_with: Callable[[float], Trade],
) -> Unknown:
    """x is a level's move from `own` towards `side`, in widths; `room` is its reach back and forth."""
    width = width_of(valuation)
    low, high = -room[0] / width, room[1] / width
    if low >= high:
        raise _refusal("the other levels leave this one no room to move; widen them")
    start = Start(min(max(0.0, low), high), _typical_slope(valuation), low, high, False)
    return Unknown(lambda x: own + side * width * x, trade_with, start)


def _typical_slope(valuation: Valuation) -> float:
    return 0.2 * width_of(valuation) * len(valuation.problem.forwards) / valuation.market.spot


def _outward(level: PerFixing, side: float, valuation: Valuation) -> float:
    """How far a level may move up (`side` is 1) or down, and stay within range."""
    return _gap(*(level, valuation.market.spot * _LEVEL_RANGE**side)[:: int(side)])


def _knock_out(trade: Tarf, valuation: Valuation) -> Unknown:
    """x is the move towards the strike. A trade with none starts clear of its strikes and its history."""
    side = 1 if trade.direction == "buy" else -1
    level = trade.knock_out
    if level is None:
        rates = [
            *each(trade.strike),
            valuation.market.spot,
            *(f.rate for f in valuation.booking.fixed if f.rate),
        ]
        level = (max if side > 0 else min)(rates) * math.exp(
            side * width_of(valuation) / valuation.market.spot
        )
    room = _outward(level, side, valuation), _gap(*(trade.strike, level)[::side])
    return _level(
        valuation, each(level)[0], -side, room, lambda first: replace(trade, knock_out=_moved(level, first))
    )


def _loss_strike(trade: Tarf, valuation: Valuation) -> Unknown:
    """x is the move away from the strike, which can only spare losses."""
    side, level = -1 if trade.direction == "buy" else 1, _first(trade.loss_strike, trade.strike)
    outward = min(_outward(level, side, valuation), _gap(*(level, trade.knock_in)[::side]))
    room = _gap(*(trade.strike, level)[::side]), outward
    unknown = _level(
        valuation, each(level)[0], side, room, lambda first: replace(trade, loss_strike=_moved(level, first))
    )
    return unknown._replace(start=unknown.start._replace(monotone=True))


def _barrier(valuation: Valuation) -> Unknown:
    """x is the move inwards. Two barriers move by equal and opposite amounts, and the value is the lower."""
    trade, booking, spot = valuation.trade, valuation.booking, valuation.market.spot
    if not trade.barriers:
        raise _refusal("the trade has no barriers; add one, with a level to start from")
    if booking.state.touched:
        raise _refusal("a barrier has been touched, so its level no longer matters; solve for another term")
    levels = {1 if barrier.side == "up" else -1: barrier.level for barrier in trade.barriers}
    lead = min(levels)
    own = each(levels[lead])[0]
    outward = min(_outward(level, side, valuation) for side, level in levels.items())
    inward = min(
        *(_outward(level, -side, valuation) for side, level in levels.items()),
        0.5 * _gap(levels.get(-1), levels.get(1)),
        _gap(booking.corridor[0] or None, spot),
        _gap(spot, booking.corridor[1]),
    )

    def trade_with(first: float) -> Trade:
        moved = []
        for barrier in trade.barriers:
            leads = (barrier.side == "up") == (lead > 0)
            level = _moved(barrier.level, first if leads else each(barrier.level)[0] + (own - first))
            moved.append(replace(barrier, level=level))
        return replace(trade, barriers=moved)

    return _level(valuation, own, -lead, (outward, inward), trade_with)


def _cap(trade: Tarn | Tarf, valuation: Valuation) -> Unknown:
    """x is the logarithm of the least cap, over the trade's own."""
    width = width_of(valuation)
    cap = _first(trade.cap, width)
    own, least = each(cap)[0], min(each(cap))
    low, high = math.log(1e-4 * width / least), math.log(20.0 * width / least)
    start = Start(min(max(0.0, low), high), _typical_slope(valuation), low, high, False)
    return Unknown(
        lambda x: own + least * math.expm1(x), lambda first: replace(trade, cap=_moved(cap, first)), start
    )


def _target(valuation: Valuation) -> Unknown:
    """x is the logarithm of the target left, over what is left of the trade's own."""
    trade, problem = valuation.trade, valuation.problem
    if trade.target is None:
        raise _refusal("the trade has no target; give one to start from, in the units wanted, and a knockout")
    target = trade.target if isinstance(trade.target, Target) else Target(points=trade.target)
    name = next((n for n in ("points", "amount", "foreign_amount") if getattr(target, n) is not None), None)
    if name is None:
        raise _refusal(
            "a count moves in whole steps; give the target a level to solve for, or price each count"
        )
    contract, spot = problem.contract, valuation.market.spot
    used = float(getattr(target, name)) - contract.target_left
    distances = np.abs(problem.forwards[:, None] - contract.regions["strike"]) + width_of(valuation)
    accruals = np.abs(contract.regions["accrual"]) * distances + contract.regions["fixed_accrual"]
    typical = float(accruals.max(axis=1).sum())
    typical /= spot if contract.accrues_in_foreign else 1.0
    if typical == 0.0:
        raise _refusal("no remaining fixing accumulates, so the target has no effect; solve for another term")

    def trade_with(level: float) -> Trade:
        changes: dict[str, Any] = {name: level}
        return replace(trade, target=replace(target, **changes))

    own = min(max(contract.target_left / typical, 0.01), 1.0)
    slope = 0.3 * own * width_of(valuation) * len(problem.forwards) / spot
    start = Start(math.log(own), slope, math.log(1e-5), math.log(30.0), False)
    return Unknown(lambda x: used + typical * math.exp(x), trade_with, start)


def _mixing(valuation: Valuation) -> Unknown:
    """x is the first mixing. The price may rise or fall with it."""
    model = valuation.model
    if model is None or model.type != "stochastic_local_vol":
        raise _refusal("only stochastic_local_vol has a mixing; give that as model.type")
    mixing = model.mixing
    entries = each(mixing.values if isinstance(mixing, Mixing) else mixing)
    low, high = entries[0] - min(entries), entries[0] + MAX_MIXING - max(entries)

    def model_with(first: float) -> Model:
        moved = [min(max(first + entry - entries[0], 0.0), MAX_MIXING) for entry in entries]
        return replace(
            model, mixing=replace(mixing, values=moved) if isinstance(mixing, Mixing) else moved[0]
        )

    slope = 0.05 * width_of(valuation) * len(valuation.problem.forwards) / valuation.market.spot
    start = Start(min(max(entries[0], low + 0.2 * (high - low)), high), slope, low, high, False)
    return Unknown(float, lambda _: valuation.trade, start, model_with)

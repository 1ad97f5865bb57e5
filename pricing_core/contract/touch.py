"""From a table of regions and its barriers to the two tables, and the corridors, of contract/resolved.py."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.contract.barriers import Barriers, Watch
from pricing_core.contract.resolved import REGION
from pricing_core.dates.instants import merged
from pricing_core.kernels.arrays import Floats, Ints, Records

_WHOLE = np.dtype((np.void, REGION.itemsize))  # NumPy moves bytes many times quicker than records


class Tables(NamedTuple):
    """What each fixing pays before a touch, and from the touch on."""

    untouched: Records
    touched: Records


class Watched(NamedTuple):
    """The fixings to come, with one that pays nothing at each stop between two, as at a window's end."""

    times: Floats
    listed: Ints  # which of them are the trade's own
    tables: Tables
    corridors: Floats


def both_tables(table: Records, barriers: Barriers, notionals: Sequence[float], in_points: bool) -> Tables:
    """For all listed fixings. Neither table knows yet where the barriers are."""
    other = table.view(_WHOLE).copy().view(REGION)
    if barriers.effect != "knock_out":
        losses = ~table["gains"] & (table["units"] != 0.0)
        other["units"][losses] = other["exchanged"][losses] = 0.0
        return Tables(table, other) if barriers.effect == "losses_off" else Tables(other, table)
    first = barriers.guaranteed
    cancelled, amounts = other[first:], np.broadcast_to(notionals, len(table))[first:, None]
    cancelled.view(np.uint8)[:] = 0
    cancelled["upper"], cancelled["strike"] = table["upper"][first:], table["strike"][first:]
    cancelled["cash"], cancelled["terminates"] = barriers.rebate * amounts, True
    if barriers.rebates_target:
        cancelled["rebate"] = amounts if in_points else 1.0
    return Tables(table, other)


def watched(
    tables: Tables, watches: Sequence[Watch], fixings: Floats, done: int, stops: Sequence[float]
) -> Watched:
    """With `done` listed fixings behind. The touched table is empty if nothing is left to touch."""
    own = fixings[done:]
    ends = [time for watch in watches if watch.continuous for time in (watch.start, watch.end)]
    times = merged(own, ends, stops) if ends or stops else own
    source = done + own.searchsorted(times)  # the listed fixing that ends each period
    is_listed = fixings[source] == times
    starts = np.concatenate(((0.0,), times[:-1]))

    # Each is [fixing, (lower, upper)].
    corridors, in_force, next_period = np.tile((0.0, np.inf), (3, len(times), 1))
    for watch in watches:
        side, inside = int(watch.up), (watch.start <= times) & (times <= watch.end)
        if watch.continuous:
            in_force[inside, side] = watch.levels[source[inside]]
            inside &= watch.start <= starts
            corridors[inside, side] = watch.levels[source[inside]]
        else:
            inside &= is_listed
            in_force[inside, side] = watch.edges[source[inside]]
    next_period[:-1] = corridors[1:]

    untouched, touched = (table.view(_WHOLE)[source] for table in tables)
    if not is_listed.all():
        idle = np.zeros(1, REGION)
        idle["upper"] = np.inf
        untouched[~is_listed] = touched[~is_listed] = idle.view(_WHOLE)
    listed, none = np.flatnonzero(is_listed), np.zeros((0, 0), REGION)
    if not _any_level(in_force):
        return Watched(times, listed, Tables(untouched.view(REGION), none), corridors[:0])
    old = untouched.view(REGION)["upper"]
    uppers = _distinct(np.hstack((old, in_force, next_period)))
    held_by = np.arange(len(times))[:, None], (old[:, None, :] < uppers[:, :, None]).sum(axis=2)
    untouched, touched = untouched[held_by], touched[held_by]
    beyond = _beyond(uppers, in_force)
    untouched[beyond] = touched[beyond]
    split = Tables(untouched.view(REGION), touched.view(REGION))
    split.untouched["upper"] = split.touched["upper"] = uppers
    split.untouched["touches"] = beyond | _beyond(uppers, next_period)
    return Watched(times, listed, split, corridors if _any_level(corridors) else corridors[:0])


def _any_level(corridors: Floats) -> bool:
    return bool(corridors[:, 0].max() > 0.0 or corridors[:, 1].min() < np.inf)


def _beyond(uppers: Floats, corridors: Floats) -> np.ndarray:
    return np.logical_or(uppers <= corridors[:, :1], uppers > corridors[:, 1:])


def _distinct(edges: Floats) -> Floats:
    """Each fixing's distinct edges above zero, rising, and padded with inf."""
    edges.sort()
    edges[:, 1:][edges[:, 1:] == edges[:, :-1]] = np.inf
    edges[edges == 0.0] = np.inf
    edges.sort()
    return edges[:, : int(np.isfinite(edges).sum(axis=1).max()) + 1]

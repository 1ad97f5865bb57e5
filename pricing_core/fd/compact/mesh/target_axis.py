"""Panels along the target left: cut at each kink, narrow near the knock-out. All is in the target's units.

Value has a step at zero left. A gain capped at c moves each kink from T to T + c, one order smoother; a
fixed accrual moves it whole.
A front is the accrual of one deviation of a period, and a panel is a few fronts wide.
"""

import numpy as np

from pricing_core.contract.resolved import TIE_BREAK, accrual_at, accrual_range
from pricing_core.fd.compact.mesh.layout import Resolution
from pricing_core.fd.compact.mesh.spacing import close_interval
from pricing_core.kernels.arrays import Record, Records
from pricing_core.kernels.jit import hot, subroutine

Kink = tuple[float, float]
"""Target left at which value is not smooth, and how strongly, as a share of the step at zero."""

# A natural panel is this many fronts wide. Fronts widen with distance from a kink, with the spread
# among paths, and with each fixing that they lie ahead (less so if gains are capped).
FRONTS_PER_PANEL, KINK_GROWTH, FRONT_BLUR, PER_FIXING, PER_CAPPED_FIXING = 3.9, 0.24, 1.4, 1.3, 0.5
LATE_BLUR, AT_KINK = 0.45, 0.72
LEVEL_TAIL = 0.25  # a front z deviations away may be taken as exp(this z^2) times as wide
# The share of its strength that a kink keeps over a fixing that accrues nothing, and over a capped one.
KEPT_IN_PLACE, KEPT_WHEN_MOVED, KEPT_WHEN_FIXED = 0.7, 0.25, 1.0
FAINTEST_KINK = 0.01
MOST_KINKS, MOST_STEPS, MOST_PANELS = 10, 100, 150  # at density 1
SAME = 1e-9


@hot
def accrues(region: Record) -> bool:
    """Whether a fixing in it uses up any target."""
    return bool(region["accrual"] != 0.0 or region["fixed_accrual"] != 0.0)


@hot
def sharpest_front(regions: Records, in_foreign: bool, domain: Record) -> tuple[float, float]:
    """Width of a fixing's knock-out front, inf if nothing accrues; and its share of a sloped gain's."""
    # A move of spot accrues less on one side of the forward, where fronts are therefore sharper.
    likely = domain["forward"] * np.exp((1.5 if in_foreign else -1.5) * domain["after"])
    own, lower = domain["blur"], 0.0
    sloped, level = 0.0, np.inf  # the fronts of gains that move with spot, and of those that are fixed
    for region in regions:
        low, high = max(lower, domain["low"]), min(region["upper"], domain["high"])
        lower = region["upper"]
        if not low < high:
            continue
        spot, slope, fixed = min(max(likely, low), high), region["accrual"], region["fixed_accrual"]
        front = own * (abs(slope * region["strike"] - fixed) / spot if in_foreign else abs(slope) * spot)
        if slope != 0.0:
            sloped = max(sloped, front)
        elif fixed != 0.0:
            away = np.log(min(max(domain["forward"], low), high) / domain["forward"]) / domain["after"]
            level = min(level, front * np.exp(LEVEL_TAIL * away * away) if in_foreign else fixed)
    # A fixed gain leaves a step, on which a panel ends. In foreign currency it leaves a narrow front.
    if sloped == 0.0:
        return level, 1.0
    return (level, level / sloped) if in_foreign and level < sloped else (sloped, 1.0)


@subroutine
def update_kinks(
    later: list[Kink], regions: Records, in_foreign: bool, domain: Record, density: float
) -> list[Kink]:
    """Kinks before a fixing, rising from zero, given those after it.

    A capped gain (at a pivot or a barrier) moves each kink up by the cap and smooths it by one order.
    A fixing that accrues nothing leaves kinks where they are.
    """
    kinks, faintest = [(0.0, 1.0)], FAINTEST_KINK / density**6
    if len(later) > 1 and accrual_range(regions, domain["low"], domain["high"], in_foreign)[0] <= 0.0:
        for position, strength in later[1:]:
            add_kink(kinks, position, KEPT_IN_PLACE * strength, faintest, domain)
    lower, most = 0.0, MOST_KINKS
    for region in regions:
        low, high = max(lower, domain["low"]), min(region["upper"], domain["high"])
        is_fixed = region["accrual"] == 0.0 and not in_foreign
        for edge in (lower, region["upper"]):
            spot = min(max(domain["forward"], low), high) if is_fixed else edge
            inside = low < high if is_fixed else domain["low"] < edge < domain["high"]
            cap = accrual_at(region, spot, in_foreign) if inside and accrues(region) else 0.0
            if cap > SAME * abs(region["accrual"]) * (1.0 if in_foreign else spot):
                cap /= TIE_BREAK if is_fixed else 1.0
                likely = np.exp(-0.5 * (np.log(spot / domain["forward"]) / domain["after"]) ** 2)
                add_kink(kinks, cap, likely, faintest, domain)
                # A path at the cap once is likely to be near it again.
                again = (KEPT_WHEN_FIXED if is_fixed else KEPT_WHEN_MOVED) * np.sqrt(np.sqrt(likely))
                for at in range(1, len(later)):
                    add_kink(kinks, later[at][0] + cap, again * later[at][1], faintest, domain)
                most = MOST_STEPS if is_fixed else most
        lower = region["upper"]
    while len(kinks) > 1 + most * density:
        weakest = 1
        for at in range(2, len(kinks)):
            weakest = at if kinks[at][1] < kinks[weakest][1] else weakest
        kinks.pop(weakest)
    return kinks


@subroutine
def add_kink(kinks: list[Kink], position: float, strength: float, faintest: float, domain: Record) -> None:
    """Insert a kink in order, unless it is too faint or out of reach."""
    if strength < faintest or position >= domain["most_left"] * (1.0 - SAME):
        return
    at = 0
    while at < len(kinks) and kinks[at][0] < position * (1.0 - SAME):
        at += 1
    if at < len(kinks) and kinks[at][0] < position * (1.0 + SAME):
        kinks[at] = (min(kinks[at][0], position), max(kinks[at][1], strength))
    else:
        kinks.insert(at, (position, strength))


@subroutine
def add_edges(
    edges: list[float],
    regions: Records,
    in_foreign: bool,
    domain: Record,
    kinks: list[Kink],
    sharpest: float,
    resolution: Resolution,
) -> None:
    """Append one period's panel edges."""
    least, most, density = domain["least_left"], domain["most_left"], resolution.panel_density
    edges.append(least)
    if not most > least * (1.0 + 2.0 * SAME):
        edges.append(least)
        return
    swing, forward = np.exp(2.5 * domain["after"]), domain["forward"]
    large_gain = accrual_range(regions, forward / swing, forward * swing, in_foreign)[1]
    large_gain, capped = max(large_gain, sharpest), len(kinks) > 1
    spread = domain["inner"] / domain["blur"]
    blurred = sharpest * max(np.cbrt(1.0 + FRONT_BLUR * spread), LATE_BLUR * spread)
    # Panels are of higher order than cells, so at first they need not shrink as fast.
    per_front, narrowest = (
        FRONTS_PER_PANEL / max(np.sqrt(density * np.sqrt(density)), 0.92 * density),
        (most - least) / (MOST_PANELS * density),
    )
    for at in range(len(kinks)):
        end = kinks[at + 1][0] if at + 1 < len(kinks) else most
        first, left, width = len(edges) - 1, edges[-1], 0.0
        if end <= left * (1.0 + SAME):
            continue
        while left < end:
            middle = left + 0.5 * width
            ahead = middle / large_gain
            distant = (
                PER_CAPPED_FIXING * ahead if capped else PER_FIXING * ahead * max(1.0, 0.5 * np.sqrt(ahead))
            )
            front = max(
                min(AT_KINK * sharpest + KINK_GROWTH * (middle - kinks[at][0]), blurred), distant * sharpest
            )
            width = max(per_front * front, narrowest)
            if resolution.fewest_panels > 1:
                width = min(width, (most - least) / resolution.fewest_panels)
            left += width
            edges.append(left)
        close_interval(edges, first, end, 1.0)
    if edges[-1] == least:
        edges.append(least)

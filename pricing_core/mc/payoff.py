"""What the contract pays on each path.

    value = sum over the fixings that the trade lives to see of discount W cash(spot),

with the share W of contract/resolved.py. With barriers, a path is in part untouched and in part touched, by
the chances of crossing.py. Both parts use up the target alike, or the touched part has ended.
"""

import numpy as np

from pricing_core.contract.resolved import (
    Contract,
    accrual_at,
    cash_at,
    is_counted,
    paid_at,
    rebate_at,
    settle,
)
from pricing_core.kernels.arrays import Floats
from pricing_core.kernels.jit import kernel


@kernel
def present_values(contract: Contract, discounts: Floats, spots: Floats) -> Floats:
    """Discounted cash of each path of spots[fixing, path], with no barrier left to touch.

    Every path is tried against every region: without a search or a branch, the loop vectorises.
    """
    lanes = spots.shape[1]
    values, alive = np.zeros(lanes), np.ones(lanes)
    targets, counts = np.full(lanes, contract.target_left), np.full(lanes, contract.count_left)
    for fixing in range(len(spots)):
        lower, discount = 0.0, discounts[fixing]
        for region in contract.regions[fixing]:
            upper, rebates = region["upper"], region["rebate"] != 0.0
            for lane in range(lanes):
                spot, target, count, live = spots[fixing, lane], targets[lane], counts[lane], alive[lane]
                inside = (lower < spot) & (spot <= upper) & (live > 0.0)
                accrual = accrual_at(region, spot, contract.accrues_in_foreign)
                rebate = rebate_at(region, spot, contract.accrues_in_foreign) * target
                cash = discount * (cash_at(region, spot) + (rebate if rebates else 0.0))
                counted = is_counted(region, spot - region["strike"])
                # `settle` reads this too, but under a branch, which would stop the loop vectorising.
                barrier = region["terminates"]
                share, lives = settle(region, accrual, counted, target, count, contract.knockout)
                values[lane] += share * cash if inside else 0.0
                targets[lane] = target - (accrual if inside else 0.0)
                counts[lane] = count - (inside & counted)
                alive[lane] = 0.0 if inside & (barrier | (not lives)) else live
            lower = upper
    return values


@kernel
def follow(contract: Contract, discounts: Floats, spots: Floats, survival: Floats, sums: Floats) -> Floats:
    """Discounted cash of each path. Adds its outcomes to sums[field of Flows, fixing], unless that is empty.

    survival[period, path] is the chance of no touch between fixings; empty without a continuous barrier.
    """
    values, in_foreign = np.zeros(spots.shape[1]), contract.accrues_in_foreign
    regions, other = contract.regions, contract.touched
    for lane in range(len(values)):
        target, count = contract.target_left, contract.count_left
        untouched, touched = 1.0, 0.0
        for fixing in range(len(spots)):
            spot, index = spots[fixing, lane], 0
            while spot > regions[fixing, index]["upper"]:
                index += 1
            own = regions[fixing, index]
            if survival.size:
                touched += untouched * (1.0 - survival[fixing, lane])
                untouched *= survival[fixing, lane]
            for is_touched in (False, True):
                chance = touched if is_touched else untouched
                if chance == 0.0:
                    continue
                region = other[fixing, index] if is_touched else own
                move, accrual = spot - region["strike"], accrual_at(region, spot, in_foreign)
                paid = paid_at(region, spot, move, accrual, target, count, contract.knockout, in_foreign)
                values[lane] += discounts[fixing] * chance * (paid.gain + paid.loss + paid.extra)
                if len(sums):
                    for field, outcome in enumerate(
                        (1.0 - paid.lives, paid.gain, paid.loss, paid.extra, paid.exchanged)
                    ):
                        sums[field, fixing] += chance * outcome
                if not paid.lives:
                    untouched, touched = (untouched, 0.0) if is_touched else (0.0, touched)
            if own["touches"]:
                untouched, touched = 0.0, touched + untouched
            if untouched + touched == 0.0:
                break
            target, count = (
                target - accrual_at(own, spot, in_foreign),
                count - is_counted(own, spot - own["strike"]),
            )
    return values

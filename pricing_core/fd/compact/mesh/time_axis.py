"""Time steps: one for a period without a smile, otherwise at least one for each interval of volatility."""

import numpy as np

from pricing_core.contract.resolved import cash_at
from pricing_core.dates.instants import SAME_INSTANT
from pricing_core.fd.compact.mesh.layout import Resolution
from pricing_core.fd.path import log_forward, piece_after
from pricing_core.kernels.arrays import Record, Records
from pricing_core.kernels.jit import hot, subroutine
from pricing_core.market.diffusion import has_smile, interval_after, scale_at, variance_between
from pricing_core.problem import Problem

Step = tuple[float, float, int, int, int, bool]
"""The fields of STEP."""

DRIFTING_PAIRS = 4
# Over more variance than this, a rational step would carry the far wings into the middle.
MOST_VARIANCE = 0.5
NARROWEST_CLOUD, WIDEST_CLOUD = 0.1, 3.0  # in deviations of the period
THREE_PAIRS, FOUR_PAIRS = 1.05, 1.9  # the needs from which a step takes that many poles
DRIFT_STEPS, MOST_DRIFT_STEPS = 1.3, 40.0
CARRY_STEPS, SLIGHT_CARRY = 5.0, 0.02  # by carry squared over variance
FEWEST_DRIFTING, DRIFTING_STEPS, MOST_DRIFTING = 3.0, 1.5, 100.0  # the second by carry over deviation
# Waves shorter than these shares of the period's deviation, and of that up to its start, reach no figure.
OWN_WAVE, EARLIER_WAVE = 0.05, 0.02


@hot
def has_short_waves(regions: Records, domain: Record) -> bool:
    """Whether a fixing's payoff has a step, or several breaks, within the domain.

    A rational step leaves a little of each short wave, and the breaks of the fixing before turn that
    into value. All meshes would share this error, so that the bound could not see it.
    """
    breaks = 0
    for at in range(len(regions) - 1):
        below, above, edge = regions[at], regions[at + 1], regions[at]["upper"]
        if domain["low"] < edge < domain["high"]:
            breaks += 1
            if cash_at(below, edge) != cash_at(above, edge) or below["terminates"] != above["terminates"]:
                return True
            if below["touches"] != above["touches"] or below["fixed_accrual"] != above["fixed_accrual"]:
                return True
    return breaks > 1


@subroutine
def add_steps(
    steps: list[Step], problem: Problem, domain: Record, resolution: Resolution, more_pairs: int
) -> None:
    """Append one period's steps, with `more_pairs` of poles than a smooth payoff would need."""
    own, now, end, diffusion = domain["own"], domain["start"], domain["end"], problem.diffusion
    watched, density = domain["lower"] > -np.inf or domain["upper"] < np.inf, resolution.density
    # Paths that enter the period in a narrow cloud see short waves, which are harder to get right.
    cloud = min(domain["before"], np.sqrt(domain["inner"] ** 2 + own**2))
    need = density * np.sqrt(own / min(max(cloud, NARROWEST_CLOUD * own), WIDEST_CLOUD * own))
    more_pairs += resolution.extra_pairs if cloud < WIDEST_CLOUD * own else 0
    pairs = min((2 if need < THREE_PAIRS else 3 if need < FOUR_PAIRS else 4) + more_pairs, 4)
    # Gamma at a point magnifies what one step leaves of the shortest waves; a second step squares it away.
    least_pieces = max(int(own * own / MOST_VARIANCE) + 1, 2 if cloud <= NARROWEST_CLOUD * own else 1)
    while now < end:
        interval, until, drift, carry, pieces, drifts = 0, end, 0.0, 0.0, least_pieces, False
        # A change within an instant of either end is at that end.
        after = min(now + SAME_INSTANT, 0.5 * (now + end))
        if has_smile(diffusion) or watched:
            interval = interval_after(diffusion, after)
            change = diffusion.times[interval]
            if watched:
                change = min(change, problem.path[0, piece_after(problem.path, after) + 1])
            until = change if now < change < end - SAME_INSTANT else end
        if watched:
            carry = log_forward(problem.path, until) - log_forward(problem.path, now)
            variance = variance_between(diffusion, now, until, 1.0)
            needed, drifts = _carry_steps(carry, variance, domain)
            pieces = max(pieces, int(needed * density) + 1)
            pairs = 4 if carry * carry > SLIGHT_CARRY * variance * pieces else pairs
        if has_smile(diffusion):
            # The surface slides through the coordinate, by this many deviations.
            drift = abs(np.log(scale_at(diffusion, until) / scale_at(diffusion, now)) - carry) / own
        slides = int(drift > 1e-9)
        if slides:
            wanted = DRIFT_STEPS * need * (1.0 + drift) * np.cbrt(drift)
            pieces = max(pieces, int(min(wanted, MOST_DRIFT_STEPS) * density) + 1)
        # Steps are shortest where that cloud is narrowest.
        power = 2 if slides and now == domain["start"] and cloud < 0.5 * own else 1
        for piece in range(pieces):
            first = now + (until - now) * (piece / pieces) ** power
            last = now + (until - now) * ((piece + 1) / pieces) ** power if piece + 1 < pieces else until
            for half in range(-slides, slides + 1, 2):
                steps.append((first, last, interval, half, DRIFTING_PAIRS if drifts else pairs, drifts))
        now = until


@hot
def _carry_steps(carry: float, variance: float, domain: Record) -> tuple[float, bool]:
    """How many steps a watched stretch needs at density 1, and whether they are those made for drift.

    The usual step is unstable unless drift is slight beside diffusion, which takes ever more of them.
    """
    shortest = max(np.sqrt(variance), OWN_WAVE * domain["own"], EARLIER_WAVE * domain["before"])
    drifting = min(FEWEST_DRIFTING + DRIFTING_STEPS * abs(carry) / shortest, MOST_DRIFTING)
    if CARRY_STEPS * carry * carry > drifting * variance:
        return drifting, True
    return CARRY_STEPS * carry * carry / variance if carry else 0.0, False

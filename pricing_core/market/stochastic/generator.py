"""The step along the variance. Values are a polynomial in y = log(n + OFFSET), held at moving nodes.

    G = (drift of y - speed of the node) D + (variance of y) D^2 / 2,

with D the polynomial's derivative at the nodes. Value is smooth at zero variance, where the density is
not, so no boundary condition is needed.
"""

import math

from pricing_core.kernels.arrays import Floats
from pricing_core.kernels.jit import hot, hot_subroutine
from pricing_core.kernels.lanes import load, pick, put, splat, store
from pricing_core.market.stochastic.nodes import OFFSET, Nodes, place_nodes
from pricing_core.market.stochastic.process import Parameters, pull_and_noise
from pricing_core.market.stochastic.splitting import Splitting


@hot_subroutine
def fill_variance(
    axis: Nodes, heston: Parameters, xi: float, start: float, years: float, work: Splitting, room: Floats
) -> float:
    """Set the variances at a step's `start`, and the matrices that bring values to them from its end.

    Returns the noise of n. `room` is [4, nodes].
    """
    pull, noise = pull_and_noise(heston, xi, start + 0.5 * years)
    ys, drifts, halves, scales = room[0], room[1], room[2], room[3]
    place_nodes(axis, start, work.variances)
    place_nodes(axis, start + years, drifts)
    for node in range(work.nodes):
        n, per_size = work.variances[node], 1.0 / (work.variances[node] + OFFSET)
        ys[node] = math.log(n + OFFSET)
        halves[node] = 0.5 * years * n * (noise * per_size) * (noise * per_size)
        # With the node's whole move for its speed, no step of any length changes the mean of n.
        drifts[node] = (years * pull * (1.0 - n) - (drifts[node] - n)) * per_size - halves[node]
    _fill_generator(work, ys, drifts, halves, scales)
    _invert(work.damped, work.nodes, work.groups)
    _follow(work)
    return noise


@hot
def _fill_generator(work: Splitting, ys: Floats, drifts: Floats, halves: Floats, scales: Floats) -> None:
    """Put 1 - h G in `damped` and n d/dn in `sloped`, by the barycentric formulas."""
    nodes, groups = work.nodes, work.groups
    per_range = 4.0 / (ys[nodes - 1] - ys[0])
    for node in range(nodes):
        scales[node] = 1.0
        for other in range(nodes):
            scales[node] *= (ys[node] - ys[other]) * per_range if other != node else 1.0
    for node in range(nodes):
        group, lane, own = node >> 3, node & 7, 0.0
        for other in range(nodes):
            own += 1.0 / (ys[node] - ys[other]) if other != node else 0.0
        stretch, generated, sloped = work.variances[node] / (work.variances[node] + OFFSET), 0.0, 0.0
        for other in range(nodes):
            if other != node:
                per_gap = 1.0 / (ys[node] - ys[other])
                first = scales[node] / scales[other] * per_gap
                rate = first * (drifts[node] + 2.0 * halves[node] * (own - per_gap))
                put(work.damped, other * groups + group, lane, -rate)
                put(work.sloped, other * groups + group, lane, stretch * first)
                generated, sloped = generated + rate, sloped + stretch * first
        put(work.damped, node * groups + group, lane, 1.0 + generated)
        put(work.sloped, node * groups + group, lane, -sloped)


@hot
def _invert(table: Floats, nodes: int, groups: int) -> None:
    """In place, by Gauss and Jordan. The matrix is positive under the nodes' weights, so no pivoting."""
    for node in range(nodes):
        own, lane = node >> 3, node & 7
        pivot = 1.0 / pick(table, node * groups + own, lane)
        put(table, node * groups + own, lane, 1.0)
        for group in range(groups):
            store(table, node * groups + group, pivot * load(table, node * groups + group))
        for other in range(nodes):
            if other != node:
                factor = pick(table, other * groups + own, lane)
                for group in range(groups):
                    rest = load(table, other * groups + group) - factor * load(table, node * groups + group)
                    store(table, other * groups + group, rest)
                put(table, other * groups + own, lane, -factor * pivot)


@hot
def _follow(work: Splitting) -> None:
    """sloped <- sloped damped, so that the correlation acts on values that are already damped."""
    nodes, groups = work.nodes, work.groups
    for group in range(groups):
        for column in range(nodes):
            total = splat(0.0)
            for inner in range(nodes):
                share = pick(work.damped, column * groups + (inner >> 3), inner & 7)
                total += share * load(work.sloped, inner * groups + group)
            store(work.factors, column, total)
        for column in range(nodes):
            store(work.sloped, column * groups + group, load(work.factors, column))

"""Where the variance nodes are: at Gauss's points for the law of y = log(n + OFFSET), as it changes in time.

Each node then carries a positive probability, and eight of them resolve any Feller ratio. The law comes
from a Markov chain that has the drift and variance of n. It only places the nodes: the generator of
generator.py is right wherever they are. Source: G. Golub and J. Welsch, Math. Comp. 23 (1969).
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.kernels.arrays import Floats
from pricing_core.kernels.jit import hot_subroutine, kernel
from pricing_core.kernels.lanes import entry_of
from pricing_core.market.stochastic.process import HEAD_START, Parameters, VarianceProcess, pull_and_noise

OFFSET = 0.2
_SPACING = 0.25  # between samples of the nodes' paths, on the clock
_LONGEST_LEAD, _FIRST_SPREAD = 2e-3, 0.02
_LEAST_SHARE = 0.1  # of the largest mixing, so that the nodes stay apart
_STATES, _SUBSTEPS, _IMPLICIT = 400, 6, 0.55


class Clock(NamedTuple):
    """Runs with the logarithm of the law's width. A time step must not take much more than one unit of it."""

    lead: float  # years: the nodes follow the law this much ahead, so as to be apart from the start
    kappa: float
    times: Floats  # from zero to far ahead
    mixed: Floats  # the integral of (mixing / largest mixing)^2 up to each

    def read(self, times: Floats) -> Floats:
        """Zero at the start."""
        return np.log1p(np.interp(times, self.times, self.mixed) / self.lead) + np.log1p(self.kappa * times)


class Nodes(NamedTuple):
    """Their paths, and their probabilities at the start, when some are negative."""

    clock: Clock
    paths: Floats  # [sample, node]: control points of log n, for cubic B-splines in the clock
    weights: Floats


def clock_of(process: VarianceProcess) -> Clock:
    """For a process that is random."""
    heston, most = process.heston, max(process.mixings)
    times = np.array((0.0, *process.times, 1e4))
    rates = np.maximum(np.divide(process.mixings, most), _LEAST_SHARE) ** 2
    lead = min(_LONGEST_LEAD, _FIRST_SPREAD * heston.v0 / (heston.xi * most) ** 2)
    return Clock(lead, heston.kappa, times, np.append(0.0, np.cumsum(rates * np.diff(times))))


def nodes_of(process: VarianceProcess, count: int, horizon: float) -> Nodes:
    """Up to `horizon`, in years."""
    clock, heston = clock_of(process), process.heston
    most = heston.xi * max(process.mixings)
    fine = np.union1d(np.geomspace(1e-2 * clock.lead, 1e4, 600), clock.times)
    readings = _SPACING * np.arange(int(clock.read(np.array([horizon]))[0] / _SPACING) + 4)
    times = np.interp(readings, clock.read(fine), fine)
    xis = most * np.sqrt(np.diff(np.interp(times, clock.times, clock.mixed)) / np.diff(times))
    first = most * math.sqrt(clock.lead / heston.v0)
    states = _states(first, max(process.spread(times).max(), first**2), count)
    masses = _laws(heston, states, first, times, xis)
    paths = np.log(np.exp(_gauss_points(np.log(states + OFFSET), masses, count)) - OFFSET)
    paths = np.vstack((2.0 * paths[0] - paths[1], paths))
    spread = process.spread(np.array([HEAD_START])).item()
    return Nodes(clock, paths, _weights(np.log(np.exp(paths[1]) + OFFSET), spread))


def _states(first: float, spread: float, count: int) -> Floats:
    """Even in the root of n, and closer around 1, for a law whose deviation is at `first` that narrow."""
    reach = math.sqrt(spread * (1.5 * count + 8.0))
    low, high = np.arcsinh(np.array((-min(reach, 1.0), reach)) / first)
    states: Floats = (1.0 + first * np.sinh(np.linspace(low, high, _STATES))) ** 2
    return states


@kernel
def _laws(heston: Parameters, states: Floats, first: float, times: Floats, xis: Floats) -> Floats:
    """Probabilities [time, state], by a theta-scheme for the chain."""
    count = len(states)
    masses, law = np.empty((len(times), count)), np.empty(count)
    ups, downs, carried = np.zeros(count), np.zeros(count), np.empty(count)
    for at in range(count):
        root, width = math.sqrt(states[at]), states[min(at + 1, count - 1)] - states[max(at - 1, 0)]
        law[at] = width * math.exp(-2.0 * ((root - 1.0) / first) ** 2) / max(root, 0.1) ** 1.5
    for sample in range(len(times)):
        for at in range(count):
            masses[sample, at] = max(law[at], 1e-200)
        if sample == len(xis):
            break
        years = (times[sample + 1] - times[sample]) / _SUBSTEPS
        pull, noise = pull_and_noise(heston, xis[sample], 0.5 * (times[sample] + times[sample + 1]))
        for at in range(count):
            n = states[at]
            below = n - states[at - 1] if at > 0 else 0.0
            above = states[at + 1] - n if at < count - 1 else 0.0
            drift = _IMPLICIT * years * pull * (1.0 - n)
            variance = max(_IMPLICIT * years * noise * noise * n, drift * above, -drift * below)
            ups[at] = (variance + drift * below) / (above * (above + below)) if above else 0.0
            downs[at] = (variance - drift * above) / (below * (above + below)) if below else 0.0
        for _ in range(_SUBSTEPS):
            _implicit_step(ups, downs, law, carried, masses[sample + 1])
    return masses


@hot_subroutine
def _implicit_step(ups: Floats, downs: Floats, law: Floats, carried: Floats, solved: Floats) -> None:
    """Thomas's algorithm over the implicit share of a step, and then on in a line to its end."""
    count, ratio, value, inflow = len(law), 0.0, 0.0, 0.0
    for at in range(count):
        pivot = 1.0 / (1.0 + ups[at] + downs[at] - inflow * ratio)
        ratio = carried[at] = downs[at + 1] * pivot if at < count - 1 else 0.0
        value = solved[at] = (law[at] + inflow * value) * pivot
        inflow = ups[at]
    value = 0.0
    for at in range(count - 1, -1, -1):
        value = solved[at] + carried[at] * value
        law[at] = max(law[at] + (value - law[at]) / _IMPLICIT, 0.0)


def _gauss_points(points: Floats, masses: Floats, count: int) -> Floats:
    """[time, node], by Stieltjes's procedure."""
    jacobi = np.zeros((len(masses), count, count))
    current = np.sqrt(masses / masses.sum(axis=1, keepdims=True))
    before, norm = 0.0 * current, np.zeros((len(masses), 1))
    for degree in range(count):
        centre = (current * current) @ points
        jacobi[:, degree, degree], jacobi[:, degree, degree - 1] = centre, norm[:, 0]
        following = (points - centre[:, None]) * current - norm * before
        norm = np.linalg.norm(following, axis=1, keepdims=True)
        before, current = current, following / norm
    # Rounding can put a node that sits on zero variance just below it.
    nodes: Floats = np.maximum(np.linalg.eigvalsh(jacobi), math.log(OFFSET) + 1e-9)
    return nodes


def _weights(nodes: Floats, spread: float) -> Floats:
    """Those that integrate a polynomial in y, for an n with mean 1 and this tiny variance."""
    points = np.log(1.0 + math.sqrt(3.0 * spread) * np.array((-1.0, 0.0, 1.0)) + OFFSET)
    weights: Floats = np.array((1.0, 4.0, 1.0)) @ _lagrange(nodes, points) / 6.0
    return weights


def _lagrange(nodes: Floats, points: Floats) -> Floats:
    own = np.eye(len(nodes))
    ratios = np.where(own, 1.0, (points[:, None, None] - nodes) / (nodes[:, None] - nodes + own))
    weights: Floats = ratios.prod(axis=2)
    return weights


@hot_subroutine
def place_nodes(nodes: Nodes, elapsed: float, variances: Floats) -> None:
    """Set n at each node."""
    (lead, kappa, times, mixed), piece = nodes.clock, 0
    while times[piece + 1] < elapsed:
        piece += 1
    rate = (mixed[piece + 1] - mixed[piece]) / (times[piece + 1] - times[piece])
    width = (1.0 + (mixed[piece] + rate * (elapsed - times[piece])) / lead) * (1.0 + kappa * elapsed)
    position = math.log(width) / _SPACING
    sample, t = int(position), position - int(position)
    s = 1.0 - t
    shares = s * s * s, 4.0 - 3.0 * t * t * (1.0 + s), 4.0 - 3.0 * s * s * (1.0 + t), t * t * t
    for node in range(len(nodes.weights)):
        log_n = 0.0
        for at in range(4):
            log_n += shares[at] * entry_of(nodes.paths, sample + at, node)
        variances[node] = math.exp(log_n / 6.0)


def interpolating(nodes: Nodes, elapsed: float, variances: Floats) -> Floats:
    """Weights [variance, node] of the polynomial in y through the nodes. Past the last it is held flat."""
    own = np.log(_placed(nodes, elapsed) + OFFSET)
    return _lagrange(own, np.minimum(np.log(variances + OFFSET), own[-1]))


@kernel
def _placed(nodes: Nodes, elapsed: float) -> Floats:
    variances = np.empty(len(nodes.weights))
    place_nodes(nodes, elapsed, variances)
    return variances

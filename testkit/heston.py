"""Heston's calls by Fourier's integral, and markets whose prices are those."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from pricing_core import LocalVolatility, Market, StrikeSurface


def _transform(heston, time, u):
    """E[X^(1/2 + iu)], from the Riccati equation in hyperbolic form."""
    v0, kappa, theta, xi, rho = heston
    b, square = kappa - rho * xi * (0.5 + 1j * u), u * u + 0.25
    d = np.sqrt(b * b + xi * xi * square)
    decay = np.exp(-d * time)
    below = (d + b) + (d - b) * decay
    log = kappa * theta / xi**2 * ((b - d) * time - 2 * np.log(below / (2 * d)))
    return np.exp(log - v0 * square * (1 - decay) / below)


def _integrals(heston, time, strikes, kernel):
    """Of sqrt(K) / pi Re[K^(-iu) kernel(u)], by Gauss's rule on panels."""
    points, weights = np.polynomial.legendre.leggauss(16)
    edges = np.append(0, np.geomspace(0.5, 60 / math.sqrt(heston[0] * time), 90))
    u = (edges[:-1, None] + np.diff(edges)[:, None] * (points + 1) / 2).ravel()
    weights = (np.diff(edges)[:, None] * weights / 2).ravel()
    waves = np.exp(-1j * np.multiply.outer(np.log(strikes), u))
    return np.sqrt(strikes) / math.pi * (waves @ (kernel(u) * weights)).real


def heston_call(heston, time, strikes):
    """Undiscounted, on a forward of 1."""
    return 1 - _integrals(heston, time, strikes, lambda u: _transform(heston, time, u) / (u * u + 0.25))


def _local_vols(heston, time, ratios):
    """Dupire's formula. Far out, where it is noise, the nearest sound value is held."""

    def growth(u):
        early, late = (_transform(heston, time * share, u) for share in (0.999, 1.001))
        return (early - late) / (0.002 * time * (u * u + 0.25))

    near = np.abs(np.log(ratios)) < 4.5 * math.sqrt(max(heston[0], heston[2] * min(time, 1)) * time)
    density = _integrals(heston, time, ratios[near], lambda u: _transform(heston, time, u))
    vols = np.sqrt(2 * _integrals(heston, time, ratios[near], growth) / density)
    return np.interp(ratios, ratios[near], vols)


def _implied(heston, time, ratio):
    def miss(vol):
        s = vol * math.sqrt(time)
        return ndtr(s / 2 - math.log(ratio) / s) - ratio * ndtr(-s / 2 - math.log(ratio) / s) - call

    call = heston_call(heston, time, ratio)
    return brentq(miss, 1e-3, 3)


def heston_market(heston, spot, domestic, foreign, life, by_strike=False):
    """With its local volatility on a grid, or its implied volatilities by strike."""
    carry, deviation = domestic - foreign, math.sqrt(max(heston[0], heston[2]) * life)
    if by_strike:
        times = life * np.array([0.1, 0.25, 0.5, 1.0])
        ratios = np.exp(np.outer(np.sqrt(times / life), deviation * np.linspace(-1.2, 1.2, 7)))
        vols = [
            [_implied(heston, time, ratio) for ratio in row] for time, row in zip(times, ratios, strict=True)
        ]
        strikes = spot * ratios * np.exp(carry * times)[:, None]
        volatility = StrikeSurface(times=times.tolist(), strikes=strikes.tolist(), vols=vols)
    else:
        times = life * np.arange(1, 65) / 64
        spots = spot * np.exp(0.2 * deviation * np.sinh(np.linspace(-3.9, 3.9, 101)))
        middles = times - life / 128
        vols = [_local_vols(heston, time, spots / spot / math.exp(carry * time)).tolist() for time in middles]
        volatility = LocalVolatility(times=times.tolist(), spots=spots.tolist(), vols=vols)
    return Market(spot=spot, domestic_rate=domestic, foreign_rate=foreign, volatility=volatility)

"""Rational approximations of exp(z) for z <= 0, in partial fractions.

exp(z) is close to the real part of the sum of residue / (pole - z), over one pole of each conjugate
pair. Each is exact to third order at zero, so that smooth values lose nothing over many steps.

Drift moves z towards the imaginary axis, where those have poles. Steps with much of it take Pade's
approximation of degrees 6 and 8, which is less accurate for diffusion, but at most 1 in the whole left
half-plane. Source: B. Ehle, SIAM J. Math. Anal. 4 (1973).
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from pricing_core.kernels.arrays import Floats
from pricing_core.kernels.lanes import WIDTH

EXACT_TERMS = 4
# Pairs of poles: (a, b) of the points z = -a j b^j at which exp is matched too. Found by search; the
# worst errors are 2e-3, 1e-4 and 1e-7, and under the weight exp(z) 6e-6, 2e-8 and 2e-9.
_MATCHED = {2: (0.56, 1.55), 3: (0.3, 1.37), 4: (0.26, 1.3)}
FEWEST_PAIRS = min(_MATCHED)


def _matched(pairs: int) -> Floats:
    degree = 2 * pairs
    # Linear conditions on P / Q, in powers of z / degree: P's coefficients, then Q's after its leading 1.
    system, wanted = np.zeros((2 * degree, 2 * degree)), np.zeros(2 * degree)
    taylor = [degree**power / math.factorial(power) for power in range(EXACT_TERMS)]
    for power in range(EXACT_TERMS):
        system[power, power], wanted[power] = 1.0, taylor[power]
        system[power, degree : degree + power] = np.negative(taylor[:power][::-1])
    first, growth = _MATCHED[pairs]
    counts = np.arange(1, 2 * degree - EXACT_TERMS + 1)
    points = -first * counts * growth**counts
    powers, wanted[EXACT_TERMS:] = np.vander(points / degree, degree + 1, increasing=True), np.exp(points)
    system[EXACT_TERMS:] = np.hstack([powers[:, :-1], -np.exp(points)[:, None] * powers[:, 1:]])
    solution = np.linalg.solve(system, wanted)
    return _in_fractions(Polynomial(solution[:degree]), Polynomial([1.0, *solution[degree:]]))


def _pade(upper: int, lower: int) -> Floats:
    def side(own: int, sign: int) -> Polynomial:
        powers = range(own + 1)
        return Polynomial(
            [math.comb(own, k) / math.perm(upper + lower, k) * (sign * lower) ** k for k in powers]
        )

    return _in_fractions(side(upper, 1), side(lower, -1))


def _in_fractions(top: Polynomial, bottom: Polynomial) -> Floats:
    """Rows: real and imaginary parts of the poles, then of the residues. Spare lanes repeat the first.

    Both polynomials are in z over the degree of `bottom`.
    """
    degree = bottom.degree()
    roots = np.array(bottom.roots(), np.complex128)
    roots = roots[roots.imag > 0.0]
    poles, residues = degree * roots, -2.0 * degree * top(roots) / bottom.deriv()(roots)
    residues /= (residues / poles).real.sum()
    return np.array(
        [np.resize(part, WIDTH) for part in (poles.real, poles.imag, residues.real, residues.imag)]
    )


FRACTIONS = np.concatenate([*map(_matched, _MATCHED), _pade(6, 8)])
"""A table with four rows for each number of pairs, and then those for drift."""
FOR_DRIFT = 4 * len(_MATCHED)

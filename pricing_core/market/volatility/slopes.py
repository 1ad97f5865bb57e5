"""A price's derivatives by all of a calibrated surface's quotes at once."""

from functools import cached_property

import numpy as np

from pricing_core.dates.instants import SAME_INSTANT
from pricing_core.kernels.arrays import Floats
from pricing_core.market.calibration.adjoint import Adjoint, has_adjoint
from pricing_core.market.curves import Rates
from pricing_core.market.diffusion import VolSlopes
from pricing_core.market.volatility.calibrated import SmileSurface

BUMP = 1e-5  # of a quote's scale; upward only, so the truncation is about as much


class QuoteSlopes:
    """For a surface that `has_quote_slopes`. Each derivative has an entry for every row of the VolSlopes."""

    def __init__(self, surface: SmileSurface, slopes: VolSlopes) -> None:
        self._surface, self._smiles = surface, surface.quoted.smiles
        self._adjoint, self._rows = Adjoint(surface.fitted.calibration, slopes), len(slopes.slopes)

    def by_quote(self, scales: Floats) -> Floats:
        """[node, row], for the surface's `buckets`, which have these scales."""
        smiles, terms, reach = self._smiles, self._surface.rate_terms.tolist(), self._adjoint.reach
        slopes, node = np.zeros((len(scales), self._rows)), 0
        for pillar, values in enumerate(smiles.values):
            moved = [each for each in smiles.moved_by(pillar) if each < reach]
            for index in range(len(values) if moved else 0):
                size = BUMP * scales.item(node + index)
                bumped = smiles.bumped(pillar, index, size)
                for each in moved:
                    slopes[node + index] += self._adjoint.change(each, bumped.at(each, terms[each])) / size
            node += len(values)
        return slopes

    def change(self, rates: Rates) -> Floats:
        """What slightly moved rates add through the strikes that the quotes stand for."""
        surface = self._surface
        moves = self._smiles.rate_terms(rates._replace(spot=surface.quoted_spot)) - surface.rate_terms
        return moves[: self._adjoint.reach] @ self._by_rate_term

    @cached_property
    def _by_rate_term(self) -> Floats:
        slopes = []
        for pillar, term in enumerate(self._surface.rate_terms[: self._adjoint.reach].tolist()):
            unit = self._surface.fitted.calibration.fits[pillar].smile.instruments.unit
            size = self._smiles.rate_scale(term) * BUMP * unit
            slopes.append(self._adjoint.change(pillar, self._smiles.at(pillar, term + size)) / size)
        return np.array(slopes)


def has_quote_slopes(surface: SmileSurface, life: float) -> bool:
    """False past the last expiry, and for quotes that a scenario has moved along their strikes."""
    fitted = surface.fitted
    return (
        life <= fitted.smiles.times[-1] + SAME_INSTANT
        and not surface.offset
        and has_adjoint(fitted.calibration)
    )

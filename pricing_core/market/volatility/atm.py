"""The `black_scholes` model on a surface: its at-the-money term structure, without the smile.

The variance to each expiry is the square of its at-the-money implied deviation: read off the quotes,
or for a local volatility found by Dupire's equation.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pricing_core.dates.instants import merged
from pricing_core.errors import Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.market.calibration.dupire import Mesh, advance, build_mesh, initial_state, time_values
from pricing_core.market.cubics import vols_at
from pricing_core.market.curves import Rates
from pricing_core.market.diffusion import Diffusion, constant, time_dependent
from pricing_core.market.factors import Bucket
from pricing_core.market.model import SmileDynamics
from pricing_core.market.smiles.black import implied_deviation
from pricing_core.market.smiles.smile import Smiles
from pricing_core.market.volatility.local import LocalSurface
from pricing_core.market.volatility.surface import TimeValues
from pricing_core.market.volatility.term import TermSurface, node_scales

_STEPS = 48  # beside fixings and rows, to follow the forward across a grid that is fixed in spot


@dataclass(frozen=True)
class QuotedAtm:
    """Read off the quotes, without a calibration. Only sticky strikes let spot change it."""

    smiles: Smiles
    dynamics: SmileDynamics
    rates: Rates
    offset: float = 0.0  # the log of spot's move along the quotes
    carried: float = 1.0  # spot over the spot at which the quotes are read

    is_calibrated = False

    @cached_property
    def _rate_terms(self) -> Floats:
        return self.smiles.rate_terms(self.rates._replace(spot=self.rates.spot / self.carried))

    @cached_property
    def term(self) -> TermSurface:
        smiles = self.smiles
        return TermSurface(smiles.times, smiles.expiries, smiles.atm_vols(self._rate_terms, self.offset))

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self.term.notices

    @property
    def is_fixed_in_spot(self) -> bool:
        return self.dynamics != "sticky_strike"

    @property
    def can_fall(self) -> bool:
        return self.term.can_fall

    @property
    def scale(self) -> float:
        return self.term.scale

    def diffusion(self, fixing_times: Floats, forwards: Floats) -> Diffusion:
        return self.term.diffusion(fixing_times, forwards)

    def shifted(self, rates: Rates, shift: float) -> "QuotedAtm":
        move = 0.0 if self.is_fixed_in_spot else math.log(rates.spot / self.rates.spot)
        return replace(self.held(rates), smiles=self.smiles.shifted(shift), offset=self.offset + move)

    def held(self, rates: Rates) -> "QuotedAtm":
        return replace(self, rates=rates, carried=self.carried * rates.spot / self.rates.spot)

    def buckets(self) -> Iterator[Bucket]:
        return self.smiles.buckets(node_scales(self.term.times, self.term.vols))

    def moved(self, sizes: Mapping[int, float]) -> "QuotedAtm":
        return replace(self, smiles=self.smiles.moved(sizes))

    def quotes(self, model: TimeValues | None = None) -> list[dict[str, Any]]:
        """The at-the-money volatilities, which are all that this model uses and reprices."""
        return [quote | {"quote": "atm"} for quote in self.term.quotes()]


@dataclass(frozen=True)
class LocalAtm:
    """The implied volatility at the forward of each fixing, by Dupire's equation."""

    local: LocalSurface
    carried: float = 1.0  # spot over the spot from which the grid is seen

    is_calibrated = False
    is_fixed_in_spot = False
    can_fall = True

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self.local.notices

    @property
    def scale(self) -> float:
        return self.local.scale

    def diffusion(self, fixing_times: Floats, forwards: Floats) -> Diffusion:
        local = self.local.diffusion(fixing_times, forwards)
        if local.knots.shape[1] == 1:
            return local
        local = local._replace(log_scales=local.log_scales - math.log(self.carried))
        at_spot = vols_at(local, 0, np.exp(local.log_scales[:1]))
        if not len(fixing_times):
            return constant(float(at_spot[0]))
        mesh, states = dupire_states(local, fixing_times, float(at_spot[0]) * math.sqrt(fixing_times[0]))
        values = (time_values(mesh, each, 0.0)[0] for each in states)
        variances = np.array([implied_deviation(0.0, v, math.sqrt(2.0 * math.pi) * v) for v in values]) ** 2
        vols = np.sqrt(np.abs(np.diff(variances, prepend=0.0)) / np.diff(fixing_times, prepend=0.0))
        return time_dependent(np.append(fixing_times[:-1], np.inf), vols)

    def shifted(self, rates: Rates, shift: float) -> "LocalAtm":
        return replace(self, local=self.local.shifted(rates, shift))

    def held(self, rates: Rates) -> "LocalAtm":
        return LocalAtm(self.local.held(rates), self.carried * rates.spot / self.local.rates.spot)

    def buckets(self) -> Iterator[Bucket]:
        return self.local.buckets()

    def moved(self, sizes: Mapping[int, float]) -> "LocalAtm":
        return replace(self, local=self.local.moved(sizes))

    def quotes(self, model: TimeValues | None = None) -> list[dict[str, Any]]:
        return []


def dupire_states(diffusion: Diffusion, times: Floats, deviation: float) -> tuple[Mesh, list[Floats]]:
    """The prices of all options at each of `times`, on a mesh that resolves `deviation` at the first."""
    life = times[-1]
    mesh = build_mesh(deviation, min(10.0 * diffusion.cubics[:, :, 0].max() * math.sqrt(life), 100.0), 0.03)
    ratios, no_shapes = np.exp(mesh.moneyness), np.empty((0, len(mesh.moneyness)))
    extra = life * (np.arange(1, _STEPS if len(diffusion.scale_times) > 1 else 0) / _STEPS) ** 1.5
    states, start, reached = initial_state(mesh)[None], 0.0, {}
    for end in merged(times, diffusion.times, extra).tolist():
        states = advance(mesh, states[0], end - start, vols_between(diffusion, start, end, ratios), no_shapes)
        start, reached[end] = end, states
    return mesh, [reached[time] for time in times.tolist()]


def vols_between(diffusion: Diffusion, start: float, end: float, ratios: Floats) -> Floats:
    """In the middle of a step, at each X."""
    middle = 0.5 * (start + end)
    scale = math.exp(np.interp(middle, diffusion.scale_times, diffusion.log_scales))
    vols: Floats = vols_at(diffusion, int(np.searchsorted(diffusion.times, middle)), scale * ratios)
    return vols

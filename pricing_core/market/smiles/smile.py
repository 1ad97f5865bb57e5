"""Smile quotes, checked and turned into one smile in moneyness for each expiry."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, NamedTuple, Self

import numpy as np

from pricing_core.errors import InputError
from pricing_core.kernels.arrays import Floats, Ints
from pricing_core.market.checks import Loc
from pricing_core.market.curves import Rates
from pricing_core.market.factors import Bucket, VolQuote, dense
from pricing_core.market.labels import expiry_name
from pricing_core.market.smiles.instruments import Instruments

NO_STRANGLES = np.empty((0, 4))
NEGLIGIBLE = 3e-6  # a time value, in deviations, that says nothing of volatility: see black.py
# Beyond this every option is worth nearly its upper bound, and says nothing of volatility.
_MAX_DEVIATION = 4.0
_REACH = 5.5  # deviations from the money


class Smile(NamedTuple):
    """One expiry's quotes. `sites` and `widths` are the moneyness and deviation of its vanillas as
    known before the fit, rising in moneyness; they lay out the local volatility."""

    time: float
    sites: Floats
    widths: Floats
    atm_site: float
    instruments: Instruments

    @property
    def atm_vol(self) -> float:
        """The at-the-money volatility: as quoted, or roughly interpolated."""
        return self.instruments.unit / math.sqrt(self.time)

    @property
    def allowed_miss(self) -> float:
        """In volatility: a basis point, or less for a peg."""
        return min(1e-4, 0.005 * self.atm_vol)

    def within_reach(self) -> Ints:
        """The sites at which an option is worth enough to say something of volatility."""
        return np.flatnonzero(np.abs(self.sites) < _REACH * self.widths)

    def spline_vol(self, moneyness: float) -> float:
        """Volatility by a natural spline of its logarithm, flat outside the sites."""
        sites, first = np.unique(self.sites, return_index=True)
        if len(sites) == 1 or moneyness in sites:
            return float(np.interp(moneyness, sites, self.widths[first])) / math.sqrt(self.time)
        from scipy.interpolate import CubicSpline  # slow to import, and seldom needed

        spline = CubicSpline(sites, np.log(self.widths[first]), bc_type="natural")
        return math.exp(spline(min(max(moneyness, sites[0]), sites[-1]))) / math.sqrt(self.time)

    def moved(self, offset: float, instruments: Instruments) -> "Smile":
        """With the strikes of `instruments` held while the log of the forward rises by `offset`."""
        sites = self.sites - offset
        now, was = (deviation_at(self.atm_site, each, self.widths) for each in (sites, self.sites))
        unit = self.instruments.unit * now / was
        instruments = instruments._replace(unit=unit, moneyness=instruments.moneyness - offset)
        return self._replace(sites=sites, instruments=instruments)


@dataclass(frozen=True, eq=False)
class Smiles:
    """What both forms of quotes share. `values` holds each expiry's quoted numbers."""

    times: Floats
    expiries: tuple[date | None, ...]
    deliveries: Floats
    values: tuple[Floats, ...]

    @property
    def size(self) -> int:
        """Bytes held, generously."""
        return sum(400 + 16 * len(values) for values in self.values)

    def each(self, rate_terms: Floats) -> list[Smile]:
        """Every expiry's quotes in moneyness."""
        return [self.at(pillar, value) for pillar, value in enumerate(rate_terms.tolist())]

    def atm_vols(self, rate_terms: Floats, offset: float) -> Floats:
        """At the money, once the log of the forward has risen by `offset` along fixed strikes."""
        return np.array([smile.spline_vol(smile.atm_site + offset) for smile in self.each(rate_terms)])

    def rate_terms(self, rates: Rates) -> Floats:
        """All that each expiry's smile takes from spot and the curves."""
        raise NotImplementedError

    def rate_scale(self, rate_term: float) -> float:
        """The move of a rate term that is one in its logarithm, unless it is a logarithm."""
        return 1.0

    def at(self, pillar: int, rate_term: float) -> Smile:
        """One expiry's quotes in moneyness."""
        raise NotImplementedError

    def shifted(self, shift: float) -> Self:
        """After the parallel shift of which vega is the derivative."""
        raise NotImplementedError

    def node_labels(self, pillar: int) -> Iterator[dict[str, Any]]:
        """The name of each of an expiry's `values`."""
        raise NotImplementedError

    def vanilla_labels(self, pillar: int, strikes: Floats) -> Iterator[dict[str, Any]]:
        """The name of each of an expiry's vanillas, whose strikes were found to be `strikes`."""
        raise NotImplementedError

    def strangle_names(self, pillar: int) -> list[str]:
        """The field that prices each of an expiry's broker strangles."""
        return []

    def loc(self, pillar: int) -> Loc:
        """Where an expiry's quotes are in the request."""
        raise NotImplementedError

    def moved_by(self, pillar: int) -> list[int]:
        """The expiries whose smiles depend on one expiry's `values`."""
        return [pillar]

    def bumped(self, pillar: int, index: int, size: float) -> Self:
        """With one quoted number moved."""
        moved = self.values[pillar].copy()
        moved[index] += size
        return replace(self, values=(*self.values[:pillar], moved, *self.values[pillar + 1 :]))

    def buckets(self, scales: Floats) -> Iterator[Bucket]:
        """Each quoted number, expiry by expiry, with its expiry's scale."""
        labels = ((name, scale) for at, scale in enumerate(scales.tolist()) for name in self.node_labels(at))
        return (Bucket(VolQuote(index, **name), scale) for index, (name, scale) in enumerate(labels))

    def pillars_of(self, indices: Iterable[int]) -> set[int]:
        """The expiries of some of `buckets`."""
        return set(self._ends.searchsorted(list(indices), "right").tolist())

    def moved(self, sizes: Mapping[int, float]) -> Self:
        """With some of `buckets` moved, by their index."""
        parts = np.split(dense(sizes, self._ends.item(-1)), self._ends[:-1])
        return replace(self, values=tuple(map(np.add, self.values, parts)))

    @property
    def _ends(self) -> Ints:
        return np.cumsum([len(values) for values in self.values])

    def name(self, pillar: int) -> str:
        """How messages name an expiry."""
        return expiry_name(self.times[pillar], self.expiries[pillar])

    def check_deviation(self, pillar: int, deviation: float) -> None:
        """Refuse an expiry whose at-the-money deviation is too large to calibrate to."""
        if deviation > _MAX_DEVIATION:
            raise InputError(
                self.loc(pillar),
                f"at {self.name(pillar)}, volatility times the root of time is {deviation:.3g}, above the "
                f"limit of {_MAX_DEVIATION:g}; give volatilities as decimals, or drop that expiry",
            )


def deviation_at(moneyness: float, sites: Floats, widths: Floats) -> float:
    """Linear between sites and flat outside, with rounded corners: a kink would show in gamma."""
    offsets = moneyness - sites
    distances = np.hypot(offsets, 0.05 * widths)
    steps = 0.5 + 0.5 * (offsets[:-1] + offsets[1:]) / (distances[:-1] + distances[1:])
    return float(widths[0] + (widths[1:] - widths[:-1]) @ steps)

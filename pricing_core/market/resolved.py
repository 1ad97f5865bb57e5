"""A market, checked and joined to a model: all that a valuation asks of it."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pricing_core.dates.pair import CurrencyPair, Settlement, is_date
from pricing_core.errors import InputError, Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.limits import FIRST_YEAR, LAST_YEAR
from pricing_core.market import checks
from pricing_core.market.checks import Bounds
from pricing_core.market.clock import Clock
from pricing_core.market.cubics import vols_at
from pricing_core.market.curves import Rates
from pricing_core.market.diffusion import Diffusion
from pricing_core.market.model import Model
from pricing_core.market.quotes import Market, Scenario
from pricing_core.market.rates.quoted import Pillar, QuotedRates, resolve_rates
from pricing_core.market.stochastic.process import VarianceProcess
from pricing_core.market.variance import Variance, resolve_variance
from pricing_core.market.volatility.calibrated import SmileSurface
from pricing_core.market.volatility.forms import resolve_surface, with_weights
from pricing_core.market.volatility.grid import local_grid
from pricing_core.market.volatility.local import LocalSurface
from pricing_core.market.volatility.rolled import RolledSurface
from pricing_core.market.volatility.surface import Node, Surface, TimeValues

_SPOT_MOVE = Bounds(-0.99, 100.0, "give the move as a fraction of spot (0.01 for 1% up)")
_SHIFT = Bounds(-1.0, 1.0, "give the shift as a decimal (0.01 for one percentage point)")


class Bucket(NamedTuple):
    """One quoted number. Shifts of up to a few percent of `scale` are small and stay valid."""

    label: dict[str, Any]
    scale: float
    shifted: Callable[[float], "ResolvedMarket"]


class ResolvedMarket(NamedTuple):
    """Times are ACT/365F years from valuation. Every move returns a new market."""

    rates: Rates
    surface: Surface
    rate_notices: tuple[Notice, ...]
    currencies: tuple[str, ...]  # foreign and domestic; none without a pair
    variance: Variance | None = None  # under stochastic local volatility
    quoted_rates: QuotedRates | None = None  # before any scenario
    clock: Clock | None = None  # if days have weights; `surface` and `variance` then run on it

    @property
    def spot(self) -> float:
        """For delivery on the pair's spot date."""
        return self.rates.spot

    @property
    def notices(self) -> tuple[Notice, ...]:
        """What was suspicious, or could not be fitted."""
        return self.rate_notices + self.surface.notices + (self.variance.notices if self.variance else ())

    @property
    def process(self) -> VarianceProcess | None:
        """That of the variance, if it is random."""
        return self.variance.process if self.variance and self.variance.process.is_random else None

    @property
    def is_calibrated(self) -> bool:
        """Whether the local volatility was fitted to quotes, so that a shift costs a calibration."""
        return self.surface.is_calibrated or self.process is not None

    @property
    def local_vol_is_fixed(self) -> bool:
        """Whether a move of spot under the smile dynamics is the same as `holding_local_vol`.

        Never under a random variance, whose leverage is calibrated again from the new spot.
        """
        return self.surface.is_fixed_in_spot and self.process is None

    @property
    def vol_scale(self) -> float:
        """Parallel shifts of up to a few percent of this volatility are small and stay valid."""
        return self.surface.scale

    @property
    def vol_can_fall(self) -> bool:
        """False if a period has next to no variance, so that only upward parallel shifts are valid."""
        return self.surface.can_fall

    @property
    def pace(self) -> float:
        """How fast variance accrues now, beside a calendar in which all days are alike."""
        return self.clock.pace if self.clock else 1.0

    def domestic_discounts(self, times: Floats) -> Floats:
        """Value today of one domestic unit paid at each time."""
        return np.exp(-self.rates.domestic.integral(times))

    def forwards(self, delivery_times: Floats) -> Floats:
        """The outright for delivery at each time."""
        return self.rates.forwards(delivery_times)

    def diffusion(self, fixing_times: Floats, forwards: Floats) -> Diffusion:
        """The dynamics for fixings that set around these forwards. Its arrays may be shared.

        With a `clock`, its times and `fixing_times` are readings of that, as in a Problem.
        """
        return self.surface.diffusion(fixing_times, forwards)

    def short_rates(self) -> tuple[float, float, float]:
        """The domestic rate, the drift of spot and the local volatility at spot, at time zero."""
        _, spot_time, domestic, foreign = self.rates
        carry = domestic.short_rate(spot_time) - foreign.short_rate(spot_time)
        diffusion = self.diffusion(np.empty(0), np.empty(0))
        vol = vols_at(diffusion, 0, np.exp(diffusion.log_scales[:1]))[0]
        return domestic.short_rate(0.0), carry, float(vol) * math.sqrt(self.pace)

    def shifted(self, scenario: Scenario) -> "ResolvedMarket":
        """The market in a scenario, through the calibration and under the smile dynamics."""
        if not isinstance(scenario, Scenario):
            raise InputError(("scenario",), f"scenario must be a Scenario, not {type(scenario).__name__}")
        spot, spot_time, domestic, foreign = self.rates
        rates = Rates(
            spot * (1.0 + checks.number(scenario.spot, ("scenario", "spot"), _SPOT_MOVE)),
            spot_time,
            domestic.shifted(checks.number(scenario.domestic_rate, ("scenario", "domestic_rate"), _SHIFT)),
            foreign.shifted(checks.number(scenario.foreign_rate, ("scenario", "foreign_rate"), _SHIFT)),
        )
        shift = checks.number(scenario.volatility, ("scenario", "volatility"), _SHIFT)
        return self._replace(rates=rates, surface=self.surface.shifted(rates, shift))

    def holding_local_vol(self, move: float) -> "ResolvedMarket":
        """Spot moved by a fraction of itself, with the local volatility held as a function of spot."""
        rates = self.rates._replace(spot=self.spot * (1.0 + move))
        return self._replace(rates=rates, surface=self.surface.held(rates))

    def on_rates(self, rates: Rates) -> "ResolvedMarket":
        """On another spot and other curves, with the smile following as in a scenario."""
        return self._replace(rates=rates, surface=self.surface.shifted(rates, 0.0))

    def with_quotes_moved(self, sizes: Floats) -> "ResolvedMarket":
        """With each of `buckets` moved by its own size."""
        return self._replace(surface=self.surface.moved(sizes))

    def rolled(self, years: float, spot_time: float) -> "ResolvedMarket":
        """As it stands `years` later, if spot, forward rates and forward variances are unchanged.

        `spot_time` runs from then to its spot date. The result can be priced on, but not moved again.
        """
        spot, _, domestic, foreign = self.rates
        rates = Rates(spot, spot_time, domestic.rolled(years), foreign.rolled(years))
        if not years:
            return self._replace(rates=rates)
        clock, forward = self.clock, self.forwards(np.array([years + spot_time])).item()
        elapsed = clock.read(np.array([years])).item() if clock else years
        clock, surface = clock and clock.rolled(years), self.surface
        return self._replace(
            rates=rates,
            surface=surface.rolled(elapsed, rates, clock)
            if isinstance(surface, LocalSurface)
            else RolledSurface(surface, elapsed, spot, forward),
            variance=self.variance and self.variance.rolled(elapsed),
            clock=clock,
        )

    def buckets(self) -> list[Bucket]:
        """Each quoted volatility number. The atm buckets, or all nodes of other forms, add up to vega."""
        return [Bucket(node.label, node.scale, partial(self._bumped, node)) for node in self.surface.nodes()]

    def rate_buckets(self) -> list[Bucket]:
        """Each quoted rate, discount factor and forward. It moves alone: an implied curve is implied again.

        A shift of `scale` moves the zero rate to its pillar by about 1.00, or less beside a close pillar.
        """
        pillars = self.quoted_rates.pillars() if self.quoted_rates else ()
        return [Bucket(pillar.label, pillar.scale, partial(self._requoted, pillar)) for pillar in pillars]

    def smile_report(
        self, fixing_times: Floats, forwards: Floats, model: TimeValues | None = None
    ) -> dict[str, Any]:
        """The quotes, the implied volatility, and the local volatility up to the last fixing as a grid.

        The quotes' errors are those of the local volatility, or of `model`.
        """
        grid = local_grid(self.surface, self.rates, fixing_times, forwards, self.clock)
        smile = self.surface if isinstance(self.surface, SmileSurface) else None
        return {
            "quotes": self.surface.quotes(model),
            "strangles": smile.strangles(model) if smile else [],
            "implied_volatility": smile.curves() if smile else [],
            "local_volatility": grid,
        }

    def _bumped(self, node: Node, size: float) -> "ResolvedMarket":
        return self._replace(surface=node.shifted(size))

    def _requoted(self, pillar: Pillar, size: float) -> "ResolvedMarket":
        return self.on_rates(pillar.shifted(self.rates, size))


def resolve_market(market: Market, model: Model | None, pair: str | None) -> ResolvedMarket:
    """Check a market and a model, and calibrate if the volatility needs it."""
    if not isinstance(market, Market):
        raise InputError(("market",), f"market must be a Market, not {type(market).__name__}")
    today = market.valuation_date
    if today is not None and not is_date(today):
        message = (
            f"valuation_date must be a date in the years {FIRST_YEAR} to {LAST_YEAR}, without a time of day"
        )
        raise InputError(("market", "valuation_date"), message)
    rules = CurrencyPair.parse(pair, market.holidays).rules
    settlement = Settlement(rules, today)
    quoted, rates, notices = resolve_rates(market, settlement)
    surface = resolve_surface(market.volatility, model, rates, settlement)
    variance = clock = None
    if market.variance_weights is not None:
        surface, clock, doubts = with_weights(surface, market.variance_weights, settlement)
        notices += doubts
    if model is not None and model.type == "stochastic_local_vol":
        variance = resolve_variance(model, surface, settlement, clock)
    return ResolvedMarket(rates, surface, notices, rules.currencies, variance, quoted, clock)

"""Greeks from bumped prices on common random numbers.

With D(h) a difference of second order, each is Richardson's (4 D(h) - D(2 h)) / 3.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from pricing_core.errors import InputError
from pricing_core.market.quotes import Scenario
from pricing_core.mc.bumps import NARROWINGS, Stencil, bump_share, widest, widths
from pricing_core.mc.estimator import Sample, combine, measure
from pricing_core.mc.simulation import Sampler, Simulation
from pricing_core.problem import not_smooth
from pricing_core.results import Estimate
from pricing_core.valuation import Valuation

# Order of the derivative along each input. Theta is made of others.
_ORDERS = {
    "delta": {"spot": 1},
    "gamma": {"spot": 2},
    "vega": {"volatility": 1},
    "volga": {"volatility": 2},
    "vanna": {"spot": 1, "volatility": 1},
    "rho_domestic": {"domestic_rate": 1},
    "rho_foreign": {"foreign_rate": 1},
}


class _Bump(NamedTuple):
    """A scenario; with `held`, a move of spot that leaves the local volatility and today's fixing alone."""

    scenario: Scenario
    held: bool = False
    age: float = 0.0  # years that pass, under a random variance


_UNMOVED = _Bump(Scenario())
_AGE = 0.2  # of the longest
_ON_BREAK = 1e-6  # a break this close to spot, as a fraction of it, counts as being at spot


class Sensitivities:
    """Derivatives of one valuation's price. Each bumped problem is simulated once."""

    def __init__(self, valuation: Valuation, sampler: Sampler, sample: Sample | None = None) -> None:
        self._valuation = valuation
        self._sampler = sampler
        self._samples = {} if sample is None else {_UNMOVED: sample}
        self._waiting: dict[_Bump, Simulation] = {}
        self._stencils: dict[str, Stencil] = {}

    def price(self) -> Estimate:
        """The price itself."""
        self._prepare(_UNMOVED)
        self._run()
        return measure(combine([(1.0, self._samples[_UNMOVED])])).estimate()

    def greeks(self, names: Sequence[str]) -> dict[str, Estimate]:
        """Each Greek is extrapolated from two bump sizes, and the whole correction counts as bias."""
        rules = {name: self._rules(name) for name in names}
        for narrow, wide in rules.values():
            for bump in narrow | wide:
                self._prepare(bump)
        self._run()
        estimates = {}
        for name, (narrow, wide) in rules.items():
            weights = {b: (4.0 * narrow.get(b, 0.0) - wide.get(b, 0.0)) / 3.0 for b in narrow | wide}
            figure, plain = (
                measure(combine((weight, self._samples[bump]) for bump, weight in rule.items()))
                for rule in (weights, narrow)
            )
            estimates[name] = figure.estimate(abs(figure.value - plain.value))
        return estimates

    def side_of_break(self) -> str | None:
        """Where spot was bumped, "above" or "below", if today's fixing is spot and lies on a break."""
        stencil = self._stencils.get("spot")
        if stencil is None or stencil.central or not self._valuation.booking.fixes_at_spot:
            return None
        if self._allows("spot", Stencil(_ON_BREAK).shifts()):
            return None
        return "above" if stencil.step > 0.0 else "below"

    def _rules(self, name: str) -> tuple[dict[_Bump, float], dict[_Bump, float]]:
        """A Greek's rule with narrow bumps, and with bumps twice as wide."""
        for share in NARROWINGS:
            narrow, wide = self._rule(name, share), self._rule(name, 2.0 * share)
            # Two shifts that the market takes one at a time can be too much together.
            if name != "vanna" or self._market_takes(bump.scenario for bump in narrow | wide):
                return narrow, wide
        raise not_smooth("spot and volatility together")

    def _rule(self, name: str, stretch: float) -> dict[_Bump, float]:
        """The weight of each bumped price in a Greek."""
        if name == "theta":
            return self._theta_rule(stretch)
        rule = {Scenario(): 1.0}
        for field, order in _ORDERS[name].items():
            unit = self._valuation.market.spot**order if field == "spot" else 1.0
            rule = {
                replace(scenario, **{field: shift}): weight * factor / unit
                for scenario, weight in rule.items()
                for shift, factor in self._stencil(field).rule(order, stretch).items()
            }
        return {_Bump(scenario): weight for scenario, weight in rule.items()}

    def _theta_rule(self, stretch: float) -> dict[_Bump, float]:
        valuation = self._valuation
        held = valuation.booking.fixes_at_spot or not valuation.market.local_vol_is_fixed
        rate, *by_order = valuation.theta_weights()
        rule = defaultdict(float, {_UNMOVED: rate})
        if valuation.market.process:
            step = _AGE * valuation.longest_age * bump_share(self._sampler.paths)
            ages = Stencil(step).rule(1, stretch).items()
            return rule | {_Bump(Scenario(), age=age): weight for age, weight in ages}
        stencil = self._stencil("spot") if valuation.booking.is_watched else Stencil(self._steps["spot"])
        for order, factor in enumerate(by_order, start=1):
            for move, weight in stencil.rule(order, stretch).items():
                bump = _Bump(Scenario(spot=move), held and move != 0.0)
                rule[bump] += factor * weight / valuation.market.spot**order
        return rule

    @cached_property
    def _steps(self) -> dict[str, float]:
        """The bump of each input, where nothing is in its way."""
        share = bump_share(self._sampler.paths)
        return {field: share * width for field, width in widths(self._valuation).items()}

    def _stencil(self, field: str) -> Stencil:
        if field not in self._stencils:
            # On a break the two sides have different slopes, and both engines give the one above.
            on_break = field == "spot" and not self._allows(field, Stencil(_ON_BREAK).shifts())
            stencil = widest(self._steps[field], lambda shifts: self._allows(field, shifts), on_break)
            if stencil is None:
                raise not_smooth(field)
            self._stencils[field] = stencil
        return self._stencils[field]

    def _allows(self, field: str, shifts: list[float]) -> bool:
        """Whether the market takes these shifts, and spot crosses no barrier, nor today's fixing a break."""
        if field == "volatility" and shifts[0] < 0.0 and not self._valuation.market.vol_can_fall:
            return False
        scenarios = [Scenario(**{field: shift}) for shift in shifts]
        if not self._market_takes(scenarios):
            return False
        return field != "spot" or self._valuation.is_smooth_over(shifts)

    def _market_takes(self, scenarios: Iterable[Scenario]) -> bool:
        """A market that had to be repaired is not on the smooth path through the unmoved one."""
        market = self._valuation.market
        try:
            return all(len(market.shifted(scenario).notices) <= len(market.notices) for scenario in scenarios)
        except InputError:
            return False

    def _prepare(self, bump: _Bump) -> None:
        if bump in self._samples or bump in self._waiting:
            return
        valuation = self._valuation
        if bump.age:
            valuation = valuation.aged(bump.age)
        elif bump.held:
            valuation = replace(valuation, market=valuation.market.holding_local_vol(bump.scenario.spot))
        elif bump != _UNMOVED:
            valuation = valuation.shifted(bump.scenario)
        problem = valuation.problem
        if len(problem.contract.times):
            self._waiting[bump] = self._sampler.prepare(problem)
        else:
            self._samples[bump] = self._sampler.certain(problem.known)

    def _run(self) -> None:
        if self._waiting:
            samples = self._sampler.sample(list(self._waiting.values()))
            self._samples.update(zip(self._waiting, samples, strict=True))
            self._waiting.clear()

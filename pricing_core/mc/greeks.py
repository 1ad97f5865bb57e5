"""Greeks from bumped prices on common random numbers.

With D(h) a difference of second order, each is Richardson's (4 D(h) - D(2 h)) / 3.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from pricing_core.errors import InputError
from pricing_core.market.factors import DOMESTIC_RATE, FOREIGN_RATE, HELD_SPOT, SPOT, VOL, RiskFactor
from pricing_core.mc.bumps import NARROWINGS, Stencil, bump_share, widest, widths
from pricing_core.mc.estimator import Sample, combine, measure
from pricing_core.mc.simulation import Sampler, Simulation
from pricing_core.problem import not_smooth
from pricing_core.results import Estimate
from pricing_core.valuation import Valuation

# Order of the derivative along each input. Theta is made of others.
_ORDERS: dict[str, dict[RiskFactor, int]] = {
    "delta": {SPOT: 1},
    "gamma": {SPOT: 2},
    "vega": {VOL: 1},
    "volga": {VOL: 2},
    "vanna": {SPOT: 1, VOL: 1},
    "rho_domestic": {DOMESTIC_RATE: 1},
    "rho_foreign": {FOREIGN_RATE: 1},
}
_NAMES: dict[RiskFactor, str] = {
    SPOT: "spot",
    VOL: "volatility",
    DOMESTIC_RATE: "domestic_rate",
    FOREIGN_RATE: "foreign_rate",
}


class _Bump(NamedTuple):
    """Shifts of the market that are not zero, or years that pass under a random variance."""

    shifts: tuple[tuple[RiskFactor, float], ...] = ()
    age: float = 0.0

    def plus(self, factor: RiskFactor, shift: float) -> "_Bump":
        return _Bump((*self.shifts, (factor, shift))) if shift else self


_UNMOVED = _Bump()
_AGE = 0.2  # of the longest
_ON_BREAK = 1e-6  # a break this close to spot, as a fraction of it, counts as being at spot


class Sensitivities:
    """Derivatives of one valuation's price. Each bumped problem is simulated once."""

    def __init__(self, valuation: Valuation, sampler: Sampler, sample: Sample | None = None) -> None:
        self._valuation = valuation
        self._sampler = sampler
        self._samples = {} if sample is None else {_UNMOVED: sample}
        self._waiting: dict[_Bump, Simulation] = {}
        self._stencils: dict[RiskFactor, Stencil] = {}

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

    def side_of_break(self) -> int:
        """+1 or -1 if spot lies on a break, and is bumped up or down; otherwise 0."""
        if self._allows(SPOT, Stencil(_ON_BREAK).shifts()):
            return 0
        return 1 if self._stencil(SPOT).step > 0.0 else -1

    def _rules(self, name: str) -> tuple[dict[_Bump, float], dict[_Bump, float]]:
        """A Greek's rule with narrow bumps, and with bumps twice as wide."""
        for share in NARROWINGS:
            narrow, wide = self._rule(name, share), self._rule(name, 2.0 * share)
            # Two shifts that the market takes one at a time can be too much together.
            if name != "vanna" or self._market_takes(narrow | wide):
                return narrow, wide
        raise not_smooth("spot and volatility together")

    def _rule(self, name: str, stretch: float) -> dict[_Bump, float]:
        """The weight of each bumped price in a Greek."""
        if name == "theta":
            return self._theta_rule(stretch)
        rule = {_UNMOVED: 1.0}
        for factor, order in _ORDERS[name].items():
            unit = self._valuation.market.spot**order if factor is SPOT else 1.0
            rule = {
                bump.plus(factor, shift): weight * own / unit
                for bump, weight in rule.items()
                for shift, own in self._stencil(factor).rule(order, stretch).items()
            }
        return rule

    def _theta_rule(self, stretch: float) -> dict[_Bump, float]:
        valuation = self._valuation
        held = valuation.booking.fixes_at_spot or not valuation.market.local_vol_is_fixed
        rate, *by_order = valuation.theta_weights()
        rule = defaultdict(float, {_UNMOVED: rate})
        if valuation.market.process:
            step = _AGE * valuation.longest_age * bump_share(self._sampler.paths)
            ages = Stencil(step).rule(1, stretch).items()
            return rule | {_Bump(age=age): weight for age, weight in ages}
        stencil = self._stencil(SPOT) if valuation.booking.is_watched else Stencil(self._steps[SPOT])
        for order, factor in enumerate(by_order, start=1):
            for move, weight in stencil.rule(order, stretch).items():
                bump = _UNMOVED.plus(HELD_SPOT if held else SPOT, move)
                rule[bump] += factor * weight / valuation.market.spot**order
        return rule

    @cached_property
    def _steps(self) -> dict[RiskFactor, float]:
        """The bump of each factor, where nothing is in its way."""
        share = bump_share(self._sampler.paths)
        return {factor: share * width for factor, width in widths(self._valuation).items()}

    def _stencil(self, factor: RiskFactor) -> Stencil:
        if factor not in self._stencils:
            # On a break the two sides have different slopes, and both engines give the one above.
            on_break = factor is SPOT and not self._allows(factor, Stencil(_ON_BREAK).shifts())
            stencil = widest(self._steps[factor], lambda shifts: self._allows(factor, shifts), on_break)
            if stencil is None:
                raise not_smooth(_NAMES[factor])
            self._stencils[factor] = stencil
        return self._stencils[factor]

    def _allows(self, factor: RiskFactor, shifts: list[float]) -> bool:
        """Whether the market takes these shifts, and spot crosses no barrier, nor today's fixing a break."""
        if factor is VOL and shifts[0] < 0.0 and not self._valuation.market.vol_can_fall:
            return False
        if not self._market_takes(_UNMOVED.plus(factor, shift) for shift in shifts):
            return False
        return factor is not SPOT or self._valuation.is_smooth_over(shifts)

    def _market_takes(self, bumps: Iterable[_Bump]) -> bool:
        """A market that had to be repaired is not on the smooth path through the unmoved one."""
        market = self._valuation.market
        try:
            return all(
                len(market.shifted(dict(bump.shifts)).notices) <= len(market.notices) for bump in bumps
            )
        except InputError:
            return False

    def _prepare(self, bump: _Bump) -> None:
        if bump in self._samples or bump in self._waiting:
            return
        valuation = self._valuation
        if bump.age:
            valuation = valuation.aged(bump.age)
        elif HELD_SPOT in (shifts := dict(bump.shifts)):  # it leaves today's fixing alone too
            valuation = replace(valuation, market=valuation.market.shifted(shifts))
        elif shifts:
            valuation = valuation.shifted(shifts)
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

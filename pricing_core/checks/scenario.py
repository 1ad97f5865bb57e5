"""A scenario's own slips: shifts in the wrong unit, and what the moved market would be told if posted."""

import math
from collections.abc import Iterator

from pricing_core.checks.rates import far_from_spot
from pricing_core.errors import Notice
from pricing_core.market import checks
from pricing_core.market.quotes import Scenario
from pricing_core.valuation import Valuation

# From these sizes on, a shift is likelier to be in percent, or a new value, than to be meant.
_LARGE = {"spot": 0.5, "volatility": 0.25, "domestic_rate": 0.1, "foreign_rate": 0.1}
_SMALL_SPOT_MOVE = 0.05


def scenario_slips(before: Valuation, after: Valuation, scenario: Scenario) -> Iterator[Notice]:
    """What `after`, which is `before` in the scenario, does not already say."""
    was, now = before.market.rates, after.market.rates
    currencies = after.market.currencies or (None, None)
    curves = {
        "foreign_rate": (was.foreign, now.foreign, currencies[0]),
        "domestic_rate": (was.domestic, now.domestic, currencies[1]),
    }
    for name, large in _LARGE.items():
        if not (shift := getattr(scenario, name)):
            continue
        doubtful, result = abs(shift) >= large, ""
        if name in curves:
            old, new, currency = curves[name]
            # Where rates are 40%, ten points are an ordinary stress.
            doubtful = doubtful and abs(shift) > 0.5 * max(map(abs, old.zero_rates()))
            rates = new.zero_rates()
            if not all(checks.is_usual_rate(rate, currency) for rate in rates):
                doubtful = doubtful or all(checks.is_usual_rate(rate, currency) for rate in old.zero_rates())
                result = f", to a rate of {max(rates, key=abs):.1%}"
        if doubtful:
            message = (
                f"the scenario's {name} {shift:g} is read as a move of {shift:+.1%}{result}; "
                f"for {shift:g}%, give {shift / 100:g}"
            )
            yield Notice("possible_percent", message)
    if abs(math.log1p(scenario.spot)) > _SMALL_SPOT_MOVE:
        # The unmoved spot has shown which way the pair is quoted, so only the distance is judged.
        said = {notice.code for notice in far_from_spot(before.booking, before.market.spot)}
        far = far_from_spot(after.booking, after.market.spot, may_be_inverse=False)
        yield from (notice for notice in far if notice.code not in said)

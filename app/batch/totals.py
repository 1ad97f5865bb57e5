"""Counts and totals per currency and per market, for the last line of a batch."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from app.jobs import Quoted, encode
from pricing_core import Result
from pricing_core.portfolio.totals import Total, Totals
from pricing_core.results import GREEKS


class _Key(NamedTuple):
    scenario: int  # 0 is the unmoved market
    currency: str
    alone: str  # trades of no known currency are summed by market
    market: str
    pair: str
    spot: float


class Tally:
    """What the priced trades add up to."""

    def __init__(self) -> None:
        self.priced = 0  # on the unmoved market
        self._totals = Totals[_Key]()

    def add(self, scenario: int, market: str, result: Result, quoted: Quoted) -> None:
        figures = {
            "price": result.price,
            "bound": result.error_estimate,
            "unconverged": 1.0 - result.converged,
        }
        for name, greek in result.greeks.items():
            figures[name], figures[f"{name} bound"] = greek.value, greek.error_estimate
        alone = "" if result.currency else market
        key = _Key(scenario, result.currency or "", alone, market, quoted.pair or "", quoted.spot)
        self._totals.add(key, figures)
        self.priced += scenario == 0

    def merge(self, other: "Tally") -> None:
        self._totals.merge(other._totals)
        self.priced += other.priced

    def summary(self, trades: int, scenarios: Sequence[str]) -> dict[str, Any]:
        markets = defaultdict(list)
        for key, total in sorted(self._totals.by(lambda key: key).items()):
            greeks = {
                name: {"value": total.sums[name], "error_estimate": total.sums[f"{name} bound"]}
                for name in GREEKS
                if name in total.sums
            }
            names = {"market": key.market, "pair": key.pair or None, "spot": key.spot}
            markets[key[:3]].append({**names, **_prices(total), "greeks": greeks})
        books: list[dict[str, Any]] = [
            {"priced": 0, "failed": trades, "unconverged": 0, "totals": []} for _ in range(1 + len(scenarios))
        ]
        for group, total in sorted(self._totals.by(lambda key: key[:3]).items()):
            book, (_, currency, alone) = books[group[0]], group
            book["priced"] += total.trades
            book["failed"] -= total.trades
            book["unconverged"] += int(total.sums["unconverged"])
            names = {"currency": currency or None, "market": None if currency else alone}
            book["totals"].append({**names, **_prices(total), "markets": markets[group]})
        moved = [{"name": name, **book} for name, book in zip(scenarios, books[1:], strict=True)]
        return {"trades": trades, **books[0], "scenarios": moved}


def _prices(total: Total) -> dict[str, Any]:
    return {"trades": total.trades, "price": total.sums["price"], "error_estimate": total.sums["bound"]}


class Outcome(NamedTuple):
    """All that a batch's last line is made from."""

    tally: Tally
    trades: int
    scenarios: tuple[str, ...]
    elapsed_ms: float


def summary_line(outcome: Outcome) -> bytes:
    """Takes seconds for a large book, so the server leaves it to a worker."""
    summary = outcome.tally.summary(outcome.trades, outcome.scenarios) | {"elapsed_ms": outcome.elapsed_ms}
    return encode({"summary": summary}).encode() + b"\n"

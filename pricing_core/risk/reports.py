"""The reports, as plain data, signed for the position."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pricing_core.contract.payments import Due
from pricing_core.contract.payoff import payoff_report
from pricing_core.errors import InputError, Notice
from pricing_core.kernels.arrays import Floats
from pricing_core.market.checks import is_list
from pricing_core.market.quotes import Market, Scenario
from pricing_core.market.volatility_quotes import LocalVolatility, StrikeSurface
from pricing_core.problem import Engine, Exposure, Flows
from pricing_core.results import Estimate
from pricing_core.risk.buckets import Buckets
from pricing_core.risk.models import Models, model_risk
from pricing_core.risk.next_day import theta_next_day
from pricing_core.valuation import Valuation

DESK_GREEKS = {
    "delta": ("delta_foreign", 1.0),
    "vega": ("vega_per_point", 0.01),
    "theta": ("theta_per_day", 1 / 365),
    "rho_domestic": ("rho_domestic_per_bp", 1e-4),
    "rho_foreign": ("rho_foreign_per_bp", 1e-4),
}
_EXPOSURES = ("alive_probability", "epe", "ene", "pfe_95", "pfe_99")
LADDER_RUNGS = 41
MAX_BUCKETS = 2000
_NOTED_CLIP = 1e-9  # of a probability, or of spot times notional: less is rounding

Row = dict[str, Any]


def check_size(names: Sequence[str], market: Market) -> None:
    """Refuse a report that is past its limit, before the market is so much as read."""
    if "vega_buckets" in names and (count := _quoted_numbers(market)) > MAX_BUCKETS:
        raise InputError(
            ("reports",),
            f"vega_buckets would reprice {count} nodes, and the limit is {MAX_BUCKETS}: "
            "send a surface with fewer nodes, or leave this report out",
            "limit",
        )


def _quoted_numbers(market: Market) -> int:
    """Of a surface on a grid. The limits on the other forms keep them within MAX_BUCKETS."""
    quote = getattr(market, "volatility", None)
    if not (isinstance(quote, LocalVolatility | StrikeSurface) and is_list(quote.vols)):
        return 0
    return sum(len(row) for row in quote.vols if is_list(row))


def build_reports(
    names: Sequence[str],
    valuation: Valuation,
    engine: Engine,
    greeks: dict[str, Estimate],
    models: Models,
    exposures: Callable[[], Exposure],
) -> dict[str, Any]:
    """Each named report. `greeks` holds the position's DESK_GREEKS if the summary is named."""
    reporter = _Reporter(valuation, engine, greeks, models, exposures)
    return {name: getattr(reporter, name)() for name in dict.fromkeys(names)}


class _Reporter:
    """One method for each report."""

    def __init__(
        self,
        valuation: Valuation,
        engine: Engine,
        greeks: dict[str, Estimate],
        models: Models,
        exposures: Callable[[], Exposure],
    ) -> None:
        self.models, self.exposures = models, exposures
        self.valuation = valuation
        self.booking = valuation.booking
        self.problem = valuation.problem
        self.engine = engine
        self.greeks = greeks

    @cached_property
    def flows(self) -> Flows:
        """Flows of all listed fixings, the fixed ones first."""
        fixed = [
            (f.ends_trade, max(f.trade_cash, 0.0), min(f.trade_cash, 0.0), f.extra_cash, f.units)
            for f in self.booking.fixed
        ]
        return Flows(
            *np.hstack([np.reshape(fixed, (-1, 5)).T, np.array(self.engine.flows())[:, self.booking.listed]])
        )

    @cached_property
    def times(self) -> Floats:
        return self.booking.trade.timeline.fixings

    @cached_property
    def discounts(self) -> Floats:
        fixed = [self.valuation.fixed_discount(at) for at in range(len(self.booking.fixed))]
        return np.concatenate([fixed, self.problem.discounts[self.booking.listed]])

    def fixings(self) -> list[Row]:
        booking, flows = self.booking, self.flows
        cash = booking.sign * (flows.gains + flows.losses + flows.extras) + 0.0
        no_dates = [None] * len(cash)
        columns: dict[str, Sequence[Any]] = {
            "time": self.times.tolist(),
            "fixing_date": booking.trade.timeline.fixing_dates or no_dates,
            "payment_date": booking.trade.timeline.payment_dates or no_dates,
            "forward": [flow.rate for flow in booking.fixed] + self.problem.forwards[booking.listed].tolist(),
            "knockout_probability": flows.ending.tolist(),
            "expected_cash": cash.tolist(),
            "present_value": (cash * self.discounts + 0.0).tolist(),
            "kind": ["fixing"] * len(cash),
        }
        rows = [*zip(*columns.values(), strict=True), *map(self._payment, booking.trade.payments)]
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def _payment(self, due: Due) -> tuple[Any, ...]:
        """A row of `fixings` that has no fixing date and no forward. Paid foreign cash is shown at spot."""
        market, sign = self.valuation.market, self.booking.sign
        rate = market.forwards(np.array([due.time])).item() if due.time > 0.0 else market.spot
        cash = sign * due.amount * (rate if due.in_foreign else 1.0)
        value = sign * self.valuation.value_of_payment(due)
        return due.time, None, due.date, None, 0.0, cash + 0.0, value + 0.0, "payment"

    def summary(self) -> Row:
        flows, sign = self.flows, self.booking.sign
        ahead = np.maximum(self.times, 0.0)
        knockout = self._clipped("knockout_probability", flows.ending.sum(keepdims=True), 1.0).item()
        payments = sum(map(self.valuation.value_of_payment, self.booking.trade.payments))
        unsettled = self.discounts > 0.0
        theta = theta_next_day(self.valuation, self.engine, self.models.engine_for)
        return {
            "knockout_probability": knockout,
            "expected_life": float(flows.ending @ ahead + (1.0 - knockout) * ahead[-1]),
            "expected_notional": float(flows.units[unsettled].sum()),
            "value_of_gains": sign * float(flows.gains @ self.discounts) + 0.0,
            "value_of_losses": sign * float(flows.losses @ self.discounts) + 0.0,
            "value_of_extra_payments": sign * (float(flows.extras @ self.discounts) + payments) + 0.0,
            **{label: unit * self.greeks[name].value for name, (label, unit) in DESK_GREEKS.items()},
            "theta_next_day": sign * theta.value + 0.0 if theta else None,
            "theta_next_day_error_estimate": theta.error_estimate if theta else None,
        }

    def spot_ladder(self) -> list[Row]:
        moves, sign = self._ladder_moves(), self.booking.sign
        self._note_far_rungs(moves)
        rungs = self.models.ladder(moves)
        return [
            {
                "spot": self.valuation.market.spot * (1.0 + move),
                "price": sign * value.value + 0.0,
                "delta": sign * delta.value + 0.0,
                "gamma": sign * gamma.value + 0.0,
                "error_estimate": value.error_estimate,
                "delta_error_estimate": delta.error_estimate,
                "gamma_error_estimate": gamma.error_estimate,
            }
            for move, (value, delta, gamma) in zip(moves.tolist(), rungs, strict=True)
        ]

    def payoff(self) -> list[Row]:
        return payoff_report(self.booking, self.valuation.market.spot * (1.0 + self._ladder_moves()))

    def vega_buckets(self) -> list[Row]:
        return self._signed(self._buckets.vegas())

    def rho_buckets(self) -> list[Row]:
        return self._signed(self._buckets.rhos())

    @cached_property
    def _buckets(self) -> Buckets:
        return Buckets(self.valuation, self.engine)

    def _signed(self, buckets: Iterable[tuple[Row, Estimate]]) -> list[Row]:
        sign = self.booking.sign
        return [
            {**label, "value": sign * slope.value + 0.0, "error_estimate": slope.error_estimate}
            for label, slope in buckets
        ]

    def smile(self) -> Row:
        return self.valuation.market.smile_report(
            self.problem.contract.times, self.problem.forwards, self.models.time_values
        )

    def exposure(self) -> list[Row]:
        ahead = self.fixings()[len(self.booking.fixed) : len(self.times)]
        if not ahead:
            return []
        found, listed = self.exposures(), self.booking.listed
        if not found.converged:
            message = (
                "exposure reached the limit of its mesh before every bound was small beside its column; "
                "read each figure with its error estimate"
            )
            self.engine.notices.append(Notice("vague_exposure", message))
        growth = 1.0 / self.valuation.market.domestic_discounts(self.booking.contract.times[listed])
        rows = [{"time": row["time"], "date": row["fixing_date"]} for row in ahead]
        for name, raw, bounds in zip(
            _EXPOSURES, found.figures[listed].T, found.bounds[listed].T, strict=True
        ):
            is_chance = name == "alive_probability"
            figures = self._clipped(
                name, raw, 1.0 if is_chance else math.inf, 1.0 if is_chance else self.valuation.scale
            )
            columns = np.array((figures, bounds + np.abs(figures - raw))) * (1.0 if is_chance else growth)
            for row, (figure, bound) in zip(rows, columns.T.tolist(), strict=True):
                row |= {name: figure, f"{name}_error_estimate": bound}
        return rows

    def _clipped(self, name: str, figures: Floats, most: float, unit: float = 1.0) -> Floats:
        """A high-order scheme can leave a figure just outside its range, from zero to `most`."""
        within: Floats = figures.clip(0.0, most) + 0.0
        if (moved := np.abs(within - figures).max()) > _NOTED_CLIP * unit:
            message = f"{name} was moved by up to {moved:.2g} into its range. Tighten the tolerance."
            self.engine.notices.append(Notice("figure_clipped", message))
        return within

    def model_risk(self) -> list[Row]:
        return model_risk(self.models, self.engine.notices)

    def _note_far_rungs(self, moves: Floats) -> None:
        """Quotes that stay at their strikes may not fit once spot has moved far from them."""
        market = self.valuation.market
        known = {notice.code for notice in market.notices}
        for move in sorted(moves.tolist(), key=abs) if not market.local_vol_is_fixed else ():
            for notice in market.shifted(Scenario(spot=move)).notices:
                if notice.code not in known:
                    message = (
                        f"At spot {market.spot * (1.0 + move):.6g}, and perhaps further out: {notice.message}"
                    )
                    self.engine.notices.append(Notice("ladder_rung", message))
                    return

    def _ladder_moves(self) -> Floats:
        """Relative moves over two standard deviations of the life, closest near spot before a fixing."""
        first, last = self.valuation.deviations()
        width = min(max(2.0 * last, 1e-3), 0.7) if last > 0.0 else 0.1
        stretch = math.asinh(width / (3.0 * first)) if first > 0.0 else 1.0
        half = LADDER_RUNGS // 2
        return np.expm1(width * np.sinh(stretch * np.arange(-half, half + 1) / half) / math.sinh(stretch))

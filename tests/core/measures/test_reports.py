"""Reports against Monte Carlo, closed forms and repricing."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pricing_core import FiniteDifference, Grid, InputError, Model, MonteCarlo, Pivot, Scenario, Target, price
from testkit.closed_forms import FORWARD, MARKET, MONTHLY, NOTE, above
from testkit.surfaces import EXTREME_SKEW, TEN_BY_FIVE, tarf_on

PATHS = 2**17
PIVOT = Pivot(
    lower_strike=1.06,
    pivot=1.11,
    upper_strike=1.16,
    leverage=2,
    target=0.15,
    knockout="no_gain",
    fixing_times=MONTHLY,
)
LIVE = replace(
    FORWARD,
    fixing_times=None,
    fixing_dates=[date(2027, month, 15) for month in (1, 2, 3, 4, 6, 7)],
    past_fixings={date(2027, 1, 15): 1.06, date(2027, 2, 15): 1.12},
    settlement_lag=3,
    settlement_currency="foreign",
)
LIVE_MARKET = replace(MARKET, valuation_date=date(2027, 2, 16))
CASES = {
    "knock-in, short": (replace(FORWARD, knock_in=1.04, position="short"), MARKET),
    "barrier and extras": (replace(FORWARD, knock_out=1.15, extra_payment=0.003), MARKET),
    "count": (replace(FORWARD, target=Target(points=0.12, count=5), knockout="no_gain"), MARKET),
    "pivot": (PIVOT, MARKET),
    "smile": (FORWARD, TEN_BY_FIVE),
    "live": (LIVE, LIVE_MARKET),
}
each_case = pytest.mark.parametrize(("trade", "market"), CASES.values(), ids=CASES)


def column(rows, name):
    return np.array([row[name] for row in rows])


@each_case
def test_fixings_and_summary_add_up(trade, market):
    result = price(trade, market, reports=("fixings", "summary"))
    rows, summary = result.reports["fixings"], result.reports["summary"]
    assert column(rows, "present_value").sum() == pytest.approx(result.price, abs=1e-10)
    assert column(rows, "knockout_probability").min() >= 0
    assert column(rows, "knockout_probability").sum() == pytest.approx(summary["knockout_probability"])
    parts = [summary[f"value_of_{part}"] for part in ("gains", "losses", "extra_payments")]
    assert sum(parts) == pytest.approx(result.price, abs=1e-10)
    assert summary["vega_per_point"] == pytest.approx(result.greeks["vega"].value / 100)
    assert summary["theta_per_day"] == pytest.approx(result.greeks["theta"].value / 365)


@each_case
def test_fixings_and_summary_agree_with_monte_carlo(trade, market):
    grid, paths = (
        price(trade, market, method=method, greeks=(), reports=("fixings", "summary")).reports
        for method in (
            FiniteDifference(),
            MonteCarlo(paths=PATHS if market is not TEN_BY_FIVE else PATHS // 4),
        )
    )
    for name, within in (("knockout_probability", 5e-3), ("expected_cash", 6e-4), ("forward", 0)):
        assert column(grid["fixings"], name) == pytest.approx(column(paths["fixings"], name), abs=within), (
            name
        )
    for name in (
        "knockout_probability",
        "expected_life",
        "expected_notional",
        "value_of_gains",
        "value_of_losses",
    ):
        assert grid["summary"][name] == pytest.approx(paths["summary"][name], rel=0.01), name


def test_the_first_knockout_probability_is_a_digital():
    first = price(replace(NOTE, target=0.04), MARKET, reports=("fixings",)).reports["fixings"][0]
    digital = above(MARKET, MONTHLY[0], 1.12, 0, 1) * np.exp(MARKET.domestic_rate * MONTHLY[0])
    assert first["knockout_probability"] == pytest.approx(digital, abs=1e-6)


def test_probabilities_stay_within_one_when_the_end_is_sure():
    for strike in np.linspace(0.6, 0.95, 15):
        rows = price(replace(NOTE, strike=strike, target=0.4), MARKET, reports=("fixings",)).reports[
            "fixings"
        ]
        probabilities = [row["knockout_probability"] for row in rows]
        assert min(probabilities) >= 0
        assert 0.97 < sum(probabilities) <= 1


@pytest.mark.parametrize(
    ("trade", "market", "model"),
    [
        (replace(FORWARD, position="short"), MARKET, None),
        (LIVE, LIVE_MARKET, None),
        (FORWARD, TEN_BY_FIVE, None),
        (FORWARD, TEN_BY_FIVE, Model(smile_dynamics="sticky_local_vol")),
    ],
)
def test_the_ladder_matches_repricing(trade, market, model):
    for row in price(trade, market, model=model, greeks=(), reports=("spot_ladder",)).reports["spot_ladder"][
        ::5
    ]:
        moved = Scenario(spot=row["spot"] / market.spot - 1)
        again = price(trade, market, model=model, scenario=moved, method=FiniteDifference(tolerance=1e-7))
        assert abs(row["price"] - again.price) <= row["error_estimate"] + again.error_estimate < 1e-4
        assert row["delta"] == pytest.approx(again.greeks["delta"].value, rel=1e-3, abs=1e-3)
        assert row["gamma"] == pytest.approx(again.greeks["gamma"].value, rel=2e-3, abs=0.1)


def test_the_ladder_agrees_with_monte_carlo():
    grid, paths = (
        price(FORWARD, MARKET, method=method, greeks=(), reports=("spot_ladder",)).reports["spot_ladder"]
        for method in (FiniteDifference(), MonteCarlo(paths=8192))
    )
    misses = np.abs(column(grid, "price") - column(paths, "price")) / (column(paths, "error_estimate") + 2e-5)
    assert np.mean(misses <= 1) > 0.9
    assert column(grid, "delta") == pytest.approx(column(paths, "delta"), abs=0.3)


def test_the_ladder_does_not_ring_the_day_before_a_fixing():
    time = 1 / 365
    rows = price(replace(NOTE, target=0.02, fixing_times=[time]), MARKET, reports=("spot_ladder",)).reports
    for row in rows["spot_ladder"]:
        down, centre, up = (
            above(moved, time, 1.08, 1, -1.08) - above(moved, time, 1.1, 1, -1.08)
            for moved in (replace(MARKET, spot=row["spot"] + step) for step in (-1e-6, 0, 1e-6))
        )
        assert row["gamma"] == pytest.approx((up - 2 * centre + down) / 1e-12, abs=0.3)


def test_a_ladder_says_when_a_far_rung_cannot_fit_the_smile():
    model = Model(smile_dynamics="sticky_strike")
    result = price(tarf_on(EXTREME_SKEW), EXTREME_SKEW, model=model, greeks=(), reports=("spot_ladder",))
    assert "ladder_rung" in [notice.code for notice in result.warnings]


def test_reports_on_the_papers_grid_say_where_they_come_from():
    method = FiniteDifference(grid=Grid(spot_nodes=300, accrual_nodes=16, time_steps=120))
    result = price(FORWARD, MARKET, method=method, greeks=(), reports=("fixings", "spot_ladder"))
    assert (
        abs(column(result.reports["fixings"], "present_value").sum() - result.price) <= result.error_estimate
    )
    assert "reports_from_default_scheme" in [notice.code for notice in result.warnings]
    default = price(FORWARD, MARKET, greeks=(), reports=("spot_ladder",)).reports["spot_ladder"]
    assert column(result.reports["spot_ladder"], "delta") == pytest.approx(column(default, "delta"), abs=0.02)


def test_unknown_names_are_refused():
    for field in ("greeks", "reports"):
        with pytest.raises(InputError, match="choose from") as refusal:
            price(FORWARD, MARKET, **{field: ["speed"]})
        assert refusal.value.loc == (field, 0)

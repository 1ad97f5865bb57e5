"""Rates and forwards as desks quote them, against the same market worked out by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pricing_core import Curve, Forwards, Market
from pricing_core.market.resolved import resolve_market
from testkit.bodies import NOTE, answered, changed, refused

THURSDAY = date(2027, 3, 4)  # EURUSD settles on Monday the 8th, and USDCAD on Friday
FLAT = Market(spot=1.1, domestic_rate=0.04, foreign_rate=0.02, volatility=0.08, valuation_date=THURSDAY)
DATED = changed(NOTE, trade__pair="EURUSD", market__valuation_date=str(THURSDAY))


def resolved(pair="EURUSD", **changes):
    return resolve_market(replace(FLAT, **changes), None, pair)


def days(*counts):
    return np.array(counts) / 365


def test_deposits_are_simple_interest_from_the_spot_date():
    curve = Curve(tenors=["SW", "1M", "1.5Y"], deposit_rates=[0.05, 0.04, 0.03], day_count="ACT/360")
    to_spot = 1 + 0.05 * 4 / 360
    growth = to_spot * np.array([1, 1 + 0.05 * 7 / 360, 1 + 0.04 * 31 / 360, 1 + 0.03 * 550 / 360])
    assert_allclose(resolved(domestic_rate=curve).domestic_discounts(days(4, 11, 35, 554)), 1 / growth, 1e-14)


def test_overnight_and_tom_next_deposits_lead_up_to_the_spot_date():
    curve = Curve(tenors=["O/N", "T/N", "1W"], deposit_rates=[0.06, 0.02, 0.04], day_count="ACT/365F")
    growth = np.cumprod([1 + 0.06 / 365, 1 + 0.02 * 3 / 365, 1 + 0.04 * 7 / 365])
    assert_allclose(resolved(domestic_rate=curve).domestic_discounts(days(1, 4, 11)), 1 / growth, 1e-14)


def test_zero_rates_take_their_compounding_and_day_count():
    curve = Curve(times=[2.0], zero_rates=[0.05], compounding="annual", day_count="ACT/360")
    assert_allclose(resolved(domestic_rate=curve).domestic_discounts(days(730)), 1.05 ** (-730 / 360), 1e-14)


@pytest.mark.parametrize("implied", ["domestic_rate", "foreign_rate"])
@pytest.mark.parametrize(
    ("pair", "deliveries", "points"),
    [("EURUSD", (0, 1, 4, 11), (-2.4, -1.8, 0, 4.2)), ("USDCAD", (0, 1, 4, 8), (-0.6, 0, 1.8, 4.2))],
)
def test_swaps_before_the_spot_date_are_taken_off_spot(pair, deliveries, points, implied):
    forwards = Forwards(tenors=["ON", "TN", "1W"], points=[0.6, 1.8, 4.2], point_size=1e-4)
    market = resolved(pair, forwards=forwards, **{implied: None})
    assert_allclose(market.forwards(days(*deliveries)), 1.1 + 1e-4 * np.array(points), 1e-14)
    assert not market.notices


def test_forwards_and_the_foreign_curve_give_the_price_and_rhos_of_both_curves():
    outrights = (1.1 * np.exp(0.016 * (np.array([0.5, 1.5]) - 4 / 365))).tolist()
    forwards = {"times": [0.5, 1.5], "outrights": outrights}
    both = changed(DATED, greeks=["rho_domestic", "rho_foreign"])
    one, other = (
        answered(both),
        answered(changed(both, market__domestic_rate=None, market__forwards=forwards)),
    )
    assert other["price"] == pytest.approx(one["price"], abs=1e-10)
    for name, greek in one["greeks"].items():
        assert other["greeks"][name]["value"] == pytest.approx(greek["value"], rel=1e-5)


@pytest.mark.parametrize(
    "form",
    [
        {"type": "term_structure", "vols": [0.07, 0.09]},
        {"type": "local", "spots": [1.0, 1.2], "vols": [[0.08, 0.07], [0.1, 0.09]]},
        {"type": "strike_surface", "strikes": [1.05, 1.15], "vols": [[0.08, 0.075], [0.095, 0.09]]},
    ],
)
def test_a_tenor_of_volatility_is_its_expiry(form):
    for tenors, dates in (
        (["SW", "1Y"], ["2027-03-11", "2028-03-06"]),
        (["3M", "1.5Y"], ["2027-06-04", "2028-09-06"]),
    ):
        by_tenor = answered(changed(DATED, market__volatility=form | {"tenors": tenors}))
        assert by_tenor == answered(changed(DATED, market__volatility=form | {"dates": dates}))


def points(values, size=1e-4, tenors=("3M", "1Y")):
    forwards = {"tenors": list(tenors), "points": values, "point_size": size}
    return {"market__foreign_rate": None, "market__forwards": forwards}


def curve(**fields):
    return {"market__domestic_rate": {"tenors": ["3M", "1Y"], **fields}}


@pytest.mark.parametrize(
    ("changes", "field", "says"),
    [
        (curve(deposit_rates=[0.04, 0.04]), "day_count", "ACT/360"),
        (curve(deposit_rates=[4, 4], day_count="act/360"), "deposit_rates", "decimal"),
        (curve(deposit_rates=[0.04, 0.04], zero_rates=[0.04, 0.04]), "domestic_rate", "exactly one"),
        (curve(tenors=["1Y", "3Y"], deposit_rates=[0, -0.4], day_count="ACT/360"), "deposit_rates", "whole"),
        (curve(tenors=["1Y", "3M"], zero_rates=[0.04, 0.04]), "tenors", "must rise"),
        (points([50, 200], None), "point_size", "0.0001"),
        (points([-50, -200], 0.01), "points", "point_size"),
        (points([0.6, 200], tenors=["ON", "1Y"]), "tenors", "add TN"),
        (points([0.6, 200], tenors=["TN", "1Y"]) | {"trade__pair": None}, "tenors", "pair"),
        (points([50, 200]) | {"market__foreign_rate": 0.02}, "foreign_rate", "exactly two"),
        (points([50, 200]) | {"market__domestic_rate": None}, "domestic_rate", "exactly two"),
    ],
)
def test_refusals_name_the_field_and_the_remedy(changes, field, says):
    fault = refused(changed(DATED, **changes))
    assert field in fault["loc"]
    assert says in fault["msg"]


YEN = {"trade__pair": "USDJPY", "trade__strike": 148, "trade__target": 10, "market__spot": 150}


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        (points([50, 200]), None),
        (points([0.005, 0.02], 1), None),
        (YEN | points([-150, -580], 0.01), None),
        (YEN | points([-150, -580]), "usually 0.01"),
        (YEN | points([-1.5, -5.8], 0.01), "point_size of 1"),
        (points([0.005, 0.02]), "point_size of 1"),
        (points([1.105, 1.12]), "give them as outrights"),
        (curve(deposit_rates=[0.04, 0.04], day_count="ACT/360"), None),
        (curve(deposit_rates=[0.9, 0.8], day_count="ACT/360"), "give 0.009"),
        (curve(deposit_rates=[0.04, 0.04], day_count="ACT/360", compounding="annual"), "simple interest"),
        (
            curve(discount_factors=[0.99, 0.96], day_count="ACT/360"),
            "no use was made of domestic_rate.day_count",
        ),
    ],
)
def test_slips_are_warned_of(changes, says):
    messages = [warning["message"] for warning in answered(changed(DATED, **changes))["warnings"]]
    assert any(says in message for message in messages) if says else not messages

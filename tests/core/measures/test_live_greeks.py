"""Greeks of trades with cash fixed, or fixing today, against repricing."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from pricing_core import Barrier, FiniteDifference, Market, MonteCarlo, Tarf, Target, Ties, price
from testkit.closed_forms import FORWARD, MARKET

TIGHT = FiniteDifference(tolerance=1e-9)
DATES = [date(2027, month, 15) for month in (1, 2, 3, 4)]
TRADE = replace(
    FORWARD, fixing_times=None, fixing_dates=DATES, past_fixings={DATES[0]: 1.11}, settlement_lag=5
)
TODAY = replace(MARKET, valuation_date=DATES[1])


def slope(trade, market, field, low, high):
    down, up = (
        price(trade, replace(market, **{field: getattr(market, field) + by}), method=TIGHT, greeks=()).price
        for by in (low, high)
    )
    return (up - down) / (high - low)


@pytest.mark.parametrize("currency", ["domestic", "foreign"])
@pytest.mark.parametrize("today", [date(2027, 1, 18), DATES[1], DATES[3]])
def test_first_derivatives_match_repricing(currency, today):
    history = {day: 1.09 for day in DATES if day < today}
    trade = replace(TRADE, settlement_currency=currency, past_fixings=history)
    market = replace(MARKET, valuation_date=today)
    greeks = price(trade, market).greeks
    fields = {
        "delta": "spot",
        "vega": "volatility",
        "rho_domestic": "domestic_rate",
        "rho_foreign": "foreign_rate",
    }
    for name, field in fields.items():
        assert greeks[name].value == pytest.approx(
            slope(trade, market, field, -5e-5, 5e-5), rel=1e-3, abs=2e-5
        )


@pytest.mark.parametrize(("spot", "side"), [(1.08, 1), (1.15, 1), (1.149999, -1)])
def test_spot_on_a_break_of_todays_fixing_gives_one_sided_greeks(spot, side):
    trade, market = replace(TRADE, knockout="no_gain"), replace(TODAY, spot=spot)
    result = price(trade, market)
    assert "spot_on_break" in [notice.code for notice in result.warnings]
    one_sided = slope(trade, market, "spot", *sorted((side * 1e-6, side * 2e-5)))
    assert result.greeks["delta"].value == pytest.approx(one_sided, rel=2e-3, abs=1e-6)


def test_monte_carlo_samples_nothing_when_all_is_fixed():
    market = replace(MARKET, valuation_date=DATES[3])
    trade = replace(TRADE, past_fixings=dict.fromkeys(DATES, 1.05))
    result = price(trade, market, method=MonteCarlo())
    assert result.price == price(trade, market).price < 0
    assert (result.method["type"], result.method["paths"], result.error_estimate) == ("monte_carlo", 0, 0.0)


@pytest.mark.parametrize("method", [None, MonteCarlo(paths=2**13)], ids=["grid", "paths"])
def test_a_spot_whose_price_is_that_of_neither_side_has_the_greeks_of_just_above(method):
    """On the strike its fixing counts, as below; and on the barrier it touches, as above."""
    today = date(2027, 2, 12)
    wall = Barrier(level=1.1, side="up", observed="fixings", effect="losses_off")
    terms = {"direction": "sell", "strike": 1.1, "leverage": 2, "knockout": "full_gain", "barriers": [wall]}
    days = [today + timedelta(30 * month) for month in range(4)]
    sheet = Tarf(**terms, target=Target(count=2), ties=Ties(strike="gain"), fixing_dates=days)
    quotes = Market(spot=1.1, domestic_rate=0.04, foreign_rate=0.02, volatility=0.08, valuation_date=today)
    on = price(sheet, quotes, method=method, greeks=["delta"])
    above = price(sheet, replace(quotes, spot=1.10001), greeks=["delta"]).greeks["delta"]
    assert abs(on.greeks["delta"].value - above.value) < on.greeks["delta"].error_estimate + 1e-3
    assert "spot_on_break" in [warning.code for warning in on.warnings]

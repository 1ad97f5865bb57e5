"""Strikes and volatilities of delta quotes, against the definitions of the conventions."""

from dataclasses import replace
from datetime import date

import pytest
from pytest import approx

from pricing_core import DeltaQuote, DeltaQuotes, Market, Tarn, price
from testkit.surfaces import quoted, smile_quotes
from testkit.vanillas import black, delta, forward_of, strike_at_delta, vanilla_price

CONVENTIONS = ["spot", "forward", "spot_premium_adjusted", "forward_premium_adjusted"]
TIME, ATM, WINGS = 1.5, 0.14, {25: (-0.02, 0.005), 10: (-0.038, 0.018)}


def market_in(**conventions):
    volatility = quoted([(0.5, 13, -1.8, 0.4, -3.4, 1.5), (TIME, 14, -2, 0.5, -3.8, 1.8)], **conventions)
    return Market(spot=1.3, domestic_rate=0.01, foreign_rate=0.06, volatility=volatility)


def last_smile(market):
    return {quote["quote"]: quote for quote in smile_quotes(market) if quote["time"] == TIME}


@pytest.mark.parametrize("strangle", ["smile", "broker"])
@pytest.mark.parametrize("convention", CONVENTIONS)
def test_wings_have_their_delta_risk_reversal_and_strangle(convention, strangle):
    market = market_in(delta=convention, strangle=strangle)
    smile = last_smile(market)
    for percent, (reversal, butterfly) in WINGS.items():
        put, call = smile[f"put{percent}"], smile[f"call{percent}"]
        for side, quote in ((-1, put), (1, call)):
            found = delta(market, TIME, quote["strike"], quote["volatility"], side, convention)
            assert found == approx(side * percent / 100, abs=1e-12)
        assert call["volatility"] - put["volatility"] == approx(reversal, abs=1e-14)
        if strangle == "smile":
            assert (call["volatility"] + put["volatility"]) / 2 - ATM == approx(butterfly, abs=1e-14)
            continue
        vol = ATM + butterfly
        legs = [
            (strike_at_delta(market, TIME, percent / 100, vol, side, convention), side) for side in (-1, 1)
        ]
        worth, above = (sum(black(market, TIME, k, v, side) for k, side in legs) for v in (vol, vol + 1e-5))
        assert sum(vanilla_price(market, TIME, *leg) for leg in legs) == approx(worth, abs=above - worth)


@pytest.mark.parametrize("convention", CONVENTIONS)
def test_at_the_money_strikes(convention):
    market = market_in(delta=convention, atm="delta_neutral")
    strike = last_smile(market)["atm"]["strike"]
    assert sum(delta(market, TIME, strike, ATM, side, convention) for side in (-1, 1)) == approx(0, abs=1e-13)
    market = market_in(delta=convention, atm="forward")
    assert last_smile(market)["atm"]["strike"] == approx(forward_of(market, TIME), rel=1e-14)


def test_a_row_may_override_the_delta_convention():
    market = market_in(delta="spot", strangle="smile")
    first, last = market.volatility.quotes
    mixed = replace(market.volatility, quotes=[first, replace(last, delta="forward_premium_adjusted")])
    strikes = [quote["strike"] for quote in smile_quotes(replace(market, volatility=mixed))]
    other = market_in(delta="forward_premium_adjusted", strangle="smile")
    assert strikes == [quote["strike"] for quote in smile_quotes(market)[:5] + smile_quotes(other)[5:]]


def test_a_tenor_expires_by_the_pair_s_rules_and_is_struck_on_the_forward_to_delivery():
    rows = [DeltaQuote(tenor=tenor, atm=0.1, rr25=0.01, bf25=0.003) for tenor in ("1W", "3M")]
    volatility = DeltaQuotes(quotes=rows, delta="spot", atm="forward", strangle="smile")
    market = Market(
        spot=1.1, domestic_rate=0.3, foreign_rate=0.0, volatility=volatility, valuation_date=date(2025, 3, 5)
    )
    # Spot is Friday 7 March. Three months on is a Saturday, so delivery is Monday 9 June.
    expiry = date(2025, 6, 5)
    trade = Tarn(
        direction="buy", strike=1.1, target=10.0, knockout="full_gain", fixing_dates=[expiry], pair="EURUSD"
    )
    reports = price(trade, market, greeks=(), reports=["smile", "fixings"]).reports
    week, quarter = (quote for quote in reports["smile"]["quotes"] if quote["quote"] == "atm")
    assert (week["expiry"], quarter["expiry"]) == (date(2025, 3, 12), expiry)
    assert quarter["strike"] == approx(reports["fixings"][0]["forward"], rel=1e-14)

"""Quotes that are free of arbitrage are met, however steep; those that are not have it named."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pricing_core import FiniteDifference, InputError, Market, Model, StrikeSurface, Tarf, price
from pricing_core.market.resolved import resolve_market
from pricing_core.measures.smile import smile_rows
from testkit.laws import black_call, drawn_market
from testkit.surfaces import G10, TEN_BY_FIVE, quoted, smile_quotes, tarf_on
from testkit.vanillas import black, engine_vol, forward_of, vanilla_price

# Merton's model: a week to three months of a currency that may be devalued.
MANAGED = Market(
    spot=84.0,
    domestic_rate=0.121,
    foreign_rate=0.04,
    volatility=quoted(
        [
            (7 / 365, 5.651421, 2.772584, 0.786403, 14.049456, 6.180479),
            (1 / 12, 7.411393, 6.862392, 2.044411, 18.232449, 7.198133),
            (0.25, 9.8449, 8.911605, 1.977675, 14.777768, 3.974307),
        ],
        delta="forward",
        strangle="smile",
    ),
)
BROKER = drawn_market(88)
SELLER = Tarf(
    direction="sell",
    strike=86.0,
    leverage=2.0,
    target=8.0,
    knockout="part_gain",
    fixing_times=[week / 52 for week in range(2, 13, 2)],
)


def report_of(market):
    return smile_rows(resolve_market(market, None, None), np.empty(0), np.empty(0))


def complaint(market):
    """The refusal, or else the warning of a miss."""
    try:
        notices = resolve_market(market, None, None).notices
    except InputError as error:
        return str(error)
    return next(notice.message for notice in notices if notice.code == "smile_not_repriced")


@pytest.mark.parametrize("seed", range(48))
def test_a_martingale_s_quotes_are_met_and_come_back_through_the_engine(seed):
    market = drawn_market(seed)
    notices, report = resolve_market(market, None, None).notices, report_of(market)
    assert "smile_not_repriced" not in [notice.code for notice in notices]
    assert not any("arbitrage" in notice.message for notice in notices)
    assert max(abs(row["repricing_error"]) for row in report["quotes"] + report["strangles"]) < 1e-4
    for quote in report["quotes"][::4]:
        assert engine_vol(market, quote["time"], quote["strike"]) == approx(quote["volatility"], abs=1e-4)


def by_strike(market):
    quotes = sorted(smile_quotes(market), key=lambda quote: (quote["time"], quote["strike"]))
    times = sorted({quote["time"] for quote in quotes})
    strikes, vols = (
        np.reshape([quote[key] for quote in quotes], (len(times), -1)) for key in ("strike", "volatility")
    )
    return times, strikes, vols


def with_vols(market, times, strikes, vols):
    return replace(
        market, volatility=StrikeSurface(times=times, strikes=strikes.tolist(), vols=vols.tolist())
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_planted_butterfly_is_named(seed):
    market = drawn_market(seed)
    times, strikes, vols = (each[-1:] for each in by_strike(market))
    ratios, at = strikes[0] / forward_of(market, times[0]), strikes.shape[1] // 2
    sides = [at - 1, at + 1]
    calls = black_call(ratios, vols[0] * math.sqrt(times[0]))
    while black_call(ratios[at], vols[0, at] * math.sqrt(times[0])) < np.interp(
        ratios[at], ratios[sides], calls[sides]
    ):
        vols[0, at] *= 1.01
    vols[0, at] *= 1.05
    said = complaint(with_vols(market, times, strikes, vols))
    assert f"arbitrage: the butterfly that sells the quote at strike {strikes[0, at]:.6g} of" in said
    assert all(
        f"strike {strike:.6g} of" in said.partition("negative price")[0] for strike in strikes[0, sides]
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_planted_calendar_spread_is_named(seed):
    market = drawn_market(seed)
    times, strikes, vols = by_strike(market)
    early, late = times[-1], 2 * times[-1]
    growth = forward_of(market, late) / forward_of(market, early)
    strikes, vols = np.outer([1.0, growth], strikes[-1]), np.outer([1.0, math.sqrt(0.45)], vols[-1])
    sold, _, bought = complaint(with_vols(market, [early, late], strikes, vols)).partition(" and buys ")
    assert "arbitrage: the calendar spread that sells" in sold
    assert sold.endswith(f"expiry {early:.6g} years")
    assert f"expiry {late:.6g} years" in bought.partition("negative price")[0]


def test_a_broker_strangle_dearer_than_the_straddle_is_named():
    said = complaint(replace(G10, volatility=quoted([(1.0, 10, 0, 25)])))
    assert "arbitrage" in said
    assert "sells the bf25 strangle at strikes" in said
    assert "buys atm at strike" in said


def test_a_miss_that_no_prices_explain_is_put_down_to_the_fit():
    said = complaint(replace(G10, volatility=quoted([(1.0, 20, 25, -3, 30, -3)])))
    assert "our fit fell short" in said
    assert "arbitrage" not in said


@pytest.mark.parametrize("market", [BROKER, replace(G10, volatility=quoted([(1.0, 20, 10, 0.1, 12, 12)]))])
def test_a_strangle_s_reported_miss_is_the_engine_s(market):
    strangles = report_of(market)["strangles"]
    assert [row["quote"] for row in strangles] == ["bf25", "bf10"] * len(market.volatility.quotes)
    for row in strangles:
        legs = [(row["time"], row["put_strike"], -1), (row["time"], row["call_strike"], 1)]
        found = sum(vanilla_price(market, *leg) for leg in legs)
        low, high = (
            sum(black(market, time, strike, vol, side) for time, strike, side in legs)
            for vol in row["volatility"] + row["repricing_error"] + np.array([-2e-5, 2e-5])
        )
        assert low < found < high


def test_errors_under_another_model_are_of_its_own_prices():
    def flat(diffusion, time, moneyness):
        strikes = np.exp(moneyness)
        return black_call(strikes, 0.09 * math.sqrt(time)) - np.maximum(1 - strikes, 0)

    report = smile_rows(resolve_market(TEN_BY_FIVE, None, None), np.empty(0), np.empty(0), flat)
    rows = report["quotes"] + report["strangles"]
    assert [row["volatility"] + row["repricing_error"] for row in rows] == approx([0.09] * 70, abs=1e-8)


@pytest.mark.parametrize("market", [G10, MANAGED], ids=["g10", "managed"])
def test_the_reported_curve_is_the_engine_s_between_and_beyond_the_quotes(market):
    report = report_of(market)
    assert [curve["time"] for curve in report["implied_volatility"]] == [
        row.time for row in market.volatility.quotes
    ]
    for curve in report["implied_volatility"]:
        struck = [quote["strike"] for quote in report["quotes"] if quote["time"] == curve["time"]]
        assert curve["strikes"][0] < min(struck) < max(struck) < curve["strikes"][-1]
        for strike, vol in list(zip(curve["strikes"], curve["vols"], strict=True))[3::7]:
            assert engine_vol(market, curve["time"], strike) == approx(vol, abs=5e-5)


def test_a_steep_surface_has_the_greeks_of_posted_bumps_and_is_not_taken_for_a_slip():
    def value(market):
        return price(SELLER, market, greeks=(), method=FiniteDifference(tolerance=1e-6)).price

    def lifted(shift):
        rows = [replace(row, atm=row.atm + shift) for row in MANAGED.volatility.quotes]
        return replace(MANAGED, volatility=replace(MANAGED.volatility, quotes=rows))

    result = price(SELLER, MANAGED, reports=["vega_buckets"])
    vega = result.greeks["vega"].value
    assert result.converged
    assert {warning.code for warning in result.warnings} <= {"extreme_local_volatility"}
    assert vega == approx((value(lifted(1e-4)) - value(lifted(-1e-4))) / 2e-4, rel=0.01)
    buckets = [row["value"] for row in result.reports["vega_buckets"] if row["quote"] == "atm"]
    assert sum(buckets) == approx(vega, rel=0.002)


def test_sticky_strikes_hold_a_steep_broker_surface_at_its_strikes():
    quote = smile_quotes(BROKER)[-1]
    vanilla = replace(
        tarf_on(BROKER), strike=quote["strike"], leverage=0.0, target=1e3, fixing_times=[quote["time"]]
    )
    options = {"model": Model(smile_dynamics="sticky_strike"), "method": FiniteDifference(tolerance=1e-7)}
    delta = price(vanilla, BROKER, greeks=["delta"], **options).greeks["delta"]
    up, down = (
        black(
            replace(BROKER, spot=BROKER.spot + move), quote["time"], quote["strike"], quote["volatility"], 1
        )
        for move in (1e-4, -1e-4)
    )
    assert delta.value == approx((up - down) / 2e-4, rel=2e-3)

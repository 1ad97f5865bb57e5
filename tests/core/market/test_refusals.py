import math
from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from pricing_core import (
    Curve,
    DeltaQuote,
    Forwards,
    InputError,
    LocalVolatility,
    Market,
    Model,
    Scenario,
    StrikeSurface,
    TermStructure,
)
from pricing_core.market.factors import shifts_of
from pricing_core.market.resolved import resolve_market
from pricing_core.measures.smile import smile_rows
from testkit.surfaces import BY_STRIKE, G10, quoted, smile_quotes

FLAT = Market(spot=1.1, domestic_rate=0.04, foreign_rate=0.01, volatility=0.1)
TODAY = date(2025, 3, 5)


def one_row(**fields):
    return replace(G10.volatility, quotes=[DeltaQuote(**{"atm": 0.1, "rr25": 0.0, "bf25": 0.002, **fields})])


def refusal(market, model=None):
    with pytest.raises(InputError) as caught:
        resolve_market(market, model, None)
    return str(caught.value)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"spot": -1.1}, "market.spot"),
        ({"spot": "1.1"}, "must be a number"),
        ({"spot": 10**400}, "market.spot"),
        ({"volatility": 9}, "decimal"),
        ({"volatility": math.nan}, "market.volatility"),
        ({"domestic_rate": 4.5}, "market.domestic_rate"),
        ({"foreign_rate": -0.75}, "market.foreign_rate"),
        ({"foreign_rate": None}, "exactly one of foreign_rate and forwards"),
        ({"forwards": Forwards(times=[1], outrights=[1.1])}, "exactly one of foreign_rate and forwards"),
        ({"foreign_rate": None, "forwards": Forwards(times=[0.1], outrights=[25.0])}, "not forward points"),
        ({"domestic_rate": Curve(times=[1, 2], zero_rates=[0.01, 3.0])}, "zero_rates.1"),
        ({"domestic_rate": Curve(times=[2, 1], zero_rates=[0.01, 0.01])}, "times must rise"),
        ({"domestic_rate": Curve(times=[1], discount_factors=[0.9, 0.8])}, "2 entries where 1"),
        ({"domestic_rate": Curve(times=[0, 1], discount_factors=[0.99, 0.9])}, "for today is 0.99"),
        ({"domestic_rate": Curve(times=[0], discount_factors=[1])}, "after valuation"),
        ({"domestic_rate": Curve(times=[1])}, "zero_rates and discount_factors"),
        ({"domestic_rate": Curve(dates=[TODAY], zero_rates=[0.01])}, "give valuation_date"),
        ({"domestic_rate": Curve(dates=[TODAY], zero_rates=[0.01]), "valuation_date": TODAY}, "not after"),
        ({"volatility": TermStructure(times=[0.5, 1], vols=[0.2, 0.1])}, "total variance"),
        ({"volatility": TermStructure(times=[], vols=[])}, "0 entries"),
        ({"volatility": LocalVolatility(times=[1], spots=[1, 2], vols=[[8, 9]])}, "decimal"),
        ({"volatility": LocalVolatility(times=[1], spots=[1, 2], vols=[0.1])}, "must be a list"),
        (
            {"volatility": StrikeSurface(times=[1], strikes=[1.2, 1.1], vols=[[0.1, 0.1]])},
            "strikes must rise",
        ),
        ({"volatility": StrikeSurface(times=[1, 2], strikes=[[1.1]], vols=[[0.1], [0.1]])}, "where 2"),
        ({"volatility": StrikeSurface(times=[1], strikes=[1.1], vols=[[[0.1]]])}, "must be a number"),
        ({"volatility": StrikeSurface(times=[30], strikes=[1.1], vols=[[1.5]])}, "root of time"),
        ({"volatility": replace(G10.volatility, delta=None)}, "volatility.delta"),
        ({"volatility": one_row()}, "exactly one of time, expiry and tenor"),
        ({"volatility": one_row(tenor="1M")}, "valuation_date"),
        ({"volatility": one_row(tenor="soon"), "valuation_date": TODAY}, "quotes.0.tenor"),
        ({"volatility": one_row(time=1, rr10=0.0)}, "quotes.0.bf10"),
        ({"volatility": one_row(time=1, rr25=-0.5)}, "25-delta call of expiry 1 years"),
        ({"volatility": one_row(time=1, bf25=0.25)}, "arbitrage"),
    ],
)
def test_bad_input_is_refused_by_name(changes, said):
    assert said in refusal(replace(FLAT, **changes))


def test_a_local_grid_has_one_dynamics():
    market = replace(FLAT, volatility=LocalVolatility(times=[1], spots=[1.1], vols=[[0.1]]))
    assert "model.smile_dynamics" in refusal(market, Model(smile_dynamics="sticky_delta"))


@pytest.mark.parametrize(
    ("delta", "time", "atm", "foreign_rate", "option"),
    [("spot", 10, 10, 0.15, "25-delta put"), ("forward_premium_adjusted", 9, 50, 0.0, "25-delta call")],
)
def test_a_delta_that_no_strike_has(delta, time, atm, foreign_rate, option):
    said = refusal(replace(FLAT, foreign_rate=foreign_rate, volatility=quoted([(time, atm, 0, 0.2)], delta)))
    assert f"{option} of expiry {time} years" in said
    assert "no strike has that delta" in said


def test_distressed_markets_pass_and_the_wildest_get_a_warning():
    assert resolve_market(replace(FLAT, domestic_rate=0.55, volatility=0.6), None, None).notices == ()
    notices = resolve_market(replace(FLAT, domestic_rate=1.3, volatility=1.2), None, None).notices
    assert [notice.code for notice in notices] == ["possible_percent"] * 2


def test_calendar_arbitrage_is_refused_with_expiry_and_strike():
    said = refusal(replace(FLAT, volatility=quoted([(0.5, 20, -1, 0.3), (1.0, 10, -1, 0.3)])))
    assert all(part in said for part in ("quotes.1", "expiry 1 years", "strike", "total variance"))


def test_a_small_butterfly_arbitrage_is_fitted_with_a_warning_that_gives_the_miss():
    vols = np.array(BY_STRIKE.volatility.vols)
    vols[3, 3] += 0.015
    market = replace(BY_STRIKE, volatility=replace(BY_STRIKE.volatility, vols=vols))
    notice = resolve_market(market, None, None).notices[0]
    worst = max(smile_quotes(market), key=lambda quote: abs(quote["repricing_error"]))
    assert (notice.code, worst["time"], worst["strike"]) == ("smile_not_repriced", 1.0, 1.1)
    assert f"strike 1.1 of expiry 1 years, by {1e4 * worst['repricing_error']:+.1f} bp" in notice.message


@pytest.mark.parametrize("market", [FLAT, G10, BY_STRIKE])
@pytest.mark.parametrize(
    "scenario", [Scenario(volatility=-0.2), Scenario(spot=-1), Scenario(foreign_rate=math.inf)]
)
def test_a_shift_that_breaks_the_market_is_refused(market, scenario):
    with pytest.raises(InputError):
        resolve_market(market, None, None).shifted(shifts_of(scenario))


def test_wild_quotes_give_a_finite_surface_or_a_refusal_and_never_a_silent_miss():
    rng, outcomes = np.random.default_rng(1), set()
    for _ in range(40):
        times = np.sort(10 ** rng.uniform(-3, 1, rng.integers(1, 4)))
        level, wildness = 10 ** rng.uniform(-3, -0.2), 10 ** rng.uniform(-3, -0.5)
        strikes = 1.1 * np.exp(
            np.sort(rng.normal(size=rng.integers(1, 9))) * level * 10 ** rng.uniform(-1, 1)
        )
        vols = level * np.exp(wildness * rng.normal(size=(len(times), len(strikes))))
        try:
            market = resolve_market(
                replace(FLAT, volatility=StrikeSurface(times=times, strikes=strikes, vols=vols)), None, None
            )
        except InputError:
            outcomes.add("refused")
            continue
        report = smile_rows(market, np.empty(0), np.empty(0))
        assert np.isfinite(report["local_volatility"]["vols"]).all()
        assert market.notices or all(abs(quote["repricing_error"]) <= 1e-4 for quote in report["quotes"])
        outcomes.add("warned" if market.notices else "met")
    assert outcomes == {"refused", "warned", "met"}


def test_strikes_in_the_wrong_units_get_a_warning():
    notices = resolve_market(replace(BY_STRIKE, spot=150.0), None, None).notices
    assert [notice.code for notice in notices] == ["strikes_far_from_forward"]

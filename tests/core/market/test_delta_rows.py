"""The forms that a row of delta quotes can take."""

from dataclasses import replace
from datetime import date

import pytest
from pytest import approx

from app.errors import Refusal
from app.schemas import volatility as schemas
from pricing_core import DeltaQuote, FiniteDifference, InputError, Model, TermStructure, price
from testkit.surfaces import G10, smile_quotes, tarf_on
from testkit.vanillas import black, engine_vol, forward_of, strike_at_delta, vanilla_price

TRADE = tarf_on(G10)
EARLY = {"time": 0.25, "atm": 0.075, "rr25": -0.004, "bf25": 0.002}
LATE = {"time": 1.25, "atm": 0.08, "rr25": -0.008, "bf25": 0.003}
EARLY_VOLS = {"time": 0.25, "atm": 0.075, "put25": 0.079, "call25": 0.075}
BARE = {"time": 0.5, "atm": 0.077}
SMILE = {"atm": 0.06, "rr25": 0.004, "bf25": 0.0025}


def market_of(*rows, strangle="smile", **fields):
    quotes = [DeltaQuote(**row) for row in rows]
    return replace(G10, volatility=replace(G10.volatility, quotes=quotes, strangle=strangle), **fields)


def value(market, trade=TRADE, **options):
    return price(trade, market, greeks=(), **options).price


def by_tenor(*rows):
    """4W and 1M both expire on 2027-03-03."""
    return value(market_of(*rows, valuation_date=date(2027, 2, 3)), replace(TRADE, pair="EURUSD"))


def test_two_tenors_on_one_day_are_merged_if_they_agree():
    weeks, month, year = ({"tenor": tenor, **SMILE} for tenor in ("4W", "1M", "1Y"))
    assert by_tenor(weeks, month, year) == by_tenor(month, year)
    assert by_tenor({"tenor": "4W", "atm": 0.06}, month, year) == by_tenor(month, year)


@pytest.mark.parametrize("change", [{"atm": 0.061}, {"bf25": 0.003}, {"delta": "forward"}])
def test_two_that_disagree_are_both_named_with_the_date(change):
    with pytest.raises(InputError, match=f"quotes.1.*4W and 1M .*2027-03-03.* {next(iter(change))} "):
        by_tenor({"tenor": "4W", **SMILE}, {"tenor": "1M", **SMILE, **change})


def test_tenors_may_cross_by_a_roll_but_no_further():
    days, month, year = ({"tenor": tenor, **SMILE} for tenor in ("26D", "1M", "1Y"))
    assert by_tenor(days, month, year) == by_tenor(month, days, year)
    with pytest.raises(InputError, match="must rise"):
        by_tenor(year, month)


def test_a_refusal_after_a_merge_names_the_row_as_it_was_given():
    with pytest.raises(InputError, match=r"quotes\.2\.rr25"):
        value(market_of(EARLY, EARLY, LATE | {"rr25": -0.5}))


def test_any_deltas_come_back_through_the_engine():
    wings = {45: (-0.0012, 0.00004), 35: (-0.0037, 0.0006), 15: (-0.0105, 0.0046), 5: (-0.0175, 0.0125)}
    row = {"time": 1.0, "atm": 0.0785}
    for delta, (reversal, butterfly) in wings.items():
        row |= {f"rr{delta}": reversal, f"bf{delta}": butterfly}
    market = market_of(EARLY, row)
    for delta, (reversal, butterfly) in wings.items():
        for side in (-1, 1):
            vol = 0.0785 + butterfly + 0.5 * side * reversal
            strike = strike_at_delta(market, 1.0, delta / 100, vol, side, "spot")
            assert engine_vol(market, 1.0, strike) == approx(vol, abs=3e-5)
    assert [quote["quote"] for quote in smile_quotes(market)][3:6] == ["atm", "put45", "call45"]


def test_a_broker_strangle_of_any_delta_has_its_price():
    market = market_of({"time": 1.0, "atm": 0.08, "rr15": -0.02, "bf15": 0.006}, strangle="broker")
    legs = [(strike_at_delta(market, 1.0, 0.15, 0.086, side, "spot"), side) for side in (-1, 1)]
    quoted = sum(black(market, 1.0, strike, 0.086, side) for strike, side in legs)
    assert sum(vanilla_price(market, 1.0, *leg) for leg in legs) == approx(quoted, abs=2e-6)


@pytest.mark.parametrize("strangle", ["smile", "broker"])
def test_put_and_call_volatilities_are_on_the_smile(strangle):
    assert value(market_of(EARLY_VOLS, strangle=strangle)) == approx(value(market_of(EARLY)), abs=1e-10)


@pytest.mark.parametrize("strangle", ["smile", "broker"])
def test_a_row_with_only_atm_takes_its_smile_from_its_neighbours(strangle):
    first, last = {"time": 0.1, "atm": 0.07}, {"time": 2.0, "atm": 0.082}
    late = LATE | {"rr10": -0.015, "bf10": 0.01}
    typed = (EARLY | first, EARLY, BARE | {"rr25": -0.005, "bf25": 0.00225}, late, late | last)
    found, expected = (
        smile_quotes(market_of(*rows, strangle=strangle))
        for rows in ((first, EARLY, BARE, late, last), typed)
    )
    assert [row["strike"] for row in found] == approx([row["strike"] for row in expected], rel=1e-9)


def test_rows_that_all_have_only_atm_are_a_term_structure():
    term = replace(G10, volatility=TermStructure(times=[0.25, 0.5], vols=[0.07, 0.077]))
    assert value(market_of({"time": 0.25, "atm": 0.07}, BARE)) == approx(value(term), abs=1e-6)


def test_a_row_may_have_its_own_atm_convention():
    market = market_of(EARLY, LATE | {"atm_convention": "forward"})
    early, late = (quote["strike"] for quote in smile_quotes(market) if quote["quote"] == "atm")
    assert late == approx(forward_of(market, 1.25), rel=1e-12)
    assert early > forward_of(market, 0.25) * 1.0005


def test_buckets_are_by_the_quotes_as_given():
    rows, fine = (EARLY_VOLS, BARE, LATE), FiniteDifference(tolerance=1e-7)
    result = price(TRADE, market_of(*rows), greeks=["vega"], reports=["vega_buckets"])
    buckets = {(row["time"], row["quote"]): row for row in result.reports["vega_buckets"]}
    assert list(buckets) == [(row["time"], name) for row in rows for name in row if name != "time"]
    for (time, name), found in buckets.items():
        up, down = (
            value(
                market_of(*(row | {name: row[name] + step} if row["time"] == time else row for row in rows)),
                method=fine,
            )
            for step in (1e-4, -1e-4)
        )
        allowed = min(found["error_estimate"], 5e-4 * abs(result.greeks["vega"].value))
        assert found["value"] == approx((up - down) / 2e-4, abs=allowed), (time, name)
    vols = sum(found["value"] for (_, name), found in buckets.items() if name[:2] not in ("rr", "bf"))
    assert vols == approx(result.greeks["vega"].value, rel=2e-3)


@pytest.mark.parametrize("model", [None, Model(type="black_scholes")])
@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([BARE | {"rr15": 0.01}], "quotes.0.bf15"),
        ([BARE | {"call5": 0.1}], "quotes.0.put5"),
        ([BARE | {"put25": 7.9, "call25": 7.5}], "decimal"),
        ([BARE | {"atm_convention": "spot"}], "quotes.0.atm_convention"),
        ([EARLY | EARLY_VOLS], "both rr25 and put25"),
        ([EARLY, BARE, {"time": 1, "atm": 0.08, "rr15": 0, "bf15": 0}], "no delta in common"),
        ([EARLY_VOLS, BARE, LATE], "mix broker strangles"),
        ([{"time": 0.1, "atm": 0.001}, EARLY | {"rr25": -0.02}], "rr25 and bf25 of its neighbours"),
    ],
)
def test_a_bad_row_is_refused_by_name(rows, said, model):
    with pytest.raises(InputError, match=said):
        value(market_of(*rows, strangle="broker"), model=model)


@pytest.mark.parametrize("name", ["rr12", "bf50", "RR_2", "put255", "25rr", "rr", "fly25"])
def test_an_unknown_delta_is_never_taken_for_another(name):
    with pytest.raises(Refusal) as caught:
        schemas.DeltaQuote.read(BARE | {name: 0.01})
    assert "Did you mean" not in repr(vars(caught.value))
    assert "rrN and bfN" in repr(vars(caught.value))


def test_the_schema_passes_on_every_form():
    row = schemas.DeltaQuote.read(
        BARE | {"RR_15": "1%", "bf15": 0, "put5": None, "atm_convention": "Forward"}
    )
    assert row.build() == DeltaQuote(**BARE, rr15=0.01, bf15=0.0, atm_convention="forward")

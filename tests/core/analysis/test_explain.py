"""The change in value between two markets, and the next day's theta, against prices set up by hand."""

import json
import math
from datetime import date, timedelta
from itertools import pairwise

import pytest

from app.cli import tables
from app.schemas.responses import ExplainResponse
from testkit.bodies import answered, changed, refused
from testkit.server import ROOT

EXAMPLE = json.loads((ROOT / "examples/explain.json").read_text())
LIVE = EXAMPLE["trade"]
NEW = {key: value for key, value in LIVE.items() if key != "past_fixings"}
SMILE = EXAMPLE["from"]["volatility"]
TERM = {"type": "term_structure", "times": [0.1, 0.5, 1.0], "vols": [0.07, 0.078, 0.08]}
STRIKES = {
    "type": "strike_surface",
    "times": [0.1, 0.5, 1.0],
    "strikes": [1.02, 1.09, 1.16],
    "vols": [[0.084, 0.072, 0.078], [0.086, 0.077, 0.079], [0.088, 0.08, 0.08]],
}
LOCAL = {
    "type": "local",
    "times": [0.25, 1.0],
    "spots": [0.95, 1.05, 1.12, 1.25],
    "vols": [[0.11, 0.08, 0.07, 0.09], [0.12, 0.085, 0.078, 0.09]],
}
STOCHASTIC = {"type": "stochastic_local_vol", "mixing": 0.6}
HESTON = {"v0": 0.0064, "kappa": 1.5, "theta": 0.0075, "xi": 0.25, "rho": -0.25}
FINE = {"tolerance": 1e-7}


def market(day, spot=1.086, volatility=0.08, **more):
    rates = {"domestic_rate": 0.04, "foreign_rate": 0.02}
    return {"valuation_date": day, "spot": spot, **rates, "volatility": volatility, **more}


def explained(trade, first, last, **more):
    found = answered({"trade": trade, "from": first, "to": last, **more}, "explain")
    change = found["to_price"] - found["from_price"] + found["cash_paid"]
    for parts in ([found["pnl"]], found["steps"].values(), found["by_greeks"].values()):
        assert math.fsum(parts) == pytest.approx(change, abs=1e-6)
    return found


def priced(trade, on, **more):
    return answered({"trade": trade, "market": on, "greeks": [], **more})


def summary(trade, on, **more):
    return priced(trade, on, reports=["summary"], **more)["reports"]["summary"]


def fixed(trade, **rates):
    """`april=1.09` sets the fixing of 12 April."""
    return trade | {"past_fixings": trade["past_fixings"] | {"2027-04-12": rates["april"]}}


def raised(quote, size):
    """Every volatility up by about `size`, and the wings by more."""
    if isinstance(quote, float):
        return quote + size
    if "quotes" in quote:
        rows = [
            row
            | {
                "atm": row["atm"] + size / (1 + at),
                "rr25": row["rr25"] - size / 4,
                "bf25": row["bf25"] + size / 10,
            }
            for at, row in enumerate(quote["quotes"])
        ]
        return quote | {"quotes": rows}
    if quote["type"] == "term_structure":
        return quote | {"vols": [vol + size / (1 + at) for at, vol in enumerate(quote["vols"])]}
    return quote | {"vols": [[vol * (1 + 12 * size) for vol in row] for row in quote["vols"]]}


def test_the_example_has_the_prices_of_price_and_is_as_documented():
    found = explained(LIVE, EXAMPLE["from"], EXAMPLE["to"])
    assert [found["from_price"], found["to_price"]] == [
        priced(LIVE, EXAMPLE[end])["price"] for end in ("from", "to")
    ]
    assert found["cash_paid"] == pytest.approx(1e6 * (1.0871 - 1.07))
    found["elapsed_ms"] = 1.0
    ExplainResponse.model_validate_json(json.dumps(found), extra="forbid")
    assert ["cash_paid", "17,100"] in map(
        str.split, tables.explanation_text(found).replace(".0\n", "\n").splitlines()
    )


@pytest.mark.parametrize("terms", [{}, {"position": "short", "settlement_currency": "foreign"}])
@pytest.mark.parametrize("april", [1.0871, 1.05, 1.16], ids=["gain", "loss", "knock-out"])
def test_each_step_is_a_repricing_across_a_weekend_a_fixing_and_its_payment(april, terms):
    trade, first = fixed(LIVE | terms, april=april), market("2027-04-09")
    spot = market("2027-04-14", 1.09)
    rates = spot | {"domestic_rate": 0.043, "foreign_rate": 0.019}
    last = rates | {"volatility": 0.085}

    def value(rate, on):
        cash = 1e6 * (min(rate - 1.07, 0.1 - 0.0245) if rate > 1.07 else 2 * (rate - 1.07))
        if terms:
            cash *= -on["spot"] / rate
        return priced(fixed(trade, april=rate), on, method=FINE)["price"] + cash

    values = [
        priced(trade, first, method=FINE)["price"],
        value(1.086, market("2027-04-14")),
        value(1.09, spot),
    ]
    values += [value(april, on) for on in (spot, rates, last)]
    found = explained(trade, first, last, method=FINE)
    expected = [after - before for before, after in pairwise(values)]
    assert list(found["steps"].values()) == pytest.approx(expected, abs=0.3)
    assert found["state"]["alive"] == (april < 1.1)


def test_unchanged_forward_rates_and_variances_leave_all_to_time():
    """The second market is worked out by hand from the first."""
    days, ends = 3, [date(2027, 1, 8) + timedelta(count) for count in (2, 30, 200, 400)]
    spans = [(end - date(2027, 1, 8)).days for end in ends]
    factors = [
        math.exp(-rate * span / 365) for rate, span in zip((0.06, 0.05, 0.04, 0.03), spans, strict=True)
    ]
    variances = [vol**2 * span for vol, span in zip((0.03, 0.07, 0.078, 0.08), spans, strict=True)]
    factor = factors[0] * (factors[1] / factors[0]) ** (1 / 28)
    spent = variances[0] + (variances[1] - variances[0]) / 28

    def on(day, start, elapsed, discount, variance):
        dates = [str(end) for end in ends[start:]]
        vols = [
            math.sqrt((w - variance) / (n - elapsed))
            for w, n in zip(variances, spans, strict=True)
            if n > elapsed
        ]
        curve = {"dates": dates, "discount_factors": [each / discount for each in factors[start:]]}
        return market(day, 1.1, {"type": "term_structure", "dates": dates, "vols": vols}, domestic_rate=curve)

    first, last = on("2027-01-08", 0, 0, 1.0, 0.0), on("2027-01-11", 1, days, factor, spent)
    found = explained(NEW, first, last, method=FINE)
    assert found["steps"]["time"] == pytest.approx(found["pnl"], abs=0.3)
    assert abs(found["pnl"]) > 100
    assert found["by_greeks"]["theta"] == summary(NEW, first, method=FINE)["theta_next_day"]
    assert [found["by_greeks"][name] for name in ("vega", "rho_domestic")] == pytest.approx([0, 0], abs=1e-3)


@pytest.mark.parametrize("model", [None, STOCHASTIC | {"heston": HESTON}])
def test_a_local_volatility_by_dates_rolls_into_itself(model):
    grid = LOCAL | {"times": None, "dates": ["2027-04-01", "2028-01-13"]}
    found = explained(NEW, market("2027-01-06", 1.1, grid), market("2027-01-07", 1.1, grid), model=model)
    assert found["steps"]["time"] == pytest.approx(found["pnl"], abs=0.01)
    assert abs(found["pnl"]) > 50


@pytest.mark.parametrize(
    ("quote", "model"),
    [
        (0.08, None),
        (TERM, None),
        (SMILE, None),
        (SMILE, {"smile_dynamics": "sticky_strike"}),
        (SMILE, {"type": "black_scholes"}),
        (STRIKES, None),
        (STRIKES, {"type": "black_scholes"}),
        (LOCAL, None),
        (LOCAL, {"type": "black_scholes"}),
        (SMILE, STOCHASTIC),
    ],
)
def test_the_greeks_leave_under_one_percent_of_a_small_move(quote, model):
    """From a Wednesday, so the spot date jumps the weekend; every tenor rolls."""
    first = market("2027-01-06", 1.1, quote)
    last = market("2027-01-07", 1.098, raised(quote, 0.001), domestic_rate=0.0398, foreign_rate=0.0201)
    found = explained(NEW, first, last, model=model)
    steps, greeks = found["steps"], found["by_greeks"]
    assert abs(greeks["unexplained"]) < 0.01 * abs(found["pnl"])
    by_volatility = sum(greeks[name] for name in ("tenor_roll", "heston_refit", "vega", "vanna", "volga"))
    assert by_volatility == pytest.approx(steps["volatility"], rel=0.03)
    assert greeks["rho_domestic"] + greeks["rho_foreign"] == pytest.approx(steps["rates"], rel=0.06)


@pytest.mark.parametrize("quote", [TERM, SMILE | {"strangle": "smile"}])
def test_within_a_day_vega_is_each_bucket_times_the_change_of_its_quote(quote):
    first, moved = market("2027-01-06", 1.1, quote), raised(quote, 0.002)
    if "vols" in quote:
        moves = [after - before for before, after in zip(quote["vols"], moved["vols"], strict=True)]
    else:
        rows = zip(quote["quotes"], moved["quotes"], strict=True)
        moves = [after[name] - before[name] for before, after in rows for name in ("atm", "rr25", "bf25")]
    buckets = priced(NEW, first, reports=["vega_buckets"])["reports"]["vega_buckets"]
    expected = sum(row["value"] * move for row, move in zip(buckets, moves, strict=True))
    found = explained(NEW, first, first | {"volatility": moved})
    assert found["by_greeks"]["vega"] == pytest.approx(expected, rel=3e-3)
    assert [found["steps"][name] for name in ("time", "spot", "fixings", "rates")] == [0, 0, 0, 0]


def test_a_business_clock_gives_each_day_its_own_variance():
    """From Friday to Monday, 1.2 of the weights up to the one expiry pass. An event is still ahead."""
    weights = {"weekend": 0.1, "events": {"2027-01-20": 6.0}}
    days = [date(2027, 1, 8) + timedelta(count) for count in range(1, 393)]
    total = sum(6.0 if day == date(2027, 1, 20) else 0.1 if day.weekday() > 4 else 1.0 for day in days)

    def on(day, vol):
        quote = {"type": "term_structure", "dates": [str(days[-1])], "vols": [vol]}
        return market(day, 1.1, quote, variance_weights=weights)

    first, last = on("2027-01-08", 0.08), on("2027-01-11", 0.08 * math.sqrt((1 - 1.2 / total) * 392 / 389))
    found = explained(NEW, first, last, method=FINE)
    assert summary(NEW, first, method=FINE)["theta_next_day"] == pytest.approx(found["pnl"], abs=0.3)
    assert found["by_greeks"]["unexplained"] == pytest.approx(0, abs=0.3)


def test_deposits_forward_points_and_weights_by_tenor_leave_under_one_percent():
    def on(day, spot, move):
        tenors = ["1M", "6M", "18M"]
        deposits = {
            "tenors": tenors,
            "deposit_rates": [0.04, 0.041 + move, 0.039 + move],
            "day_count": "ACT/360",
        }
        points = {"tenors": tenors, "points": [18, 112 + 3e3 * move, 310 + 2e4 * move], "point_size": 0.0001}
        rates = {"domestic_rate": deposits, "foreign_rate": None, "forwards": points}
        return market(day, spot, raised(SMILE, -5 * move), **rates, variance_weights={"weekend": 0.2})

    found = explained(NEW, on("2027-01-08", 1.1, 0.0), on("2027-01-11", 1.098, -0.0002))
    steps, greeks = found["steps"], found["by_greeks"]
    assert abs(greeks["unexplained"]) < 0.01 * abs(found["pnl"])
    assert greeks["rho_domestic"] + greeks["rho_foreign"] == pytest.approx(steps["rates"], rel=0.06)


def test_monte_carlo_agrees_with_the_grid():
    method = {"type": "monte_carlo", "paths": 8192}
    ends = market("2027-04-09"), market("2027-04-14", 1.09, 0.085, domestic_rate=0.043)
    grid, paths = explained(LIVE, *ends), explained(LIVE, *ends, method=method)
    for part in ("steps", "by_greeks"):
        assert paths[part] == pytest.approx(grid[part], abs=paths["step_error_estimate"])


def test_the_next_day_can_have_the_other_sign_than_theta():
    trade = NEW | {"pair": "USDMXN", "strike": 17.4, "target": 2.0}
    wednesday, thursday = (
        market(day, 17.5, 0.11, domestic_rate=0.11, foreign_rate=0.04) for day in ("2027-01-06", "2027-01-07")
    )
    found = summary(trade, wednesday)
    change = priced(trade, thursday)["price"] - priced(trade, wednesday)["price"]
    assert found["theta_next_day"] == pytest.approx(change, abs=1e-3)
    assert found["theta_per_day"] > 0 > found["theta_next_day"]


def test_the_next_day_takes_a_fixing_at_spot_however_the_history_is_given():
    friday = market("2027-04-09")
    change = priced(fixed(LIVE, april=1.086), market("2027-04-12"))["price"] - priced(LIVE, friday)["price"]
    rest = NEW | {
        "accumulated": 0.0245,
        "schedule": {"first_fixing": "2027-04-12", "frequency": "1M", "count": 10},
    }
    for trade in (LIVE, rest):
        assert summary(trade, friday)["theta_next_day"] == pytest.approx(change, abs=0.01)


def test_without_dates_the_next_day_is_one_day_on():
    def strip(elapsed):
        return NEW | {
            "pair": None,
            "schedule": None,
            "fixing_times": [month / 12 - elapsed for month in range(1, 13)],
        }

    change = priced(strip(1 / 365), market(None))["price"] - priced(strip(0), market(None))["price"]
    assert summary(strip(0), market(None))["theta_next_day"] == pytest.approx(change, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "loc"),
    [
        ({"to__valuation_date": "2027-04-08"}, ["to", "valuation_date"]),
        ({"to__valuation_date": None}, ["to", "valuation_date"]),
        ({"from__spot": -1.0}, ["from", "spot"]),
        ({"to__volatility": 80.0}, ["to", "volatility"]),
        ({"to__valuation_date": "2027-05-14"}, ["trade", "past_fixings"]),
        ({"trade__pair": None, "from__pair": "EURUSD", "to__pair": "GBPUSD"}, ["to", "pair"]),
        (
            {"trade__schedule": None, "trade__past_fixings": None, "trade__fixing_times": [0.5]},
            ["trade", "fixing_times"],
        ),
        (
            {"trade__payments": [{"amount": -5000, "currency": "domestic", "time": 0.3}]},
            ["trade", "payments", 0, "time"],
        ),
        (
            {
                "trade__barriers": [
                    {"level": 1.3, "side": "up", "observed": "fixings", "effect": "knock_out", "end": 0.3}
                ]
            },
            ["trade", "barriers", 0, "end"],
        ),
    ],
)
def test_a_refusal_names_the_market_or_the_term(changes, loc):
    assert refused(changed(EXAMPLE, **changes), lambda body: answered(body, "explain"))["loc"] == [
        "body",
        *loc,
    ]

"""Each bucket against posting the market with that one quote moved."""

import copy

import pytest

from pricing_core import Curve, Market, Scenario, Tarn, price
from testkit.bodies import NOTE, answered, changed

TIGHT = {"type": "finite_difference", "tolerance": 1e-7}
DATED = changed(NOTE, trade__pair="EURUSD", trade__position="short", market__valuation_date="2027-03-04")
DEPOSITS = {"tenors": ["1W", "6M", "1Y", "2Y", "3Y"], "deposit_rates": [0.04] * 5, "day_count": "ACT/360"}
POINTS = {"tenors": ["ON", "TN", "6M", "1Y"], "points": [0.6, 1.8, 105, 200], "point_size": 1e-4}
FACTORS = {"times": [0, 0.4, 0.9], "discount_factors": [1, 0.99, 0.975]}
SMILE = {"type": "strike_surface", "times": [1], "strikes": [1, 1.1, 1.2], "vols": [[0.1, 0.09, 0.088]]}
BUMPS = {"deposit_rates": 2e-4, "points": 1.0, "discount_factors": 1e-4}


def reposted(request, name, index):
    quote = request["market"][name]
    field = next(key for key in BUMPS if key in quote) if isinstance(quote, dict) else None
    size, prices = BUMPS.get(field, 2e-4), []
    for move in (size, -size):
        moved = copy.deepcopy(request) | {"method": TIGHT}
        holder, key = (moved["market"][name][field], index) if field else (moved["market"], name)
        holder[key] += move
        prices.append(answered(moved)["price"])
    return (prices[0] - prices[1]) / (2 * size)


@pytest.mark.parametrize(
    "changes",
    [
        {"market__domestic_rate": DEPOSITS, "market__foreign_rate": None, "market__forwards": POINTS},
        {"market__domestic_rate": None, "market__forwards": POINTS},
        {"market__foreign_rate": FACTORS, "market__volatility": SMILE},
    ],
)
def test_a_bucket_is_the_slope_in_its_quote(changes):
    request = changed(DATED, **changes)
    rows = answered(request | {"reports": ["rho_buckets"]})["reports"]["rho_buckets"]
    for name in ("domestic_rate", "foreign_rate", "forwards"):
        own, quote = [row for row in rows if row["curve"] == name], request["market"].get(name)
        assert len(own) == (
            len(quote.get("tenors") or quote["times"]) if isinstance(quote, dict) else bool(quote)
        )
        largest = max((abs(row["value"]) for row in own), default=0.0)
        for index, row in enumerate(own):
            wanted = 0.0 if quote == FACTORS and not index else reposted(request, name, index)
            assert row["value"] == pytest.approx(wanted, abs=row["error_estimate"] + 2e-4 * largest)
            assert row["error_estimate"] < 0.02 * largest


@pytest.mark.parametrize("method", [None, {"type": "monte_carlo", "paths": 20_000}])
def test_the_buckets_of_zero_rates_add_up_to_rho(method):
    curve = {"times": [0.3, 0.6, 2], "zero_rates": [0.045, 0.042, 0.04]}
    request = changed(DATED, market__domestic_rate=curve, greeks=["rho_domestic", "rho_foreign"])
    greeks = answered(request)["greeks"]
    rows = answered(changed(request, method=method, greeks=[], reports=["rho_buckets"]))["reports"][
        "rho_buckets"
    ]
    assert [row["time"] for row in rows] == [0.3, 0.6, 2, 0]
    for rho, own in ((greeks["rho_domestic"], rows[:3]), (greeks["rho_foreign"], rows[3:])):
        bound = rho["error_estimate"] + sum(row["error_estimate"] for row in own)
        assert abs(sum(row["value"] for row in own) - rho["value"]) < bound < 0.2 * abs(rho["value"])


def test_buckets_in_a_scenario_are_those_of_the_moved_market():
    def buckets(spot, shift, scenario=None):
        curve = Curve(times=[0.5, 1], zero_rates=[0.04 + shift, 0.05 + shift])
        market = Market(spot=spot, domestic_rate=curve, foreign_rate=0.02 - shift, volatility=0.09)
        trade = Tarn(**{name: term for name, term in NOTE["trade"].items() if name != "type"})
        result = price(trade, market, greeks=(), reports=["rho_buckets"], scenario=scenario)
        return [row["value"] for row in result.reports["rho_buckets"]]

    moved = buckets(1.0, 0.0, Scenario(spot=0.05, domestic_rate=0.03, foreign_rate=-0.03))
    assert moved == pytest.approx(buckets(1.05, 0.03), rel=1e-6)

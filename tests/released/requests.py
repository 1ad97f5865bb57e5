"""The requests whose answers are recorded: (route, body) by name. Every market is invented.

Smiles are quoted to the end of their trades, since what lies past the last quote is the model's choice.
"""

from pathlib import Path

MONTHS = [month / 12 for month in range(1, 13)]
SCHEDULE = {"first_fixing": "2027-02-12", "frequency": "1M", "count": 6}

NOTE = {"type": "tarn", "direction": "buy", "strike": 1.08, "target": 0.1, "knockout": "no_gain"}
NOTE |= {"fixing_times": MONTHS[2::3]}
TARF = {"type": "tarf", "pair": "EURUSD", "direction": "buy", "notional": 1e6, "strike": 1.07, "leverage": 2}
TARF |= {"target": 0.1, "knockout": "part_gain", "schedule": SCHEDULE}
PIVOT = {"type": "pivot", "lower_strike": 1.05, "pivot": 1.11, "upper_strike": 1.17, "leverage": 2}
PIVOT |= {"target": 0.15, "knockout": "full_gain", "fixing_times": MONTHS}
REGIONS = {
    "type": "regions",
    "regions": [
        {"upper": 1.05, "gearing": 2, "strike": 1.05},
        {"lower": 1.08, "upper": 1.14, "gearing": 1, "strike": 1.08, "accrual_factor": 2},
        {"lower": 1.14, "cash": 0.02, "terminates": True},
    ],
    "notional": 1e6,
    "target": {"amount": 120000},
    "knockout": "part_gain",
    "fixing_dates": ["2027-03-01", "2027-06-01", "2027-09-01"],
    "payment_dates": ["2027-03-08", "2027-06-08", "2027-09-08"],
}
HISTORY = {"2027-02-12": 1.0945, "2027-03-12": 1.0662, "2027-04-12": 1.0871}

FLAT = {"spot": 1.1, "domestic_rate": 0.04, "foreign_rate": 0.02, "volatility": 0.08}
FLAT |= {"valuation_date": "2027-01-13"}
CURVES = FLAT | {
    "domestic_rate": {"times": [0.25, 1], "zero_rates": [0.043, 0.04]},
    "foreign_rate": {"dates": ["2027-07-13", "2028-01-13"], "discount_factors": [0.99, 0.979]},
    "volatility": {"type": "term_structure", "times": [0.1, 0.5, 1], "vols": [0.07, 0.08, 0.085]},
}
FORWARDS = FLAT | {"foreign_rate": None, "forwards": {"times": [0.25, 1], "outrights": [1.1051, 1.1215]}}
LOCAL = {"type": "local", "times": [0.5, 1], "spots": [0.9, 1.1, 1.3]}
LOCAL |= {"vols": [[0.11, 0.08, 0.09], [0.12, 0.085, 0.095]]}
BY_STRIKE = {"type": "strike_surface", "times": [0.25, 0.6], "strikes": [1.02, 1.06, 1.1, 1.14, 1.18]}
BY_STRIKE |= {"vols": [[0.09, 0.084, 0.08, 0.079, 0.081], [0.091, 0.086, 0.083, 0.082, 0.083]]}
BY_DELTA = {"type": "delta_quotes", "delta": "spot", "atm": "delta_neutral", "strangle": "broker"}
BY_DELTA |= {
    "quotes": [
        {"tenor": "1M", "atm": 0.072, "rr25": -0.003, "bf25": 0.0016},
        {"expiry": "2027-04-13", "atm": 0.075, "rr25": -0.004, "bf25": 0.002},
        {"time": 0.6, "atm": 0.078, "rr25": -0.005, "bf25": 0.0024, "rr10": -0.009, "bf10": 0.008},
    ]
}
ADJUSTED = BY_DELTA | {"delta": "forward_premium_adjusted", "atm": "forward", "strangle": "smile"}
DESK = FLAT | {
    "pair": "EURUSD",
    "domestic_rate": {
        "tenors": ["ON", "1M", "1Y"],
        "deposit_rates": [0.043, 0.042, 0.04],
        "day_count": "ACT/360",
    },
    "foreign_rate": None,
    "forwards": {"tenors": ["1M", "6M", "1Y"], "points": [18.5, 110, 222], "point_size": 0.0001},
    "volatility": {"type": "term_structure", "tenors": ["1M", "1Y"], "vols": [0.072, 0.08]},
    "variance_weights": {"weekend": 0.2, "holiday": 0.5, "events": {"2027-02-04": 3}},
}
STOCHASTIC = {"type": "stochastic_local_vol", "mixing": 0.6}
KNOCK_OUT = {"level": 1.16, "side": "up", "observed": "continuous", "effect": "knock_out", "rebate": 0.01}
KNOCK_IN = {"level": 1.04, "side": "down", "observed": "fixings", "effect": "losses_on"}
PREMIUM = {"amount": -20000, "currency": "foreign", "date": "2027-01-15"}
GRID = {"spot_nodes": 101, "accrual_nodes": 20, "time_steps": 40}


def on(volatility):
    return FLAT | {"volatility": volatility}


def price(trade, market=FLAT, **options):
    return "/price", {"trade": trade, "market": market, "greeks": ["delta", "vega"], **options}


def solve(trade, term, wanted):
    return "/solve", {"trade": trade, "market": FLAT, "greeks": [], "solve": {"for": term, "price": wanted}}


def explain(trade, **moved):
    return "/explain", {"trade": trade, "from": FLAT, "to": FLAT | moved}


def batch(*trades, **options):
    tickets = [{"id": index, "trade": trade} for index, trade in enumerate(trades)]
    return "/price/batch", {"markets": {"EURUSD": FLAT}, "trades": tickets, "greeks": [], **options}


REQUESTS = {
    "tarn": price(NOTE, id="a note"),
    "tarf with every Greek": price(TARF, greeks=None),
    "sold tarf with barriers": price(
        TARF | {"direction": "sell", "strike": 1.13, "knock_in": 1.17, "knock_out": 1.04, "position": "short"}
    ),
    "terms for each fixing": price(
        TARF | {"strike": [1.06] * 3 + [1.08] * 3, "extra_payment": 0.001, "notional_currency": "domestic"}
    ),
    "count and level": price(TARF | {"target": {"points": 0.15, "count": 3}, "settlement_lag": 5}),
    "foreign target and settlement": price(
        TARF | {"target": {"foreign_amount": 80000}, "settlement_currency": "foreign"}
    ),
    "pivot": price(PIVOT | {"lower_knock_in": 1.02, "upper_knock_in": 1.2}),
    "regions": price(REGIONS),
    "past fixings": price(
        TARF | {"past_fixings": HISTORY}, FLAT | {"valuation_date": "2027-04-13"}, reports=["fixings"]
    ),
    "fixing today": price(TARF | {"accumulated": 0.02}, FLAT | {"valuation_date": "2027-02-12"}),
    "added holidays": price(TARF, FLAT | {"holidays": {"USD": ["2027-03-12"]}}, reports=["fixings"]),
    "loose spelling": price(TARF | {"knockout": "Part Gain", "notional": "1,000,000"}, on("8%")),
    "target in pips": price(TARF | {"target": 1000}),
    "no volatility": price(TARF, on(0)),
    "curves": price(TARF, CURVES, greeks=None, reports=["vega_buckets"]),
    "forwards": price(TARF, FORWARDS, greeks=["delta", "rho_domestic", "rho_foreign"]),
    "local volatility": price(PIVOT, on(LOCAL)),
    "smile by strike": price(TARF, on(BY_STRIKE)),
    "smile by delta": price(TARF, on(BY_DELTA), reports=["smile"]),
    "smile with sticky strikes": price(TARF, on(ADJUSTED), model={"smile_dynamics": "sticky_strike"}),
    "Black-Scholes at the money": price(TARF, on(BY_DELTA), model={"type": "black_scholes"}),
    "reports": price(TARF, greeks=[], reports=["summary", "spot_ladder", "payoff"]),
    "tight tolerance": price(NOTE, method={"tolerance": 1e-8}),
    "the paper's scheme": price(NOTE, method={"grid": GRID, "theta": 0.6, "tolerance": 1e-2}),
    "Sobol": price(TARF, method={"type": "monte_carlo", "paths": 16384}),
    "pseudo-random": price(
        NOTE,
        method={"type": "monte_carlo", "paths": 20000, "sequence": "pseudo", "control_variate": False},
    ),
    "solve for strike": solve(TARF, "strike", 0),
    "solve for target": solve(NOTE, "target", 0.02),
    "solve for leverage": solve(PIVOT, "leverage", -0.05),
    "solve for knock-in": solve(TARF, "knock_in", 50000),
    "batch": batch(
        TARF,
        NOTE,
        TARF | {"strike": -1},
        scenarios=[{"name": "down", "spot": -0.02, "volatility": 0.01, "foreign_rate": "10bp"}],
    ),
    "unknown field": price(TARF | {"notinal": 1}),
    "missing field": price(TARF, FLAT | {"spot": None}),
    "volatility in percent": price(TARF, on(9)),
    "ambiguous date": price(TARF, FLAT | {"valuation_date": "03/02/2027"}),
    "missing fixing": price(TARF, FLAT | {"valuation_date": "2027-04-13"}),
    "arbitrage": price(TARF, on({"type": "term_structure", "times": [0.5, 1], "vols": [0.2, 0.1]})),
    "no solution": solve(NOTE, "strike", -1),
    "batch without markets": batch(TARF, markets={}),
    "unknown route": ("/prices", {}),
    "continuous barrier": price(TARF | {"barriers": [KNOCK_OUT], "guaranteed_fixings": 2}, greeks=None),
    "window and premium": price(
        TARF | {"barriers": [KNOCK_IN | {"end": "2027-05-20"}], "payments": [PREMIUM]}, reports=["fixings"]
    ),
    "no target, a cap and ties": price(
        TARF
        | {"target": None, "knockout": None, "cap": 0.03, "loss_strike": 1.06, "ties": {"strike": "gain"}}
    ),
    "deposits, points and weights": price(TARF, DESK, reports=["rho_buckets", "vega_buckets"]),
    "exposure": price(TARF | {"position": "short"}, greeks=[], reports=["exposure"]),
    "smile under a random variance": price(TARF, on(BY_DELTA), model=STOCHASTIC),
    "smile and model risk": price(TARF, on(BY_DELTA), greeks=[], reports=["model_risk"]),
    "solve for a barrier": solve(TARF | {"barriers": [KNOCK_IN]}, "barrier", 60000),
    "explain": explain(TARF, valuation_date="2027-01-14", spot=1.105, volatility=0.083, domestic_rate=0.041),
    "explain across a fixing": explain(
        TARF | {"past_fixings": HISTORY}, valuation_date="2027-02-17", spot=1.09
    ),
    "another pair": price(TARF, FLAT | {"pair": "USDJPY"}),
    "FpML": ("/import/fpml", Path(__file__).with_name("tarf.xml").read_text()),
}

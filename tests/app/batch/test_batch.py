"""The batch format, in this process. Streaming and faults are tested over HTTP."""

import json
import math

import pytest

from app.limits import MAX_BATCH_TRADES
from testkit.bodies import NOTE, answered, answered_batch, as_batch, changed, refused

DATED = changed(NOTE, market__valuation_date="2027-01-15")
SCHEDULE = {"first_fixing": "2027-02-15", "frequency": "1M", "count": 3}


def test_each_line_is_the_answer_of_price():
    requests = [changed(NOTE, id=f"t{i}", trade__strike=1 + i / 50) for i in range(7)]
    *lines, last = answered_batch(as_batch(*requests))
    assert lines == [{"index": i, "id": f"t{i}", "result": answered(r)} for i, r in enumerate(requests)]
    assert last["summary"]["totals"][0]["price"] == math.fsum(line["result"]["price"] for line in lines)


def test_currencies_are_never_added_together():
    dated = changed(DATED, trade__fixing_times=None, trade__schedule=SCHEDULE)
    requests = [changed(dated, trade__pair=pair) for pair in ("EURUSD", "GBPUSD", "EURCHF", None, None)]
    batch = as_batch(*requests)
    batch["markets"]["other"] = DATED["market"]
    for ticket, market in zip(batch["trades"], ["main"] * 4 + ["other"], strict=True):
        ticket["market"] = market
    totals = answered_batch(batch)[-1]["summary"]["totals"]
    assert [(total["currency"], total["market"], total["trades"]) for total in totals] == [
        (None, "main", 1),
        (None, "other", 1),
        ("CHF", None, 1),
        ("USD", None, 2),
    ]


def test_a_bad_trade_fails_only_its_own_line():
    batch = as_batch(NOTE, changed(NOTE, id=7, trade__strike=-1), changed(NOTE, id="x", trade__strik=1), NOTE)
    batch["markets"]["broken"] = NOTE["market"] | {"spot": -1}
    for ticket in batch["trades"]:
        ticket["market"] = "MAIN "
    batch["trades"] += [batch["trades"][0] | {"market": name} for name in ("broken", "mian", None)] + [3]
    *lines, last = answered_batch(batch)
    assert [(line["id"], line["error"]["detail"][0]["loc"][1:]) for line in lines if "error" in line] == [
        (7, ["trades", 1, "trade", "strike"]),
        ("x", ["trades", 2, "trade", "strik"]),
        (None, ["markets", "broken", "spot"]),
        (None, ["trades", 5, "market"]),
        (None, ["trades", 6, "market"]),
        (None, ["trades", 7]),
    ]
    assert (last["summary"]["priced"], last["summary"]["failed"]) == (2, 6)


def test_a_trade_replaces_the_options_of_the_batch():
    first, second, _ = answered_batch(as_batch(NOTE, changed(NOTE, greeks=None), greeks=["gamma"]))
    assert (list(first["result"]["greeks"]), list(second["result"]["greeks"])) == ([], ["gamma"])


def test_scenarios_equal_moved_markets():
    moves = {
        "spot": (-0.02, 1.1 * 0.98),
        "volatility": ("1%", 0.10),
        "domestic_rate": (0.01, 0.051),
        "foreign_rate": ("-50bp", 0.02),
    }
    scenarios = [{"name": field, field: shift} for field, (shift, _) in moves.items()]
    line, last = answered_batch(as_batch(NOTE, scenarios=[*scenarios, {"name": "bad", "volatility": -0.5}]))
    *outcomes, bad = line["scenarios"]
    for outcome, summary in zip(outcomes, last["summary"]["scenarios"], strict=False):
        moved = answered(changed(NOTE, **{f"market__{outcome['name']}": moves[outcome["name"]][1]}))
        assert outcome["result"]["price"] == pytest.approx(moved["price"], abs=2 * moved["error_estimate"])
        assert summary["totals"][0]["price"] == outcome["result"]["price"]
    assert bad["error"]["detail"][0]["loc"] == ["body", "markets", "main", "volatility"]
    assert [summary["failed"] for summary in last["summary"]["scenarios"]] == [0, 0, 0, 0, 1]


def test_trades_are_found_whatever_surrounds_them():
    batch = as_batch(changed(NOTE, id='é "trades": [{\\'), changed(NOTE, id="]},"))
    batch["markets"] = {'"trades":[': NOTE["market"]}
    clean = answered_batch(batch)
    assert [line.get("id") for line in clean if "result" in line] == ['é "trades": [{\\', "]},"]
    reordered = {"greeks": None, "Trades": batch["trades"], "markets": batch["markets"]}
    assert answered_batch(json.dumps(reordered, indent=2, ensure_ascii=False).encode("utf-16")) == clean


def test_an_empty_batch_has_only_its_summary():
    [last] = answered_batch(as_batch(NOTE) | {"trades": []})
    assert (last["summary"]["trades"], last["summary"]["totals"]) == (0, [])


@pytest.mark.parametrize(
    ("body", "loc", "words"),
    [
        (NOTE, ["trade"], "'trades'"),
        (as_batch(NOTE) | {"markets": {}}, ["markets"], "at least one"),
        (as_batch(NOTE) | {"markets": {"m": {"spot": 1}}}, ["markets", "m", "volatility"], "required"),
        (as_batch(NOTE, scenarios=[{"name": "a"}, {"name": "a"}]), ["scenarios", 1, "name"], "Rename"),
        (as_batch(NOTE) | {"trades": [0] * (MAX_BATCH_TRADES + 1)}, ["trades"], "100,000"),
        (
            as_batch(NOTE, scenarios=[{"name": str(i)} for i in range(1000)]) | {"trades": [0] * 1000},
            ["scenarios"],
            "1,000,000",
        ),
        (json.dumps(as_batch(NOTE, NOTE)).encode()[:-30], ["trades", 1], "cut file"),
        (b'{"trades": [' + b"[" * 17 + b"]" * 17 + b"]}", ["trades", 0], "16 deep"),
        (b'{"trades": [{}], "trades": []}', ["trades"], "twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_in_what_trades_share_refuses_the_batch(body, loc, words):
    fault = refused(body, answered_batch)
    assert fault["loc"] == ["body", *loc]
    assert words in fault["msg"]


def test_greeks_are_summed_for_each_market_and_only_if_every_trade_has_them():
    trade = NOTE["trade"] | {"pair": "EURUSD"}
    batch = {
        "markets": {"a": NOTE["market"], "b": changed(NOTE["market"], spot=1.12)},
        "trades": [
            {"trade": trade, "market": "a"},
            {"trade": trade | {"strike": 1.1, "position": "short"}, "market": "a", "greeks": ["delta"]},
            {"trade": trade, "market": "b"},
        ],
        "scenarios": [{"name": "up", "spot": 0.01}],
        "greeks": ["delta", "gamma"],
    }
    *lines, last = answered_batch(batch)
    books = [
        (last["summary"], lines),
        (last["summary"]["scenarios"][0], [line["scenarios"][0] for line in lines]),
    ]
    for move, (book, outcomes) in zip((1.0, 1.01), books, strict=True):
        (total,) = book["totals"]
        both, alone = total["markets"]
        one, other, third = (outcome["result"]["greeks"] for outcome in outcomes)
        delta = {part: one["delta"][part] + other["delta"][part] for part in ("value", "error_estimate")}
        assert (both["market"], both["trades"], both["greeks"]) == ("a", 2, {"delta": delta})
        assert (alone["market"], alone["spot"], alone["greeks"]) == ("b", 1.12 * move, third)

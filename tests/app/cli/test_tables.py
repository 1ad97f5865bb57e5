"""What a terminal shows of Greeks and models."""

import re

import pytest

from app.cli import tables
from testkit.bodies import answered, answered_batch
from testkit.desk import example

TIMED = {"elapsed_ms": 1.0}


def shown(text, label):
    """The numbers on the line that starts with `label`."""
    line = re.search(rf"^ *{re.escape(label)} (.*)", text, re.MULTILINE).group(1)
    return [float(cell.replace(",", "")) for cell in line.split()]


def test_a_price_has_its_greeks_in_desk_units_and_its_model():
    request = example("solve") | {"reports": ["summary", "model_risk"], "solve": None}
    answer = answered(request)
    text, summary = tables.result_text(answer | TIMED), answer["reports"]["summary"]
    for label, value in {
        "delta, EUR": summary["delta_foreign"],
        "gamma, EUR per 1% of spot": answer["greeks"]["gamma"]["value"] * 0.011,
        "vega, USD per vol point": summary["vega_per_point"],
        "theta, USD per day": summary["theta_per_day"],
        "rho_foreign, USD per bp": summary["rho_foreign_per_bp"],
    }.items():
        assert shown(text, label)[0] == pytest.approx(value, rel=2e-3)
    assert "model local_vol; sticky_delta" in text
    prices = [row["price"] for row in answer["reports"]["model_risk"][1:]]
    spread = re.search(r"moves the price by (\S+);", text).group(1)
    assert float(spread.replace(",", "")) == pytest.approx(max(prices) - min(prices), abs=1)


def test_a_book_has_the_greeks_of_each_market():
    *lines, last = answered_batch(example("batch") | {"greeks": ["gamma"]})
    text = tables.batch_text(lines, last["summary"] | TIMED)
    total = last["summary"]["totals"][0]["markets"][0]
    gamma = total["greeks"]["gamma"]["value"] * total["spot"] / 100
    assert shown(text, f"on {total['market']}")[-1] == pytest.approx(gamma, rel=1e-3)
    assert "gamma: foreign per 1% of spot" in text

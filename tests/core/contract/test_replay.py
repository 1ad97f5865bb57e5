"""History and the payoff line against the plain payoff in exact fractions."""

import json
import random
from datetime import date, timedelta
from fractions import Fraction

import numpy as np
import pytest

from pricing_core.measures.payoff import payoff_rows
from testkit.plain_payoff import path_cash
from testkit.sheets import TARF, book, random_sheet, trade

DATES = [date(2027, 1, 4) + timedelta(weeks=week) for week in range(6)]


def exact(value):
    return json.loads(json.dumps(value), parse_float=Fraction)


@pytest.mark.parametrize("seed", range(4))
def test_replay_pays_what_the_words_say_on_edges_and_on_the_target(seed):
    rng = random.Random(seed)
    for _ in range(500):
        sheet = random_sheet(rng, len(DATES))
        rates = [rng.randint(99, 121) / 100 for _ in DATES]
        history = dict(zip(DATES, rates, strict=True))
        booking = book(trade(sheet, fixing_dates=DATES, past_fixings=history), 1.1, DATES[-1])
        paid = [booking.sign * (f.trade_cash + f.extra_cash) for f in booking.fixed if f.rate is not None]
        expected = [float(cash) for cash in path_cash(exact(sheet), exact(rates))]
        assert paid == pytest.approx(expected, abs=1e-14), (sheet, rates)
        assert len(booking.fixed) == len(DATES)


def test_tables_keep_the_promises_made_to_engines():
    rng = random.Random(5)
    for _ in range(300):
        table = book(trade(random_sheet(rng, 3), fixing_times=[0.1, 0.2, 0.3]), 1.1).contract.regions
        assert table.flags.c_contiguous and table.flags.writeable and table.flags.aligned
        for row in table:
            real = row[: np.argmax(row["upper"] == np.inf) + 1]
            assert (row[len(real) - 1 :] == real[-1]).all()
            for lower, region in zip([0.0, *real["upper"][:-1]], real, strict=True):
                assert lower < region["upper"]
                assert not lower < region["strike"] < region["upper"]
                move = (lower + min(region["upper"], 9.0)) / 2 - region["strike"]
                assert region["gains"] == (region["units"] * move > 0)
                assert region["accrual"] * move >= 0 and (region["gains"] or region["accrual"] == 0)


def test_straight_lines_between_payoff_rows_are_the_payoff():
    rng = random.Random(6)
    for _ in range(200):
        sheet = random_sheet(rng, 2) | {"fixing_times": [0.1, 0.2]}
        if sheet["knockout"] == "part_gain":
            # Cut to the target, other cash and a foreign amount are curves or lines of their own.
            sheet["knockout"] = "no_gain"
        rows = payoff_rows(book(trade(sheet), 1.1), [0.9, 1.3])
        spots = [rng.uniform(0.9, 1.3) for _ in range(20)]
        drawn = np.interp(spots, [row["spot"] for row in rows], [row["cash"] for row in rows])
        assert drawn == pytest.approx([path_cash(sheet, [spot])[0] for spot in spots], abs=1e-10), sheet


def test_payoff_is_capped_by_the_target_left():
    rows = payoff_rows(book(trade(TARF, accumulated=0.07, position="short"), 1.1), np.array([1.0, 1.2]))
    assert [row["spot"] for row in rows] == pytest.approx([1.0, 1.08, 1.08, 1.11, 1.11, 1.2])
    assert [row["cash"] for row in rows] == pytest.approx([0.16, 0, 0, -0.03, -0.03, -0.03], abs=1e-10)


def test_an_ended_trade_has_no_payoff():
    assert payoff_rows(book(trade(TARF, accumulated=0.1), 1.1), [1.0, 1.2]) == []

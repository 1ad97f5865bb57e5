import math
import pickle
import random

from pricing_core.portfolio.totals import Totals


def test_a_sum_is_exact_however_the_trades_are_divided_and_takes_no_more_memory():
    dice = random.Random(1)
    figures = [dice.gauss(0, 1) * 10 ** dice.uniform(-8, 16) for _ in range(5000)]
    for parts in (1, 7, 400):
        dice.shuffle(figures)
        whole = Totals()
        for part in range(parts):
            own = Totals()
            for figure in figures[part::parts]:
                own.add("USD", {"price": figure, "nothing": 0.0})
            whole.merge(own)
        assert whole.by(str) == {"USD": (5000, {"price": math.fsum(figures), "nothing": 0.0})}
        assert len(pickle.dumps(whole)) < 2000


def test_a_figure_that_one_trade_lacks_is_left_out_of_its_groups():
    totals = Totals()
    totals.add(("USD", "a"), {"price": 1.0, "delta": 5.0})
    totals.add(("USD", "b"), {"price": 2.0})
    assert totals.by(lambda key: key[0]) == {"USD": (2, {"price": 3.0})}
    assert totals.by(lambda key: key[1])["a"] == (1, {"price": 1.0, "delta": 5.0})

"""Today's fixing, taken to be spot, on a strike and beside it."""

from datetime import date

import pytest

from pricing_core import MonteCarlo, price
from testkit.sheets import TARF, market, trade

DATES = [date(2027, month, 15) for month in (1, 2, 3)]
SHEET = TARF | {"fixing_times": None, "fixing_dates": DATES, "settlement_lag": 2, "strike": 1.1}


@pytest.mark.parametrize(("spot", "warned"), [(1.1, True), (1.1005, False), (1.12, False)])
def test_one_sided_greeks_are_announced_on_a_break_alone(spot, warned):
    quotes = market(spot=spot, valuation_date=DATES[0])
    result = price(trade(SHEET), quotes, method=MonteCarlo(paths=1024), greeks=["delta"])
    assert ("spot_on_break" in [warning.code for warning in result.warnings]) == warned

"""The last line of a large batch."""

import asyncio
import math

import httpx

from app.batch.totals import Tally
from app.settings import Settings
from app.web.factory import create_app
from testkit.bodies import NOTE, changed, ordered


def test_a_large_book_is_summed_in_a_worker(monkeypatch):
    """The server runs in this process, where summing is made to fail. Its workers do not."""
    markets = {name: changed(NOTE["market"], spot=spot) for name, spot in {"a": 1.1, "b": 1.12}.items()}
    batch = {
        "markets": markets,
        "trades": [{"trade": NOTE["trade"], "market": name} for name in "abab"],
        "scenarios": [{"name": str(step), "spot": step / 1e4} for step in range(260)],
        "greeks": [],
    }
    monkeypatch.delattr(Tally, "summary")

    async def post():
        app = create_app(Settings(workers=1, deadline_seconds=600))
        client = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1")
        async with app.router.lifespan_context(app), client:
            return await client.post("/price/batch", json=batch)

    *lines, last = ordered(asyncio.run(post()).text.splitlines())
    assert (last["summary"]["priced"], len(last["summary"]["scenarios"])) == (4, 260)
    for step, scenario in enumerate(last["summary"]["scenarios"]):
        prices = [line["scenarios"][step]["result"]["price"] for line in lines]
        totals = [(total["market"], total["trades"], total["price"]) for total in scenario["totals"]]
        assert totals == [("a", 2, math.fsum(prices[::2])), ("b", 2, math.fsum(prices[1::2]))]

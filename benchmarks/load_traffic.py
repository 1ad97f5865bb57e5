"""The requests, the client and the memory gauge of the load benchmark."""

import contextlib
import functools
import http.client
import json
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Self

import pricing_core
from app.errors import Refusal
from app.schemas import examples
from app.schemas.requests import PriceRequest
from testkit.bodies import NOTE, answered, answered_batch, changed, encoded, figures, ordered
from testkit.server import Server

HANG_SECONDS = 90  # past the server's own deadline

_TARF = examples.BATCH["book"]["value"]["trades"][0]["trade"]
FLAT = examples.BATCH["book"]["value"]["markets"]["EURUSD"]
SMILE = examples.PRICE["tarf"]["value"]["market"]


def tarf(index: int, **options: Any) -> dict[str, Any]:
    """A 12-month EURUSD TARF on flat volatility. Strikes and targets vary, and no two are the same."""
    terms = {"strike": round(1.05 + index % 50 / 1000 + index / 1e8, 8), "target": 0.05 + index % 8 / 64}
    return {"id": index, "trade": _TARF | terms, "market": FLAT, **options}


def book(trades: int, greeks: list[str], market: dict[str, Any] = FLAT) -> bytes:
    tickets = [{"id": index, "trade": tarf(index)["trade"]} for index in range(trades)]
    return encoded({"markets": {"EURUSD": market}, "greeks": greeks, "trades": tickets})


def library_call(body: dict[str, Any]) -> Callable[[], object]:
    """The bare call of the core, with all parsing done beforehand."""
    request = PriceRequest.read(body)
    return functools.partial(
        pricing_core.price, request.trade.build(), request.market.build(), **request.options()
    )


class Kind(NamedTuple):
    """A request, how often it is sent, and the answer that it gets in this process."""

    weight: int
    path: str
    body: bytes
    status: int
    expected: Any

    def judge(self, status: int, text: bytes) -> str:
        if status in (503, 504) and json.loads(text)["detail"][0]["msg"]:
            return "stated errors"
        is_stream = status == 200 and self.path == "/price/batch"
        answer = ordered(text.splitlines()) if is_stream else figures(json.loads(text))
        return "right" if (status, answer) == (self.status, self.expected) else "wrong"


def _kind(weight: int, path: str, request: Any) -> Kind:
    body = encoded(request)
    try:
        expected = answered_batch(body) if path == "/price/batch" else answered(body, path.lstrip("/"))
    except Refusal as refusal:
        if refusal.status != 422:
            raise
        return Kind(weight, path, body, 422, json.loads(refusal.body()))
    return Kind(weight, path, body, 200, expected)


def mixed_traffic() -> list[Kind]:
    return [
        *(_kind(1, "/price", tarf(index, greeks=[])) for index in range(40)),
        *(_kind(1, "/price", tarf(index)) for index in range(20)),
        *(_kind(5, "/price", example["value"]) for example in examples.PRICE.values()),
        _kind(5, "/solve", examples.SOLVE["zero_cost"]["value"]),
        _kind(5, "/price", changed(NOTE, market__spot=-1)),
        _kind(5, "/price", b'{"trade": '),
        _kind(1, "/price/batch", examples.BATCH["book"]["value"]),
    ]


class Link:
    """One kept-alive connection. httpx would add more to a request than the server does."""

    def __init__(self, server: Server) -> None:
        url = server.client.base_url
        self._connection = http.client.HTTPConnection(url.host, url.port, timeout=HANG_SECONDS)

    def post(self, path: str, body: bytes) -> tuple[int, bytes]:
        self._connection.request("POST", path, body)
        response = self._connection.getresponse()
        return response.status, response.read()

    def price(self, body: bytes) -> None:
        status, text = self.post("/price", body)
        if status != 200:
            raise RuntimeError(text)

    def batch(self, body: bytes, trades: int, streaming: threading.Event | None = None) -> None:
        self._connection.request("POST", "/price/batch", body)
        response = self._connection.getresponse()
        if streaming:
            streaming.set()
        text = response.read()
        last = json.loads(text[text.rfind(b"\n", 0, -1) + 1 :])
        if text.count(b"\n") != trades + 1 or last["summary"]["priced"] != trades:
            raise RuntimeError(last)


def megabytes(server: Server) -> float:
    """Anonymous memory of the server and all its processes, with a page that they share counted once.

    Mapped libraries are left out: their share moves with whatever else runs on the machine.
    """
    kilobytes = 0
    for process in (server.process, *server.family()):
        with contextlib.suppress(OSError):  # it has just been killed
            report = Path(f"/proc/{process.pid}/smaps_rollup").read_text()
            kilobytes += sum(map(int, re.findall(r"Pss_Anon: +(\d+)", report)))
    return kilobytes / 1024


class MemoryWatch:
    """Samples `megabytes` for the length of a block."""

    def __init__(self, server: Server) -> None:
        self.peak = 0.0
        self._server = server
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._sample)

    def _sample(self) -> None:
        while not self._done.wait(0.02):
            self.peak = max(self.peak, megabytes(self._server))

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        self.peak = max(self.peak, megabytes(self._server))

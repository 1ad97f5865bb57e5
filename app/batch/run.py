"""A batch in progress: which trades remain, and the totals of those that are done."""

import time
from collections import deque

from app.batch.chunk import Priced, error_line
from app.batch.plan import Plan
from app.batch.totals import Outcome, Tally, summary_line
from app.errors import Refusal

_MOST_TRADES = 250
_MOST_BYTES = 2**20


class Run:
    """Hands out chunks, as ranges of trades, and takes back their lines. Each trade gets one line."""

    def __init__(self, body: bytes, plan: Plan) -> None:
        self.plan = plan
        self._body = plan.recoded or body
        self._waiting = deque([range(plan.trades)] if plan.trades else [])
        self._left = plan.trades
        self._tally = Tally()
        self._started = time.monotonic()

    @property
    def priced(self) -> int:
        return self._tally.priced

    def take(self, workers: int) -> range | None:
        """The next chunk: small at first, for prompt lines, and at the end, so that no worker idles."""
        if not self._waiting:
            return None
        run, edges = self._waiting.popleft(), self.plan.edges
        size = min(len(run), _MOST_TRADES, 1 + min(self.plan.trades - self._left, self._left // 2) // workers)
        while size > 1 and edges[run.start + size] - edges[run.start] > _MOST_BYTES:
            size //= 2
        if run[size:]:
            self._waiting.appendleft(run[size:])
        self._left -= size
        return run[:size]

    def put_back(self, *chunks: range) -> None:
        self._waiting.extendleft(chunk for chunk in reversed(chunks) if chunk)
        self._left += sum(map(len, chunks))

    def texts(self, chunk: range) -> list[bytes]:
        edges = self.plan.edges
        return [self._body[edges[index] + 1 : edges[index + 1]] for index in chunk]

    def done(self, chunk: range, priced: Priced) -> bytes:
        self.put_back(chunk[priced.trades :])
        self._tally.merge(priced.tally)
        return priced.lines

    def failed(self, chunk: range, refusal: Refusal) -> bytes:
        lines = (
            error_line(index, text, refusal) for index, text in enumerate(self.texts(chunk), chunk.start)
        )
        return "".join(lines).encode()

    def outcome(self) -> Outcome:
        elapsed_ms = round(1e3 * (time.monotonic() - self._started), 3)
        return Outcome(self._tally, self.plan.trades, self.plan.scenarios, elapsed_ms)

    def last_line(self) -> bytes:
        return summary_line(self.outcome())

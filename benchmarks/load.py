"""Faults, latency, batches and restart time of a real server on loopback: `make load`.

Prints a Markdown table and exits with 1 if a target is missed. It needs Linux, and a quiet machine.
"""

import argparse
import os
import platform
import random
import statistics
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil

from app.settings import usable_cpus
from app.warmup import warm_up
from benchmarks.load_traffic import (
    FLAT,
    SMILE,
    Link,
    MemoryWatch,
    book,
    library_call,
    megabytes,
    mixed_traffic,
    tarf,
)
from pricing_core.results import GREEKS
from testkit.bodies import encoded
from testkit.cluster import Cluster
from testkit.server import Server, serve

CLIENTS = 32
KILL_SECONDS = 2.0
ROUNDS = 3


class Row(NamedTuple):
    measure: str
    result: str
    target: str = ""
    met: bool = True


def chaos(server: Server, requests: int) -> Iterator[Row]:
    traffic, chance = mixed_traffic(), random.Random(1)
    plan = chance.choices(traffic, [kind.weight for kind in traffic], k=requests)
    links, finished, kills, memory = threading.local(), threading.Event(), [], []

    def send(index: int) -> str:
        if not hasattr(links, "link"):
            links.link = Link(server)
        if index % (requests // 10) == 0:
            memory.append(megabytes(server))
        try:
            return plan[index].judge(*links.link.post(plan[index].path, plan[index].body))
        except OSError:
            del links.link
            return "hung or cut"

    def kill_workers() -> None:
        while not finished.wait(KILL_SECONDS):
            kills.append(chance.choice(server.workers()))
            kills[-1].kill()

    with ThreadPoolExecutor(CLIENTS + 1) as threads:
        killer = threads.submit(kill_workers)
        try:
            outcomes = Counter(threads.map(send, range(requests)))
        finally:
            finished.set()
        killer.result()
    yield Row(
        f"{requests:,} mixed requests from {CLIENTS} clients, a worker killed every {KILL_SECONDS:g} s",
        ", ".join(f"{count:,} {name}" for name, count in outcomes.most_common()) + f"; {len(kills)} kills",
        "each right or a stated error",
        outcomes.keys() <= {"right", "stated errors"},
    )
    early, late = statistics.median(memory[2:5]), statistics.median(memory[-3:])
    yield Row(
        "Memory early and late in that run",
        f"{early:.0f} MB, {late:.0f} MB",
        "within 10%",
        late < 1.1 * early,
    )


def seconds_of(call: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    call(*arguments)
    return time.perf_counter() - started


def latency(server: Server, trades: int) -> Iterator[Row]:
    request, link = tarf(0, greeks=[]), Link(server)
    bare, body = library_call(request), encoded(request)
    library = statistics.median(seconds_of(bare) for _ in range(1000))
    idle = statistics.median(seconds_of(link.price, body) for _ in range(1000))
    yield Row(
        "Price-only request, median, against the bare library call",
        f"{1e3 * idle:.2f} ms against {1e3 * library:.2f} ms",
        "within 2 ms",
        idle - library <= 2e-3,
    )
    loaded = []
    with ThreadPoolExecutor() as threads:
        batch = threads.submit(
            Link(server).batch, book(trades, list(GREEKS)), trades, streaming := threading.Event()
        )
        streaming.wait(60)
        while not loaded or not batch.done():
            loaded.append(seconds_of(link.price, body))
            time.sleep(0.005)
        batch.result()
    median, tail = statistics.median(loaded), sorted(loaded)[int(0.99 * len(loaded))]
    yield Row(
        "The same request during a batch: median, 99th percentile",
        f"{1e3 * median:.2f} ms ({median / idle:.1f} x idle), {1e3 * tail:.2f} ms ({tail / idle:.1f} x)",
        "median within 10 x idle",
        median <= 10 * idle,
    )


def throughput(
    server: Server, workers: int, trades: int, name: str, greeks: list[str], market: dict = FLAT
) -> Row:
    """Each side's best of a few rounds."""
    calls = [library_call(tarf(index, greeks=greeks, market=market)) for index in range(min(trades, 400))]
    body, core, served = book(trades, greeks, market), 0.0, 0.0
    for _ in range(ROUNDS):
        core = max(core, len(calls) / sum(map(seconds_of, calls)))
        served = max(served, trades / seconds_of(Link(server).batch, body, trades))
    share = served / (workers * core)
    result = f"{served:,.0f} a second, {share:.0%} of {workers} x the library's {core:,.0f}"
    return Row(f"Batch of {trades:,} trades, {name}", result, "80%", share >= 0.8)


def on_dask(workers: int, trades: int) -> Row:
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        _, address = cluster.start_scheduler()
        cluster.start_workers(address, workers)
        with serve(workers=workers, dask_scheduler=address) as server:
            row = throughput(server, workers, trades, "all Greeks, on Dask", list(GREEKS))
    return Row(row.measure, row.result, "none")


def batch_memory(server: Server, trades: int) -> Iterator[Row]:
    peaks = []
    Link(server).batch(book(trades // 10, list(GREEKS)), trades // 10)  # a fork's first work copies pages
    for count in (trades // 10, trades):
        body = book(count, list(GREEKS))
        with MemoryWatch(server) as watch:
            Link(server).batch(body, count)
        peaks.append(watch.peak)
    sent = len(body) / 2**20
    yield Row(
        f"Peak memory for {trades // 10:,} and {trades:,} trades",
        f"{peaks[0]:.1f} MB, {peaks[1]:.1f} MB; the input is {sent:.1f} MB",
        "the smaller plus the input",
        peaks[1] <= peaks[0] + sent,
    )


def measure(workers: int, size: int) -> Iterator[Row]:
    warm_up()  # fills the kernel cache
    started = time.perf_counter()
    with serve(workers=workers) as server:
        server.client.get("/ready").raise_for_status()
        seconds = time.perf_counter() - started
        yield Row("Start to ready, kernels cached", f"{seconds:.1f} s", "5 s", seconds <= 5)
        yield from batch_memory(server, size)
        yield from latency(server, size)
        yield throughput(server, workers, size, "price only", [])
        yield throughput(server, workers, size, "all Greeks", list(GREEKS))
        yield throughput(server, workers, size // 10, "all Greeks, on a smile", list(GREEKS), SMILE)
        yield from chaos(server, size)
    yield on_dask(workers, size)


def processor() -> str:
    names = [line for line in Path("/proc/cpuinfo").read_text().splitlines() if "model name" in line]
    return names[0].partition(":")[2].strip() if names else platform.machine()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--size", type=int, default=10_000, help="requests in the mixed run, trades in a batch"
    )
    parser.add_argument("--workers", type=int, default=usable_cpus())
    options = parser.parse_args()
    print(
        f"{processor()}, {os.cpu_count()} cores for clients, server and {options.workers} workers; "
        f"Python {platform.python_version()}; {psutil.cpu_percent(1):.0f}% busy beforehand.\n"
    )
    print("| Measure | Result | Target |\n|---|---|---|")
    missed = False
    for row in measure(options.workers, options.size):
        print(
            f"| {row.measure} | {row.result} | {row.target}{'' if row.met else ' (**missed**)'} |", flush=True
        )
        missed |= not row.met
    return missed


if __name__ == "__main__":
    sys.exit(main())

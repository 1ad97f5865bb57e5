"""Callers that stop sending or reading, and a server short of file descriptors."""

import contextlib
import http.client
import json
import select
import signal
import socket
import time

import psutil
import pytest

from testkit.bodies import NOTE, answered, as_batch, changed, encoded, figures
from testkit.server import serve, wait_for

STALL = 0.5
PATIENCE = 10
# Some 12 MB of lines, which is more than the kernel's buffers hold, from a few valuations.
LONG_NAMES = [{"name": f"{number:\U0001f4b6<200}"} for number in range(50)]
BULKY = encoded(as_batch(*[changed(NOTE, id="\U0001f4b6" * 200)] * 50, scenarios=LONG_NAMES))


@pytest.fixture(scope="module")
def strict():
    with serve(workers=1, max_batches=1, stall_seconds=STALL) as running:
        yield running


def connect(server):
    link = socket.socket()
    link.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    link.settimeout(PATIENCE)
    link.connect(("127.0.0.1", server.client.base_url.port))
    return link


def head(path, length):
    return f"POST {path} HTTP/1.1\r\nHost: x\r\nContent-Length: {length}\r\n\r\n".encode()


def answer(link):
    response = http.client.HTTPResponse(link)
    response.begin()
    return response


def closes(link, drip=b""):
    """Whether the server closes the connection, even though `drip` keeps coming."""
    give_up = time.monotonic() + PATIENCE
    try:
        while time.monotonic() < give_up:
            link.sendall(drip)
            if select.select([link], [], [], STALL / 5)[0] and not link.recv(4096):
                return True
    except ConnectionError:
        return True
    return False


def cuts(server):
    return server.log_text().count("its reader had stalled")


@contextlib.contextmanager
def unread_batch(server):
    """The response to a batch that has filled every buffer, and so stands still."""

    def work():
        return sum(sum(worker.cpu_times()[:2]) for worker in server.workers("batch"))

    with connect(server) as link:
        link.sendall(head("/price/batch", len(BULKY)) + BULKY)
        with answer(link) as response:
            assert response.status == 200
            wait_for(lambda: (work(), time.sleep(2 * STALL))[0] == work())
            yield response


@pytest.mark.parametrize(
    ("earlier", "start", "drip"),
    [
        (b"", b"", b""),
        (b"", b"GET /health HTTP/1.1\r\nX-Slow: ", b"a"),
        (b"GET /health HTTP/1.1\r\nHost: x\r\n\r\n", b"GET /hea", b""),
        (head("/nothing", 10**6), b"a", b"a"),
        (head("/nothing", 1), b"a", b""),
    ],
    ids=["silent", "dripping head", "second head", "dripping refused body", "late refused body"],
)
def test_a_connection_without_a_whole_request_is_closed(strict, earlier, start, drip):
    with connect(strict) as link:
        if earlier:
            link.sendall(earlier)
            answer(link).read()
        link.sendall(start)
        assert closes(link, drip)


def test_an_idle_connection_and_a_slow_upload_are_kept(strict):
    body = encoded(NOTE)
    with connect(strict) as link:
        link.sendall(head("/price", len(body)))
        for start in range(0, len(body), 30):
            time.sleep(STALL / 4)
            link.sendall(body[start : start + 30])
        assert figures(json.load(answer(link))) == answered(NOTE)
        time.sleep(2 * STALL)
        link.sendall(head("/price", len(body)) + body)
        assert answer(link).status == 200


@pytest.mark.parametrize("path", ["/price", "/price/batch"])
def test_a_stalled_upload_is_told_so(strict, path):
    with connect(strict) as link:
        link.sendall(head(path, 1000) + b"{")
        response = answer(link)
        assert (response.status, json.load(response)["detail"][0]["type"]) == (408, "upload_stalled")
        assert closes(link)


def test_uploads_hold_no_batch_place(server):
    with contextlib.ExitStack() as stack:
        for _ in range(8):
            stack.enter_context(connect(server)).sendall(head("/price/batch", 1000) + b"{")
        assert server.client.get("/health").status_code == 200  # so those have been read
        assert server.client.post("/price/batch", json=as_batch(NOTE)).status_code == 200


def test_a_batch_waits_for_a_reader_that_pauses_and_a_slow_one_keeps_its_place(strict):
    with unread_batch(strict) as response:
        taken = response.read(2**16)
        for _ in range(10):
            taken += response.read(2**14)
            assert strict.client.post("/price/batch", json=as_batch(NOTE)).status_code == 503
            time.sleep(STALL / 5)
        assert json.loads((taken + response.read()).splitlines()[-1])["summary"]["priced"] == 50


def test_a_stalled_reader_gives_up_its_place_to_another_batch(strict):
    with unread_batch(strict) as response:
        assert strict.client.post("/price/batch", json=as_batch(NOTE)).status_code == 200
        with pytest.raises((http.client.IncompleteRead, ConnectionError)):
            response.read()


def test_a_stalled_reader_of_anything_else_is_cut(strict):
    before = cuts(strict)
    with connect(strict) as link:
        link.sendall(b"GET /static-offline-docs/swagger-ui-bundle.js HTTP/1.1\r\nHost: x\r\n\r\n" * 10)
        wait_for(lambda: cuts(strict) > before, PATIENCE)


def test_running_out_of_descriptors_is_logged_and_spares_the_workers(server):
    process = psutil.Process(server.process.pid)
    limits = process.rlimit(psutil.RLIMIT_NOFILE)
    assert server.client.get("/health").status_code == 200  # this connection stays
    with contextlib.ExitStack() as stack:
        process.rlimit(psutil.RLIMIT_NOFILE, (process.num_fds() + 30, limits[1]))
        stack.callback(process.rlimit, psutil.RLIMIT_NOFILE, limits)
        links = [stack.enter_context(connect(server)) for _ in range(50)]
        assert closes(links[-1])
        wait_for(lambda: "Out of file descriptors" in server.log_text(), PATIENCE)
        for worker in server.workers("single"):
            worker.kill()
        assert figures(server.client.post("/price", json=NOTE).json()) == answered(NOTE)
    assert server.log_text().count("Out of file descriptors") == 1


def test_stalled_callers_do_not_hold_up_shutdown():
    with serve(workers=1, stall_seconds=STALL) as server, unread_batch(server), connect(server) as upload:
        upload.sendall(head("/price", 1000) + b"{")
        assert server.client.get("/health").status_code == 200
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(PATIENCE) == 0
        assert not [entry for entry in server.log() if entry["level"] == "error"]

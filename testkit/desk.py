"""Runs the command as a user does."""

import contextlib
import http.server
import json
import os
import pty
import subprocess
import sys
import termios
import threading

from testkit.server import FIRST_COMPILE_SECONDS, ROOT

KEY = "desk-test-key"
COMMAND = [sys.executable, "-m", "app"]


def example(name):
    return json.loads((ROOT / "examples" / f"{name}.json").read_text())


def environment(**added):
    kept = {k: v for k, v in os.environ.items() if not k.startswith("TARN_") and "proxy" not in k.lower()}
    return kept | added


def run(*arguments, body=b"", stdout=subprocess.PIPE, **variables):
    """`body`, as bytes or JSON, is standard input."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=body if isinstance(body, bytes) else json.dumps(body).encode(),
        stdout=stdout,
        stderr=subprocess.PIPE,
        cwd=ROOT,
        env=environment(**variables),
        timeout=FIRST_COMPILE_SECONDS,
    )
    done.stderr = done.stderr.decode()
    assert "Traceback" not in done.stderr and "Exception ignored" not in done.stderr, done.stderr
    return done


def on_terminal(*arguments):
    """All that the command writes to a terminal."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    command = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, cwd=ROOT, env=environment()):
        os.close(theirs)
        screen = b""
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(ours, 2**16):
                screen += chunk
    os.close(ours)
    return screen.decode().replace("\r\n", "\n")


@contextlib.contextmanager
def replying(reply):
    """The address of a server that sends these bytes and hangs up."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["content-length"]))
            self.wfile.write(reply)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"

import json
import os
import re
import signal
import socket
import subprocess

import pytest

from app.cli.tables import bounded
from testkit.desk import COMMAND, KEY, environment, example, on_terminal, replying, run
from testkit.server import ROOT

COARSE = {"grid": {"spot_nodes": 21, "accrual_nodes": 4, "time_steps": 12}}
TRADE_LINE = b'{"index": 0, "id": null, "error": {"status": 422, "detail": []}}\n'
STREAM = b"HTTP/1.1 200 OK\r\nContent-Type: application/x-ndjson\r\nX-Trade-Count: 2\r\n"


def figures(answer):
    return {name: value for name, value in answer.items() if name != "elapsed_ms"}


def test_solve_in_process_answers_as_the_server_does_and_its_strike_costs_nothing(server):
    request = example("solve")
    solved = run("solve", "examples/solve.json")
    assert (solved.returncode, solved.stderr) == (0, "")
    answer = json.loads(solved.stdout)
    assert figures(answer) == figures(server.client.post("/solve", json=request).json())

    del request["solve"]
    request["trade"]["strike"] = answer["solution"]["value"]
    priced = run("price", "-", "--url", server.url, body=json.dumps(request).encode("utf-16"))
    assert abs(json.loads(priced.stdout)["price"]) <= 1e-5 * 1.1 * 1_000_000


def test_a_terminal_gets_a_table_unless_json_is_asked_for(server):
    arguments = ("price", "examples/live_trade.json", "--url", server.url)
    answer, table = json.loads(on_terminal(*arguments, "--json")), on_terminal(*arguments)
    shown, bound = (
        float(text.replace(",", "")) for text in re.search(r"price USD +(\S+) +(\S+)", table).groups()
    )
    assert abs(shown - answer["price"]) <= 0.05 * bound
    assert answer["error_estimate"] <= bound <= 1.1 * answer["error_estimate"]
    assert all(row["fixing_date"] in table for row in answer["reports"]["fixings"])


def test_every_report_has_a_table(server, tmp_path):
    reports = ["fixings", "summary", "spot_ladder", "vega_buckets", "smile", "payoff"]
    (file := tmp_path / "note.json").write_text(json.dumps(example("tarn") | {"reports": reports}))
    assert (
        re.findall(r"^(\w+).*\n-+$", on_terminal("price", file, "--url", server.url), re.MULTILINE) == reports
    )


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (-82014.63, 3.31, ("-82,014.6", "3.4")),
        (1.05368093, 3.21e-6, ("1.0536809", "0.0000033")),
        (-0.01, 7.8, ("0.0", "7.8")),
        (1234567.8, 1638.5, ("1,234,568", "1,639")),
        (0.0, 0.0, ("0", "0")),
    ],
)
def test_a_figure_is_rounded_by_its_bound(value, error, shown):
    assert bounded(value, error) == shown


def test_an_unconverged_price_is_printed_and_flagged(server):
    done = run("price", "-", "--url", server.url, body=example("tarf") | {"method": COARSE, "greeks": []})
    assert done.returncode == 3
    assert json.loads(done.stdout)["converged"] is False
    assert "warning (not_converged)" in done.stderr


@pytest.mark.parametrize("remote", [False, True])
def test_a_refusal_names_its_field(server, remote):
    request = example("tarf")
    request["trade"]["strike"] = [1.07, "x"]
    done = run("price", "-", *(["--url", server.url] if remote else []), body=request)
    assert (done.returncode, done.stdout) == (2, b"")
    assert done.stderr.startswith("tarn-pricer: trade.strike[1]: 'x' is not a number")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.json"], "Cannot read absent.json"),
        (["examples"], "Cannot read examples"),
        (["examples/solve.json"], "`tarn-pricer solve`"),
        (["examples/tarn.json", "--url", "ftp://127.0.0.1"], "--url is not an HTTP address"),
        (["examples/tarn.json", "--api-key", "a\nb"], "The API key holds"),
        (["examples/tarn.json", "--timeout", "nan"], "--timeout"),
    ],
)
def test_mistakes_exit_with_2(server, arguments, message):
    done = run("price", "--url", server.url, *arguments)
    assert done.returncode == 2 and message in done.stderr


def test_the_key_comes_from_the_flag_or_else_the_variable(locked_server):
    arguments = ("price", "examples/tarn.json", "--url", locked_server.url)
    refused = run(*arguments)
    assert refused.returncode == 2 and "TARN_API_KEY" in refused.stderr
    assert run(*arguments, TARN_API_KEY=KEY).returncode == 0
    assert run(*arguments, "--api-key", KEY, TARN_API_KEY="old").returncode == 0


def test_a_server_that_is_down_or_silent_exits_with_5():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        arguments = ("price", "examples/tarn.json", "--url", f"127.0.0.1:{held.getsockname()[1]}")
        down = run(*arguments)
        held.listen()
        silent = run(*arguments, "--timeout", 0.2)
    assert down.returncode == 5 and "Cannot reach" in down.stderr
    assert silent.returncode == 5 and "silent for 0.2 s" in silent.stderr


@pytest.mark.parametrize(("status", "code"), [(b"502 Bad Gateway", 5), (b"200 OK", 2)])
def test_another_servers_page_is_no_answer(status, code):
    with replying(b"HTTP/1.1 %s\r\nContent-Type: text/html\r\n\r\n<p>Hello" % status) as url:
        done = run("price", "examples/tarn.json", "--url", url)
    assert (done.returncode, done.stdout) == (code, b"")
    assert status.decode() in done.stderr


@pytest.mark.parametrize(
    "rest",
    [
        b"\r\n" + TRADE_LINE,
        b"\r\n" + TRADE_LINE + b'{"summary": {"tra',
        b"Transfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n" % (len(TRADE_LINE), TRADE_LINE),
    ],
    ids=["between lines", "within a line", "between chunks"],
)
def test_a_cut_batch_keeps_its_whole_lines_and_exits_with_5(rest):
    with replying(STREAM + rest) as url:
        done = run("batch", "examples/batch.json", "--url", url)
    assert (done.returncode, done.stdout) == (5, TRADE_LINE)
    assert "was cut" in done.stderr


def test_a_batch_in_process_totals_as_the_server_does(server):
    here, there = (run("batch", "examples/batch.json", *flags) for flags in ([], ["--url", server.url]))
    assert (here.returncode, here.stderr) == (there.returncode, there.stderr) == (0, "")
    summaries = [figures(json.loads(done.stdout.splitlines()[-1])["summary"]) for done in (here, there)]
    assert summaries[0] == summaries[1] and summaries[0]["priced"] == 2


def test_a_batch_exits_with_its_worst_outcome(server):
    book = example("batch")
    book["trades"][0]["method"] = COARSE
    assert run("batch", "-", "--url", server.url, body=book).returncode == 3
    book["scenarios"].append({"name": "no vol left", "volatility": -0.5})
    done = run("batch", "-", "--url", server.url, body=book)
    assert done.returncode == 4 and "2 of 8 valuations failed" in done.stderr


def test_a_batch_on_a_terminal_has_a_bar_and_then_a_table(server, tmp_path):
    book = example("batch")
    book["trades"].insert(0, {"id": "bad\x1b[2J", "trade": {"type": "tarf"}})
    (file := tmp_path / "book.json").write_text(json.dumps(book))
    screen = on_terminal("batch", file, "--url", server.url)
    assert "0/3" in screen and "\x1b" not in screen
    assert re.search(r"bad\S+ +FAILED\ntarf-1 +USD.*\n  spot -2%.*pivot-1.*\nbook +USD", screen, re.DOTALL)


def test_a_closed_pipe_ends_it_quietly(server):
    reader, writer = os.pipe()
    os.close(reader)
    done = run("batch", "examples/batch.json", "--url", server.url, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")


def test_a_first_run_says_that_it_compiles_and_ctrl_c_stops_it(tmp_path):
    # A processor type that no cached kernel was compiled for.
    variables = environment(NUMBA_CACHE_DIR=str(tmp_path), NUMBA_CPU_NAME="generic")
    with subprocess.Popen(
        [*COMMAND, "price", "examples/tarn.json"],
        stderr=subprocess.PIPE,
        text=True,
        cwd=ROOT,
        env=variables,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as process:
        said = process.stderr.readline()
        process.send_signal(signal.SIGINT)
        assert "Compiling the kernels" in said
        assert (process.wait(30), process.stderr.read()) == (-signal.SIGINT, "")

"""Settings, and what `serve` says before it starts."""

import os
import socket
import subprocess
import sys

import pytest

from app import settings
from app.cli.serve import announce
from app.settings import Settings, usable_cpus
from testkit.server import ROOT, serve


@pytest.mark.parametrize(
    ("membership", "files", "cpus"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/pod/app", {"pod/cpu.max": "300000 100000", "pod/app/cpu.max": "max 100000"}, 3),
        ("3:cpu,cpuacct:/docker/a", {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_workers_follow_the_cpu_limit(tmp_path, monkeypatch, membership, files, cpus):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    for name, text in {
        "proc/self/cgroup": membership,
        **{f"sys/fs/cgroup/{n}": t for n, t in files.items()},
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert usable_cpus(tmp_path) == cpus


def test_a_service_named_tarn_in_kubernetes_starts_and_the_clients_key_locks_it():
    injected = {
        "port": "tcp://127.0.0.1:80",
        "port_80_tcp_addr": "127.0.0.1",
        "service_host": "127.0.0.1",
        "service_port_http": 80,
        "pricer_port": "tcp://127.0.0.1:80",
    }
    with serve(ready=False, workers=1, api_key="hidden", max_batchs=2, **injected) as server:
        assert server.client.get("/metrics").status_code == 401
        assert server.client.get("/metrics", headers={"x-api-key": "hidden"}).status_code == 200
        key, port, typo = (entry["message"] for entry in server.log() if entry["level"] == "warning")
        assert "key in TARN_API_KEY" in key and "TARN_PORT is ignored" in port
        assert "Did you mean TARN_MAX_BATCHES?" in typo and "hidden" not in server.log_text()


def test_an_address_in_the_port_leaves_the_default(monkeypatch):
    monkeypatch.setenv("TARN_PORT", "tcp://127.0.0.1:80")
    assert Settings().port == 8000


def test_the_clients_key_opens_nothing_beside_the_servers_keys(monkeypatch):
    monkeypatch.setenv("TARN_API_KEYS", "first,second")
    monkeypatch.setenv("TARN_API_KEY", "another's")
    assert [key.get_secret_value() for key in Settings().keys] == ["first", "second"]
    assert any("does not accept it" in sentence for sentence in settings.surprises(Settings()))


def test_unknown_and_empty_variables_are_ignored(monkeypatch):
    for name, value in {"TARN_OTHER": "1", "TARN_DASK_SCHEDULER": "", "TARN_LOG_LEVEL": "DEBUG"}.items():
        monkeypatch.setenv(name, value)
    assert (Settings().dask_scheduler, Settings().log_level) == (None, "debug")


@pytest.mark.parametrize(("host", "keys", "warns"), [("0.0.0.0", 0, 1), ("0.0.0.0", 1, 0), ("::1", 0, 0)])
def test_an_open_service_gets_a_warning(caplog, host, keys, warns):
    announce(host, 1, bool(keys))
    assert caplog.text.count("TARN_API_KEYS") == warns


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"TARN_WORKERS": "0"}, "TARN_WORKERS"),
        ({"TARN_API_KEYS": '["hidden"]'}, "commas"),
        ({"TARN_API_KEY": '"hidden"'}, "TARN_API_KEY:"),
        ({"TARN_PATH_PREFIX": "tarn"}, "slash"),
        ({}, "--port"),
    ],
)
def test_a_bad_start_says_why(variables, words):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [sys.executable, "-m", "app", "serve", "--port", str(taken.getsockname()[1])]
        run = subprocess.run(
            command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True, timeout=60
        )
    assert (run.returncode, run.stderr.count("\n")) == (2, 1)
    assert words in run.stderr and "hidden" not in run.stderr

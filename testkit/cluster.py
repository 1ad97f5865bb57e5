"""A real Dask scheduler and workers on loopback."""

import contextlib
import json
import os
import subprocess
import sys

from testkit.server import ROOT, wait_for

# Without a host, Dask would look for its own address by routing to a public one.
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster(contextlib.ExitStack):
    """Its files go in `folder`, and its processes end with the block."""

    def __init__(self, folder, variables=()):
        super().__init__()
        self._environment = os.environ | dict(variables)
        self.folder = folder
        self.log = folder / "dask.log"

    def _start(self, *arguments, root=ROOT):
        command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        with self.log.open("a") as output:
            process = subprocess.Popen(command, cwd=root, env=self._environment, stdout=output, stderr=output)
        self.callback(process.wait)
        self.callback(process.kill)
        return process

    def start_scheduler(self, protocol="tcp"):
        """Its process and its address."""
        contact = self.folder / "scheduler.json"
        process = self._start("scheduler", "--protocol", protocol, "--port", 0, "--scheduler-file", contact)
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"), 60)
        return process, json.loads(contact.read_text())["address"]

    def start_workers(self, address, count, root=ROOT):
        """They run the code in `root`."""
        count_before = self.log.read_text().count("Registered to")
        options = ("--nthreads", 1, "--no-nanny", "--local-directory", self.folder, "--preload", "app.warmup")
        protocol = address.partition(":")[0]
        workers = [
            self._start("worker", address, "--protocol", protocol, *options, root=root) for _ in range(count)
        ]
        wait_for(lambda: self.log.read_text().count("Registered to") == count_before + count, 120)
        return workers

"""Programs from outside Python that some tests need. `.ci/run` installs them, and allows no skip."""

import os
import shutil
import subprocess

import pytest


def missing(what):
    (pytest.fail if os.environ.get("REQUIRE_TOOLS") == "1" else pytest.skip)(f"this test needs {what}")


def tool(name):
    """Its path. Debian keeps nginx where only root looks."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or missing(f"{name} on PATH")


def output(*command, **options):
    """What a command prints. It must succeed."""
    run = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=300, **options)
    assert run.returncode == 0, (run.stdout + run.stderr)[-4000:]
    return run.stdout


def certificate(folder, name):
    """The paths of a new self-signed certificate for 127.0.0.1, and of its key."""
    public, private = folder / f"{name}.crt", folder / f"{name}.key"
    output(
        *(tool("openssl"), "req", "-x509", "-nodes", "-days", "2", "-out", public, "-keyout", private),
        *("-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1"),
        *("-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"),
    )
    return public, private

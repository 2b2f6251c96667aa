"""The command line as a process of its own, for what only a whole process shows."""

import os
import subprocess
import sys
import time

import pytest

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
PATIENCE = 300  # seconds; it only ends a hang, and allows for compiling

# A test run in the background inherits an ignored Ctrl-C.
_START = "import os, signal, sys\nsignal.signal(signal.SIGINT, signal.default_int_handler)\n"
_MAIN = "\nfrom probecast.__main__ import main\nmain()"


def start(line, before="", environment=None, **options):
    """The process of a command line. The code `before` runs in it first."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    command = [sys.executable, "-c", _START + before + _MAIN, *line.split()]
    return subprocess.Popen(command, env=os.environ | (environment or {}), **options)


def ended(process, encoding="utf-8"):
    """The exit status, standard output and standard error, once nothing holds those two open."""
    try:
        out, err = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    return process.returncode, (out or b"").decode(encoding), (err or b"").decode(encoding)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)

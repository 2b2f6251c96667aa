"""The public names, which are promised for good."""

import inspect
import re
from pathlib import Path

import pytest

import probecast
from probecast.cli.main import build_app, run

SIMULATING = {"batch", "demo", "evaluate", "plan", "predict", "validate simulation"}


def commands(app, words=()):
    for name in (name for name in app if not name.startswith("-")):
        if app[name].default_command is None:
            yield from commands(app[name], (*words, name))
        else:
            yield " ".join((*words, name)), app[name].default_command


COMMANDS = dict(commands(build_app([])))


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_the_common_options(name, capsys):
    options = inspect.signature(COMMANDS[name]).parameters.keys()
    assert "json" in options
    assert ({"workers", "scheduler"} <= options) == (name in SIMULATING)
    assert run([*name.split(), "--help"]) == 0
    assert not re.search(r"--(no|empty)-|--\w+\.\w", capsys.readouterr().out)


def test_the_manual_lists_exactly_the_public_names():
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text(encoding="utf-8")
    cells = " ".join(re.findall(r"(?m)^\| (`.*?) \|", page))
    assert sorted(re.findall(r"`(\w+)[(`]", cells)) == sorted(probecast.__all__)
    assert all(hasattr(probecast, name) for name in probecast.__all__)

"""The public names, which are promised for good."""

import inspect
import re
from pathlib import Path

import pytest
from support.interface import commands, interface
from support.samples import SAMPLES

import probecast
from probecast.cli.main import run

SIMULATING = {"batch", "demo", "evaluate", "plan", "predict", "validate simulation"}
COMMANDS = {name: parser.default_command for name, parser in commands().items()}


def test_everything_that_was_released_is_still_there():
    released = (SAMPLES.parent / "released-interface.txt").read_text(encoding="utf-8").splitlines()
    assert sorted(set(released) - set(interface())) == []


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_the_common_options(name, capsys):
    options = inspect.signature(COMMANDS[name]).parameters.keys()
    assert "json" in options
    assert ({"workers", "scheduler"} <= options) == (name in SIMULATING)
    assert run([*name.split(), "--help"]) == 0
    assert not re.search(r"--(no|empty)-|--\w+\.\w", capsys.readouterr().out)


@pytest.mark.parametrize("name", sorted(set(probecast.__all__) - {"spec", "Task"}))
def test_every_public_name_has_numpydoc(name):
    item = getattr(probecast, name)
    if inspect.isclass(item):
        assert re.search(r"(Attributes|Parameters)\n-{10}\n", inspect.cleandoc(item.__doc__))
        return
    section = re.search(r"(?s)Parameters\n-{10}\n(.*?)\n\n", inspect.getdoc(item))[1]
    described = {word for line in re.findall(r"(?m)^\S[^:\n]*", section) for word in re.findall(r"\w+", line)}
    parameters = inspect.signature(item).parameters.values()
    assert {each.name for each in parameters if each.kind is not each.VAR_KEYWORD} <= described
    assert ("Returns\n" in inspect.getdoc(item)) == (inspect.signature(item).return_annotation is not None)


def test_the_manual_lists_exactly_the_public_names():
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    cells = " ".join(re.findall(r"(?m)^\| (`.*?) \|", page))
    assert sorted(re.findall(r"`(\w+)[(`]", cells)) == sorted(probecast.__all__)
    assert all(hasattr(probecast, name) for name in probecast.__all__)

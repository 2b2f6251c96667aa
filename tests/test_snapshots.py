"""Each command gives the values, budgets, intervals, decisions and warnings that it gave before."""

import json
import os

import pytest
from support.interface import commands
from support.snapshots import COMMANDS, FOLDER, differences, output_of, write_inputs


@pytest.mark.parametrize("name", COMMANDS)
def test_the_json_is_as_it_was(name, tmp_path):
    write_inputs(tmp_path)
    found, snapshot = output_of(name, tmp_path), FOLDER / f"{name}.json"
    if os.environ.get("PROBECAST_UPDATE_SNAPSHOTS"):
        snapshot.write_text(json.dumps(found, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
    assert list(differences(json.loads(snapshot.read_text(encoding="utf-8")), found)) == []


def test_every_command_has_a_snapshot():
    assert [name for name in commands() if not any(line.startswith(name) for line in COMMANDS.values())] == []


@pytest.mark.parametrize(
    "changed",
    [
        {"u": 0.00100002, "decision": "conforms", "warnings": ["few points"]},
        {"u": 0.001, "decision": "undecided", "warnings": ["few points"]},
        {"u": 0.001, "decision": "conforms", "warnings": ["few points", "another"]},
        {"u": 0.001, "decision": "conforms"},
    ],
)
def test_a_small_change_is_noticed(changed):
    expected = {"u": 0.001, "decision": "conforms", "warnings": ["few points"]}
    assert list(differences({"size": expected}, {"size": changed}))
    assert not list(differences({"size": expected}, {"size": {**expected, "added": 1}}))

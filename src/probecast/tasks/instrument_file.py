"""Instrument files."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from probecast.errors import InputError, located
from probecast.files import File, decode, folder_of, is_file, read_bytes, write_whole
from probecast.formats.toml_file import FIRST_FORMAT, MAX_BYTES, check_header, read_toml
from probecast.frozen import thawed
from probecast.instruments.instrument import Instrument
from probecast.instruments.mpe import Mpe
from probecast.instruments.registry import instrument_class
from probecast.messages import Message, texts
from probecast.schema import MAX_TEXT_LENGTH, ReadContext, parse
from probecast.tasks.entries import Entry

# A file may keep the [instrument] heading that it had in a task.
_HEADED = {"instrument", "format", "units"}
# What the first release wrote above a length test's instrument.
_COMMENTED_TEST = re.compile(r"# From the length test in .* \((passed|FAILED)\), SHA-256 ")
_COMMENTED_FAILURE = re.compile(r"# From the length test in .* \(FAILED\), SHA-256 ")
_COMMENTED_WARNINGS = ("# this is less than a full test (", "# b is ")


def instrument_table(file: File) -> dict[str, Any]:
    """The keys of an instrument file, as they are written."""
    table = read_toml(file)
    if isinstance(table.get("instrument"), Mapping) and not table.keys() - _HEADED:
        return {**table.pop("instrument"), **table}
    return table if "length_test" in table or "b" not in table else _with_commented_findings(table, file)


def _with_commented_findings(table: dict[str, Any], file: File) -> dict[str, Any]:
    """The table of a file in which the first release put a length test's verdict and warnings as comments."""
    lines = decode(read_bytes(file, MAX_BYTES)).splitlines()
    if not any(_COMMENTED_TEST.match(line) for line in lines):
        return table
    found = dict(table)
    if warnings := [line[2:] for line in lines if line.startswith(_COMMENTED_WARNINGS)]:
        found.setdefault("warnings", warnings)
    certificate = table.get("certificate", {})
    if any(_COMMENTED_FAILURE.match(line) for line in lines) and isinstance(certificate, Mapping):
        found["certificate"] = {"passed": False, **certificate}
    return found


def read_instrument(given: Any, context: ReadContext, place: str = "instrument") -> Instrument:
    """The instrument that is given as an entry, a table, an MPE, a file or an Instrument."""
    if isinstance(given, Instrument):
        return given
    if isinstance(given, Entry):
        given = given.to_table()
    if isinstance(given, Mpe):
        given = {"mpe": given}
    if is_file(given):
        file = context.file(given)
        table = instrument_table(file)
        with located(file):
            return read_instrument(table, replace(context, folder=folder_of(file), units="mm"), "")
    with located(place):
        if not isinstance(given, Mapping):
            raise InputError("expected a table or the name of an instrument file")
        units = check_header(dict(given))
        kind = instrument_class(given.get("kind", "cmm"))
    return parse(kind, given, replace(context, units=units or context.units), place)


def with_warnings(table: Mapping[str, Any], messages: Iterable[Message]) -> dict[str, Any]:
    """An instrument's table with the warnings of its calibration, so that every result can repeat them."""
    said = [text[:MAX_TEXT_LENGTH] for text in texts(messages, "warning")]
    warnings = list(dict.fromkeys([*table.get("warnings", ()), *said]))
    return {**table, "warnings": warnings} if warnings else dict(table)


def write_instrument(path: Path, table: Mapping[str, Any], comment: str = "") -> None:
    """Write an instrument file, which is first checked by reading it."""
    table = {"format": FIRST_FORMAT, **thawed(table)}
    with located(path):
        read_instrument(table, ReadContext(path.parent), "")
    lines = "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in comment.splitlines())
    write_whole(path, lines + tomli_w.dumps(table))

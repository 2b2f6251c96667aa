"""Instrument files."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from probecast.errors import InputError, located
from probecast.files import File, folder_of, is_file, write_whole
from probecast.formats.commented_findings import with_commented_findings
from probecast.formats.toml_file import FIRST_FORMAT, check_header, read_toml
from probecast.frozen import thawed
from probecast.instruments.instrument import Instrument
from probecast.instruments.mpe import Mpe
from probecast.instruments.registry import instrument_class
from probecast.messages import Message, texts
from probecast.schema import MAX_TEXT_LENGTH, ReadContext, parse
from probecast.tasks.entries import Entry

# A file may keep the [instrument] heading that it had in a task.
_HEADED = {"instrument", "format", "units"}


def instrument_table(file: File) -> dict[str, Any]:
    """The keys of an instrument file, as they are written."""
    table = read_toml(file)
    if isinstance(table.get("instrument"), Mapping) and not table.keys() - _HEADED:
        return {**table.pop("instrument"), **table}
    return with_commented_findings(table, file)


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

"""Instrument files."""

import importlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomli_w

from probecast.errors import InputError, located, unknown
from probecast.files import write_whole
from probecast.formats.toml_file import FORMAT, check_header, read_toml
from probecast.instruments.instrument import Instrument
from probecast.instruments.mpe import Mpe
from probecast.schema import ReadContext, parse

# Loaded on demand, so that a small job starts quickly.
KINDS = {
    "cmm": "cmm.machine:Cmm",
    "microscope": "microscope.instrument:Microscope",
    "mechanism": "mechanism.instrument:Mechanism",
    "optical-cmm": "optical.instrument:OpticalCmm",
}
_HEADED = {"instrument", "format", "units"}  # a file may keep the [instrument] heading that it had in a task


def instrument_class(kind: object) -> type[Instrument]:
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    module, _, name = KINDS[kind].partition(":")
    return getattr(importlib.import_module(f"probecast.instruments.{module}"), name)


def read_instrument(given: Any, context: ReadContext, place: str = "instrument") -> Instrument:
    """From an Instrument, an MPE, a table, or the path of a file."""
    if isinstance(given, Instrument):
        return given
    if isinstance(given, Mpe):
        given = {"mpe": given}
    if isinstance(given, str | Path):
        path = context.file(given)
        table = read_toml(path)
        with located(path):
            if isinstance(table.get("instrument"), Mapping) and not table.keys() - _HEADED:
                table = {**table.pop("instrument"), **table}
            return read_instrument(table, replace(context, folder=path.parent, units="mm"), "")
    with located(place):
        if not isinstance(given, Mapping):
            raise InputError("expected a table or the name of an instrument file")
        units = check_header(dict(given))
        kind = instrument_class(given.get("kind", "cmm"))
    return parse(kind, given, replace(context, units=units or context.units), place)


def write_instrument(path: Path, table: Mapping[str, Any], comment: str = "") -> None:
    """Write an instrument file, which is first checked by reading it."""
    table = {"format": FORMAT, **table}
    read_instrument(table, ReadContext(path.parent), "")
    lines = "".join(f"# {''.join(filter(str.isprintable, line))}\n" for line in comment.splitlines())
    write_whole(path, lines + tomli_w.dumps(table))

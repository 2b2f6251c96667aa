"""A task's `document` table, the laboratory's and the customer's own files, and the point files' stamps."""

import datetime
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import field_validator

from probecast.errors import InputError, located
from probecast.files import File, checksums, folder_of, is_file
from probecast.formats.logo import read_logo
from probecast.formats.registry import is_scan
from probecast.formats.stamps import Stamp, read_stamp
from probecast.formats.toml_file import check_header, read_toml
from probecast.messages import Messages, listed
from probecast.methods.task import Head
from probecast.results.document import Document, DocumentKeys, Laboratory, Party
from probecast.schema import ReadContext, parse

P = TypeVar("P", bound=Party)
_PARTIES = ("customer", "laboratory")


class DocumentTable(DocumentKeys):
    """Each party is a table, the name of a TOML file with that table, or only its own name."""

    customer: Party | str | None = None
    laboratory: Laboratory | str | None = None

    @field_validator(*_PARTIES, mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return os.fspath(value) if isinstance(value, os.PathLike) else value


def _names_file(given: object) -> bool:
    return isinstance(given, str | os.PathLike) and os.fspath(given).strip().lower().endswith(".toml")


def read_head(table: DocumentTable | None, context: ReadContext) -> Head:
    """The document with its parties' files and its logo read."""
    if table is None:
        return Head()
    customer, _ = _party(Party, table.customer, "customer", context)
    laboratory, beside = _party(Laboratory, table.laboratory, "laboratory", context)
    logo = None
    if laboratory is not None and laboratory.logo is not None:
        with located("laboratory.logo"):
            logo = read_logo(beside.file(laboratory.logo))
    keys = {key: getattr(table, key) for key in DocumentKeys.model_fields}
    return Head(Document(**keys, customer=customer, laboratory=laboratory), logo)


def _party(
    kind: type[P], given: P | str | None, key: str, context: ReadContext
) -> tuple[P | None, ReadContext]:
    """The party, and the context in which it names files."""
    if not isinstance(given, str):
        return given, context
    if not _names_file(given):
        return kind(name=given), context
    with located(key):
        file = context.file(given.strip())
        table = _keys_in(file, key)
        with located(file):
            return parse(kind, table), replace(context, folder=folder_of(file))


def _keys_in(file: File, heading: str) -> dict[str, Any]:
    """The keys of a file, which may keep the heading that they have in a task."""
    table = read_toml(file)
    with located(file):
        check_header(table)
    table.pop("format", None)
    for key in ("document", heading):
        if table.keys() == {key} and isinstance(table[key], dict):
            table = table[key]
    return table


def given_head(given: Any) -> tuple[Head, dict[str, str]]:
    """The head in a file or a table that is given beside a task or a result, and the checksums of its files."""
    context = ReadContext()
    if is_file(given):
        file = context.file(given)
        table = _keys_in(file, "document")
        with located(file):
            head = read_head(parse(DocumentTable, table), replace(context, folder=folder_of(file)))
    elif isinstance(given, Mapping):
        head = read_head(parse(DocumentTable, given), context)
    else:
        raise InputError("expected the name of a TOML file, or a table")
    return head, checksums(context.inputs)


def document_with_files(table: Mapping[str, Any], rename: Callable[[Any], Any]) -> dict[str, Any]:
    """A `document` table with each of its files renamed."""
    found = {
        key: rename(each) if key in _PARTIES and _names_file(each) else each for key, each in table.items()
    }
    if isinstance(laboratory := found.get("laboratory"), Mapping) and laboratory.get("logo"):
        found["laboratory"] = {**laboratory, "logo": rename(laboratory["logo"])}
    return found


def stamp_of_files(files: Iterable[File], messages: Messages) -> Stamp:
    """What the point files of one part say of it. Its time is that of the first measurement."""
    found = {file: read_stamp(file) for file in files}
    # The serial number in a scan is its instrument's.
    stamps = [stamp for file, stamp in found.items() if stamp != Stamp() and not is_scan(file)]
    serials = list(dict.fromkeys(each.serial for each in stamps if each.serial))
    if len(serials) > 1:
        messages.warn(
            "serials-differ",
            f"the point files have different serial numbers ({listed(serials)}); are they of one part?",
        )
    dated = [each for each in stamps if each.date is not None]
    first = min(dated, key=lambda each: (each.date, each.time or datetime.time()), default=Stamp())
    return replace(
        first,
        serial=serials[0] if len(serials) == 1 else None,
        unread=tuple(dict.fromkeys(text for each in stamps for text in each.unread)),
    )


def stamped(head: Head, date: datetime.date | None, stamp: Stamp, messages: Messages) -> Head:
    """The head with the task's `date`, and with the file's stamp wherever the user says nothing."""
    document = head.document
    date = date or document.date
    for what, own, theirs in (("serial number", document.serial, stamp.serial), ("date", date, stamp.date)):
        if own is not None and theirs is not None and own != theirs:
            messages.warn("stamp-differs", f"the {what} is given as {own}, but the file says {theirs}")
    for text in () if date and document.serial else stamp.unread:
        messages.note("stamp-unread", f"what the file says of the part is not all taken, since {text}")
    date = date or stamp.date
    # A time of day belongs to the date that it was given with.
    time = document.time if document.date in (None, date) else None
    time = time or (stamp.time if date == stamp.date else None)
    found = {"serial": document.serial or stamp.serial, "date": date, "time": time}
    return replace(head, document=document.model_copy(update=found))

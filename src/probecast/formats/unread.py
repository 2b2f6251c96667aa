"""Formats that are known but not read, each with what to export instead."""

import re
from typing import NoReturn

from probecast.errors import InputError
from probecast.files import File, Peek
from probecast.formats.archive import ZIP_SIGNATURE, member_names
from probecast.formats.cad.step.reader import AS_XML, PACKED
from probecast.formats.format import Confirms, Format, ReadOptions
from probecast.formats.signatures import (
    OLE_SIGNATURE,
    Test,
    named,
    starts,
)

_POINTS = "export the measured points as text, with x, y and z on each line"
_MODEL = f"export the model as STEP, with its tolerances as AP242 has them; or {_POINTS}"
_RESULTS = f"it holds results and not the probed points, so {_POINTS}, or as QIF"
_TABLE = "save the table as xlsx or CSV"
_CLOUD = "export its points as PLY, or as text with x, y and z on each line"


def _text(pattern: str) -> Test:
    compiled = re.compile(pattern)
    return lambda seen: bool(compiled.match(seen.text))


def _unread(name: str, advice: str, matches: Test, confirms: Confirms | None = None) -> Format:
    cause = f"this is {name}, which is not read; {advice}"

    def read(file: File, options: ReadOptions) -> NoReturn:
        raise InputError(cause, file=file)

    return Format(
        name=name,
        holds="nothing",
        suffixes=(),
        matches=matches,
        confirms=confirms,
        read=read,
        refusal=lambda: cause,
    )


def _archive(name: str, advice: str, member: str) -> Format:
    """A zip archive that is told by one of its members."""
    return _unread(name, advice, starts(ZIP_SIGNATURE), lambda file, _: member in member_names(file))


def _is_open_spreadsheet(seen: Peek) -> bool:
    return seen.head.startswith(ZIP_SIGNATURE) and b"vnd.oasis.opendocument.spreadsheet" in seen.head[:200]


def _is_step_in_xml(seen: Peek) -> bool:
    """By its root element, as in ISO 10303-28 and in the domain model of AP242."""
    return seen.text.lstrip().startswith("<") and bool(
        re.search(r"<(?:\w+:)?(?:iso_10303_28|[Uu]os)\b", seen.text)
    )


def _is_qdas(seen: Peek) -> bool:
    """Whether it has K fields, or the control characters that separate the values of a .dfx file."""
    return bool(re.search(rb"(?m)^K\d{4}\b|[\x0f\x14]", seen.head))


def _is_other_archive(file: File, as_table: bool) -> bool:
    names = member_names(file)
    return bool(names) and "[Content_Types].xml" not in names and file.suffix.lower() == ".zip"


UNREAD_FORMATS = (
    _unread("a packed STEP model", PACKED, named(".stpz .stpxz .stp .step .p21", ZIP_SIGNATURE, b"\x1f\x8b")),
    _unread("a STEP model in XML", AS_XML, _is_step_in_xml),
    _unread("a CAD model in IGES", _MODEL, _text(r".{72}S[ 0]{6}1\n")),
    _unread("a CAD model in Parasolid", _MODEL, starts(b"**ABCDEFGHIJKLMNOPQRSTUVWXYZ")),
    _unread("a CAD model", _MODEL, named(".sldprt .sldasm .catpart .catproduct .prt .ipt .iam .jt .3dm")),
    _unread("a DXF drawing", _MODEL, _text(r"\s*(?:999\n.*\n\s*)*0\nSECTION\n")),
    _unread("a DWG drawing", _MODEL, named(".dwg")),
    _unread("an E57 point cloud", _CLOUD, starts(b"ASTM-E57")),
    _unread("a LAS point cloud", _CLOUD, named(".las .laz")),
    _unread("a PDF document", _POINTS, starts(b"%PDF-")),
    _unread("an RTF document", _POINTS, starts(b"{\\rtf")),
    _archive("a Word document", _POINTS, "word/document.xml"),
    _unread("a Word document", _POINTS, named(".doc", OLE_SIGNATURE)),
    _archive("a PowerPoint presentation", _POINTS, "ppt/presentation.xml"),
    _archive("a binary Excel workbook (xlsb)", _TABLE, "xl/workbook.bin"),
    _unread("an OpenDocument spreadsheet (ods)", _TABLE, _is_open_spreadsheet),
    _archive("an OpenDocument file", _POINTS, "META-INF/manifest.xml"),
    _unread("a Q-DAS file", _RESULTS, _text(r"\s*K0100 +\d+\s*\n")),
    _unread(
        "a Q-DAS file", _RESULTS, lambda seen: seen.suffix in (".dfq", ".dfd", ".dfx") and _is_qdas(seen)
    ),
    _unread("a PC-DMIS measurement routine", f"open it in PC-DMIS, and {_POINTS}", named(".prg")),
    _unread(
        "a Zygo ASCII file", "export the map as XYZ, or save it as .dat", _text(r"\s*Zygo ASCII Data File")
    ),
    _unread("a zip archive", "unpack it", starts(ZIP_SIGNATURE), _is_other_archive),
    _unread("a packed file", "unpack it", starts(b"\x1f\x8b\x08", b"7z\xbc\xaf\x27\x1c", b"Rar!\x1a\x07")),
)

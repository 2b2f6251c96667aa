"""Telling a scan's format, so that a bad file gives one message, from the likely reader."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from probecast.errors import InputError, in_file, located
from probecast.files import read_bytes
from probecast.formats.archive import ZIP_SIGNATURE
from probecast.formats.points import PointList, read_points
from probecast.formats.points.roles import Columns
from probecast.formats.scans import al3d, metropro, plu, ply
from probecast.formats.scans.grid import scan_of_points
from probecast.formats.scans.scan import MAX_SCAN_BYTES, Scan
from probecast.formats.scans.x3p import read_x3p
from probecast.messages import warning

_SUFFIXES = {".x3p": "X3P", ".al3d": "Alicona AL3D", ".plu": "Sensofar PLU", ".ply": "PLY"}
_READERS = {
    "X3P": read_x3p,
    "Alicona AL3D": al3d.read_al3d,
    "Sensofar PLU": plu.read_plu,
    "Zygo MetroPro": metropro.read_metropro,
}


def is_scan(path: Path | str) -> bool:
    """Whether the file's first bytes or its suffix are those of a scan format. XYZ text does not count."""
    return Path(path).suffix.lower() in _SUFFIXES or _by_signature(Path(path)) is not None


def read_scan(
    path: Path | str,
    *,
    default_units: str = "mm",
    units: str | None = None,
    columns: Columns | None = None,
    sheet: str | None = None,
) -> Scan:
    """Read a height map or a cloud. The options are those of `read_points`, for text, xlsx and PLY."""
    path = Path(path)
    if not is_scan(path):
        listed = read_points(
            path, units=units, default_units=default_units, columns=columns, sheet=sheet, holes=True
        )
        return scan_of_list(listed)
    data = read_bytes(path, MAX_SCAN_BYTES)
    found, labelled = _by_signature(path), _SUFFIXES.get(path.suffix.lower())
    # Damaged bytes may be any float, and what comes of them is checked afterwards.
    with located(path), np.errstate(all="ignore"):
        if found is None:
            raise InputError(f"this is no {labelled} file: it does not start as one does")
        if columns is not None or sheet is not None:
            raise InputError(f"`columns` and `sheet` are for tables, and this is {found}")
        scan = ply.read_ply(data, units, default_units) if found == "PLY" else _READERS[found](data)
    warnings = list(scan.messages)
    if labelled not in (None, found):
        warnings.append(warning("suffix-misleading", f"read as {found}, in spite of its suffix"))
    if units and found != "PLY":
        warnings.append(warning("units-unused", f"`units` is not used, since {found} has its own unit"))
    return replace(scan, messages=tuple(message.about(file=path) for message in warnings))


def scan_of_list(listed: PointList) -> Scan:
    """A point list as a height map if it lies on a grid, and else as a cloud."""
    with located(in_file(listed.source)):
        if listed.planar:
            raise InputError("a scan needs three columns, x, y and z, but this is a profile of two")
        scan = scan_of_points(listed.points, "XYZ text", listed.steps[:2])
    messages = (*listed.messages, *(message.about(file=listed.source) for message in scan.messages))
    return replace(scan, messages=messages, notes=listed.notes)


def _by_signature(path: Path) -> str | None:
    try:
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            head = stream.read(128)
            stream.seek(max(0, path.stat().st_size - 4096))
            tail = stream.read(4096)  # where a zip archive lists its members
    except (OSError, ValueError):  # reading it will say why
        return None
    if head.startswith(ZIP_SIGNATURE):
        return "X3P" if b"main.xml" in tail or path.suffix.lower() in _SUFFIXES else None
    if head.startswith(al3d.SIGNATURE):
        return "Alicona AL3D"
    if head.startswith(metropro.SIGNATURES):
        return "Zygo MetroPro"
    if ply.SIGNATURE.match(head):
        return "PLY"
    unsigned = path.suffix.lower() == ".plu" and head.count(0) > 64  # the date may be left empty
    return "Sensofar PLU" if unsigned or plu.is_plu(head) else None

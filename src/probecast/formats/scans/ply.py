"""The vertices of a PLY file, in text or binary. Faces, colours and normals are not read."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.format import units_conflict
from probecast.formats.scans.grid import scan_of_points
from probecast.formats.scans.scan import Scan, block, check_count, scan_format
from probecast.formats.table.cells import length_unit
from probecast.formats.table.lines import MAX_TABLE_BYTES, MAX_TABLE_LINES
from probecast.units import factor

SIGNATURE = re.compile(rb"(?:\xef\xbb\xbf)?ply[ \t]*[\r\n]")
MAX_HEADER_BYTES = 100_000
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {
    "char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4",
    "int8": "i1", "uint8": "u1", "int16": "i2", "uint16": "u2", "int32": "i4", "uint32": "u4",
    "float": "f4", "double": "f8", "float32": "f4", "float64": "f8", "list": "list",
}  # fmt: skip


@dataclass
class _Element:
    name: str
    count: int
    properties: dict[str, str] = field(default_factory=dict)

    def dtype(self, order: str) -> np.dtype:
        if "list" in self.properties.values():
            raise InputError(f"lists in the element {self.name!r} are not read; export the vertices alone")
        return np.dtype([(name, order + kind) for name, kind in self.properties.items()])


def read_ply(data: bytes, units: str | None, default_units: str) -> Scan:
    end = re.search(rb"^end_header[ \t]*\r?\n", data[:MAX_HEADER_BYTES], re.MULTILINE)
    if not end:
        raise InputError("the PLY header has no line end_header; the file may be cut short")
    header = data[: end.end()].decode("latin-1")
    order, elements = _header(header.split("\n")[1:-2])
    names = [element.name for element in elements]
    if "vertex" not in names or not elements[names.index("vertex")].properties.keys() >= set("xyz"):
        raise InputError("the PLY header has no vertices with x, y and z")
    *before, vertices = elements[: names.index("vertex") + 1]
    check_count(vertices.count)
    if order:
        offset = end.end() + sum(element.count * element.dtype(order).itemsize for element in before)
        records = block(data, offset, vertices.dtype(order), vertices.count)
        points = np.column_stack([records[axis].astype(float) for axis in "xyz"])
    else:
        first = header.count("\n") + sum(element.count for element in before)
        points = _text_vertices(data, first, vertices, last=vertices is elements[-1])
    remark = re.search(r"(?im)^(?:comment|obj_info) +units?\b[ :=]*(\w+)", header)
    stated = remark and length_unit(remark[1])
    if stated and units and factor(stated) != factor(units):
        raise units_conflict(stated, units)
    unit = stated or units or default_units
    why = "stated in the file" if stated else "as asked" if units else "assumed; the file states none"
    return replace(scan_of_points(points * factor(unit), "PLY"), notes=(f"units: {unit} ({why})",))


def _header(lines: list[str]) -> tuple[str, list[_Element]]:
    """The byte order, which is empty for text, and the elements that the header's lines declare."""
    order, elements = None, []
    for number, line in enumerate(lines, start=2):
        match line.split():
            case [] | ["comment" | "obj_info", *_]:
                pass
            case ["format", name, _] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, count] if count.isdecimal() and len(count) < 19:
                elements.append(_Element(name, int(count)))
            case ["property", kind, *_, name] if (
                elements and kind in _TYPES and name not in elements[-1].properties
            ):
                elements[-1].properties[name] = _TYPES[kind]
            case _:
                raise InputError(f"{line.strip()!r:.60} is not understood in a PLY header", line=number)
    if order is None:
        raise InputError("the PLY header has no line that gives the format")
    return order, elements


def _text_vertices(data: bytes, first: int, vertices: _Element, *, last: bool) -> Floats:
    """The points (n, 3) in the lines from `first` on. If the vertices come `last`, no line may follow them."""
    width = len(vertices.dtype("").names or ())
    if len(data) > MAX_TABLE_BYTES or data.count(b"\n") > MAX_TABLE_LINES:
        raise InputError(
            f"more than the limit of {MAX_TABLE_BYTES / 1e6:g} MB or {MAX_TABLE_LINES:,} lines of text; "
            "save it as binary PLY"
        )
    lines = data.decode("latin-1").split("\n")[first:]
    rows = [line for line in lines if line.strip()]
    if len(rows) < vertices.count or (last and len(rows) > vertices.count):
        cut = "the file is cut short: " if len(rows) < vertices.count else ""
        raise InputError(f"{cut}the header claims {vertices.count} vertices, and {len(rows)} lines follow")
    columns = [list(vertices.properties).index(axis) for axis in "xyz"]
    try:
        values = np.loadtxt(rows[: vertices.count], comments=None, ndmin=2)
        if values.shape == (vertices.count, width):
            return values[:, columns]
    except ValueError:
        pass
    for number, line in enumerate(lines, start=first + 1):
        if line.strip() and not _is_row(line, width):
            raise InputError(f"expected {width} numbers, not {line.strip()!r:.60}", line=number)
    raise InputError(f"the vertices are not rows of {width} plain numbers")


def _is_row(line: str, width: int) -> bool:
    try:
        return len([float(cell) for cell in line.split()]) == width
    except ValueError:
        return False


PLY = scan_format(
    "PLY",
    (".ply",),
    lambda seen: bool(SIGNATURE.match(seen.head)),
    lambda data, options: read_ply(data, options.units, options.default_units),
    has_unit=False,
)

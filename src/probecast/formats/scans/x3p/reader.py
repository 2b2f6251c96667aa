"""Reading X3P, with the liberties that real writers take."""

import hashlib
import re
from dataclasses import dataclass, field, replace
from xml.etree.ElementTree import Element
from zipfile import ZipFile

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.errors import InputError
from probecast.files import Peek
from probecast.formats.archive import ZIP_SIGNATURE, open_archive, read_member
from probecast.formats.scans.grid import scan_of_points
from probecast.formats.scans.scan import WIDEST_PLAUSIBLE_PIXEL, Scan, height_map, scan_format
from probecast.formats.scans.x3p import description
from probecast.formats.scans.x3p.description import Axis, find, text
from probecast.formats.xml import MAX_XML_BYTES, parse_xml
from probecast.messages import Message, warning

_TALLEST = 10.0  # times its width: no measured surface is higher
_SLACK = 4096  # bytes of padding that a member may have


@dataclass
class _Package:
    archive: ZipFile
    folder: str
    warnings: list[Message] = field(default_factory=list)

    def locate(self, link: str) -> str | None:
        wanted = (self.folder + link.replace("\\", "/").removeprefix("./")).lower()
        return next((n for n in self.archive.namelist() if n.replace("\\", "/").lower() == wanted), None)

    def read(self, link: str, size: int, checksum: str) -> bytes:
        name = self.locate(link)
        if name is None:
            raise InputError(f"the archive lacks {link!r:.60}, which main.xml refers to")
        stored = self.archive.getinfo(name).file_size
        # More data than the header needs usually means a wrong type, which would be read as noise.
        if not size <= stored <= size + min(size // 4, _SLACK) + 8:
            cut = "is cut short: it " if stored < size else ""
            raise InputError(f"{link} {cut}has {stored} bytes, but the header needs {size}")
        data = read_member(self.archive, name, stored)
        if len(data) < size:
            raise InputError(f"{link} is cut short")
        self.verify(link, data, checksum)
        return data

    def verify(self, name: str, data: bytes, checksum: str) -> None:
        if checksum and checksum.lower() != hashlib.md5(data, usedforsecurity=False).hexdigest():
            self.warnings.append(
                warning(
                    "checksum-wrong", f"the checksum of {name} is wrong; it was changed after it was written"
                )
            )


def read_x3p(data: bytes) -> Scan:
    package, root = _open(data)
    axes = [description.axis(root, name) for name in "xyz"]
    layers, rows, columns = description.size(root)
    if rows == 1 and not axes[1].absolute and not axes[1].increment:  # a profile
        axes[1] = replace(axes[1], increment=axes[0].increment)
    for axis in axes:
        if not axis.increment:
            raise InputError(f"main.xml: the {axis.name} axis has no Increment, so its scale is unknown")
    stored, count = [axis for axis in axes if axis.absolute], layers * rows * columns
    inline = find(root, "Record3/DataLink") is None
    values = _inline(root, stored, count) if inline else _linked(package, root, stored, count, layers)
    values = {name: each[: rows * columns].reshape(rows, columns) for name, each in values.items()}
    if layers > 1:
        package.warnings.append(warning("layers-ignored", f"read the first of {layers} layers"))
    if axes[2].dtype in ("<f4", "<f8") and axes[2].increment != 1e3:
        axes[2], doubt = _float_heights(values, *axes)
        package.warnings.append(doubt)
    rotation = description.rotation(root)
    scan = (
        _surface(values["z"], *axes)
        if len(stored) == 1 and rotation is None
        else _points(values, axes, rotation)
    )
    if scan.surface and max(scan.surface.pitch) > WIDEST_PLAUSIBLE_PIXEL:
        package.warnings.append(
            warning(
                "pixels-implausible",
                f"the pixels are {max(scan.surface.pitch):g} mm wide; X3P is in metres, and this file may not be",
            )
        )
    return replace(scan, messages=(*package.warnings, *scan.messages))


def _open(data: bytes) -> tuple[_Package, Element]:
    archive = open_archive(data, "X3P")
    mains = [n for n in archive.namelist() if re.search(r"(?i)(^|[/\\])main\.xml$", n)]
    if len(mains) != 1:
        raise InputError(f"an X3P archive holds one main.xml, but this one holds {len(mains) or 'none'}")
    package = _Package(archive, mains[0][: -len("main.xml")].replace("\\", "/"))
    main = read_member(archive, mains[0], MAX_XML_BYTES)
    root = parse_xml(main, "main.xml")
    name = package.locate(text(root, "Record4/ChecksumFile") or "md5checksum.hex")
    digest = name and re.search(rb"[0-9a-fA-F]{32}", read_member(archive, name, _SLACK))
    if digest:
        package.verify("main.xml", main, digest[0].decode())
    else:
        package.warnings.append(warning("checksum-missing", "main.xml has no checksum"))
    return package, root


def _float_heights(values: dict[str, Floats], x: Axis, y: Axis, z: Axis) -> tuple[Axis, Message]:
    """The z axis of floating-point heights whose Increment is not 1, and the warning that says how it is read.

    The schema has the Increment for integers, and openGPS takes floats as metres. Other programs multiply them
    by it. Theirs is the reading only if x and y are scaled alike, or if metres would make the scan a needle.
    """
    rows, columns = values["z"].shape
    width = max(
        abs(axis.increment) * (_range(values[axis.name]) if axis.absolute else count)
        for axis, count in ((x, columns), (y, rows))
    )
    as_metres, as_multiples = 1e3 * _range(values["z"]), abs(z.increment) * _range(values["z"])
    is_common_unit = all(axis.absolute and axis.increment == z.increment for axis in (x, y))
    stated = f"their Increment of {z.increment / 1e3:g} m"
    if is_common_unit or as_multiples <= _TALLEST * width < as_metres:
        text = (
            f"the heights are scaled by {stated}, and span {as_multiples:.4g} mm; "
            f"as metres, which is how openGPS reads them, they would span {as_metres:.4g} mm"
        )
        return z, warning("heights-scaled", text)
    text = (
        f"the heights are read as metres, as openGPS does, and span {as_metres:.4g} mm; programs that scale "
        f"them by {stated} get {as_multiples:.4g} mm, so check it against the instrument"
    )
    return replace(z, increment=1e3), warning("increment-ignored", text)


def _range(values: Floats) -> float:
    finite = values[np.isfinite(values)]
    return float(np.ptp(finite)) if finite.size else 0.0


def _linked(
    package: _Package, root: Element, stored: list[Axis], count: int, layers: int
) -> dict[str, Floats]:
    """The values of each stored axis, from the archive's binary file. Missing points are NaN."""

    def link(name: str) -> str:
        return text(root, f"Record3/DataLink/{name}")

    dtype = np.dtype([(axis.name, axis.dtype) for axis in stored])
    data = package.read(link("PointDataLink"), count * dtype.itemsize, link("MD5ChecksumPointData"))
    records = np.frombuffer(data, dtype, count)
    values = {axis.name: records[axis.name].astype(float) for axis in stored}
    if link("ValidPointsLink"):
        mask = package.read(link("ValidPointsLink"), (count + 7) // 8, link("MD5ChecksumValidPoints"))
        missing = np.unpackbits(np.frombuffer(mask, np.uint8), count=count, bitorder="little") == 0
        if layers > 1:
            missing = _missing_in_layers(package, missing, values["z"], layers)
        for each in values.values():
            each[missing] = np.nan
    return values


def _missing_in_layers(package: _Package, bits: Mask, heights: Floats, layers: int) -> Mask:
    """Which points are missing, in the order of the data, where the layer runs slowest.

    openGPS writes its bits with the layer running fastest, and other programs in the order of the data.
    A writer stores one filler for all missing points, so the right order finds only that value.
    """
    readings = (bits.reshape(-1, layers).T.ravel(), bits)
    fitting = [missing for missing in readings if len(np.unique(heights[missing])) <= 1]
    if len(fitting) == 1:
        return fitting[0]
    disputed = np.count_nonzero((readings[0] != readings[1])[: len(bits) // layers])
    if disputed:
        text = (
            f"programs order the valid bits of several layers in two ways, which differ on {disputed:,} points; "
            "those are all left out"
        )
        package.warnings.append(warning("points-missing", text))
    return readings[0] | readings[1]


def _inline(root: Element, stored: list[Axis], count: int) -> dict[str, Floats]:
    """The values of each stored axis, from the list in main.xml. Missing points are NaN."""
    listed = find(root, "Record3/DataList")
    data = [] if listed is None else list(listed)
    if len(data) != count:
        raise InputError(f"main.xml: the header claims {count} points, but the list holds {len(data)}")
    values = np.full((len(stored), count), np.nan)
    for at, datum in enumerate(data):
        if written := (datum.text or "").strip():
            try:
                numbers = [float(cell.strip() or "nan") for cell in written.split(";")]
            except ValueError:
                numbers = []
            if len(numbers) != len(stored):
                wanted = ";".join(axis.name for axis in stored)
                raise InputError(f"main.xml: datum {at + 1} is {written!r:.40}, but should give {wanted}")
            values[:, at] = numbers
    return {axis.name: row for axis, row in zip(stored, values, strict=True)}


def _surface(heights: Floats, x: Axis, y: Axis, z: Axis) -> Scan:
    """The height map of raw heights, which are scaled in place. An axis that runs backwards is flipped."""
    heights *= z.increment
    heights += z.offset
    origin = [x.offset, y.offset]
    for at, axis in enumerate((x, y)):
        if axis.increment < 0:
            origin[at] += axis.increment * (heights.shape[1 - at] - 1)
            heights = np.ascontiguousarray(np.flip(heights, 1 - at))
    return Scan(
        height_map(heights, (abs(x.increment), abs(y.increment)), (origin[0], origin[1])), None, "X3P"
    )


def _points(values: dict[str, Floats], axes: list[Axis], rotation: Floats | None) -> Scan:
    """The scan of a file that stores x or y, or has a rotation. An axis that is not stored counts the grid."""
    index = dict(zip("yx", np.indices(values["z"].shape), strict=True))
    points = np.column_stack([(index | values)[axis.name].ravel() * axis.increment for axis in axes])
    if rotation is not None:
        points = points @ rotation.T
    return scan_of_points(points + [axis.offset for axis in axes], "X3P")


def _matches(seen: Peek) -> bool:
    """Whether it is a zip archive with a main.xml. The suffix counts too, as a cut archive has lost its list."""
    return seen.head.startswith(ZIP_SIGNATURE) and (b"main.xml" in seen.tail or seen.suffix == ".x3p")


X3P = scan_format("X3P", (".x3p",), _matches, lambda data, _: read_x3p(data))

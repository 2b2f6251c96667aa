"""ZEISS form plots (.pltx): a zip archive of header.xml, and of each point's place and deviation in millimetres.

The layout is that of ZEISS's open library PiWeb-Formplots. The deviations are taken from an element that was
fitted already, so they lie on the surface and need no compensation for the ball.
"""

import math
import re
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.errors import InputError
from probecast.files import File, Peek
from probecast.formats.archive import ZIP_SIGNATURE, open_archive, read_member
from probecast.formats.format import Format, ReadOptions, contents, unused_options
from probecast.formats.points.point_list import PointList
from probecast.formats.points.polar import trace_radius
from probecast.formats.scans.scan import check_size
from probecast.formats.xml import MAX_XML_BYTES, parse_xml
from probecast.messages import Message, warning

MAX_BYTES = 400_000_000
MAX_POINTS = 5_000_000
_NAME = "ZEISS form plot"
# How many numbers each point has. The last is its deviation.
_NUMBERS = {"Roundness": 2, "Straightness": 2, "Cylindricity": 3, "Flatness": 3, "CurveProfile": 7}
_NOT_READ = {
    "Pitch": "a pitch plot", "BorePattern": "a plot of a bore pattern", "Fourier": "a Fourier plot",
    "CircleInProfile": "a plot of a circle in a profile", "FlushGap": "a plot of flush and gap",
    "Fillet": "a fillet plot", "Defect": "a defect plot", "CurveDistance": "a plot of a distance between curves",
}  # fmt: skip
_EXPORT = "export the feature's points as text"
# The states of points that the plot does not use, or that were not probed.
_EXCLUDED = {
    "Outlier": "outliers", "Overlap": "overlap", "Duplicate": "duplicates", "Virtual": "not probed",
    "EvaluationRange": "outside the evaluation range", "AirScanning": "no contact", "All": "masked",
    "TiltedForce": "tilted force", "TiltedAcceleration": "tilted acceleration",
    "IgnoreGroove1": "in a groove", "IgnoreGroove2": "in a groove",
}  # fmt: skip
_KEPT = ("None", "Gap")
_DEFAULT_RADIUS = 1.0  # what a file has that states none
_DEEPEST = 0.25  # of the radius: with larger deviations, it is not the part's
_SAME_FORM = 0.02  # how closely the reported form, which is rounded, must agree with the deviations


@dataclass(frozen=True)
class _Header:
    root: Element
    properties: dict[str, str]  # what the plot prints beside it

    def length(self, name: str) -> float:
        """A size of the fitted element. The coordinates along it are multiples of that."""
        text = self.root.findtext(f"Geometry/Actual/{name}", "1")
        value = _number(text)
        if not math.isfinite(value):
            raise InputError(f"header.xml: {name} is {text!r:.30}, not a number")
        return value

    def printed(self, name: str, deviations: Floats) -> float | None:
        """A printed length in millimetres, if its unit can be told.

        Such lengths may have lost their decimal mark: 121006 for 12.1006. The power of ten comes from the
        tolerance, which the file has both printed and in millimetres, or else from the printed form.
        """
        pairs = (
            (_number(self.root.findtext("Tolerance", "")), "upperTol"),
            (float(np.ptp(deviations)), "actual"),
        )
        value = _number(self.properties.get(name, ""))
        for true, key in pairs:
            shown = _number(self.properties.get(key, ""))
            if 0 < value < math.inf and 1e-9 < true < 1e9 and 1e-9 < shown < 1e12:
                power = 10.0 ** round(math.log10(true / shown))
                if math.isclose(shown * power, true, rel_tol=_SAME_FORM):
                    return value * power
        return None


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def read_form_plot(file: File, options: ReadOptions) -> PointList:
    with contents(file, _NAME, _matches, MAX_BYTES) as data:
        messages = unused_options(options, _NAME, has_unit=True)
        kind, header, rows = _unpack(data)
        rows = rows[_used(header.root, len(rows), messages)]
        if not np.isfinite(rows).all():
            raise InputError("plotpoints.dat holds values that are no numbers")
        if not rows[:, -1].any():  # such a plot of a curve may show its nominal points or its measured ones
            raise InputError(f"the plot has no deviations, so its points may be nominal ones; {_EXPORT}")
        found = _points(kind, header, rows)
        check_size(found.points)
        form_notes = _reported_form(kind, header, rows[:, -1], messages)
    text = (
        "a form plot does not keep its feature's place on the part, so its points give no position, "
        "orientation or distance"
    )
    messages += [*found.messages, warning("form-plot-unplaced", text)]
    used_filter = " ".join(filter(None, (header.properties.get(key) for key in ("filterMethod", "filter"))))
    used_filter = (
        used_filter or header.properties.get("filterLambda") or header.properties.get("filterNoWaves", "")
    )
    filter_note = f"filtered already: {used_filter:.60}" if used_filter else "the file names no filter"
    return replace(
        found,
        filtered=bool(used_filter),
        notes=(f"{_NAME} of the type {kind}", *found.notes, filter_note, *form_notes),
        messages=tuple(message.about(file=file) for message in messages),
        source=str(file),
    )


def _unpack(data: bytes) -> tuple[str, _Header, Floats]:
    """The plot's type, its header, and a row of numbers for each point."""
    archive = open_archive(data, _NAME)
    if "header.xml" not in archive.namelist():
        raise InputError("the archive lacks header.xml")
    xml = read_member(archive, "header.xml", MAX_XML_BYTES)
    # CALYPSO may pad it with zeros, which in UTF-16 belong to the last character.
    root = parse_xml(xml if b"\0" in xml[:8] else xml.rstrip(b"\0"), "header.xml")
    kind = root.get("Type", "None")
    if kind not in _NUMBERS:
        name = _NOT_READ.get(kind, f"a form plot of the type {kind!r:.30}")
        raise InputError(f"this is {name}, which is not read; {_EXPORT}")
    if any(segment.get("Type") == "Axis" for segment in root.iterfind("Points/Segments/Segment")):
        raise InputError(f"this is a plot of an axis, whose points were derived and not probed; {_EXPORT}")
    for name in ("fileversion.txt", "plotpoints.dat"):
        if name not in archive.namelist():
            raise InputError(f"the archive lacks {name}")
    version = read_member(archive, "fileversion.txt", 100).decode("utf-8-sig", errors="replace").strip()
    if version.partition(".")[0] not in ("1", "2"):
        raise InputError(f"version {version!r:.20} of the format is not read; {_EXPORT}")
    count = _number(root.findtext("Points/Count", ""))
    if count > MAX_POINTS:
        raise InputError(f"the header claims {count:.0f} points, more than the limit of {MAX_POINTS:,}")
    size, stored = 8 * _NUMBERS[kind] * count, archive.getinfo("plotpoints.dat").file_size
    if not (count >= 1 and count.is_integer() and stored == size):
        raise InputError(
            f"the header claims {count:g} points, which plotpoints.dat does not hold in {stored} bytes"
        )
    numbers = read_member(archive, "plotpoints.dat", stored)
    if len(numbers) != stored:
        raise InputError("plotpoints.dat is cut short")
    properties = {each.get("Name", ""): (each.text or "").strip() for each in root.iterfind("Property")}
    return kind, _Header(root, properties), np.frombuffer(numbers, "<f8").reshape(int(count), -1)


def _used(root: Element, count: int, messages: list[Message]) -> Mask:
    """Which points the plot uses. It appends the warning that counts the others."""
    # Each range adds one at its start and takes it off past its end, so that many ranges cost little.
    changes, reasons = np.zeros(count + 1, dtype=np.int64), dict[str, None]()
    for state in root.iterfind("Points/States/State"):
        names = [name.strip() for name in (state.text or "").split(",") if name.strip() not in _KEPT]
        if unknown := [name for name in names if name not in _EXCLUDED]:
            raise InputError(
                f"header.xml: it is not known whether points in the state {unknown[0]!r:.30} count"
            )
        for span in filter(str.strip, state.get("Points", "").split(";")) if names else ():
            found = re.fullmatch(r"\s*(\d{1,9})(?:\s*-\s*(\d{1,9}))?\s*", span)
            if not found or not int(found[1]) <= int(found[2] or found[1]) < count:
                raise InputError(f"header.xml: {span!r:.30} is no range of its {count} points")
            changes[int(found[1])] += 1
            changes[int(found[2] or found[1]) + 1] -= 1
            reasons |= dict.fromkeys(_EXCLUDED[name] for name in names)
    used: Mask = np.cumsum(changes[:-1]) == 0
    if not used.any():
        raise InputError("the file excludes every point")
    if not used.all():
        text = (
            f"left out {np.sum(~used):,} of {count:,} points, which the file excludes ({', '.join(reasons)})"
        )
        messages.append(warning("points-excluded", text))
    return used


def _points(kind: str, header: _Header, rows: Floats) -> PointList:
    deviations = rows[:, -1]
    if kind == "Roundness":
        return _circle(header, rows[:, 0], deviations)
    if kind == "Cylindricity":
        return _cylinder(header, rows)
    if kind == "Flatness":
        return PointList(rows * [header.length("Length1"), header.length("Length2"), 1])
    if kind == "Straightness":
        along = rows[:, 0] * header.length("Length")
        return PointList(np.column_stack([along, deviations, np.zeros(len(rows))]), planar=True)
    return PointList(rows[:, :3] + rows[:, 3:6] * deviations[:, None])  # a nominal point, and its direction


def _around(angles: Floats, radii: Floats, heights: Floats | float = 0.0) -> Floats:
    return np.column_stack(np.broadcast_arrays(radii * np.cos(angles), radii * np.sin(angles), heights))


def _is_radius(radius: float, deviations: Floats) -> bool:
    return radius != _DEFAULT_RADIUS and bool(np.abs(deviations).max() < _DEEPEST * radius)


def _size_note(radius: float) -> str:
    return (
        f"the size is the file's fitted diameter of {2 * radius:.7g} mm plus the deviations, on the surface"
    )


def _circle(header: _Header, angles: Floats, deviations: Floats) -> PointList:
    """The points of a roundness plot. CALYPSO leaves the radius at its default, and only prints the diameter.

    The format does not say of which circle that is. In ZEISS's samples it fits the one from which the
    deviations count, where that runs through their middle. Of an enclosing circle it cannot be told.
    """
    radius, messages, span = header.length("Radius"), list[Message](), float(np.ptp(deviations))
    printed = header.printed("actDia", deviations) if radius == _DEFAULT_RADIUS else None
    off_centre = min(abs(deviations.mean()), abs(deviations.max() + deviations.min()))
    if printed and _is_radius(printed / 2, deviations) and off_centre <= _SAME_FORM * span:
        radius = printed / 2
        text = (
            f"the size rests on the diameter of {printed:.7g} mm that the plot prints, taken as that of the "
            "circle from which its deviations count; should it be the least-squares diameter, a size found "
            f"here is off by about {2 * deviations.mean():+.2g} mm"
        )
        messages.append(warning("size-from-header", text))
    if _is_radius(radius, deviations):
        points = _around(angles, radius + deviations)
        return PointList(points, planar=True, notes=(_size_note(radius),), messages=tuple(messages))
    if printed and _is_radius(printed / 2, deviations):
        radius = printed / 2
        note = f"the plot prints a diameter of {printed:.7g} mm, but not of which circle, so it gives no size"
    else:
        radius, note = trace_radius(deviations), "the file gives no size"
    return PointList(
        _around(angles, radius + deviations - deviations.mean()), planar=True, form_only=True, notes=(note,)
    )


def _cylinder(header: _Header, rows: Floats) -> PointList:
    angles, heights, deviations = rows[:, 0], rows[:, 1] * header.length("Height"), rows[:, 2]
    radius = header.length("Radius")
    if not _is_radius(radius, deviations):
        raise InputError(f"the plot does not give its cylinder's radius; {_EXPORT}")
    if not np.ptp(heights):
        raise InputError(f"the plot has all its points at one height, so it is no cylinder; {_EXPORT}")
    return PointList(_around(angles, radius + deviations, heights), notes=(_size_note(radius),))


def _reported_form(kind: str, header: _Header, deviations: Floats, messages: list[Message]) -> list[str]:
    """The note on the plot's own result. If the deviations do not give it, a warning is appended instead."""
    reported = None if kind == "CurveProfile" else header.printed("actual", deviations)
    if reported is None:
        return []
    span = float(np.ptp(deviations))
    rounding = (
        reported / _number(header.properties["actual"]) if header.properties["actual"].isdecimal() else 0
    )
    if abs(reported - span) <= max(_SAME_FORM * reported, rounding):
        return [f"the plot reports {reported:.6g} mm"]
    text = f"the plot reports {reported:.6g} mm, but its deviations span {span:.4g} mm, so it means something else"
    messages.append(warning("header-disagrees", text))
    return []


def _matches(seen: Peek) -> bool:
    """Whether it is a zip archive of points. The suffix counts too, as a cut archive has lost its list."""
    return seen.head.startswith(ZIP_SIGNATURE) and (b"plotpoints.dat" in seen.tail or seen.suffix == ".pltx")


FORM_PLOT = Format(name=_NAME, holds="points", suffixes=(".pltx",), matches=_matches, read=read_form_plot)

"""Measured points: QIF 3's point sets and QIF 2's lists, in the document's common coordinates."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.errors import InputError
from probecast.formats.qif.document import (
    LARGEST_NUMBER,
    Document,
    NotEvaluable,
    label,
    numbers,
    text,
    vector,
)

MAX_POINTS = 10_000_000
_MOST_DIGITS = 11  # of a count or an index; Python refuses to convert a huge number
_ROUNDED_COSINES = 1e-4  # by which a file's rotation may depart from an orthogonal matrix


@dataclass(frozen=True)
class Probed:
    """Points as the machine stored them."""

    points: Floats  # (n, 3)
    normals: Floats  # (n, 3); zero where the file gives none
    radii: Floats  # (n,): the probe radius that is still to be compensated; NaN if the file does not give it
    styli: Floats  # (n,) strings: the ids of the sensor and the tip, or else the probe radius

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, part: slice) -> "Probed":
        return Probed(self.points[part], self.normals[part], self.radii[part], self.styli[part])

    @classmethod
    def joined(cls, parts: Sequence["Probed"]) -> "Probed":
        if sum(map(len, parts)) > MAX_POINTS:
            raise InputError(f"a feature has more than the limit of {MAX_POINTS} points")
        return cls(
            points=np.concatenate([part.points for part in parts]),
            normals=np.concatenate([part.normals for part in parts]),
            radii=np.concatenate([part.radii for part in parts]),
            styli=np.concatenate([part.styli for part in parts]),
        )


def point_count(element: Element) -> int:
    """The number of points that a MeasuredPointSet states."""
    stated = element.get("count", "").strip()
    if not (stated.isdecimal() and len(stated) <= _MOST_DIGITS and 0 < int(stated) <= MAX_POINTS):
        raise InputError(f"{label(element)}: its count {stated!r:.40} is not between 1 and {MAX_POINTS}")
    return int(stated)


def read_point_set(document: Document, part: Element, element: Element) -> Probed:
    """A MeasuredPointSet of the MeasurementResults `part`."""
    count, scale = point_count(element), document.scale(document.understood(element))
    points = _array(element, "Points", count, 3)
    if points is None:
        raise InputError(f"{label(element)} has no Points")
    normals = _array(element, "Normals", count, 3)
    radii = _array(element, "ProbeRadii", count, 1)
    shared = element.find("ProbeRadius")
    if radii is None:
        radii = np.full(count, np.nan if shared is None else numbers(shared, element, 1)[0])
    tips, sensors = (_stylus_ids(element, kind, count) for kind in ("Tip", "Sensor"))
    styli = _styli(radii.ravel() * scale, tips if any(tips) else sensors)
    radii = np.where(_compensated(element, count), 0.0, radii.ravel() * scale)
    if (radii < 0).any():
        raise InputError(f"{label(element)}: the probe radius is negative")
    origin, axes = placement(document, part, element)
    return Probed(
        points=origin + points * scale @ axes,
        normals=np.zeros_like(points) if normals is None else normals @ axes,
        radii=radii,
        styli=styli,
    )


def read_point_list(document: Document, entries: list[Element]) -> Probed:
    """QIF 2's MeasurePoint elements."""
    points, normals, radii = np.zeros((len(entries), 3)), np.zeros((len(entries), 3)), np.zeros(len(entries))
    for index, entry in enumerate(entries):
        point, normal = document.point(entry, "Point"), vector(entry, "Normal")
        radius = document.quantity(entry, "ProbeRadius")
        if point is None:
            raise InputError(f"{label(entry)} has no Point")
        if radius is not None and radius < 0:
            raise InputError(f"{label(entry)}: the probe radius is negative")
        points[index], normals[index] = point, 0 if normal is None else normal
        radii[index] = np.nan if radius is None else radius
    styli = _styli(radii, [text(entry, "TipId") or text(entry, "SensorId") for entry in entries])
    radii[np.concatenate([_compensated(entry, 1) for entry in entries])] = 0
    return Probed(points, normals, radii, styli)


def referenced_part(owner: Element, reference: Element, count: int) -> slice:
    """The points of a set of `count` that a reference selects. The file counts from one."""
    if reference.tag == "WholePointSetId":
        return slice(0, count)
    if reference.tag == "RangePointSetId":
        stated = reference.get("range", "")
        words = stated.split()
    else:
        stated = reference.get("index", "")
        words = stated.split() * 2  # a range from the point to itself
    if len(words) == 2 and all(word.isdecimal() and len(word) <= _MOST_DIGITS for word in words):
        first, last = map(int, words)
        if 1 <= first <= last <= count:
            return slice(first - 1, last)
    raise InputError(f"{label(owner)} refers to the points {stated!r:.40} of a set that has {count}")


def placement(document: Document, part: Element, owner: Element) -> tuple[Floats, Floats]:
    """The origin and the axes (rows), in common coordinates, of the coordinate system that `owner` names."""
    # "Tranform" is the schema's spelling.
    matrix = document.follow(owner, "TranformId" if text(owner, "TranformId") else "TransformId", "Transform")
    system = document.follow(owner, "CoordinateSystemId", "CoordinateSystem")
    if system is not None and system.get("id") != text(
        document.root, "CoordinateSystems/CommonCoordinateSystemId"
    ):
        matrix = system.find("NominalTransform")
        for pair in part.iterfind("CoordinateSystemActualTransformAssociations/*"):
            if text(pair, "CoordinateSystemId") == system.get("id"):
                matrix = document.required(pair, "ActualTransformId", "Transform")
        if matrix is None:
            raise NotEvaluable(f"{label(system)} has no transform")
    if matrix is None:
        return np.zeros(3), np.eye(3)
    origin, rows = vector(matrix, "Origin"), [vector(matrix, f"Rotation/{axis}Direction") for axis in "XYZ"]
    axes = np.array([default if row is None else row for row, default in zip(rows, np.eye(3), strict=True)])
    if np.abs(axes @ axes.T - np.eye(3)).max() > _ROUNDED_COSINES or np.linalg.det(axes) < 0:
        raise InputError(f"{label(matrix)} is not a rotation")
    left, _, right = np.linalg.svd(axes)  # rounded direction cosines would stretch the part
    return np.zeros(3) if origin is None else origin * document.scale(matrix), left @ right


def _array(owner: Element, tag: str, count: int, width: int) -> Floats | None:
    """The numbers (count, width) under `tag`, which may be text or Base64; None if there is no such element."""
    plain, binary = owner.find(tag), owner.find(f"Binary{tag}")
    if plain is not None:
        found = len((plain.text or "").split())
        if found != count * width:
            raise InputError(f"{label(owner)}: its count is {count}, but {tag} holds {found / width:.10g}")
        return numbers(plain, owner, found).reshape(count, width)
    if binary is None:
        return None
    data = _decoded(owner, binary)
    size = next((size for size in (8, 4) if len(data) == size * count * width), None)
    # Writers count either whole vectors or their components as the elements.
    if size is None or binary.get("sizeElement", "").strip() not in (str(size), str(size * width)):
        raise InputError(f"{label(owner)}: its count is {count}, but {binary.tag} holds {len(data)} bytes")
    with np.errstate(invalid="ignore"):
        values = np.frombuffer(data, f"<f{size}").astype(float)
    if not (np.abs(values) <= LARGEST_NUMBER).all():
        raise InputError(f"{label(owner)}: {binary.tag} holds a value that is not a usable number")
    return values.reshape(count, width)


def _decoded(owner: Element, element: Element) -> bytes:
    try:
        return base64.b64decode("".join((element.text or "").split()), validate=True)
    except ValueError:
        raise InputError(f"{label(owner)}: {element.tag} is not Base64") from None


def _compensated(owner: Element, count: int) -> Mask:
    """For each point, whether the machine has already compensated the ball's radius."""
    binary = owner.find("BinaryCompensated")
    if binary is not None:
        data = _decoded(owner, binary)
        if data and len(data) % count == 0:
            flags: Mask = np.frombuffer(data, np.uint8).reshape(count, -1).max(axis=1) > 0
            return flags
        raise InputError(f"{label(owner)}: its count is {count}, but {binary.tag} holds {len(data)} bytes")
    words = text(owner, "Compensations").lower().split() or [text(owner, "Compensated").lower()] * count
    if len(words) != count or not set(words) <= {"true", "false", "1", "0"}:
        raise InputError(
            f"{label(owner)} does not say of each point whether it is Compensated (true or false)"
        )
    return np.array([word in ("true", "1") for word in words])


def _stylus_ids(owner: Element, kind: str, count: int) -> list[str]:
    """The id of each point's "Tip" or "Sensor"; empty if there is none. Another document's id comes first."""
    plain, binary, single = (owner.find(tag) for tag in (f"{kind}Ids", f"Binary{kind}Ids", f"{kind}Id"))
    listed = binary if plain is None else plain
    if listed is None:
        in_other = None if single is None else single.get("xId")
        return [text(single, ".") + (f":{in_other.strip()}" if in_other else "")] * count
    entries = listed.find("XIds" if text(listed, "Id") else "Ids")
    if entries is None or listed is plain:
        ids = text(entries, ".").split()
    else:
        data, size = _decoded(owner, entries), entries.get("sizeElement", "").strip()
        if size not in ("1", "2", "4", "8") or len(data) % int(size):
            raise InputError(f"{label(owner)}: {listed.tag} does not hold whole numbers of its sizeElement")
        ids = [str(number) for number in np.frombuffer(data, f"<u{size}")]
    if len(ids) != count:
        raise InputError(f"{label(owner)}: its count is {count}, but it names the styli of {len(ids)} points")
    other = text(listed, "Id")
    return [f"{other}:{each}" for each in ids] if other else ids


def _styli(radii: Floats, ids: list[str]) -> Floats:
    """Each point's stylus, named by its id, or else by its radius to 0.1 mm."""
    # One stylus may be qualified more than once, with radii that differ by micrometres.
    named = any(ids)
    keys: list[Any] = ids if named else np.round(np.nan_to_num(radii), 1).tolist()
    names = {key: f"id {key:.20}" if named else f"radius {key:g} mm" for key in set(keys)}
    return np.array([names[key] for key in keys], dtype=object)

"""What CALYPSO's _fet table says of each feature."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.calypso import Row
from probecast.geometry.element import Shape
from probecast.geometry.vectors import norm, unit
from probecast.messages import Messages
from probecast.tasks.reported.outline import WALLS, Known
from probecast.tolerancing.feature import Side

_SHAPES: dict[str, Shape] = {
    "point": "point", "punkt": "point", "spacepoint": "point", "raumpunkt": "point",
    "line": "line", "gerade": "line", "plane": "plane", "ebene": "plane",
    "circle": "circle", "kreis": "circle", "sphere": "sphere", "kugel": "sphere",
    "cylinder": "cylinder", "zylinder": "cylinder", "cone": "cone", "kegel": "cone",
}  # fmt: skip
_SIDES: dict[float | None, Side] = {-1: "inner", 1: "outer"}
# A feature has a row for each way in which it was evaluated, named after the first characteristic that did so.
_VARIANT = re.compile(r'(.*)\("(.*)"\)', re.DOTALL)
_UNIT_LENGTH_TOLERANCE = 0.01


@dataclass(frozen=True)
class TableFeature:
    known: Known
    system: str  # the alignment in which its place is given
    nominal: Floats | None = None  # its place there
    fault: str | None = None  # why nothing can rest on it


class TableFeatures:
    """A part's features by name. One that is given in several alignments is a feature of its own in each."""

    def __init__(self, rows: Sequence[Row], scale: float, messages: Messages) -> None:
        self.by_name: dict[str, TableFeature] = {}
        self._variants: dict[tuple[str, str], str] = {}
        for row in rows:
            variant = _VARIANT.fullmatch(row["id"])
            base, user = variant.groups() if variant else (row["id"], "")
            found = _feature(row, base, scale, messages)
            is_elsewhere = base in self.by_name and self.by_name[base].system != found.system
            name = self._variants[base, user] = f"{base} ({found.system})" if is_elsewhere else base
            self.by_name[name] = _merged(self.by_name[name], found) if name in self.by_name else found

    def of(self, feature: str, characteristic: str, system: str | None = None) -> str:
        """The name of the feature as this characteristic has evaluated it; if possible, in this `system`."""
        if f"{feature} ({system})" in self.by_name:
            return f"{feature} ({system})"
        return self._variants.get((feature, characteristic), feature)


def plain_word(word: str) -> str:
    """A word of the tables in lower case, without the digits and signs that number or qualify it."""
    return re.sub(r"[^a-zäöüß]", "", re.sub(r"[23]-?d\b", "", word.lower()))


def _merged(first: TableFeature, other: TableFeature) -> TableFeature:
    """A feature with two rows has the fewer points, and the larger form: the other is filtered."""
    counts = [each.known.count for each in (first, other) if each.known.count]
    forms = [each.known.form for each in (first, other) if each.known.form is not None]
    known = replace(first.known, count=min(counts, default=None), form=max(forms, default=None))
    return replace(first, known=known, fault=first.fault or other.fault)


def _feature(row: Row, name: str, scale: float, messages: Messages) -> TableFeature:
    system = row["referencesystemname"]
    by_type, by_symbol = (_SHAPES.get(plain_word(row[heading])) for heading in ("type", "idsymbol"))
    if (shape := by_type or by_symbol) is None:
        return TableFeature(
            Known(), system, fault=f"its type {row['type'] or row['idsymbol']!r:.40} is not supported"
        )
    if by_symbol not in (None, shape):
        messages.warn(
            "calypso-type-contradicted", f"its type is {shape}, and its idsymbol {by_symbol}; it is taken as a {shape}",
            feature=name,
        )  # fmt: skip
    try:
        return TableFeature(_known(row, shape, scale), system, _vector(row, "nom_x nom_y nom_z", scale))
    except InputError as error:
        return TableFeature(Known(), system, fault=str(error))


def _known(row: Row, shape: Shape, scale: float) -> Known:
    def size(heading: str) -> float | None:
        return abs(row.number(heading) or row.number(f"nom_{heading}") or 0.0) * scale or None

    place = _first(_vector(row, "x y z", scale), _vector(row, "nom_x nom_y nom_z", scale))
    vector = _first(_direction(row, "nx ny nz"), _direction(row, "nom_nx nom_ny nom_nz"))
    count, form = row.number("numberofpoints"), row.number("form")
    if count is not None and (count < 0 or not count.is_integer()):
        raise row.fault("numberofpoints", "which is no count")
    if count == 0:
        raise InputError("it has no points of its own, and the tables do not say what it is constructed from")
    known = Known(
        shape=shape,
        centre=place,
        axis=None if shape == "line" else vector,
        along=vector if shape == "line" else None,
        diameter=size("diameter"),
        side=_SIDES.get(row.number("iosign")),
        count=None if count is None else int(count),
        form=None if form is None else form * scale,
    )
    if shape == "plane":  # the tables do not say which way its two sides run, so both are the shorter one
        side = min(size("expansiona") or 0.0, size("expansionb") or 0.0) or None
        return replace(known, length=side, width=side)
    if shape not in (*WALLS, "line"):
        return known
    angle = math.radians(abs(row.number("apexangle") or 0.0)) if shape == "cone" else 0.0
    return replace(known, length=size("len"), angle=angle if 0 < angle < math.pi else None)


def _first(*vectors: Floats | None) -> Floats | None:
    return next((vector for vector in vectors if vector is not None), None)


def _vector(row: Row, headings: str, scale: float = 1.0) -> Floats | None:
    numbers = [row.number(heading) for heading in headings.split()]
    return None if None in numbers else np.array(numbers, dtype=float) * scale


def _direction(row: Row, headings: str) -> Floats | None:
    found = _vector(row, headings)
    return unit(found) if found is not None and abs(norm(found) - 1) < _UNIT_LENGTH_TOLERANCE else None

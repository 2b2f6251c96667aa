"""A row of CALYPSO's _chr table as the file's value with its limits, and as a characteristic on stand-ins."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from probecast.errors import InputError
from probecast.formats.calypso import Row
from probecast.geometry.vectors import perpendiculars
from probecast.messages import Messages
from probecast.methods.task import ReportedValue
from probecast.schema import ReadContext, parse
from probecast.tasks.build import read_characteristic
from probecast.tasks.calypso.features import TableFeatures, plain_word
from probecast.tasks.qif.entries import FileCoordinate
from probecast.tasks.reported.stand_ins import StandIns
from probecast.tasks.reported.task import BY_BONUS, FileResult
from probecast.tolerancing.characteristic import Characteristic, Limits
from probecast.tolerancing.datums import AXES, DatumSystem, Frame, datum_frame
from probecast.tolerancing.model import part_of_surfaces
from probecast.tolerancing.surface import prepare_surface

# By a task's type, or a coordinate's axis: the row's idsymbol, or else its type, in English or German.
_WORDS = {
    "x": "x|x(value|wert)", "y": "y|y(value|wert)", "z": "z|z(value|wert)",
    "diameter": "d|diameter|durchmesser", "radius": "r|radius",
    "straightness": "(gdt)?straight.*|geradheit", "flatness": "(gdt)?flat.*|ebenheit",
    "roundness": "(gdt)?round.*|rundheit", "cylindricity": "gdtcyl.*|cylindricity|zylinderform",
    "position": "gdtpos.*|(true)?position", "parallelism": "gdtpar.*|parallelism|parallelität",
    "perpendicularity": "(gdt)?perp.*|rechtwinkligkeit", "coaxiality": "(gdt)?coax.*|koaxialität",
    "concentricity": "gdtconc.*|concentricity|konzentrizität", "angularity": "gdtang.*|angularity|neigung",
    "symmetry": "gdtsym.*|symmetry|symmetrie", "cone-angle": "(cone|apex)angle|kegelwinkel",
    "distance": ".*dist.*|.*abstand.*", "angle": ".*angle.*|.*winkel.*",
}  # fmt: skip
_FORMS = ("straightness", "flatness", "roundness", "cylindricity")
_WITH_DATUMS = ("parallelism", "perpendicularity", "coaxiality", "concentricity")
_ZONES = (*_FORMS, *_WITH_DATUMS, "position", "angularity", "symmetry")
_ALSO = {"distance": ("width",), "coaxiality": ("concentricity",), "concentricity": ("coaxiality",)}
_NO_LIMIT = 999.0  # a tolerance from this size on stands for none
_ALONG_AXIS = 0.999  # the least cosine between an axis and one of the frame's that it runs along
_MOST_DECIMALS = 7  # that CALYPSO writes
_ROUNDINGS = 2.0  # steps by which three rounded numbers may miss their sum


def kind_of(row: Row) -> str | None:
    """A key of `_WORDS`; None if the row's words are not known, or it is only a part of another result."""
    if "." in row["idsymbol"]:  # as gdtPosPol2d.X, a coordinate behind a position
        return None
    words = (plain_word(row[heading]) for heading in ("idsymbol", "type"))
    return next((kind for word in words for kind, known in _WORDS.items() if re.fullmatch(known, word)), None)


def decimals_of(rows: Sequence[Row]) -> int:
    """Those of the values. A spreadsheet drops trailing zeros, so the longest decides, and none means all."""
    return max(row.decimals("actual") for row in rows) or _MOST_DECIMALS


def file_result(row: Row, name: str, scale: float, decimals: int, messages: Messages) -> FileResult:
    """The row's value and limits, in millimetres or radians. `scale` is the size of the tables' unit."""
    kind = kind_of(row)
    if kind is None:
        raise InputError(f"its type {row['idsymbol'] or row['type']!r:.40} is not supported")
    if kind.endswith("angle"):
        if row["unit"].lower() not in ("", "°", "deg", "degree", "degrees", "grad"):
            raise row.fault("unit", "and an angle is read only in degrees")
        scale = math.pi / 180
    else:
        scale = row.millimetres("unit") or scale
    value, nominal, deviation = (row.number(heading) for heading in ("actual", "nominal", "deviation"))
    if value is None:
        raise InputError("the table gives no value for it")
    step = 10.0**-decimals
    if nominal is not None and deviation is not None and kind not in _ZONES:
        # The deviation's sign may be that of the material.
        slack = _ROUNDINGS * max(step, 10.0 ** -(row.decimals("deviation") or decimals))
        if abs(abs(value - nominal) - abs(deviation)) > slack:
            messages.warn(
                "calypso-deviation-contradicted",
                f"its actual {row['actual']} less its nominal {row['nominal']} is not its deviation "
                f"{row['deviation']}; the actual is taken",
                characteristic=name,
            )
    has_bonus = kind in _ZONES and row["mmc"].lower() not in ("", "0", "false")
    limits = _limits(row, kind)
    return FileResult(
        name=name,
        drawn_name=row["id"],
        types=("coordinate",) if kind in AXES else (kind, *_ALSO.get(kind, ())),
        reported=ReportedValue(value * scale, step * scale, may_conform=BY_BONUS if has_bonus else None),
        limits=limits and (_scaled(limits[0], scale), _scaled(limits[1], scale)),
        nominal=None if kind in _ZONES else _scaled(nominal, scale),
    )


def _scaled(limit: float | None, scale: float) -> float | None:
    return None if limit is None else round(limit * scale, 12)


def _limits(row: Row, kind: str) -> Limits | None:
    lower, upper, drawn = (
        None if size is None or abs(size) >= _NO_LIMIT else size
        for size in map(row.number, ("lowertol", "uppertol", "useruppertol"))
    )
    nominal = row.number("nominal")
    if kind in _ZONES:
        # Where the two differ, only the user's is the drawing's: the other may hold a bonus.
        widths = [width for width in (upper, drawn) if width is not None]
        is_toleranced = any(widths) or row["mmc"] not in ("", "0")
        return (None, (nominal or 0.0) + min(widths)) if widths and is_toleranced else None
    if lower == upper and not upper:
        return None
    if nominal is None:
        raise InputError("it has tolerances, but no nominal")
    if lower is not None and upper is not None and lower > upper:
        raise row.fault("lowertol", "which is above its uppertol")
    return None if lower is None else nominal + lower, None if upper is None else nominal + upper


@dataclass(frozen=True)
class Converter:
    features: TableFeatures
    stand_ins: StandIns
    alignment: Sequence[str]  # the user's datums, for the results that name none

    def characteristic(self, row: Row, result: FileResult) -> Characteristic:
        """Raises InputError with the reason if the tables do not give its geometry."""
        kind = kind_of(row)
        assert kind is not None
        if kind in ("distance", "angle", "angularity", "symmetry"):
            raise InputError(
                f"the tables do not say enough of the features of its {kind}; give it in `geometry`"
            )
        if not row["featureid"]:
            raise InputError("the table names no feature for it")
        name = self._used(self.features.of(row["featureid"], row["id"]))
        table: dict[str, Any] = {"type": kind, "feature": name}
        if kind in AXES:
            found = self._coordinate(name, kind, self._datums(row, name))
        elif kind == "position":
            found = self._position(name, self._datums(row, name), result.reported.value)
        elif kind in _WITH_DATUMS:
            found = read_characteristic(table | {"datums": self._datums(row, name)}, ReadContext(), "")
        else:
            found = read_characteristic(table, ReadContext(), "")
        return found.model_copy(update={"limits": result.limits})

    def _used(self, name: str) -> str:
        stated = self.features.by_name.get(name)
        try:
            if stated is not None and stated.fault:
                raise InputError(stated.fault)
            self.stand_ins.lay(name)
        except InputError as reason:
            raise InputError(f"feature {name!r}: {reason}") from None
        return name

    def _system(self, name: str) -> str | None:
        stated = self.features.by_name.get(name)
        return None if stated is None else stated.system

    def _datums(self, row: Row, feature: str) -> tuple[str, ...]:
        """Its own datums, or else the user's. A position that names its alignment as a datum has none."""
        system = self._system(feature)
        own = [row[key] for key in ("datumaid", "datumbid", "datumcid") if row[key] not in ("", system)]
        names = tuple(self._used(self.features.of(each, row["id"], system)) for each in own or self.alignment)
        for name in names:
            if self._system(name) != system:
                raise InputError(f"the tables give {name!r} and {feature!r} in different alignments")
        return names

    def _frame(self, datums: tuple[str, ...]) -> Frame:
        surfaces = {name: prepare_surface(self.stand_ins.laid[name].feature) for name in datums}
        return datum_frame(part_of_surfaces(surfaces, {}), DatumSystem.by_least_squares(datums))

    def _coordinate(self, name: str, axis: str, datums: tuple[str, ...]) -> Characteristic:
        table: dict[str, Any] = {"type": "coordinate", "feature": name, "axis": axis}
        if not datums:
            return read_characteristic(table, ReadContext(), "")
        frame, index = self._frame(datums), AXES.index(axis)
        direction = frame.axes[0][:, index]
        if np.abs(direction).max() > _ALONG_AXIS:
            direction = direction.round()
        keys = {"datums": datums, "direction": direction.tolist(), "at_origin": float(frame.origin[0, index])}
        return parse(FileCoordinate, table | keys)

    def _position(self, name: str, datums: tuple[str, ...], value: float) -> Characteristic:
        """A position whose nominal lies half the file's value from the stand-in, towards the file's nominal.

        The tables do not give the zone. It is taken as a cylinder, a sphere or two planes, as the feature suggests.
        """
        surface = prepare_surface(self.stand_ins.laid[name].feature)
        centre, axis, shape = surface.element.point[0], surface.element.direction[0], surface.feature.shape
        if shape in ("point", "sphere"):
            judged = np.eye(3)
        else:
            judged = axis[None] if shape == "plane" else np.array(perpendiculars(axis))
        stated = self.features.by_name.get(name)
        offset = judged @ (centre - (centre if stated is None or stated.nominal is None else stated.nominal))
        towards = offset / np.linalg.norm(offset) if offset.any() else np.eye(len(judged))[0]
        nominal = centre - value / 2 * towards @ judged
        table: dict[str, Any] = {"type": "position", "feature": name}
        if datums:
            frame = self._frame(datums)
            nominal = frame.definition.to_drawing(frame.coordinates(nominal[None, None])[0, 0])
            axis = frame.definition.to_drawing(frame.components(axis[None])[0])
            table["datums"] = datums
        places = dict(zip(AXES, nominal.tolist(), strict=True))
        if len(judged) < 3 and np.abs(axis).max() > _ALONG_AXIS:
            along = AXES[int(np.abs(axis).argmax())]
            places = {key: at for key, at in places.items() if (key == along) == (shape == "plane")}
        elif len(judged) < 3:
            table["direction"] = axis.tolist()
        return read_characteristic(table | {"nominal": places}, ReadContext(), "")

"""Every characteristic that a task may name."""

from collections.abc import Mapping
from functools import cache
from typing import Any, get_args

from probecast.errors import InputError, unknown
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.characteristics.angle import AngleBetween, ConeAngle
from probecast.tolerancing.characteristics.coaxiality import Coaxiality, Symmetry
from probecast.tolerancing.characteristics.coordinates import Coordinate, DatumDistance
from probecast.tolerancing.characteristics.distance import Distance
from probecast.tolerancing.characteristics.form import Form, FormAtMaterial
from probecast.tolerancing.characteristics.line_profile import LineProfile
from probecast.tolerancing.characteristics.line_scale import LineDistance, LineTable, LineWidth, MeanPitch
from probecast.tolerancing.characteristics.local_form import LocalForm
from probecast.tolerancing.characteristics.orientation import Orientation
from probecast.tolerancing.characteristics.pattern import PatternPosition
from probecast.tolerancing.characteristics.position import Position
from probecast.tolerancing.characteristics.profile import Profile, SignedProfile
from probecast.tolerancing.characteristics.roughness import Roughness
from probecast.tolerancing.characteristics.runout import Runout
from probecast.tolerancing.characteristics.size import Diameter, Width
from probecast.tolerancing.characteristics.step_height import StepHeight
from probecast.tolerancing.characteristics.texture import Amplitude, DistributionShape

CHARACTERISTICS: tuple[type[Characteristic], ...] = (
    Amplitude,
    AngleBetween,
    Coaxiality,
    ConeAngle,
    Coordinate,
    DatumDistance,
    Diameter,
    Distance,
    DistributionShape,
    Form,
    FormAtMaterial,
    LineDistance,
    LineTable,
    LineWidth,
    LocalForm,
    MeanPitch,
    Orientation,
    Position,
    PatternPosition,
    Profile,
    LineProfile,
    Roughness,
    Runout,
    SignedProfile,
    StepHeight,
    Symmetry,
    Width,
)


@cache
def classes() -> dict[str, list[type[Characteristic]]]:
    """The classes that read each `type`."""
    found: dict[str, list[type[Characteristic]]] = {}
    for characteristic in CHARACTERISTICS:
        for name in get_args(characteristic.model_fields["type"].annotation):
            found.setdefault(name, []).append(characteristic)
    return found


def characteristic_class(table: Any) -> type[Characteristic]:
    """The class that reads a task's table."""
    if not isinstance(table, Mapping) or not isinstance(table.get("type"), str):
        raise InputError('expected a table with a type, such as type = "diameter"')
    if table["type"] not in classes():
        raise unknown("type", table["type"], classes())
    candidates = classes()[table["type"]]
    matching = [candidate for candidate in candidates if candidate.matches(table)]
    # A class that matches any table gives way to one that asks for a key of its own.
    return min(matching, key=lambda candidate: candidate.matches({}), default=candidates[0])

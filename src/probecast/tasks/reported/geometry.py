"""The user's `geometry`: a task or a model that supplies the features which a results file only names."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from probecast.errors import InputError
from probecast.geometry.angles import TURN
from probecast.geometry.patch import patch_around
from probecast.geometry.vectors import norm
from probecast.schema import ReadContext
from probecast.tasks.build import LoadedTask, read_characteristic
from probecast.tasks.reported.outline import Known
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.characteristics.pattern import PatternPosition
from probecast.tolerancing.characteristics.position import Position
from probecast.tolerancing.characteristics.size import LinearSize
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.located import Located
from probecast.tolerancing.model import build_model
from probecast.tolerancing.references import dependencies
from probecast.tolerancing.related import Related
from probecast.tolerancing.surface import ROUND, prepare_surface
from probecast.tolerancing.zone import Zone

C = TypeVar("C", bound=Characteristic)

_PARALLEL = 0.99  # the least cosine between two statements of one feature's direction
_NEAR = 5.0  # mm, beyond a feature's own size, within which two statements of its place lie


class Geometry:
    def __init__(self, task: LoadedTask) -> None:
        if task.unseen is not None:
            raise InputError("it holds results without points; give a task or a model", argument="geometry")
        self.task = task
        self._is_task_file = task.path is not None and task.path.suffix.lower() == ".toml"

    def feature(self, name: str) -> Feature | None:
        found = self.task.features.get(name)
        return found if isinstance(found, Feature) else None

    def known(self, name: str) -> Known | None:
        """What it says of a feature; None if it has no probed or nominal feature of this name."""
        if (feature := self.feature(name)) is None:
            return None
        surface = prepare_surface(feature)
        if feature.shape == "point":
            normal = surface.normals[0]
            return Known(
                shape="point", centre=surface.element.point[0], axis=normal if normal.any() else None
            )
        nominal = feature.nominal
        patch = nominal.patch if nominal else patch_around(surface.element, surface.points)
        is_round = feature.shape in ROUND
        # The sampling that a model gets is only a proposal. That of a task file is the user's own statement.
        is_stated = self._is_task_file or nominal is None or feature.on_model is None
        return Known(
            shape=feature.shape,
            centre=patch.centre,
            axis=patch.axes[2] if is_round else surface.outward,
            along=patch.axes[0],
            diameter=2 * patch.radius or None,
            length=patch.length or None,
            width=patch.width or None,
            angle=patch.angle or None,
            arc=patch.arc or (0.0, TURN),
            cap=patch.cap,
            side=surface.side,
            count=len(feature.points) if is_stated else None,
            pattern=nominal.pattern if nominal and is_stated else None,
        )

    def named(self, name: str) -> list[Characteristic]:
        """Its characteristic of this name; or one for each feature, if that stands for several."""
        found: dict[tuple[str, ...], Characteristic] = {}
        for each in self._by_name.get(name, ()):
            found.setdefault(each.own_features, each)
        return list(found.values())

    @cached_property
    def _by_name(self) -> dict[str, list[Characteristic]]:
        """Each result under its own name, and under that of the entry which gave it."""
        found: dict[str, list[Characteristic]] = {}
        for key, each in self.task.characteristics.items():
            for name in (key, *_stems(key, each)):
                found.setdefault(name, []).append(each)
        return found

    def without_result(self, names: Collection[str]) -> list[str]:
        """Its characteristics with limits that none of these names stands for."""
        return [
            key
            for key, each in self.task.characteristics.items()
            if (each.tolerance is not None or each.limits)
            and not any(own in names for own in (key, *_stems(key, each)))
        ]

    def plain(self, characteristic: Characteristic, value: float) -> Characteristic:
        """One of its characteristics as a results file gives its `value`: alone, with no bonus and no datum shift.

        A size is by least squares, and a signed profile is the extreme on the value's side.
        """
        if isinstance(characteristic, LinearSize):
            own = characteristic.own_features
            table = {"features": list(own)} if characteristic.type == "width" else {"feature": own[0]}
            return read_characteristic({"type": characteristic.type, **table}, ReadContext(), "")
        if characteristic.is_form and getattr(characteristic, "material", None):
            table = {"type": characteristic.type, "feature": characteristic.own_features[0]}
            return read_characteristic(table, ReadContext(), "")
        found = _held_fixed(characteristic)
        if getattr(found, "statistic", None):
            found = found.model_copy(update={"statistic": "min" if value < 0 else "max"})
        if isinstance(found, Position):
            self._require_located(found)
        return found

    def _require_located(self, position: Position) -> None:
        """Refuse a lone position that its datums let move, since it would then take up its own errors."""
        features = {
            name: self.task.features[name] for name in dependencies(position.references, self.task.features)
        }
        if position.is_left_free(build_model(features, {"it": position}, warns=False).measured()):
            raise InputError("its datums leave it free to move, and the file does not say how it was held")


def _held_fixed(characteristic: C) -> C:
    """A copy with no material requirement, no partners on its gauge, and no modifiers on its datums."""
    found = characteristic.model_copy(
        update={"material": None, "size": None} if isinstance(characteristic, Zone) else {}
    )
    if isinstance(found, Located):
        found._partners = ()
    if isinstance(found, Related):
        found._modifiers = None
    if isinstance(found, PatternPosition):
        found._members = tuple(map(_held_fixed, found._members))
    return found


def _stems(name: str, characteristic: Characteristic) -> Iterator[str]:
    """The names of the entry that gave a result, as "size" gave "size.hole1.min". A model's own may hold dots."""
    for suffix in (".min", ".max", f".{characteristic.own_features[0]}"):
        if name.endswith(suffix):
            name = name.removesuffix(suffix)
            yield name


def in_same_place(known: Known, other: Known) -> bool:
    """Whether two sources have a feature in the same coordinates, as far as they say where it is."""
    if known.centre is None or other.centre is None:
        return True
    cosine = 1.0 if known.axis is None or other.axis is None else abs(known.axis @ other.axis)
    if cosine < _PARALLEL and known.shape != "sphere":
        return False
    size = float(np.hypot(other.length or 0.0, other.width or 0.0))
    return bool(norm(known.centre - other.centre) < _NEAR + size)


def without_place(known: Known) -> Known:
    """What holds of a feature in any coordinates."""
    return replace(known, centre=None, axis=None, along=None, pattern=None)

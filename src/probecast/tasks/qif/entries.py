"""A characteristic's table, with what a QIF file says beyond the keys of a task."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.formats.qif.document import NotEvaluable
from probecast.schema import NO_RULES, Direction, ReadContext, Rules, Vector, parse
from probecast.tasks.build import read_characteristic
from probecast.tolerancing.characteristic import Characteristic, Member
from probecast.tolerancing.characteristics.coordinates import Coordinate
from probecast.tolerancing.characteristics.pattern import PatternPosition
from probecast.tolerancing.characteristics.position import Position
from probecast.tolerancing.mating import element_with_axis
from probecast.tolerancing.part import Part

Table = dict[str, Any]


@dataclass
class Entry:
    table: Table  # as in a task file
    rules: Rules = NO_RULES
    reader: type[Characteristic] | None = None  # one of the classes below, in place of the table's own
    beyond: Table = field(default_factory=dict)  # its further keys, and `simultaneous`
    datums: tuple[str, ...] = ()  # without their modifiers
    # Whether its zones are fitted over a datum's shift, or over what the datums leave free.
    moves: bool = False

    @property
    def features(self) -> list[str]:
        """The features that it names, with its datums."""
        own = self.table["features"] if "features" in self.table else [self.table["feature"]]
        return [*own, *self.datums]

    def read(self) -> Characteristic:
        """The characteristic. If the table is not valid, only it is skipped, and not the file."""
        context = ReadContext(rules=self.rules, features=dict.fromkeys(self.features, ()))
        try:
            if self.reader is None:
                return read_characteristic(self.table | self.beyond, context, "")
            return parse(self.reader, self.table | self.beyond, context)
        except InputError as error:
            raise NotEvaluable(str(error)) from None

    def results(self, name: str) -> list[str]:
        """The names of its results."""
        table = self.table
        is_open = "criterion" not in table and not table.get("envelope")
        found = list(self.read().expanded(name))
        if self.rules.standard and table["type"] in ("diameter", "width") and is_open:
            return [f"{name}.min", f"{name}.max"]
        return found


class FileCoordinate(Coordinate):
    """A coordinate along an axis of the file's own system, which a datum frame carries over to the part."""

    direction: Direction  # the file's axis, in the datum frame
    at_origin: float  # the file's coordinate of the frame's origin

    def values(self, part: Part) -> Floats:
        frame, direction = self.frame(part), np.array(self.direction)
        centres = element_with_axis(part, self.feature, self.criterion).point[:, None]
        if part.measured:
            frame.definition.require(np.flatnonzero(direction))
            self.require_parallel(part, direction, f"the plane {self.axis} = 0")
            self.check_leverage(part, centres, direction[None])
        coordinates: Floats = frame.coordinates(centres)[:, 0] @ direction + self.at_origin
        return coordinates


class FreePosition(Position):
    """A position that is fitted over what its own datums leave free, as the file's drawing means it."""

    @property
    def may_be_left_free(self) -> bool:
        return True


class FilePattern(PatternPosition):
    """A pattern of which each member's axis is held between its own nominal ends.

    The members' offsets are given along the file's axes, by which a machinist corrects them.
    """

    member_ends: tuple[tuple[Vector, Vector] | None, ...]
    file_axes: tuple[Vector, Vector, Vector]  # the file's x, y and z, in the datum frame

    @model_validator(mode="after")
    def _give_ends(self) -> Self:
        self._members = tuple(
            member if ends is None else member.model_copy(update={"ends": ends, "length": None})
            for member, ends in zip(self._members, self.member_ends, strict=True)
        )
        return self

    def members(self, part: Part) -> tuple[Member, ...]:
        return tuple(
            replace(member, offset=tuple((np.array(self.file_axes) @ member.offset).tolist()))
            for member in super().members(part)
        )

"""The position of a pattern (ISO 5458, ASME Y14.5): all its zones are fitted together."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError, item, located
from probecast.geometry.vectors import norm
from probecast.geometry.zone_fit.fit import HeldPoints, fixed_width
from probecast.schema import Direction
from probecast.tolerancing.characteristic import Basis, Bias, Characteristic, Member
from probecast.tolerancing.characteristics.position import Placed, Position
from probecast.tolerancing.datums import Frame, datum_frame
from probecast.tolerancing.datums.alignment import Anchor
from probecast.tolerancing.deviations import Deviations, from_target
from probecast.tolerancing.nominal_places import Places
from probecast.tolerancing.part import Part


class PatternPosition(Placed):
    """The smallest stated tolerance that all members meet at once, over the motions that the datums allow.

    Each member is a `Position` that only supplies its zone.
    """

    nominals: Places
    directions: tuple[Direction, ...] = Field((), description="In place of `direction`, one for each feature")
    _members: tuple[Position, ...] = PrivateAttr(())

    repeats: ClassVar[bool] = False

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return "nominals" in table

    @model_validator(mode="after")
    def _make_members(self) -> Self:
        if not self.features:
            raise InputError("a pattern takes `features`, with one of its `nominals` for each")
        if self.ends is not None:
            raise InputError("a pattern takes a `length`, since each member has ends of its own", key="ends")
        if len({frozenset(place) for place in self.nominals}) > 1:
            raise InputError("all places must have the same keys", key="nominals")
        if self.directions and (self.direction is not None or len(self.directions) != len(self.features)):
            raise InputError("give one for each feature, and no `direction`", key="directions")
        shared: dict[str, Any] = {
            key: getattr(self, key) for key in Placed.model_fields if key not in ("feature", "direction")
        } | {"features": (), "lower": None}
        members = []
        directions = self.directions or (self.direction,) * len(self.features)
        for name, place, direction in zip(self.features, self.nominals, directions, strict=True):
            member = Position.model_construct(**shared, feature=name, nominal=place, direction=direction)
            member._rules, member._modifiers, member._is_member = self._rules, self.modifiers, True
            members.append(member)
        members[0].check_form()
        self._members = tuple(members)
        return self

    @property
    def own_features(self) -> tuple[str, ...]:
        return self.features

    def expanded(self, name: str) -> Mapping[str, Characteristic]:
        return {name: self, **self.lower_segment(name)}

    def without_material(self) -> Self:
        copy = super().without_material()
        copy._members = tuple(member.without_material() for member in self._members)
        return copy

    def frame(self, part: Part) -> Frame:
        return datum_frame(part, self.datum_system(part))

    def is_left_free(self, part: Part) -> bool:
        definition = self.frame(part).definition
        judged = [definition.axis(key) for key in self.nominals[0]]
        return not self.datums or not all(map(definition.fixes, judged))

    def values(self, part: Part) -> Floats:
        if part.measured:
            self.check_fitted(part)
        return self.fit(part).width

    def check_fitted(self, part: Part) -> None:
        frame, moved = self.gauge(part).frame, self.fitted_frame(part)
        for member in self._members:
            member.check_place(part, frame, moved)

    def zones(self, part: Part, frame: Frame) -> list[HeldPoints]:
        zones = []
        for member in self._members:
            with located(item(f"member {member.feature!r}")):
                zones += member.zones(part, frame)
        return zones

    def anchors(self, part: Part, frame: Frame) -> list[Anchor]:
        return [anchor for member in self._members for anchor in member.anchors(part, frame)]

    def target(self, part: Part) -> tuple[Floats, Floats]:
        return self._members[0].target(part)

    def members(self, part: Part) -> tuple[Member, ...]:
        frame, found = self.fitted_frame(part), []
        for member in self._members:
            offsets = member.offsets(part, frame)
            worst = offsets[norm(offsets).argmax()]
            x, y, z = frame.definition.to_drawing(worst @ member.target(part)[1]).tolist()
            found.append(
                Member(
                    feature=member.feature,
                    value=float(fixed_width(member.zones(part, frame), frame.transform)[0]),
                    deviation=2 * float(norm(worst)),
                    bonus=None if self.material is None else float(member.bonus(part)[0]),
                    offset=(x, y, z),
                )
            )
        return tuple(found)

    def bias(self, part: Part) -> Bias:
        return "either" if any(each.bias(part) == "either" for each in self._members) else super().bias(part)

    def rests_on_centres(self, part: Part) -> bool:
        return all(member.rests_on_centres(part) for member in self._members)

    def rests_on(self, part: Part) -> Basis:
        return "fitted centres" if super().rests_on(part) in ("centres", "fitted centres") else "extremes"

    def doubt(self, part: Part) -> str | None:
        value = float(self.fit(part).width[0])
        of_members = (member.doubt_of_bend(part, value, self.upper_limit) for member in self._members)
        return next(filter(None, of_members), None) or super().doubt(part)

    def zone_picture(self, part: Part) -> Deviations:
        frame = self.fitted_frame(part)
        return from_target(
            np.vstack([member.offsets(part, frame) for member in self._members]), self.tolerance
        )

    def describe(self, part: Part) -> str:
        texts = list(dict.fromkeys(member.zone_text(part, with_length=False) for member in self._members))
        return self.described(part, f"position of a pattern of {len(self._members)}, {' or '.join(texts)}")

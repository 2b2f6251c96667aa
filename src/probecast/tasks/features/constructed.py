"""A feature that is constructed from other features."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from probecast.errors import InputError
from probecast.instruments.instrument import Instrument
from probecast.schema import Length, ReadContext, context_of
from probecast.tasks.features.table import SizedTable
from probecast.tolerancing.constructions.centres import BoltCircle, ThroughCentres
from probecast.tolerancing.constructions.common import Common
from probecast.tolerancing.constructions.intersection import Intersection
from probecast.tolerancing.constructions.mid_plane import MidPlane
from probecast.tolerancing.constructions.pattern import FeaturePattern
from probecast.tolerancing.constructions.targets import Targets
from probecast.tolerancing.nominal_places import MAX_MEMBERS, Places
from probecast.tolerancing.part import Construction

# The fewest and the most members, where they are not 2 and MAX_MEMBERS.
_COUNTS = {"mid-plane": (2, 2), "intersection": (2, 3), "bolt-circle": (3, MAX_MEMBERS)}


class ConstructedFeature(SizedTable):
    construction: Literal[
        "axis", "mid-point", "mid-plane", "intersection", "bolt-circle", "common", "targets", "pattern"
    ]
    features: tuple[str, ...] = Field(max_length=MAX_MEMBERS)
    offsets: tuple[Length, ...] = ()
    nominals: Places = ()

    @field_validator("features", mode="before", json_schema_input_type=tuple[str, ...] | str)
    @classmethod
    def _members_of_pattern(cls, value: Any, info: ValidationInfo) -> Any:
        return (context_of(info).features.get(value) or value) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _members_suit(self) -> Self:
        fewest, most = _COUNTS.get(self.construction, (2, MAX_MEMBERS))
        count = len(self.features)
        if not fewest <= count <= most:
            wanted = f"at least {fewest}" if count < fewest else f"at most {most}"
            raise InputError(f"{self.construction} takes {wanted} features, not {count}", key="features")
        if len(set(self.features)) < count:
            raise InputError("a feature is named twice", key="features")
        if self.offsets and self.construction != "targets":
            raise InputError('offsets belong to construction = "targets"')
        if self.offsets and len(self.offsets) != count:
            raise InputError(f"{len(self.offsets)} offsets for {count} targets", key="offsets")
        if self.nominals and self.construction != "pattern":
            raise InputError('nominals belong to construction = "pattern"')
        if any(place.keys() != {"x", "y"} for place in self.nominals):
            raise InputError("each place takes x and y, or a radius and an angle", key="nominals")
        return self

    def find(self, context: ReadContext, instrument: Instrument | None) -> Construction:
        return replace(self._construction(), size=self.stated_size)

    def _construction(self) -> Construction:
        if self.construction == "pattern":
            return FeaturePattern(self.features, tuple((place["x"], place["y"]) for place in self.nominals))
        if self.construction == "targets":
            return Targets(self.features, self.offsets)
        if self.construction in ("axis", "mid-point"):
            return ThroughCentres(self.features, "line" if self.construction == "axis" else "point")
        kinds: dict[str, Callable[[tuple[str, ...]], Construction]] = {
            "mid-plane": MidPlane,
            "intersection": Intersection,
            "bolt-circle": BoltCircle,
            "common": Common,
        }
        return kinds[self.construction](self.features)

"""A feature that is constructed from other features."""

from collections.abc import Callable
from typing import Literal, Self

from pydantic import Field, model_validator

from probecast.errors import InputError
from probecast.instruments.instrument import Instrument
from probecast.schema import Length, ReadContext
from probecast.tasks.features.table import FeatureTable
from probecast.tolerancing.constructions.centres import BoltCircle, ThroughCentres
from probecast.tolerancing.constructions.common import Common
from probecast.tolerancing.constructions.intersection import Intersection
from probecast.tolerancing.constructions.mid_plane import MidPlane
from probecast.tolerancing.constructions.targets import Targets
from probecast.tolerancing.part import Construction

MAX_MEMBERS = 1000
# The fewest and the most members, where they are not 2 and MAX_MEMBERS.
_COUNTS = {"mid-plane": (2, 2), "intersection": (2, 3), "bolt-circle": (3, MAX_MEMBERS)}


class ConstructedFeature(FeatureTable):
    construction: Literal[
        "axis", "mid-point", "mid-plane", "intersection", "bolt-circle", "common", "targets"
    ]
    features: tuple[str, ...] = Field(max_length=MAX_MEMBERS)
    offsets: tuple[Length, ...] = ()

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
        return self

    def find(self, context: ReadContext, instrument: Instrument | None) -> Construction:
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

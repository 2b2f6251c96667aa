"""What positions and profiles share: free motions, a lower segment, and simultaneous requirements."""

from abc import abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from probecast.errors import InputError, item, located
from probecast.geometry.vectors import cross
from probecast.geometry.zone_fit.fit import Freedoms, ZoneFit
from probecast.schema import Length, NotNegative, Table
from probecast.tolerancing.characteristic import Basis, Bias, Characteristic
from probecast.tolerancing.datums import Frame
from probecast.tolerancing.datums.alignment import Anchor
from probecast.tolerancing.datums.shift import PARTNERS, freedoms
from probecast.tolerancing.datums.system import read_datum, written
from probecast.tolerancing.gauge import Gauge
from probecast.tolerancing.movable import Movable
from probecast.tolerancing.part import Features, Part
from probecast.tolerancing.related import as_names
from probecast.tolerancing.requirement import ControlFrame


class Segment(Table):
    """The lower segment of a composite frame."""

    tolerance: Annotated[Length, NotNegative]
    datums: tuple[str, ...] = Field((), max_length=3)
    material: Literal["none"] | None = Field(None, description="That it has not the upper one's requirement")
    name: str | None = Field(None, min_length=1, description="Of its result; by default NAME.lower")

    @field_validator("datums", mode="before")
    @classmethod
    def _names(cls, value: Any) -> Any:
        return as_names(value)


class Located(Movable):
    """A position or a profile. It may have a lower segment, and may share its gauge with others."""

    lower: Segment | None = None
    simultaneous: bool | str | None = None  # with all of the same datums, or with those of the same word
    _is_lower: bool = PrivateAttr(False)
    _partners: tuple["Located", ...] = PrivateAttr(())

    @abstractmethod
    def anchors(self, part: Part, frame: Frame) -> list[Anchor]:
        """Its measured points with their nominal places, for a first alignment."""

    @abstractmethod
    def is_left_free(self, part: Part) -> bool:
        """Whether the datums leave a motion free that changes its value, and it is to be fitted over that."""

    @property
    def stated_width(self) -> float | None:
        """The width that its zones have while another characteristic is judged on the same gauge."""
        return self.upper_limit

    @field_validator("simultaneous", mode="before")
    @classmethod
    def _no_word(cls, value: Any) -> Any:
        return {"true": True, "false": False}.get(value.lower(), value) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _segments_agree(self) -> Self:
        if self.lower is not None:
            kept = [read_datum(name, self.datums) for name in self.lower.datums]
            if kept != list(zip(self.datums, self.modifiers, strict=True))[: len(kept)]:
                raise InputError(
                    "a lower segment repeats the first datums of its frame, in their order and with their "
                    "modifiers; other datums make a characteristic of its own",
                    key="lower.datums",
                )
        if self.simultaneous and not (self.datums and self.stated_width is not None):
            raise InputError("this needs datums and a tolerance", key="simultaneous")
        if self.limits is not None and self.stated_width is None and self._label is not None:
            raise InputError("under ASME it shares its gauge, so give both limits, or simultaneous = false")
        return self

    @property
    def _label(self) -> bool | str | None:
        """The word under which it moves with others. Three datums without a modifier leave nothing to move."""
        label = self._rules.standard == "asme" if self.simultaneous is None else self.simultaneous
        is_fixed = len(self.datums) == 3 and not any(self.modifiers)
        return label if label and self.datums and not is_fixed else None

    @property
    def group(self) -> Hashable:
        """What characteristics have in common if they move as one; None if it moves alone."""
        if self._label is None or self.stated_width is None:
            return None
        return self._label, self.datums, self.modifiers

    def with_partners(self, partners: Sequence["Located"]) -> Self:
        """A copy that is judged while the zones of `partners` hold their own features."""
        copy = self.model_copy()
        copy._partners = tuple(partners)
        return copy

    def at_planned(self, features: Features) -> Self:
        return (
            self.with_partners([each.at_planned(features) for each in self._partners])
            if self._partners
            else self
        )

    def control_frame(self, part: Part) -> ControlFrame | None:
        found = super().control_frame(part)
        return None if found is None else replace(found, is_lower=self._is_lower)

    def without_material(self) -> Self:
        """A copy that holds regardless of its feature's size."""
        return self

    def lower_segment(self, name: str) -> Mapping[str, Characteristic]:
        """The result of the lower segment, if there is one. It keeps the frame, and is held by fewer datums."""
        if self.lower is None:
            return {}
        lower = self.model_copy(update={"tolerance": self.lower.tolerance, "limits": None, "lower": None})
        lower = lower if self.lower.material is None else lower.without_material()
        lower._modifiers, lower._is_lower, lower._partners = (
            self.modifiers[: len(self.lower.datums)],
            True,
            (),
        )
        return {self.lower.name or f"{name}.lower": lower}

    def own_key(self, use: Hashable, *, shared_across: Collection[str] = ()) -> Hashable:
        partners = tuple((each.own_key("partner"), each.stated_width) for each in self._partners)
        return super().own_key((use, self._is_lower, partners), shared_across=shared_across)

    @property
    def references(self) -> tuple[str, ...]:
        of_partners = (name for each in self._partners for name in each.references)
        return tuple(dict.fromkeys((*super().references, *of_partners)))

    def moves(self, part: Part) -> bool:
        is_free = self.is_left_free(part) or any(each.is_left_free(part) for each in self._partners)
        return self._is_lower or super().moves(part) or is_free

    def gauge(self, part: Part) -> Gauge:
        gauge = Gauge(part, self.gauge_key, self.frame(part), self.modifiers, self._is_lower)
        if not any(each.is_left_free(part) for each in (self, *self._partners)):
            return gauge
        return gauge.aligned(lambda: self._all_anchors(part), is_drawn=self._rules.axes is not None)

    @property
    def may_be_left_free(self) -> bool:
        """Whether what its datums leave free is fitted. A task that asks for nothing of the kind is refused."""
        return bool(
            self._rules.standard or any(self.modifiers) or self.simultaneous or self.lower or self._is_lower
        )

    def _all_anchors(self, part: Part) -> list[Anchor]:
        return [anchor for each in (self, *self._partners) for anchor in each.anchors(part, self.frame(part))]

    def _fit(self, part: Part) -> ZoneFit:
        gauge = self.gauge(part)
        zones = self.zones(part, gauge.frame)
        for partner in self._partners:
            with located(item(f"simultaneous with the {partner.type} {partner.subject}")):
                own = partner.zones(part, gauge.frame)
            width = partner.stated_width or 0.0
            zones += [replace(zone, rank=PARTNERS, allowance=zone.allowance + width) for zone in own]
        return gauge.fit(zones, self._freedoms(part, gauge) if part.measured else None)

    def _freedoms(self, part: Part, gauge: Gauge) -> Freedoms:
        if not self.moves(part):
            return Freedoms.of()
        free = freedoms(gauge.frame.definition, self.modifiers, slides=self._is_lower)
        anchors = self._all_anchors(part)
        are_centres = all(len(each.points) == 1 and len(each.directions) == 2 for each in anchors)
        if are_centres and len(free.rotations) == 3 and not any(self.modifiers):
            # Nothing holds a tilt of mere centres, and it would foreshorten the pattern.
            return replace(free, rotations=cross(*anchors[0].directions)[None])
        return free

    def bias(self, part: Part) -> Bias:
        return "either" if self._partners and self.moves(part) else super().bias(part)

    def rests_on(self, part: Part) -> Basis:
        return "extremes" if self._partners and self.moves(part) else super().rests_on(part)

    def described(self, part: Part, what: str) -> str:
        if self._is_lower:
            kept = " | ".join(map(written, self.datums, self.modifiers))
            return self.by_standard(
                f"{what}, lower segment, " + (f"oriented to {kept}" if kept else "with no datums")
            )
        if not self.moves(part):
            return super().described(part, what)
        if self._partners:
            count = len(self._partners)
            what += f", simultaneous with {count} other{'s' if count > 1 else ''}"
        if not self.datums:
            return self.by_standard(f"{what}, with no datums, fitted freely")
        return super().described(
            part, what + (", fitted where the datums leave it free" if self.is_left_free(part) else "")
        )

"""Characteristics whose zones may move: by what the datums leave free, and by the shift of a modified datum."""

import math
from abc import abstractmethod
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, PrivateAttr, field_validator, model_validator

from probecast.errors import InputError, item, located
from probecast.geometry.vectors import cross, norm
from probecast.geometry.zone_fit.fit import Freedoms, HeldPoints, ZoneFit
from probecast.schema import Length, NotNegative, Table
from probecast.shown_units import length_text
from probecast.tolerancing.characteristic import Basis, Bias, Characteristic
from probecast.tolerancing.datums import Frame
from probecast.tolerancing.datums.alignment import Anchor
from probecast.tolerancing.datums.shift import PARTNERS, boundary_doubts, freedoms, unplaced_boundaries
from probecast.tolerancing.datums.system import read_datum, written
from probecast.tolerancing.gauge import Gauge
from probecast.tolerancing.part import Part
from probecast.tolerancing.related import Related, as_names


class Movable(Related):
    """A characteristic whose value is the least over the motions that its gauge allows."""

    takes_modifiers: ClassVar[bool] = True
    only_oriented: ClassVar[bool] = False  # whether the datums give its zone a direction, but no place

    @abstractmethod
    def zones(self, part: Part, frame: Frame) -> list[HeldPoints]:
        """Its zones in the frame, with the points that they must hold."""

    def moves(self, part: Part) -> bool:
        """Whether its value depends on a fit of its zones."""
        return any(self.modifiers)

    def gauge(self, part: Part) -> Gauge:
        return Gauge(part, self.gauge_key, self.frame(part), self.modifiers, self.only_oriented)

    @property
    def gauge_key(self) -> Hashable:
        return self.own_key("gauge")

    def fit(self, part: Part) -> ZoneFit:
        return part.memo(self.gauge_key, lambda: self._checked(part, self._fit(part)))

    def _fit(self, part: Part) -> ZoneFit:
        gauge = self.gauge(part)
        return gauge.fit(self.zones(part, gauge.frame))

    def fitted_frame(self, part: Part) -> Frame:
        """The frame in which its zones lie, once they have moved."""
        return replace(self.frame(part), transform=self.fit(part).slid_frame)

    def _checked(self, part: Part, fit: ZoneFit) -> ZoneFit:
        """The fit, after a note on the measured part's datum shift."""
        if not (part.measured and any(self.modifiers) and np.isfinite(fit.width[0])):
            return fit
        gauge = self.gauge(part)
        if violation := gauge.violation(fit):
            part.warn(
                "datum-boundary-violated",
                f"datum {violation[0]} misses its boundary by {length_text(violation[1], '.2g')}, so a gauge "
                "would not go on; it is held where it misses least, and gives no shift",
                subject=f"features.{violation[0][:-3]}",
            )
        for text in boundary_doubts(part, gauge.frame, self.modifiers):
            part.warn("datum-size-implausible", text)
        # What the datums leave free anyway is no part of the shift.
        before, after = gauge.frame.transform, fit.frame
        free = freedoms(gauge.frame.definition, (None,) * len(self.modifiers))
        step = before.axes[0] @ (after.origin - before.origin)[0]
        turn = before.axes[0] @ cross(before.axes[0], after.axes[0]).sum(axis=0) / 2
        shift = round(float(norm(step - free.translations.T @ (free.translations @ step))), 5)
        angle = round(math.degrees(float(norm(turn - free.rotations.T @ (free.rotations @ turn)))), 5)
        rotated = f", and rotates by {angle:f}°" if angle else ""
        part.note(
            "datum-shift",
            f"for {self.type} {self._subject}, the origin of {self.datum_text} shifts by {length_text(shift)}{rotated}",
        )
        return fit

    @property
    def _subject(self) -> str:
        others = len(self.own_features) - 1
        return f"of {self.feature!r}" + (f" and {others} more" if others else "")

    def passes(self, part: Part, margin: float = 0.0) -> bool:
        """Whether it has limits, and its measured value lies within them by this margin."""
        if (limits := self.specification(part)) is None:
            return False
        (low, high), value = limits, float(self.values(part)[0])
        return (low is None or low <= value - margin) and (high is None or value + margin <= high)

    def doubt(self, part: Part) -> str | None:
        if not any(self.modifiers):
            return None
        if violation := self.gauge(part).violation(self.fit(part)):
            return (
                f"check the size and the orientation of datum {violation[0]}; if its own tolerance allows them, "
                "give its `boundary` with that tolerance included"
            )
        frame = self.frame(part)
        unplaced = unplaced_boundaries(part, frame, self.modifiers)
        if not (unplaced or boundary_doubts(part, frame, self.modifiers)) or not self.passes(part):
            return None
        unshifted = self.model_copy()
        unshifted._modifiers = (None,) * len(self.modifiers)
        if unshifted.passes(part):
            return None
        remedy = (
            f"give datum {unplaced[0]!r} its `distance`"
            if unplaced
            else "check its datums' `size` and `boundary`"
        )
        return f"it conforms only by its datum shift, so {remedy}"

    def bias(self, part: Part) -> Bias:
        # The shift is used up at zero, which puts a kink of the other sense into the value.
        return "either" if any(self.modifiers) else super().bias(part)

    def rests_on(self, part: Part) -> Basis:
        basis = super().rests_on(part)
        if not self.moves(part):
            return basis
        return "fitted centres" if basis == "centres" else "extremes"


class Segment(Table):
    """The lower segment of a composite frame."""

    tolerance: Annotated[Length, NotNegative]
    datums: tuple[str, ...] = Field((), max_length=3)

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
        return self.tolerance if self.limits is None else self.limits[1]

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

    def lower_segment(self, name: str) -> Mapping[str, Characteristic]:
        """The result of the lower segment, if there is one. It keeps the frame, and is held by fewer datums."""
        if self.lower is None:
            return {}
        lower = self.model_copy(update={"tolerance": self.lower.tolerance, "limits": None, "lower": None})
        lower._modifiers, lower._is_lower, lower._partners = (
            self.modifiers[: len(self.lower.datums)],
            True,
            (),
        )
        return {f"{name}.lower": lower}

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
            with located(item(f"simultaneous with the {partner.type} {partner._subject}")):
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

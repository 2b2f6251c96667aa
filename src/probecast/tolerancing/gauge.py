"""A functional gauge: zones and datum boundaries that are rigid together, and on which the part may move."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from probecast.errors import InputError
from probecast.geometry.transform import Transform
from probecast.geometry.zone_fit.fit import Freedoms, HeldPoints, ZoneFit, fit_zones, starting_at, zone_layout
from probecast.tolerancing.datums.alignment import Anchor, align
from probecast.tolerancing.datums.frame import Frame
from probecast.tolerancing.datums.shift import FIRST_BOUNDARY, JUDGED, Modifiers, datum_zones, freedoms
from probecast.tolerancing.datums.system import written
from probecast.tolerancing.part import Part

_VIOLATED = 1e-6  # mm; a datum that misses its boundary by less is just on it


@dataclass(frozen=True)
class Violation:
    """A datum that does not clear its boundary."""

    feature: str
    datum: str  # with its modifier, as in "B(M)"
    excess: float


@dataclass(frozen=True)
class Gauge:
    """One requirement's gauge in one batch."""

    part: Part
    key: Hashable
    frame: Frame
    modifiers: Modifiers
    slides: bool = False  # whether the datums only orient the judged zones

    def aligned(self, anchors: Callable[[], Sequence[Anchor]], *, is_drawn: bool) -> "Gauge":
        """The gauge with its frame rotated and moved near the nominals, as far as no datum holds it.

        Unless the drawing's axes are known (`is_drawn`), places in x and y may be seen from either side.
        """
        definition = self.frame.definition
        free = freedoms(definition, (None,) * len(definition.datums))
        if not (len(free.translations) or len(free.rotations)):
            return self

        def choose() -> Transform:
            found = anchors()
            has_side = is_drawn or (
                definition.signed[2] and any(each.directions[:, 2].any() for each in found)
            )
            moved, is_turned = align(found, free, may_turn_over=not has_side)
            if is_turned:
                self.part.note(
                    "nominals-turned-over",
                    f"in {definition.label}, the nominals fit only as seen from the other end of z, and are "
                    "taken so; `axes` says from which side they are drawn",
                )
            return moved

        moved = self.part.once(("alignment", self.key), choose)
        outer = self.frame.transform
        transform = Transform(outer.to_outer(moved.origin[None])[:, 0], moved.axes @ outer.axes)
        return replace(self, frame=replace(self.frame, transform=transform))

    def with_datums(self, zones: Sequence[HeldPoints]) -> list[HeldPoints]:
        """`zones`, of which those of rank 0 are judged, followed by the zones that limit the datums' shift."""
        limits = datum_zones(self.part, self.frame, self.modifiers, self.key)
        slides = self.slides and bool(limits)
        return [replace(zone, rank=zone.rank or JUDGED, slides=slides) for zone in zones] + limits

    def fit(self, zones: Sequence[HeldPoints], free: Freedoms | None = None) -> ZoneFit:
        """The best pose for `zones`. `free` replaces the motions that the datums leave."""
        part, frame, zones = self.part, self.frame.transform, self.with_datums(zones)
        if not part.measured:
            return fit_zones(zones, frame, part.setup.choices["gauge", self.key])
        free = free or freedoms(self.frame.definition, self.modifiers, slides=self.slides)
        layout = zone_layout(zones, frame, free)
        # The second fit takes the runs' own path, so that they scatter about this very value.
        for _ in range(2):
            fit = fit_zones(zones, frame, layout)
            if not np.isfinite(fit.width[0]):
                raise InputError(
                    "no pose brings the features near their nominals; check the nominals' unit and order, "
                    "and the datums"
                )
            layout = starting_at(fit, zones, frame, layout)
        part.setup.choices["gauge", self.key] = layout
        return fit

    def violation(self, fit: ZoneFit) -> Violation | None:
        """The first datum that does not clear its boundary in the first run, and by how much."""
        for rank, modifier in enumerate(self.modifiers):
            if (excess := float(fit.widened.get(FIRST_BOUNDARY + rank, np.zeros(1))[0])) > _VIOLATED:
                feature = self.frame.definition.datums[rank]
                return Violation(feature, written(feature, modifier), excess)
        return None

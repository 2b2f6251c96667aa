"""Zones about centres, axes and planes, with the maximum- and least-material requirements (ISO 2692)."""

from abc import abstractmethod
from collections.abc import Hashable, Mapping
from typing import ClassVar, Literal

import numpy as np
from pydantic import PrivateAttr

from probecast.arrays import Floats
from probecast.geometry.zone_fit.fit import HeldPoints
from probecast.shown_units import length_text
from probecast.tolerancing.characteristic import Bias, Characteristic
from probecast.tolerancing.datums import Frame
from probecast.tolerancing.deviations import Deviations, of_feature, overview
from probecast.tolerancing.material import limits_of_size
from probecast.tolerancing.mating import OF_SIZE
from probecast.tolerancing.part import Part
from probecast.tolerancing.requirement import DIAMETER, SPHERICAL_DIAMETER, drawn_number, material_mark
from probecast.tolerancing.toleranced import Toleranced

# The two further results of a material requirement: the zone's width alone, and the bonus alone.
Share = Literal["deviation", "bonus"]


class Zone(Toleranced):
    """The width of the smallest zone that holds the feature.

    Under a material requirement the value is the smallest stated tolerance that the feature would meet. With a
    standard, its surface must clear the virtual size, as on a gauge. Without one, the value is the zone of its
    envelope's axis less the bonus. Either way each run has its own size, so the decision has the uncertainty
    of the place and of the size, and their correlation.
    """

    takes_tolerance: ClassVar[bool] = True

    _share: Share | None = PrivateAttr(None)

    @abstractmethod
    def width(self, part: Part, points: Floats) -> Floats:
        """The zone (runs,) that holds `points` (runs, n, 3), where no datum shifts. It also checks the task."""

    @abstractmethod
    def target(self, part: Part) -> tuple[Floats, Floats]:
        """The zone's place (3,), and the directions (m, 3) in which deviations count, both in the datum frame."""

    @abstractmethod
    def zone_name(self, part: Part) -> str:
        """The zone's shape in words, such as "two planes"."""

    @property
    def floor(self) -> float | None:
        return 0.0 if self.material is None or self._share == "deviation" else None

    @property
    def share(self) -> Share | None:
        """Which of a material requirement's two further results this is, if any."""
        return self._share

    @property
    def gauge_key(self) -> Hashable:
        return self.own_key(("gauge", self._share))

    def drawn_zone(self, part: Part, width: str) -> str:
        shape = {2: DIAMETER, 3: SPHERICAL_DIAMETER}.get(len(self.target(part)[1]), "")
        projected = "" if self.projected is None else f" (P) {drawn_number(self.projected)}"
        return f"{shape}{width}{material_mark(self.material)}{projected}{' (T)' if self.tangent else ''}"

    def expanded(self, name: str) -> Mapping[str, Characteristic]:
        results = {name: self}
        if self.material is not None:
            for share in ("deviation", "bonus"):
                further = self.model_copy(update={"tolerance": None, "limits": None, "terms": {}})
                further._share = share
                results[f"{name}.{share}"] = further
        return results

    def values(self, part: Part) -> Floats:
        if self._share == "bonus":
            return self.bonus(part)
        if self.moves(part) or self.is_gauged(part):
            if part.measured:
                self.check_fitted(part)
            return self.fit(part).width
        if self.material is None:
            return self.width(part, self.held(part))
        # `_share` is not a field, so the result and its ".deviation" have one key, and one fit.
        width = part.memo(self.own_key("width"), lambda: self.width(part, self.held(part)))
        return width if self._share == "deviation" else width - self.bonus(part)

    def check_fitted(self, part: Part) -> None:
        """Refuse, or warn of, what `width` would, for a value that comes from a gauge."""
        self.width(part, self.held(part))

    def zones(self, part: Part, frame: Frame) -> list[HeldPoints]:
        place, directions = self.target(part)
        if self.is_gauged(part):
            feature = self._at_material(part)
            if part.measured:
                self.bonus(part)  # for its warning
            limits = limits_of_size(part, self.feature, self.size)
            boundary = feature.capped(feature.limit(limits), limits)
            return feature.against(boundary, place, directions, frame.axes[0], self._ends(part))
        has_bonus = self.material is not None and self._share is None
        return [
            HeldPoints(self.held(part), place, directions, allowance=self.bonus(part) if has_bonus else 0.0)
        ]

    def is_gauged(self, part: Part) -> bool:
        """Whether the value is that of the feature's surface against its virtual size."""
        if self.material is None or self._share or self._rules.standard is None:
            return False
        if self.criterion is not None or self.projected is not None:
            return False
        return self._at_material(part).has_boundary(self.target(part)[1])

    def doubt(self, part: Part) -> str | None:
        if self._share is not None:
            return None
        return self.doubt_of_bend(part, float(self.values(part)[0]), self.upper_limit) or super().doubt(part)

    def bias(self, part: Part) -> Bias:
        if self._share == "bonus" or self.derivation(part) not in ("least-squares", "median line"):
            return "either"
        return super().bias(part)

    def rests_on_centres(self, part: Part) -> bool:
        by_least_squares = self.material is None and self.derivation(part) == "least-squares"
        return by_least_squares and self.held(part).shape[1] <= 2

    def picture(self, part: Part) -> Deviations:
        if self._share != "bonus":
            return self.zone_picture(part)
        if part.surface(self.feature) is None:
            return overview(part, self.references)
        return of_feature(part, self.feature)

    def zone_picture(self, part: Part) -> Deviations:
        """The deviations in the zone, where the type has a better picture than that of all its features."""
        return super().picture(part)

    def offsets(self, part: Part, frame: Frame) -> Floats:
        """The measured held points' deviations (n, m) from the zone's middle, when the zone lies in `frame`."""
        place, directions = self.target(part)
        offsets: Floats = (frame.coordinates(self.held(part))[0] - place) @ directions.T
        return offsets

    def describe(self, part: Part) -> str:
        if self._share == "bonus":
            return f"{self.material}-material bonus, from the {self.derivation(part)} size"
        return self.described(part, f"{self.type}, {self.zone_text(part)}")

    def zone_text(self, part: Part, *, with_length: bool = True) -> str:
        """The zone, and what it holds by which rule."""
        what, derivation = self.zone_name(part), self.derivation(part)
        if self.projected is not None:
            what += f" projected {length_text(self.projected, '.4g')} from {self.projected_from or self.datums[0]}"
        elif with_length and part.shape(self.feature) in ("cylinder", "cone"):
            ends = self.held(part)[0]
            what += f" over {length_text(float(np.linalg.norm(ends[-1] - ends[0])), '.3g')}"
        if self.is_gauged(part):
            kind = self._at_material(part).kind
            return f"{what}, the {kind}'s surface against the {self.material}-material virtual size"
        has_choice = self._rules.standard is not None and part.shape(self.feature) in (*OF_SIZE, "cone")
        if derivation != "least-squares" or has_choice:
            what += f", {derivation}"
        if self.material is not None and self._share is None:
            what += f", less the {self.material}-material bonus"
        return what

    def _is_planned(self, part: Part) -> bool:
        """Whether its feature is a model's own, which is often drawn at its material limit."""
        surface = part.surface(self.feature)
        return surface is not None and surface.feature.on_model is not None and surface.feature.perfect

    def bonus(self, part: Part) -> Floats:
        """The bonus (runs,): the size's departure from its material limit, capped at the size tolerance.

        With the limits of size [low, high], it is min(size - low, high - low) if it grows with the size, and
        min(high - size, high - low) otherwise. It is negative for a size beyond the material limit, where a
        functional gauge would also leave less room than the stated tolerance.
        """
        feature = self._at_material(part)
        low, high = limits = limits_of_size(part, self.feature, self.size)
        boundary, criterion = feature.limit(limits), self.criterion or feature.criterion
        size = feature.size(criterion)
        if part.measured and not low <= size[0] <= high and not self._is_planned(part):
            part.warn(
                "size-outside-limits",
                f"its {criterion} size, {length_text(size[0], '.4f')}, lies outside the limits of "
                "size that its bonus rests on",
                feature=self.feature,
            )
        bonus: Floats = np.minimum(feature.room(size, boundary), high - low)
        return bonus

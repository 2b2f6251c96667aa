"""The deviations of a profile (ISO 1101) from nominal points with normals, in a datum frame or after a fit."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Protocol, Self

import numpy as np
from pydantic import PrivateAttr, WithJsonSchema, field_validator, model_validator

from probecast.arrays import Floats, Integers, given_floats
from probecast.errors import InputError
from probecast.geometry.best_fit import fit_to_surface, freedoms
from probecast.geometry.osculating import Osculating
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import dot, norm, reject, unit
from probecast.geometry.zone_fit.fit import HeldPoints, ZoneFit
from probecast.shown_units import length_text
from probecast.tolerancing.datums import Frame, datum_frame
from probecast.tolerancing.datums.alignment import Anchor
from probecast.tolerancing.deviations import Deviations, by_point
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.located import Located
from probecast.tolerancing.part import Features, Part
from probecast.tolerancing.situation import nearness
from probecast.tolerancing.surface import ALONG_NORMAL

# Millimetres. So far beside its nominal, a point on a radius of 20 mm is off the tangent plane by 1 µm.
_BESIDE = 0.2
_UNSURE = 0.5  # the share of a correction for curvature that the neighbours may have got wrong


class NominalFaces(Protocol):
    """The faces of a model, which give a nominal for any point."""

    def nominal_at(self, points: Floats) -> tuple[Floats, Osculating]:
        """For points (n, 3) in the model's coordinates: rows of x, y, z, i, j, k, and the curvature there."""


class Profiled(Located):
    """Each point is compared with the nominal point of the same number, along that point's normal."""

    needs_datums: ClassVar[bool] = False
    of_probed_points: ClassVar[bool] = True
    file_keys: ClassVar[tuple[str, ...]] = ("nominal",)

    nominal: Annotated[Any, WithJsonSchema({"type": ["string", "array"]})]
    best_fit: bool | Literal["minimum-zone"] | None = None  # true is by least squares
    _faces: NominalFaces | None = PrivateAttr(None)
    _curvature: Osculating | None = PrivateAttr(None)  # of those faces, along the drawing's axes

    @field_validator("nominal")
    @classmethod
    def _rows(cls, value: Any) -> Floats:
        try:
            rows = np.atleast_2d(given_floats(value))
        except (TypeError, ValueError):
            rows = np.empty(0)
        if rows.shape[1:] != (6,) or not np.isfinite(rows).all() or not norm(rows[:, 3:]).all():
            raise InputError("expected rows of [x, y, z, i, j, k]")
        return np.hstack([rows[:, :3], unit(rows[:, 3:])])

    @model_validator(mode="after")
    def _one_alignment(self) -> Self:
        if self.best_fit is True and self.datums:
            raise InputError("give datums or best_fit, not both")
        if self.best_fit is True and self.lower is not None:
            raise InputError("a least-squares best fit has no lower segment", key="lower")
        if self.features:
            raise InputError(
                "each feature has nominal points of its own; `simultaneous` ties profiles together"
            )
        return self

    @property
    def middle(self) -> float:
        """Where the middle of the zone lies, from the nominal surface out of the material."""
        return 0.0

    @property
    def gauge_key(self) -> Hashable:
        # The smallest and the largest deviation come from one fit.
        return self.own_key(("gauge", self.middle), shared_across=("statistic",))

    def frame(self, part: Part) -> Frame:
        return datum_frame(part, self.datum_system(part)) if self._is_form else super().frame(part)

    @property
    def _is_form(self) -> bool:
        """Whether it has no datums and is fitted freely, which a standard makes the default."""
        by_default = self.best_fit is None and self._rules.standard is not None
        return not self.datums and (self.best_fit == "minimum-zone" or by_default)

    def drawn(self, part: Part) -> tuple[Floats, Floats]:
        """The nominal points and their normals, each (n, 3), in the frame."""
        count = part.points(self.feature).shape[1]
        if count != len(self.nominal):
            raise InputError(
                f"feature {self.feature!r} has {count} points, but nominal has {len(self.nominal)}; "
                "each point needs its own nominal, in the same order"
            )
        places, normals = self.nominal[:, :3], self.nominal[:, 3:]
        if not self.datums:
            return places, normals
        definition = self.frame(part).definition
        return definition.from_drawing(places), definition.from_drawing(normals)

    def _needed(self, part: Part) -> Integers:
        """The frame's axes along which the deviations count."""
        return np.flatnonzero(np.abs(self.drawn(part)[1]).max(axis=0) > 1e-9)

    def is_left_free(self, part: Part) -> bool:
        if not self.datums:
            return self._is_form
        is_asked = self.may_be_left_free or self.best_fit == "minimum-zone" or self.type == "line-profile"
        return is_asked and not all(map(self.frame(part).definition.fixes, self._needed(part)))

    def anchors(self, part: Part, frame: Frame) -> list[Anchor]:
        return [Anchor(frame.coordinates(part.points(self.feature))[0], self.drawn(part)[0], np.eye(3))]

    def scales(self, part: Part) -> Floats:
        """What each deviation along the normal counts for, (n,)."""
        return np.ones(len(self.nominal))

    def surface(self, part: Part) -> Osculating:
        """The nominal's curvature. A fit slides the points along it, and would gain from mere tangent planes."""

        def find() -> Osculating:
            if self._curvature is None:
                return Osculating.of(*self.drawn(part))
            in_frame = self.frame(part).definition.from_drawing
            return replace(self._curvature, bends=in_frame(in_frame(self._curvature.bends).swapaxes(1, 2)))

        return part.once(self.own_key("surface", shared_across=("statistic",)), find)

    def on_faces(self, faces: NominalFaces, curvature: Osculating) -> Self:
        """A copy whose nominal points lie on a model's faces, with this curvature."""
        copy = self.model_copy()
        copy._faces, copy._curvature = faces, curvature
        return copy

    @property
    def keeps_its_points(self) -> bool:
        return self._faces is None

    def at_planned(self, features: Features) -> Self:
        copy, feature = super().at_planned(features), features.get(self.feature)
        if self._faces is None or not isinstance(feature, Feature) or feature.nominal is None:
            return copy
        rows, curvature = self._faces.nominal_at(feature.points)
        return copy.model_copy(update={"nominal": rows}).on_faces(self._faces, curvature)

    def zones(self, part: Part, frame: Frame) -> list[HeldPoints]:
        return self.zones_of(part, np.arange(len(self.nominal)))

    def zones_of(self, part: Part, rows: Integers) -> list[HeldPoints]:
        """The outer and the inner side of the zone of these points."""
        (places, normals), scales = self.drawn(part), self.scales(part)[rows, None, None]
        points, bends = part.points(self.feature)[:, rows], self.surface(part).bends[rows]
        return [
            HeldPoints(
                points,
                places[rows],
                side * scales * normals[rows, None],
                "behind",
                2 * side * self.middle,
                bends=side * scales * bends,
            )
            for side in (1, -1)
        ]

    def fitted_points(self, part: Part) -> Floats:
        """The points (runs, n, 3) in the frame of the zone, once that has moved."""
        if part.measured and self.is_left_free(part) and not self._partners:
            self.require_more_points(len(self.nominal), self.fit(part))
        return self.fitted_frame(part).coordinates(part.points(self.feature))

    @staticmethod
    def require_more_points(count: int, fit: ZoneFit) -> None:
        if count <= fit.motions:
            raise InputError(
                f"a fit leaves no deviation of {count} points; it needs more of them, or more datums, or "
                "best_fit = false for the points' own coordinates"
            )

    def deviations(self, part: Part) -> Floats:
        """(runs, n), positive along the nominal normals."""
        points, (places, normals) = part.points(self.feature), self.drawn(part)
        if self.best_fit is not True:
            moves = self.moves(part)
            offsets = (self.fitted_points(part) if moves else self.frame(part).coordinates(points)) - places
            if part.measured:
                self._check(part, offsets[0])
            is_bent = moves if self._curvature is None else self._curvature.bends.any()
            sag = self.surface(part).sag(offsets) if is_bent else 0.0
            return (dot(offsets, normals) + sag) * self.scales(part)
        # The smallest and the largest deviation come from one fit.
        key = self.own_key("best fit", shared_across=("statistic",))
        transform, basis = part.once(key, lambda: self._best_fit(part, points[0]))
        # The runs differ from the measured points by so little that their own best fit is linear.
        deviations = dot(transform.to_outer(points) - places, normals)
        return deviations - (deviations @ basis) @ basis.T

    def picture(self, part: Part) -> Deviations:
        return by_point(self.deviations(part)[0])

    def _best_fit(self, part: Part, points: Floats) -> tuple[Transform, Floats]:
        places, normals = self.nominal[:, :3], self.nominal[:, 3:]
        basis = freedoms(places, normals)
        if len(points) <= basis.shape[1]:
            raise InputError(f"a best fit leaves no deviation of {len(points)} points; it needs more")
        transform = fit_to_surface(points, places, normals)
        self._check_beside(part, reject(transform.to_outer(points) - places, normals))
        return transform, basis

    def _check(self, part: Part, offsets: Floats) -> None:
        definition, normals, needed = self.frame(part).definition, self.drawn(part)[1], self._needed(part)
        is_free = self.is_left_free(part)
        if not is_free:
            definition.require(needed)
        if definition.oriented[0] or not is_free:
            definition.require_signs(needed)
        if not self.moves(part) and self._curvature is None:
            self._check_beside(part, reject(offsets, normals)[:, needed])
        elif self.moves(part) and (lost := self._lost_point(part)) is not None:
            part.warn(
                "beside-nominal-point",
                f"point {lost[0] + 1} lies {length_text(lost[1])} beside its nominal point, further than the "
                "nominal's neighbours show its surface; check the order of the points, the datums and `axes`",
                feature=self.feature,
            )
        if self._faces_away(part):
            part.warn(
                "normals-opposed",
                "its nominal normals point against its own, so the sides of its zone may be swapped",
                feature=self.feature,
            )
        if not is_free:
            self.check_leverage(part, part.points(self.feature), np.eye(3)[needed])

    def _lost_point(self, part: Part) -> tuple[int, float] | None:
        """The fitted point that has slid furthest beyond where the surface is known, and its slide; or None."""
        places, normals = self.drawn(part)
        slides = norm(reject(self.fitted_points(part)[0] - places, normals))
        beyond = slides - np.maximum(self.surface(part).reach, _BESIDE)
        is_flat = np.ptp(normals, axis=0).max() <= 1e-9 and len(normals) > 1
        return (
            None
            if is_flat or not beyond.max() > 0
            else (int(beyond.argmax()), float(slides[beyond.argmax()]))
        )

    @property
    def has_sides(self) -> bool:
        """Whether its value depends on which way the nominal normals point."""
        return bool(self.middle)

    def _faces_away(self, part: Part) -> bool:
        """Whether the nominal normals point into the material, by the measured ones, and that matters."""
        surface = part.surface(self.feature)
        if (
            surface is None
            or not self.has_sides
            or self.best_fit is True
            or (surface.feature.normals is None and not surface.oriented)
        ):
            return False
        frame = self.gauge(part).frame if self.moves(part) else self.frame(part)
        return bool(dot(surface.normals @ frame.axes[0].T, self.drawn(part)[1]).mean() < -ALONG_NORMAL)

    def doubt(self, part: Part) -> str | None:
        if self._faces_away(part):
            return "give the nominal normals and the measured ones out of the material"
        if self.best_fit is not True and self.moves(part):
            if self._lost_point(part):
                return "check the order of its points, the datums and `axes`, or give nominal points where they lie"
            if self._curvature is not None:
                return super().doubt(part)
            offsets = self.fitted_points(part)[0] - self.drawn(part)[0]
            unsure = _UNSURE * float(np.abs(self.surface(part).sag(offsets)).max())
            if self.passes(part) and not self.passes(part, (2 if self.takes_tolerance else 1) * unsure):
                return (
                    "the fit slides its points along the surface, so give nominal points where they then lie"
                )
        return super().doubt(part)

    def _check_beside(self, part: Part, sideways: Floats) -> None:
        miss = norm(sideways)
        curved = np.ptp(self.nominal[:, 3:], axis=0).max() > 1e-9 or len(miss) == 1
        if curved and miss.max() > min(_BESIDE, nearness(part, self.references) or _BESIDE):
            part.warn(
                "beside-nominal-point",
                f"point {miss.argmax() + 1} lies {length_text(miss.max(), '.3g')} beside its nominal "
                "point, so curvature counts as deviation; check the order of the points and the datums",
                feature=self.feature,
            )

    def described(self, part: Part, what: str) -> str:
        if self.best_fit is True:
            return f"{what}, after a least-squares best fit"
        return super().described(part, f"{what}, minimum zone" if self.moves(part) else what)

"""Profile of a line or surface (ISO 1101), against nominal points with normals."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import WithJsonSchema, field_validator, model_validator

from probecast.arrays import Floats, Integers, given_floats
from probecast.errors import InputError
from probecast.geometry.best_fit import fit_to_surface, freedoms
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import dot, norm, perpendiculars, reject, unit
from probecast.geometry.zone_fit.fit import Freedoms, HeldPoints
from probecast.schema import Direction, Length, Size
from probecast.shown_units import length_text
from probecast.tolerancing.characteristic import Bias, Characteristic
from probecast.tolerancing.datums import Frame, datum_frame, shift
from probecast.tolerancing.datums.alignment import Anchor
from probecast.tolerancing.deviations import Deviations, by_point
from probecast.tolerancing.movable import Located
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import nearness

# Millimetres. So far beside its nominal, a point on a radius of 20 mm is off the tangent plane by 1 µm.
_BESIDE = 0.2
_SAME_SECTION = 1e-3  # of the nominal's extent: points that are nearer along the normal lie in one section
_GRAZING = 0.2  # the sine of the angle below which a surface is all but parallel to its section


class _Profile(Located):
    """Each point is compared with the nominal point of the same number, along that point's normal."""

    needs_datums: ClassVar[bool] = False
    of_probed_points: ClassVar[bool] = True
    file_keys: ClassVar[tuple[str, ...]] = ("nominal",)

    nominal: Annotated[Any, WithJsonSchema({"type": ["string", "array"]})]
    best_fit: bool | Literal["minimum-zone"] | None = None  # true is by least squares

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

    def zones(self, part: Part, frame: Frame) -> list[HeldPoints]:
        places, normals = self.drawn(part)
        return [HeldPoints(part.points(self.feature), places + self.middle * normals, normals[:, None])]

    def deviations(self, part: Part) -> Floats:
        """(runs, n), positive along the nominal normals."""
        points, (places, normals) = part.points(self.feature), self.drawn(part)
        if self.best_fit is not True:
            moves = self.moves(part)
            offsets = (self.fitted_frame(part) if moves else self.frame(part)).coordinates(points) - places
            if part.measured:
                self._check(part, offsets[0])
            return dot(offsets, normals)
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
        if is_free and not self._partners and len(offsets) <= self.fit(part).motions:
            raise InputError(
                f"a fit leaves no deviation of {len(offsets)} points; it needs more of them, or more datums, or "
                "best_fit = false for the points' own coordinates"
            )
        self._check_beside(part, reject(offsets, normals)[:, needed])
        if not is_free:
            self.check_leverage(part, part.points(self.feature), np.eye(3)[needed])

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


class _ProfileZone(_Profile):
    """A zone whose middle is the nominal surface, or lies at a stated distance from that."""

    takes_tolerance: ClassVar[bool] = True

    offset: Length | None = None  # of the zone's middle, out of the material (ISO's UZ)
    outside: Size | None = None  # how much of the zone lies out of the material (ASME's circled U)

    @model_validator(mode="after")
    def _one_disposition(self) -> Self:
        if self.outside is not None and (self.offset is not None or self.tolerance is None):
            raise InputError("this needs the tolerance, and takes the place of `offset`", key="outside")
        if self.lower is not None and self.middle:
            raise InputError("an unequal zone cannot have a lower segment", key="lower")
        return self

    @property
    def middle(self) -> float:
        if self.outside is None or self.tolerance is None:
            return self.offset or 0.0
        return self.outside - self.tolerance / 2

    def expanded(self, name: str) -> Mapping[str, Characteristic]:
        return {name: self, **self.lower_segment(name)}

    def values(self, part: Part) -> Floats:
        width: Floats = 2 * np.abs(self.deviations(part) - self.middle).max(axis=1)
        return width

    def zone_text(self) -> str:
        count = len(self.nominal)
        moved = f", its zone's middle offset by {length_text(self.middle, '.4g')}" if self.middle else ""
        return f"of {count} {'points' if count > 1 else 'point'}{moved}"


class Profile(_ProfileZone):
    """Twice the largest deviation from the middle of the zone."""

    type: Literal["profile"]

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return "limits" not in table and "statistic" not in table

    def describe(self, part: Part) -> str:
        return self.described(part, f"profile {self.zone_text()}")


class LineProfile(_ProfileZone):
    """The profile of the worst section. Each is judged in its own plane, and moves there on its own."""

    type: Literal["line-profile"]
    section: Direction | None = None  # the sections' normal; by default that of the nominal points' one plane

    @model_validator(mode="after")
    def _moves_alone(self) -> Self:
        if self.best_fit is True:
            raise InputError("each section has its minimum zone; leave this out", key="best_fit")
        if self.simultaneous:
            raise InputError("each section of a line profile moves on its own", key="simultaneous")
        return self

    @property
    def group(self) -> Hashable:
        return None

    @property
    def _is_form(self) -> bool:
        return not self.datums and self.best_fit is not False

    def sections(self, part: Part) -> tuple[Floats, list[Integers]]:
        """The sections' normal in the frame, and each one's points."""
        return part.once(self.own_key("sections"), lambda: self._sections(part))

    def _sections(self, part: Part) -> tuple[Floats, list[Integers]]:
        places, normals = self.drawn(part)
        near = _SAME_SECTION * float(norm(np.ptp(places, axis=0)))
        if self.section is not None:
            normal = self.frame(part).definition.from_drawing(np.array(self.section))
        else:
            # Points on a straight line have no plane of their own, so the normals span it with them.
            spanning = np.vstack([places - places.mean(axis=0), near * normals])
            normal = np.linalg.eigh(spanning.T @ spanning)[1][:, 0]
            if np.ptp(places @ normal) > near:
                raise InputError("the nominal points lie in several planes; give their normal as `section`")
        if norm(reject(normals, normal)).min() < _GRAZING:
            raise InputError("the surface is all but parallel to its sections", key="section")
        order = np.argsort(places @ normal)
        sections = np.split(order, np.flatnonzero(np.diff((places @ normal)[order]) > near) + 1)
        if len(sections) > 1 and any(self.modifiers):
            raise InputError(
                "its sections move on their own, so they cannot share a datum's shift", key="datums"
            )
        return normal, list(sections)

    def deviations(self, part: Part) -> Floats:
        """(runs, n): in each section's plane, where a deviation is 1 / sin(slope) times that along the normal."""
        points, (places, normals) = part.points(self.feature), self.drawn(part)
        normal, sections = self.sections(part)
        in_plane = normals / norm(reject(normals, normal))[:, None]
        if not self.moves(part) or any(self.modifiers):
            return super().deviations(part) * norm(in_plane)
        gauge, deviations = self.gauge(part), np.empty(points.shape[:2])
        free = self._in_plane(
            shift.freedoms(gauge.frame.definition, self.modifiers, slides=gauge.slides), normal
        )
        for number, rows in enumerate(sections):
            zone = HeldPoints(
                points[:, rows],
                places[rows] + self.middle * unit(reject(normals[rows], normal)),
                in_plane[rows, None],
            )
            fit = replace(gauge, key=(gauge.key, number)).fit([zone], free)
            if part.measured and len(rows) <= fit.motions:
                raise InputError(
                    f"a fit leaves no deviation of a section of {len(rows)} points; it needs more"
                )
            offsets = fit.frame.to_inner(zone.points) - places[rows]
            if part.measured:
                self._check_beside(part, reject(offsets[0], normals[rows]))
            deviations[:, rows] = dot(offsets, in_plane[rows])
        return deviations

    @staticmethod
    def _in_plane(free: Freedoms, normal: Floats) -> Freedoms:
        """Those of the free motions that keep a section in its plane."""
        plane = np.array(perpendiculars(normal))
        held = plane - plane @ free.translations.T @ free.translations
        squares, mixes = np.linalg.eigh(held @ held.T)
        may_rotate = norm(free.rotations @ normal) > 1 - 1e-9
        return replace(
            free, translations=mixes.T[squares < 1e-9] @ plane, rotations=normal[None][: int(may_rotate)]
        )

    def describe(self, part: Part) -> str:
        count = len(self.sections(part)[1])
        return self.described(
            part, f"line profile {self.zone_text()}" + (f", worst of {count} sections" if count > 1 else "")
        )


class SignedProfile(_Profile):
    """The smallest and the largest signed deviation, for limits that may be unequal."""

    type: Literal["profile"]
    statistic: Literal["min", "max"] | None = None

    @property
    def floor(self) -> float | None:
        return None

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return not Profile.matches(table)

    @model_validator(mode="after")
    def _has_no_segment(self) -> Self:
        if self.lower is not None:
            raise InputError("a lower segment goes with a tolerance, not with limits", key="lower")
        return self

    @property
    def stated_width(self) -> float | None:
        low, high = self.limits or (None, None)
        return None if low is None or high is None else high - low

    @property
    def middle(self) -> float:
        low, high = self.limits or (None, None)
        return 0.0 if low is None or high is None else (low + high) / 2

    def bias(self, part: Part) -> Bias:
        # A fit trades one end against the other.
        return "either" if self.moves(part) else super().bias(part)

    def expanded(self, name: str) -> Mapping[str, Characteristic]:
        if self.statistic or len(self.nominal) == 1:
            return {name: self}
        return {f"{name}.{end}": self.model_copy(update={"statistic": end}) for end in ("min", "max")}

    def values(self, part: Part) -> Floats:
        deviations = self.deviations(part)
        extreme: Floats = deviations.min(axis=1) if self.statistic == "min" else deviations.max(axis=1)
        return extreme

    def own_bias(self) -> Bias:
        if len(self.nominal) == 1:
            return "none"
        return "down" if self.statistic == "min" else "up"

    def describe(self, part: Part) -> str:
        what = "deviation from the nominal profile"
        if len(self.nominal) > 1:
            what = f"{'smallest' if self.statistic == 'min' else 'largest'} {what}"
        return self.described(part, what)

"""Profile of a line or surface (ISO 1101), against nominal points with normals."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import WithJsonSchema, field_validator, model_validator

from probecast.arrays import Floats, given_floats
from probecast.errors import InputError
from probecast.geometry.best_fit import fit_to_surface, freedoms
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import dot, norm, reject, unit
from probecast.tolerancing.characteristic import Bias, Characteristic
from probecast.tolerancing.deviations import Deviations, by_point
from probecast.tolerancing.part import Part
from probecast.tolerancing.related import Related
from probecast.tolerancing.situation import nearness

# Millimetres. So far beside its nominal, a point on a radius of 20 mm is off the tangent plane by 1 µm.
_BESIDE = 0.2


class _Profile(Related):
    """Each point is compared with the nominal point of the same number, along that point's normal."""

    needs_datums: ClassVar[bool] = False
    of_probed_points: ClassVar[bool] = True
    file_keys: ClassVar[tuple[str, ...]] = ("nominal",)

    nominal: Annotated[Any, WithJsonSchema({"type": ["string", "array"]})]
    best_fit: bool = False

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
        if self.best_fit and self.datums:
            raise InputError("give datums or best_fit, not both")
        return self

    def deviations(self, part: Part) -> Floats:
        """(runs, n), positive along the nominal normals."""
        points, places, normals = part.points(self.feature), self.nominal[:, :3], self.nominal[:, 3:]
        if points.shape[1] != len(places):
            raise InputError(
                f"feature {self.feature!r} has {points.shape[1]} points, but nominal has {len(places)}; "
                "each point needs its own nominal, in the same order"
            )
        if not self.best_fit:
            offsets = self.frame(part).coordinates(points) - places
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
        definition, normals = self.frame(part).definition, self.nominal[:, 3:]
        needed = np.flatnonzero(np.abs(normals).max(axis=0) > 1e-9)
        definition.require(needed)
        definition.require_signs(needed)
        self._check_beside(part, reject(offsets, normals)[:, needed])
        self.check_leverage(part, part.points(self.feature), np.eye(3)[needed])

    def _check_beside(self, part: Part, sideways: Floats) -> None:
        miss = norm(sideways)
        curved = np.ptp(self.nominal[:, 3:], axis=0).max() > 1e-9 or len(miss) == 1
        if curved and miss.max() > min(_BESIDE, nearness(part, self.references) or _BESIDE):
            part.warn(
                "beside-nominal-point",
                f"point {miss.argmax() + 1} lies {miss.max():.3g} mm beside its nominal "
                "point, so curvature counts as deviation; check the order of the points and the datums",
                feature=self.feature,
            )

    def described(self, what: str) -> str:
        return f"{what}, after a least-squares best fit" if self.best_fit else super().described(what)


class Profile(_Profile):
    """The width of the zone that is centred on the nominal: twice the largest deviation."""

    takes_tolerance: ClassVar[bool] = True

    type: Literal["profile"]

    @classmethod
    def matches(cls, table: Mapping[str, Any]) -> bool:
        return "limits" not in table and "statistic" not in table

    def values(self, part: Part) -> Floats:
        width: Floats = 2 * np.abs(self.deviations(part)).max(axis=1)
        return width

    def describe(self, part: Part) -> str:
        count = len(self.nominal)
        return self.described(f"profile of {count} {'points' if count > 1 else 'point'}")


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
        return self.described(what)

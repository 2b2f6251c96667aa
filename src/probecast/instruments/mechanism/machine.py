"""A mechanism with what is known of its errors, and what those do to measured points (Takamasu et al. 2008).

With a point's derivatives Ap by the parameters and Aq by its readings, it has the covariance

    Ap Sp Apᵀ + Aq Sq Aqᵀ + sm² I,

from the parameters' covariance Sp, the encoders' variances Sq and the probing noise sm. All points share the errors
of the parameters. The other two are independent from point to point, though Aq depends on the posture.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.transform import Transform, without_rigid_motion
from probecast.instruments.gaussian_sources import Modes
from probecast.instruments.mechanism.kinematics import NO_EFFECT, Kinematics
from probecast.instruments.source import Source, error_size, labelled

MOST_POINTS = 200_000
_PLANAR = 1e-6  # mm: the spread in z of points that a planar mechanism can measure
# A task depends on an unidentified parameter if more than this share of the parameter's effect deforms its points.
_DEFORMS = 0.01


@dataclass(frozen=True, kw_only=True)
class PerPoint(Source):
    """Errors that are independent from point to point. Point i has the covariance F Fᵀ, with F = factors[i] (3, k)."""

    factors: Floats

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        draws = rng.standard_normal((len(self.factors), len(points), self.factors.shape[2]))
        points += (draws @ self.factors.transpose(0, 2, 1)).transpose(1, 0, 2)

    def covariance(self, gradients: Floats) -> Floats:
        effects: Floats = np.einsum("mni,nik->mnk", gradients, self.factors).reshape(len(gradients), -1)
        return effects @ effects.T


@dataclass(frozen=True)
class Machine:
    """A kinematic model with the values of its p parameters, and the uncertainties of all its inputs."""

    kinematics: Kinematics
    values: Floats  # (p,)
    covariance: Floats  # (p, p)
    encoders: Floats  # (joints,): the standard uncertainty of each reading
    probing: float  # the standard uncertainty of probing, in each coordinate
    # For each parameter held at its nominal value: the changes of the others that hid a unit change of it.
    unidentified: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    postures: Floats | None = None  # (n, joints): readings logged while the part was measured

    @property
    def dimensions(self) -> int:
        """The number of coordinates that it measures: 2 or 3."""
        return int(self.kinematics.points(self.values, self.kinematics.home[None]).shape[1])

    def nearest_postures(self, points: Floats) -> tuple[Floats, Floats]:
        """For each point, the logged readings that came closest to it, and how close."""
        from scipy.spatial import KDTree

        assert self.postures is not None
        logged = self.kinematics.points(self.values, self.postures)
        if not np.isfinite(logged).all():
            raise InputError(
                f"row {np.isfinite(logged).all(axis=1).argmin() + 1} of the readings gives no point"
            )
        gaps, rows = KDTree(logged).query(points[:, : self.dimensions])
        return self.postures[rows], np.asarray(gaps)

    def readings(self, points: Floats) -> Floats:
        """The readings at which the mechanism reaches `points`; NaN where it cannot."""
        if len(points) > MOST_POINTS:
            raise InputError(f"{len(points)} points; the limit for a mechanism is {MOST_POINTS}")
        kinematics = self.kinematics
        if self.postures is not None:
            start = self.nearest_postures(points)[0]
        else:
            start = kinematics.facing(points) if kinematics.facing else kinematics.home
        return kinematics.readings_for(self.values, points[:, : self.dimensions], start)

    def sources(self, points: Floats, part: Transform | None = None) -> list[Source]:
        """The error sources at `points` (N, 3), which are in the mechanism's coordinates.

        Their displacements are along the axes of `part`, if that says how the part lies in the mechanism.
        """
        if self.dimensions == 2 and np.ptp(points[:, 2]) > _PLANAR:
            raise InputError("this mechanism measures in a plane, but the points differ in z")
        readings = self.readings(points)
        if (missed := np.isnan(readings[:, 0])).any():
            where = ", ".join(f"{x:g}" for x in points[missed.argmax(), : self.dimensions])
            raise InputError(
                f"the mechanism cannot reach {missed.sum()} of the {len(points)} points, the first at "
                f"({where}) mm; give them in its own coordinates, or a [placement]"
            )
        if blind := self.blind_to(readings):
            raise InputError(
                f"these points depend on {', '.join(blind)}, which the calibration could not identify; "
                "calibrate again, with postures like those that reach the part"
            )
        axes = np.eye(3) if part is None else part.axes
        shared, encoders, probing = (axes @ factors for factors in self._factors(readings))
        sources: list[Source] = []
        if shared.any():
            text = f"{self.kinematics.name}: the covariance of {shared.shape[2]} parameters"
            modes = np.ascontiguousarray(shared.transpose(2, 0, 1))
            sources.append(Modes(**labelled("mechanism.parameters", text), modes=modes))
        if encoders.any():
            text = f"noise of each reading, {error_size(np.linalg.norm(encoders, axis=(1, 2)))} at the points"
            sources.append(
                PerPoint(**labelled("mechanism.encoders", text, systematic=False), factors=encoders)
            )
        if self.probing:
            text = f"probing noise, {error_size(self.probing)} in each coordinate"
            sources.append(PerPoint(**labelled("probe.noise", text, systematic=False), factors=probing))
        return sources

    def blind_to(self, readings: Floats) -> list[str]:
        """The unidentified parameters that would deform the points at `readings`, and not merely move them.

        A change of such a parameter, together with the changes of others that hid it, moved the calibration's
        points only rigidly. In other postures it may deform them, by an amount that nobody knows.
        """
        if not self.unidentified:
            return []
        kinematics = self.kinematics
        slopes = kinematics.by_parameters(kinematics.nominal, readings)
        hidden = [{held: 1.0, **by} for held, by in self.unidentified.items()]
        changes = np.array([[change.get(name, 0.0) for change in hidden] for name in kinematics.parameters])
        left = without_rigid_motion(kinematics.points(kinematics.nominal, readings), slopes @ changes)
        sizes = (np.linalg.norm(slopes, axis=(0, 1))[:, None] * np.abs(changes)).max(axis=0)
        deforms = np.linalg.norm(left, axis=(0, 1)) > _DEFORMS * sizes + NO_EFFECT * len(readings) ** 0.5
        return [name for name, bad in zip(self.unidentified, deforms, strict=True) if bad]

    def size_u(self, reference: Floats, targets: Floats) -> Floats:
        """The u of the distance from `reference` to each target; NaN at the reference and out of reach."""
        points = np.zeros((len(targets) + 1, 3))
        points[:, : len(reference)] = np.vstack([reference, targets])
        readings = self.readings(points)
        if np.isnan(readings[0, 0]):
            raise InputError("the mechanism cannot reach the reference point")
        with np.errstate(invalid="ignore", divide="ignore"):
            shared, *independent = self._factors(readings)
            along = points[1:] - points[0]
            along /= np.linalg.norm(along, axis=1, keepdims=True)
            # The parameters move both ends with the same draws. Each end has its own draws of the rest.
            parts = [shared[1:] - shared[0]]
            for factors in independent:
                parts += [factors[1:], np.broadcast_to(factors[0], factors[1:].shape)]
            u = np.linalg.norm(np.einsum("ni,nik->nk", along, np.concatenate(parts, axis=2)), axis=1)
        return np.where(np.isnan(readings[1:, 0]), np.nan, u)

    def _factors(self, readings: Floats) -> list[Floats]:
        """Square roots (N, 3, k) of the covariances due to the parameters, the encoders and probing."""
        u = np.sqrt(np.diag(self.covariance))
        known = np.flatnonzero(u)
        # Through the correlation, since lengths and angles differ in size by many orders.
        variances, axes = np.linalg.eigh(self.covariance[np.ix_(known, known)] / np.outer(u[known], u[known]))
        root = u[known, None] * axes * np.sqrt(np.maximum(variances, 0.0))
        shared = self.kinematics.by_parameters(self.values, readings)[:, :, known] @ root
        encoders = self.kinematics.by_readings(self.values, readings) * self.encoders
        dimensions = encoders.shape[1]
        if encoders.shape[2] > dimensions:  # the same covariance from fewer random numbers
            encoders = np.asarray(np.linalg.qr(encoders.transpose(0, 2, 1), mode="r")).transpose(0, 2, 1)
        probing = np.broadcast_to(self.probing * np.eye(dimensions), (len(readings), dimensions, dimensions))
        return [np.pad(part, ((0, 0), (0, 3 - dimensions), (0, 0))) for part in (shared, encoders, probing)]

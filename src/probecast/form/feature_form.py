"""One feature's form model, set up for its measured points.

The measured deviations y from the element, along the normals, are modelled as

    y = Φᵀ z + A c + e.

Φ holds the k smooth modes, with standard normal weights z. A is the design matrix of the element, whose p
parameters c (size, place and orientation) are unknown. e is the white form plus the instrument's errors.
Kriging gives the best linear unbiased estimate of z and c from y, and so of the surface between the points.

y is seen through q orthonormal patterns, so that no matrix grows as the square of the n points. For few
points each pattern is one point. A draw of the form is a vector of standard normal weights: k for the modes,
then q for the white part.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.fields.kriging import Kriging
from probecast.form.field import FormField
from probecast.geometry.vectors import dot
from probecast.statistics.chi_square import chi_square_excess
from probecast.tolerancing.form_model import FormModel, has_surface
from probecast.tolerancing.model import MeasurementModel
from probecast.tolerancing.surface import ALONG_NORMAL

_EVERY_PATTERN = 128  # up to this many points, nothing of them is left out
_MOST_GRADIENT_POINTS = 8_000_000  # patterns times the task's points: about 200 MB
_FEWEST_MODES = 4


@dataclass(frozen=True)
class DenseForm:
    """The smooth part of the form at M dense samples, which stand for the surface between the points."""

    field: FormField
    feet: Floats  # (M, 3): the samples, on the measured element
    basis: Floats  # (k + p, M): the deviations there for each mode, and for each parameter of the element
    left: Floats  # (M,): the variance of the waves that are too short for the modes

    @property
    def is_resolved(self) -> bool:
        return self.field.is_resolved(float(self.left.mean()))


@dataclass(frozen=True, kw_only=True)
class FeatureForm:
    """What a feature's measured points say about its whole surface."""

    model: FormModel
    rows: slice  # the feature's, among the task's points
    kept: Integers  # (n,): those of its points that are no outliers
    normals: Floats  # at all its points
    design: Floats  # A at all its points, with p columns
    patterns: Floats  # (n, q)
    seen: Floats  # (k + q, q): what each weight adds to the patterns
    whole: Floats  # (k + p, p): the whole surface's least-squares parameters, from modes and parameters
    measured: Floats  # (q,): the measured deviations y
    kriging: Kriging  # with the instrument's errors as noise
    dense: DenseForm | None  # None if the form is only white

    @property
    def modes(self) -> int:
        """The number k of smooth modes."""
        return len(self.seen) - len(self.measured)

    @property
    def least_squares(self) -> Floats:
        """The matrix (q, p) that takes the patterns to the ordinary fit's parameters."""
        return np.linalg.pinv(self.patterns.T @ self.design[self.kept]).T

    def element_errors(self, fit: Floats | None = None) -> Floats:
        """For each weight, the whole surface's parameters less those that a fit finds: (k + q, p).

        `fit` takes the patterns to the parameters, and is the ordinary least-squares fit by default.
        """
        errors = -self.seen @ (self.least_squares if fit is None else fit)
        errors[: self.modes] += self.whole[: self.modes]
        return errors

    @cached_property
    def cases(self) -> dict[str, Floats]:
        """The parameters' covariance from the form alone, in the three cases of Takamasu et al. (2008).

        With the form's covariance σ²R at the points, and C = (AᵀA)⁻¹Aᵀ, they are on a whole circle:

            white        σ² (AᵀA)⁻¹      if the form were white
            generalised  σ² (AᵀR⁻¹A)⁻¹   if the fit were weighted by R⁻¹
            ordinary     σ² C R Cᵀ       for the fit that gives the value
        """
        smooth, white = self.seen[: self.modes], self.seen[self.modes :]
        best = Kriging.of(smooth, self.patterns.T @ self.design[self.kept], white.T @ white)
        errors = {
            "white": self.model.sigma * self.least_squares,
            "generalised": self.element_errors(best.gain @ self.whole),
            "ordinary": self.element_errors(),
        }
        return {case: each.T @ each for case, each in errors.items()}

    def misfit(self) -> tuple[float, float]:
        """How many times rougher the points are than form and instrument allow, and how many sigma that is.

        If both models hold, yᵀ P y is chi-square with n - p degrees of freedom, for the kriging's precision P.
        """
        dof = len(self.kept) - self.design.shape[1]
        if dof < 1:
            return 1.0, 0.0
        statistic = max(float(self.measured @ self.kriging.precision @ self.measured), 0.0)
        return (statistic / dof) ** 0.5, chi_square_excess(statistic, dof)


def feature_form(
    model: MeasurementModel, name: str, covariances: Sequence[Callable[[Floats], Floats]]
) -> FeatureForm | None:
    """The form of the feature `name`, or None if it has no normal along which a form could lie.

    `covariances` are those of the instrument's error sources, as `Source.covariance` gives them.
    """
    surface, task_points = model.probing.surfaces[name], len(model.probing.points)
    form, points, rows = surface.feature.form, surface.points, model.probing.slices[name]
    assert form is not None
    kept = model.setup.filters[name].kept if name in model.setup.filters else np.arange(len(points))
    field = None
    if has_surface(surface.element):
        field = FormField.of(form, surface.element, points[kept])
        local = field.frame.feet(points)
        normals, design, feet = (
            field.frame.normals(local),
            field.frame.design(local),
            field.frame.placed(local),
        )
        agreement = np.median(np.abs(dot(normals, surface.normals)))
        if not agreement > ALONG_NORMAL or not np.isfinite(normals).all():
            return None  # as for a circle that was probed on a face
    elif surface.feature.shape == "point" and surface.normals.any():
        normals, design, feet = surface.normals, np.ones((len(points), 1)), surface.element.point
    else:
        return None

    modes: Floats = np.zeros((0, len(kept)))
    whole: Floats = np.eye(design.shape[1])
    white_variance, dense = form.white**2, None
    if field is not None and form.smooth:
        # Each mode is a pattern, whose gradient spans all points of the task.
        many = len(kept) > _EVERY_PATTERN
        most = max(_MOST_GRADIENT_POINTS // task_points, _FEWEST_MODES) if many else None
        modes, left, dense = _joint_modes(field, most)
        white_variance += left
        cells = len(field.extent.cells)  # the samples that weigh equally
        whole = dense.basis[:, :cells] @ np.linalg.pinv(dense.basis[len(modes) :, :cells])

    deviations = dot(points - feet, normals)[kept]
    patterns: Floats
    if len(kept) <= _EVERY_PATTERN and len(kept) * task_points <= _MOST_GRADIENT_POINTS:
        patterns = np.eye(len(kept))
    else:
        # The deviations themselves are among the patterns, so that the misfit sees all of them.
        patterns = np.linalg.qr(np.column_stack([design[kept], modes.T, deviations]))[0]
    gradients = np.zeros((patterns.shape[1], task_points, 3))
    gradients[:, rows.start + kept] = patterns.T[:, :, None] * normals[kept]
    identity, smooth = np.eye(patterns.shape[1]), modes @ patterns
    noise = sum((covariance(gradients) for covariance in covariances), white_variance * identity)
    return FeatureForm(
        model=form,
        rows=rows,
        kept=kept,
        normals=normals,
        design=design,
        patterns=patterns,
        seen=np.vstack([smooth, white_variance**0.5 * identity]),
        whole=whole,
        measured=deviations @ patterns,
        kriging=Kriging.of(smooth, patterns.T @ design[kept], noise),
        dense=dense,
    )


def _joint_modes(field: FormField, most: int | None) -> tuple[Floats, float, DenseForm]:
    """The modes at the probed points, the mean variance that they leave there, and the same modes densely."""
    count, feet = len(field.probed), field.dense()
    modes, left = field.modes(np.concatenate([field.probed, feet]), most)
    basis = np.vstack([modes[:, count:], field.frame.design(field.extent.places).T])
    return modes[:, :count], float(left[:count].mean()), DenseForm(field, feet, basis, left[count:])

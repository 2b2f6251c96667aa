"""One feature's form model, set up for its probed points.

A draw of the form is a vector of standard normal weights: k for the smooth modes, then q for the white part.
The probed deviations are seen through q orthonormal patterns, so that no matrix grows as n².
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.fields.kriging import Kriging
from probecast.geometry.vectors import dot
from probecast.statistics.chi_square import chi_square_excess
from probecast.tolerancing.form_model import FormField, FormModel, has_surface
from probecast.tolerancing.model import MeasurementModel

_EVERY_PATTERN = 128  # up to this many points, nothing of them is left out
_MOST_GRADIENT_POINTS = 8_000_000  # patterns times the task's points
_FEWEST_MODES = 4


@dataclass(frozen=True)
class Between:
    """The smooth part between the probed points."""

    field: FormField
    feet: Floats  # (M, 3): the dense samples, on the measured element
    basis: Floats  # (k + p, M): the modes and the element's parameters there
    left: Floats  # (M,): the variance of the waves that are too short for the modes

    @property
    def unresolved(self) -> bool:
        return self.field.extent.coarseness > 2 or self.left.mean() > 0.05 * self.field.model.smooth**2


@dataclass(frozen=True)
class FeatureForm:
    model: FormModel
    rows: slice  # the feature's, among the task's points
    kept: Integers  # (n,): those of its points that are no outliers
    normals: Floats  # at all its points
    design: Floats  # at all its points, (., p)
    patterns: Floats  # (n, q)
    seen: Floats  # (k + q, q): what each weight adds to the patterns
    whole: Floats  # (k + p, p): the whole surface's least-squares parameters, from modes and parameters
    measured: Floats  # (q,): the measured deviations
    kriging: Kriging  # with the instrument's errors as noise
    between: Between | None

    @property
    def modes(self) -> int:
        return len(self.seen) - len(self.measured)

    @property
    def least_squares(self) -> Floats:
        """(q, p): the ordinary fit's parameters, from the patterns."""
        return np.linalg.pinv(self.patterns.T @ self.design[self.kept]).T

    def element_errors(self, fit: Floats | None = None) -> Floats:
        """(k + q, p): the whole surface's parameters less those that `fit` finds, for each weight."""
        errors = -self.seen @ (self.least_squares if fit is None else fit)
        errors[: self.modes] += self.whole[: self.modes]
        return errors

    @cached_property
    def cases(self) -> dict[str, Floats]:
        """The parameters' covariance from the form alone, in the three cases of Takamasu et al. (2008)."""
        smooth, white = self.seen[: self.modes], self.seen[self.modes :]
        best = Kriging.of(smooth, self.patterns.T @ self.design[self.kept], white.T @ white)
        errors = {
            "white": self.model.sigma * self.least_squares,
            "generalised": self.element_errors(best.gain @ self.whole),
            "ordinary": self.element_errors(),
        }
        return {case: each.T @ each for case, each in errors.items()}

    def misfit(self) -> tuple[float, float]:
        """How many times rougher the points are than form and instrument allow, and how many sigma that is."""
        dof = len(self.kept) - self.design.shape[1]
        if dof < 1:
            return 1.0, 0.0
        statistic = max(float(self.measured @ self.kriging.precision @ self.measured), 0.0)
        return (statistic / dof) ** 0.5, chi_square_excess(statistic, dof)


def set_up(
    model: MeasurementModel, name: str, covariances: Sequence[Callable[[Floats], Floats]]
) -> FeatureForm | None:
    """The feature's form, or None if it has no normal along which a form could lie.

    `covariances` are those of the instrument's error sources, as `Source.covariance` gives them.
    """
    surface, count = model.probing.surfaces[name], len(model.probing.points)
    form, points, rows = surface.feature.form, surface.points, model.probing.slices[name]
    assert form is not None
    kept = model.setup.filters[name].kept if name in model.setup.filters else np.arange(len(points))
    modes, white, between = np.zeros((0, len(kept))), form.white**2, None
    if has_surface(surface.element):
        field = form.on(surface.element, points[kept])
        feet = field.frame.feet(points)
        normals, design, feet = field.frame.normals(feet), field.frame.design(feet), field.frame.placed(feet)
        if not np.median(np.abs(dot(normals, surface.normals))) > 0.5 or not np.isfinite(normals).all():
            return None  # as for a circle that was probed on a face
    elif surface.feature.shape == "point" and surface.normals.any():
        normals, design, feet = surface.normals, np.ones((len(points), 1)), surface.element.point
    else:
        return None
    whole = np.eye(design.shape[1])
    if form.smooth:
        dense, cells = field.dense(), len(field.extent.cells)
        most = max(_MOST_GRADIENT_POINTS // count, _FEWEST_MODES) if len(kept) > _EVERY_PATTERN else None
        joint, left = field.modes(np.concatenate([points[kept], dense]), most)
        modes, white = joint[:, : len(kept)], white + left[: len(kept)].mean()
        basis = np.vstack([joint[:, len(kept) :], field.frame.design(field.extent.places).T])
        between = Between(field, dense, basis, left[len(kept) :])
        whole = basis[:, :cells] @ np.linalg.pinv(basis[len(modes) :, :cells])
    deviations = dot(points - feet, normals)[kept]
    if len(kept) <= _EVERY_PATTERN and len(kept) * count <= _MOST_GRADIENT_POINTS:
        patterns = np.eye(len(kept))
    else:
        # The deviations themselves are among the patterns, so that the misfit sees all of them.
        patterns = np.linalg.qr(np.column_stack([design[kept], modes.T, deviations]))[0]
    gradients = np.zeros((patterns.shape[1], count, 3))
    gradients[:, rows.start + kept] = patterns.T[:, :, None] * normals[kept]
    unit, smooth = np.eye(patterns.shape[1]), modes @ patterns
    noise = sum((covariance(gradients) for covariance in covariances), white * unit)
    kriging = Kriging.of(smooth, patterns.T @ design[kept], noise)
    seen = np.vstack([smooth, white**0.5 * unit])
    return FeatureForm(
        form, rows, kept, normals, design, patterns, seen, whole, deviations @ patterns, kriging, between
    )

"""The few displacements of a feature's points that its least-squares fits can see.

A flat fit depends on the points' centroid and scatter alone, so its gradient is affine in them, whatever
constrains it. A round fit adds its own sensitivities along the normals, and a filter smooths all of these.
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.deviation_frame import LineFrame
from probecast.geometry.element import Element
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.residuals import residuals
from probecast.tolerancing.feature import Marks
from probecast.tolerancing.model import MeasurementModel
from probecast.tolerancing.surface import ROUND

_ROUGH = 1e-3  # residuals, in radii, from which their own part of the gradient counts


@dataclass(frozen=True)
class Span:
    """Orthonormal displacement fields. The affine ones are kept as factors, so that a large scan fits in memory."""

    scalars: Floats  # (n, a), orthonormal: each moves the points along x, along y or along z
    others: Floats  # (b, n, 3)
    mixes: Floats  # (s, 3 a + b): the fields, as sums of those

    def fields(self, weights: Floats) -> Floats:
        """(runs, n, 3), from weights (runs, s)."""
        shifts, rest = np.split(weights @ self.mixes, [3 * self.scalars.shape[1]], axis=1)
        fields = self.scalars @ shifts.reshape(len(weights), -1, 3)
        return fields + np.tensordot(rest, self.others, axes=1) if rest.size else fields


def span_of(model: MeasurementModel, name: str, points: Floats) -> Span:
    """For the feature with its points at `points` (n, 3)."""
    surface, prepared = model.probing.surfaces[name], model.setup.filters.get(name)
    kept = slice(None) if prepared is None else prepared.kept
    own = points[kept]
    scalars = _affine(own)
    fields = _of_round(surface.element, own) if surface.feature.shape in ROUND else []
    if surface.feature.marks is not None and prepared is None:
        scalars = np.hstack([scalars, *_by_mark(model, surface.feature.marks, points)])
    if prepared is not None and (low_pass := prepared.low_pass) is not None:
        smoothed = low_pass.to_grid.T @ (low_pass.from_grid.T @ prepared.frame.modes)
        if isinstance(prepared.frame, LineFrame):
            scalars = np.hstack([scalars, smoothed])
        else:
            fields += [amounts[:, None] * prepared.frame.normals for amounts in smoothed.T]
    whitening = _whitening(scalars.T @ scalars)
    # Outliers have no effect, so their rows stay zero.
    basis, others = np.zeros((len(points), len(whitening))), np.zeros((len(fields), *points.shape))
    basis[kept] = scalars @ whitening.T
    for other, field in zip(others, fields, strict=True):
        other[kept] = field / (np.linalg.norm(field) or 1.0)
    count, flat = 3 * len(whitening), others.reshape(len(fields), points.size)
    cross = (basis.T @ others).reshape(len(fields), count)
    return Span(basis, others, _whitening(np.block([[np.eye(count), cross.T], [cross, flat @ flat.T]])))


def _of_round(element: Element, points: Floats) -> list[Floats]:
    """How the points enter the normal equations: by their residuals, and by the design that these weigh."""
    frame = ElementFrame.of(element, points)
    feet, deviations = frame.feet(points), residuals(element, points[None])[0]
    design, normals = frame.design(feet), frame.normals(feet)
    fields = [amounts[:, None] * normals for amounts in design.T]
    if deviations.std() > _ROUGH * frame.radius:
        slopes = [
            frame.design(frame.feet(points + step)) - design for step in 1e-6 * frame.radius * np.eye(3)
        ]
        fields += list(np.stack(slopes, axis=-1).swapaxes(0, 1)[1:] * deviations[:, None])
    return [np.nan_to_num(field, copy=False) for field in fields]


def _affine(points: Floats) -> Floats:
    centred = points - points.mean(axis=0)
    return np.column_stack([np.ones(len(points)), centred / (np.abs(centred).max() or 1.0)])


def _by_mark(model: MeasurementModel, marks: Marks, points: Floats) -> list[Floats]:
    """A line scale's marks are fitted one by one, to the middles of pairs of points."""
    middles = (points[::2] + points[1::2]) / 2
    used = {line for each in model.characteristics.values() for line in each.marks}
    affine = _affine(np.repeat(middles, 2, axis=0))
    return [affine * (marks.numbers == line)[:, None] for line in sorted(used)]


def _whitening(gram: Floats) -> Floats:
    """Rows that combine some vectors into orthonormal ones, from their scalar products."""
    sizes, mixes = np.linalg.eigh(gram)
    independent = sizes > 1e-11 * sizes.max(initial=0.0)
    return (mixes[:, independent] / np.sqrt(sizes[independent])).T

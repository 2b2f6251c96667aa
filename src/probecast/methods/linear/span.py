"""The few displacements of a feature's points that change its least-squares fits, to first order.

A fit of a point, line or plane depends only on the points' centroid and scatter matrix. So its gradient at a point
p is affine in p, a + B p, whatever constrains the fit: twelve fields, however many points there are. A fit of a
round feature adds one field along the normals for each of its parameters. A filter adds the fields that its
transpose makes of those. Any characteristic that is a function of such fits has its gradient in their span.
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

# Residuals add a term to a round fit's gradient. It counts if their deviation exceeds this share of the radius.
_ROUGH = 1e-3
_STEP = 1e-6  # of the radius, for the derivative of a design matrix
_DEPENDENT = 1e-11  # an eigenvalue of a Gram matrix below this share of the largest is rounding


@dataclass(frozen=True)
class Span:
    """An orthonormal basis of s displacement fields of a feature's n points.

    It is kept as combinations of simpler fields, so that the basis of a large scan fits in memory.
    """

    scalars: Floats  # (n, a), orthonormal columns: each gives three fields, along x, along y and along z
    others: Floats  # (b, n, 3): fields that are not of that form
    mixes: Floats  # (s, 3 a + b): each field of the basis, as a combination of those

    def fields(self, weights: Floats) -> Floats:
        """The sums (runs, n, 3) of the basis's fields with these `weights` (runs, s)."""
        of_scalars, of_others = np.split(weights @ self.mixes, [3 * self.scalars.shape[1]], axis=1)
        fields = self.scalars @ of_scalars.reshape(len(weights), -1, 3)
        return fields + np.tensordot(of_others, self.others, axes=1) if of_others.size else fields


def span_of(model: MeasurementModel, name: str, points: Floats) -> Span:
    """The span of the feature `name`, with its points at `points` (n, 3)."""
    surface, prepared = model.probing.surfaces[name], model.setup.filters.get(name)
    kept = slice(None) if prepared is None else prepared.kept
    own = points[kept]
    scalars = _affine(own)
    fields = _of_round(surface.element, own) if surface.feature.shape in ROUND else []
    if surface.feature.marks is not None and prepared is None:
        scalars = np.hstack([scalars, *_by_mark(model, name, surface.feature.marks, points)])
    if prepared is not None and (low_pass := prepared.low_pass) is not None:
        # The filter is linear in the deviations, so a gradient passes through its transpose.
        smoothed = low_pass.to_grid.T @ (low_pass.from_grid.T @ prepared.frame.modes)
        if isinstance(prepared.frame, LineFrame):
            scalars = np.hstack([scalars, smoothed])
        else:
            fields += [amounts[:, None] * prepared.frame.normals for amounts in smoothed.T]
    whitening = _whitening(scalars.T @ scalars)
    # Outliers have no effect, so their rows stay zero.
    basis = np.zeros((len(points), len(whitening)))
    others = np.zeros((len(fields), *points.shape))
    basis[kept] = scalars @ whitening.T
    for other, field in zip(others, fields, strict=True):
        other[kept] = field / (np.linalg.norm(field) or 1.0)
    # The scalar products of all 3 a + b fields. Those from the scalars are orthonormal already.
    count = 3 * len(whitening)
    flat = others.reshape(len(fields), points.size)
    cross = (basis.T @ others).reshape(len(fields), count)
    gram = np.block([[np.eye(count), cross.T], [cross, flat @ flat.T]])
    return Span(scalars=basis, others=others, mixes=_whitening(gram))


def _of_round(element: Element, points: Floats) -> list[Floats]:
    """The fields (n, 3) through which the points of a round feature change its fit.

    The fit solves Aᵀ r = 0, with the design matrix A and the residuals r. A displacement changes r along the
    normals, which gives a field for each column of A. It also changes A itself, which counts in proportion to r.
    """
    frame = ElementFrame.of(element, points)
    feet, deviations = frame.feet(points), residuals(element, points[None])[0]
    design, normals = frame.design(feet), frame.normals(feet)
    fields = [amounts[:, None] * normals for amounts in design.T]
    if deviations.std() > _ROUGH * frame.radius:
        slopes = [
            frame.design(frame.feet(points + step)) - design for step in _STEP * frame.radius * np.eye(3)
        ]
        fields += list(np.stack(slopes, axis=-1).swapaxes(0, 1)[1:] * deviations[:, None])
    return [np.nan_to_num(field, copy=False) for field in fields]


def _affine(points: Floats) -> Floats:
    """The columns 1, x, y and z (n, 4), centred and scaled to about one."""
    centred = points - points.mean(axis=0)
    return np.column_stack([np.ones(len(points)), centred / (np.abs(centred).max() or 1.0)])


def _by_mark(model: MeasurementModel, name: str, marks: Marks, points: Floats) -> list[Floats]:
    """The affine scalars of each mark of a line scale, which is fitted to the middles of its own pairs of points.

    A further scalar moves its two edges apart.
    """
    middles = (points[::2] + points[1::2]) / 2
    own = [each for each in model.characteristics.values() if name in each.own_features]
    used = {line for each in own for line in each.marks(marks)}
    affine = np.column_stack([_affine(np.repeat(middles, 2, axis=0)), np.resize([-1, 1], len(points))])
    return [affine * (marks.numbers == line)[:, None] for line in sorted(used)]


def _whitening(gram: Floats) -> Floats:
    """The rows W that combine vectors with the scalar products `gram` into an orthonormal basis: W G Wᵀ = I."""
    sizes, mixes = np.linalg.eigh(gram)
    independent = sizes > _DEPENDENT * sizes.max(initial=0.0)
    whitening: Floats = (mixes[:, independent] / np.sqrt(sizes[independent])).T
    return whitening

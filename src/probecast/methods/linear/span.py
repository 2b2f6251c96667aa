"""The few displacements of a feature's points that its least-squares fits can see.

A flat fit depends on the points' centroid and scatter alone, so its gradient is affine in them, whatever
constrains it. A round fit adds its own sensitivities along the normals, and a filter smooths all of these.
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.deviation_frame import LineFrame
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.vectors import dot
from probecast.tolerancing.characteristics.line_distance import MARKS
from probecast.tolerancing.model import MeasurementModel
from probecast.tolerancing.surface import ROUND


@dataclass(frozen=True)
class Span:
    """Orthonormal displacement fields, kept as their factors so that a large scan fits in memory."""

    scalars: Floats  # (n, a), orthonormal: each moves the points along x, along y or along z
    amounts: Floats  # (n, b): each moves them along `normals`
    normals: Floats  # (n, 3)
    mixes: Floats  # (s, 3 a + b): the fields, as sums of those

    def fields(self, weights: Floats) -> Floats:
        """(runs, n, 3), from weights (runs, s)."""
        shifts, along = np.split(weights @ self.mixes, [3 * self.scalars.shape[1]], axis=1)
        fields = self.scalars @ shifts.reshape(len(weights), -1, 3)
        if along.size:
            fields += (along @ self.amounts.T)[:, :, None] * self.normals
        return fields


def span_of(model: MeasurementModel, name: str, points: Floats) -> Span:
    """For the feature with its points at `points` (n, 3)."""
    surface, prepared = model.probing.surfaces[name], model.layout.filters.get(name)
    kept = slice(None) if prepared is None else prepared.kept
    own = points[kept]
    scalars, amounts, normals = _affine(own), np.empty((len(own), 0)), np.empty((len(own), 0))
    if MARKS in surface.feature.extras and prepared is None:
        scalars = np.hstack([scalars, *_by_mark(model, name, points)])
    if surface.feature.shape in ROUND:
        frame = ElementFrame.of(surface.element, own)
        feet = frame.feet(own)
        amounts, normals = np.nan_to_num(frame.design(feet)), np.nan_to_num(frame.normals(feet))
    if prepared is not None and (low_pass := prepared.low_pass) is not None:
        smoothed = low_pass.to_grid.T @ (low_pass.from_grid.T @ prepared.frame.modes)
        if isinstance(prepared.frame, LineFrame):
            scalars = np.hstack([scalars, smoothed])
        else:
            amounts, normals = np.hstack([amounts, smoothed]), prepared.frame.normals

    def everywhere(columns: Floats) -> Floats:
        if len(own) == len(points):
            return columns
        padded = np.zeros((len(points), columns.shape[1]))  # outliers have no effect
        padded[kept] = columns
        return padded

    scalars, amounts = (
        scalars @ _whitening(scalars.T @ scalars).T,
        amounts @ _whitening(amounts.T @ amounts).T,
    )
    count = 3 * scalars.shape[1]
    gram = np.eye(count + amounts.shape[1])
    if amounts.size:
        cross = np.stack([(scalars * normals[:, axis, None]).T @ amounts for axis in range(3)], axis=1)
        gram[:count, count:], gram[count:, :count] = cross.reshape(count, -1), cross.reshape(count, -1).T
        gram[count:, count:] = (amounts.T * dot(normals, normals)) @ amounts
    return Span(everywhere(scalars), everywhere(amounts), everywhere(normals), _whitening(gram))


def _affine(points: Floats) -> Floats:
    centred = points - points.mean(axis=0)
    return np.column_stack([np.ones(len(points)), centred / (np.abs(centred).max() or 1.0)])


def _by_mark(model: MeasurementModel, name: str, points: Floats) -> list[Floats]:
    """A line scale's marks are fitted one by one, to the middles of pairs of points."""
    marks, middles = model.probing.surfaces[name].feature.extras[MARKS][0], (points[::2] + points[1::2]) / 2
    used = {line for each in model.characteristics.values() for line in getattr(each, "lines", ())}
    affine = _affine(np.repeat(middles, 2, axis=0))
    return [affine * (marks == line)[:, None] for line in sorted(used)]


def _whitening(gram: Floats) -> Floats:
    """Rows that combine some vectors into orthonormal ones, from their scalar products."""
    sizes, mixes = np.linalg.eigh(gram)
    independent = sizes > 1e-11 * sizes.max(initial=0.0)
    return (mixes[:, independent] / np.sqrt(sizes[independent])).T

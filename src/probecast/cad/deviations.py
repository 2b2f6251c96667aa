"""How far a real part's faces may lie from the model's, and how far the points show that each does."""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.geometry.vectors import cross, dot

_MOST_FITTED = 200  # points of one face; more would not change which points agree with it
_ROUNDS = 8
_MEDIAN_TO_SIGMA = 1.4826
_AGREES = 6.0  # standard deviations; noise goes beyond that in no scan
_NARROW = 0.15  # of a face's width: the most that a margin takes from each side
_RIDGE = 1e-9  # it keeps the motions that do not change a face, such as a plane's slides, at zero


def usual_deviation(size: float) -> float:
    """A deviation that is no surprise on a part of this size: 0.2 mm at 16 mm, and 1.6 mm at a metre.

    It grows with the root of the size, as general tolerances do.
    """
    return min(0.05 * math.sqrt(size), 0.012 * size)


def largest_deviation(size: float) -> float:
    """The deviation beyond which a surface is no longer taken for the model's face: 1 mm at 16 mm, 8 mm at a metre."""
    return 5 * usual_deviation(size)


def edge_margins(widths: Floats, widest: float) -> Floats:
    """How far from its edges a point is surely of a face with this width. A narrow face must keep points too."""
    margins: Floats = np.minimum(widest, _NARROW * widths)
    return margins


@dataclass(frozen=True)
class FaceDeviations:
    """Each face's own offset and small rigid motion, h = c + t · n + ω · (a × n), fitted robustly to heights h.

    The arrays have a row for each face's number. A face is known if it has well more points than unknowns;
    the others are taken as nominal.
    """

    is_known: Mask
    centres: Floats  # (faces, 3), from which the arms a are taken
    lengths: Floats  # by which the arms are divided
    amounts: Floats  # (faces, 7): c, t and ω
    cofactors: Floats  # (faces, 7, 7): the inverse of the normal equations
    scatters: Floats  # the standard deviation about the fit
    bounds: Floats  # the largest fitted deviation at a point

    @classmethod
    def fit(
        cls, count: int, numbers: Integers, places: Floats, normals: Floats, heights: Floats, floor: float
    ) -> "FaceDeviations":
        """From points on the faces with these numbers, which are below `count`. No scatter is below `floor`."""
        rows = first_of_each(numbers, _MOST_FITTED)
        places, normals, heights = places[rows], normals[rows], heights[rows]
        used, starts, groups, counts = np.unique(
            numbers[rows], return_index=True, return_inverse=True, return_counts=True
        )
        fit = cls(
            np.zeros(count, bool),
            np.zeros((count, 3)),
            np.ones(count),
            np.zeros((count, 7)),
            np.zeros((count, 7, 7)),
            np.full(count, floor),
            np.zeros(count),
        )
        if not len(rows):
            return fit
        fit.centres[used] = np.add.reduceat(places, starts) / counts[:, None]
        arms = places - fit.centres[used][groups]
        fit.lengths[used] = np.sqrt(np.add.reduceat(dot(arms, arms), starts) / counts) + floor
        design = fit._design(used[groups], places, normals)
        products = design[:, :, None] * design[:, None]

        # Reweighted least squares from the median, with weights that fall to nothing for another face's points.
        fitted = medians(groups, heights)[groups]
        for _ in range(_ROUNDS):
            scatters = np.maximum(_MEDIAN_TO_SIGMA * medians(groups, np.abs(heights - fitted)), floor)
            weights = 1 / (1 + ((heights - fitted) / (3 * scatters[groups])) ** 2) ** 2
            equations = np.add.reduceat(products * weights[:, None, None], starts)
            cofactors = np.linalg.inv(equations + _RIDGE * counts[:, None, None] * np.eye(7))
            sums = np.add.reduceat(design * (weights * heights)[:, None], starts)
            amounts = np.einsum("fij,fj->fi", cofactors, sums)
            fitted = dot(design, amounts[groups])

        unknowns = np.einsum("fij,fji->f", cofactors, equations).round()
        # The residuals of few points understate their scatter, and a robust fit's do so twice over.
        scatters = _MEDIAN_TO_SIGMA * medians(groups, np.abs(heights - fitted))
        scatters = np.maximum(scatters * counts / np.maximum(counts - 2 * unknowns, 1), floor)
        agrees = np.abs(heights - fitted) <= _AGREES * scatters[groups]
        is_known = np.bincount(groups, agrees) >= 2 * unknowns + 3
        known = used[is_known]
        fit.is_known[known], fit.amounts[known] = True, amounts[is_known]
        fit.cofactors[known], fit.scatters[known] = cofactors[is_known], scatters[is_known]
        fit.bounds[known] = np.maximum.reduceat(np.abs(fitted) * agrees, starts)[is_known]
        return fit

    def _design(self, numbers: Integers, places: Floats, normals: Floats) -> Floats:
        arms = (places - self.centres[numbers]) / self.lengths[numbers, None]
        return np.column_stack([np.ones(len(places)), normals, cross(arms, normals)])

    def at(self, numbers: Integers, places: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """The fitted heights at these places, and how far a point of that face may lie from them."""
        heights, leverages = np.empty(len(numbers)), np.empty(len(numbers))
        # In blocks, since each point takes a copy of its face's cofactors.
        for start in range(0, len(numbers), 1 << 14):
            rows = slice(start, start + (1 << 14))
            design = self._design(numbers[rows], places[rows], normals[rows])
            heights[rows] = dot(design, self.amounts[numbers[rows]])
            leverages[rows] = dot(design, np.einsum("nij,nj->ni", self.cofactors[numbers[rows]], design))
        return heights, _AGREES * self.scatters[numbers] * np.sqrt(1 + np.maximum(leverages, 0))


def first_of_each(numbers: Integers, most: int) -> Integers:
    """The first rows, up to `most`, that have each number; sorted by the number."""
    order = np.argsort(numbers, kind="stable")
    _, starts, counts = np.unique(numbers[order], return_index=True, return_counts=True)
    rows: Integers = order[np.arange(len(order)) - np.repeat(starts, counts) < most]
    return rows


def medians(groups: Integers, values: Floats) -> Floats:
    """The median of each group's values. The groups are numbered from 0, and none is empty."""
    ordered, counts = values[np.lexsort((values, groups))], np.bincount(groups)
    starts = np.cumsum(counts) - counts
    middle: Floats = (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2
    return middle

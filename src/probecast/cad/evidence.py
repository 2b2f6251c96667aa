"""Which of several poses the points can tell apart.

A smaller sum of squares tells nothing, since a real part deviates. The evidence for one pose against another is
the points that lie on a face in the first, and in the second on none that a plausible deviation could explain.
"""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.cad.cloud import Cloud
from probecast.cad.contacts import FEW, Contacts, misfits
from probecast.cad.deviations import (
    FaceDeviations,
    first_of_each,
    largest_deviation,
    medians,
    usual_deviation,
)
from probecast.cad.solid import Solid
from probecast.cad.trials import Trials
from probecast.geometry.vectors import dot

# A panel takes so many points at random, of each face, and of those on no face: inside, near and far outside.
_FAIR, _OF_FACE, _OF_STRAYS = 1500, 10, (20_000, 4000, 500)
# The shares of the points that may change their face within one pose: to any other, and to a neighbour.
_CHANGED, _OVER_EDGES = 0.02, 0.15
# The shares of the points that show a change of a thin wall's side, and of its points that a dent may hold.
_SWAPPED, _DENTED = 0.05, 0.25
_SHELL = 5  # the stray points within so many tolerances of a face tell how many lie on it by chance
_ALONG, _ACROSS = math.cos(math.radians(20)), math.cos(math.radians(38))  # a normal agrees, or contradicts


@dataclass(frozen=True)
class Seating:
    """How the points of a panel lie on the model in one pose."""

    trial: Trials
    wholes: Integers  # -1 beyond reach
    triangles: Integers
    heights: Floats
    misses: Floats  # how far from its face as that was made, or from the model's if the face has no fit
    blurs: Floats  # how far from the fit the points of its face may scatter; 0 if they are too few to tell
    agrees: Mask  # with the other points of its face, as far as there are enough to tell
    stands_out: Mask  # clearly not so
    is_on_face: Mask  # within the largest deviation, if others of its face bear that out
    is_normal_along: Mask
    is_normal_across: Mask

    @classmethod
    def of(cls, solid: Solid, cloud: Cloud, trial: Trials, size: float, is_fitted: Mask) -> "Seating":
        """The faces' deviations are fitted to the points that are marked."""
        usual, largest = usual_deviation(size), largest_deviation(size)
        contacts = Contacts.of(solid, cloud, trial, 3 * largest)
        triangles, places, heights = contacts.triangles[0], contacts.places[0], contacts.heights[0]
        wholes = contacts.wholes[0]
        normals, distances = solid.triangle_normals[triangles], np.abs(heights)
        rows = np.flatnonzero(is_fitted & (distances <= largest))
        fit = FaceDeviations.fit(
            len(solid.faces), wholes[rows], places[rows], normals[rows], heights[rows], solid.deflection / 3
        )
        fitted, allowed = fit.at(wholes, places, normals)
        residuals = np.abs(heights - fitted)
        is_known = fit.is_known[wholes] & (fit.scatters[wholes] <= usual / 2)

        # The points of a face that has too few for a fit may still show one height.
        used, groups, counts = np.unique(wholes[rows], return_inverse=True, return_counts=True)
        levels = medians(groups, heights[rows])
        is_level = (counts >= FEW) & (medians(groups, np.abs(heights[rows] - levels[groups])) <= usual / 4)
        level_of = np.zeros(len(solid.faces))
        level_of[used[is_level]] = levels[is_level]
        is_borne_out = np.where(is_known, residuals, np.abs(heights - level_of[wholes])) <= usual

        has_normal, cosines = cloud.normals.any(axis=1), dot(trial.turned(cloud.normals)[0], normals)
        stands_out, is_across = is_known & (residuals > 1.5 * allowed), has_normal & (cosines < _ACROSS)
        # Along an edge, a displaced face's points may be nearer to its neighbour. And a face reaches beyond its
        # edge if that neighbour is displaced, even one that was not measured.
        bounds = np.maximum(fit.bounds, np.abs(level_of))
        beside = bounds.copy()
        np.maximum.at(beside, solid.neighbours[:, 0], bounds[solid.neighbours[:, 1]])
        doubted = np.flatnonzero((stands_out | is_across) & (wholes >= 0))
        edges, moved = solid.edge_distances(places[doubted], 1.5 * largest), 1.5 * beside[wholes[doubted]]
        is_excused = np.maximum(edges, distances[doubted]) <= moved
        is_excused |= (edges <= solid.deflection) & (distances[doubted] <= usual)
        stands_out[doubted[is_excused]] = is_across[doubted[is_excused]] = False
        return cls(
            trial,
            wholes,
            triangles,
            heights,
            misses=np.where(is_known, residuals, distances),
            blurs=np.where(fit.is_known[wholes], np.minimum(allowed, largest), 0),
            agrees=~is_known | (residuals <= allowed),
            stands_out=stands_out,
            is_on_face=(distances <= 1.5 * usual) | (is_borne_out & (distances <= largest)),
            is_normal_along=has_normal & (cosines >= _ALONG),
            is_normal_across=is_across,
        )

    @property
    def fits(self) -> Mask:
        return self.is_on_face & self.agrees


@dataclass(frozen=True)
class Panel:
    """The points by which poses are judged. It holds all that are rare in one pose, which makes a few count."""

    solid: Solid
    cloud: Cloud
    size: float
    weights: Floats  # how many of the cloud's points each stands for
    is_fitted: Mask  # whether it may show a face's deviation, which the many stray points must not

    @classmethod
    def fair(cls, solid: Solid, cloud: Cloud, size: float) -> "Panel":
        count = min(len(cloud), _FAIR)
        return cls(solid, cloud[:count], size, np.full(count, len(cloud) / count), np.ones(count, bool))

    @classmethod
    def around(cls, solid: Solid, cloud: Cloud, size: float, trial: Trials) -> "Panel":
        """From one pass through all points in this pose."""
        seating = Seating.of(solid, cloud, trial, size, np.ones(len(cloud), bool))
        kinds = np.where(seating.heights < 0, 0, np.where(np.isfinite(seating.heights), 1, 2))
        strata = np.where(seating.fits, seating.wholes, len(solid.faces) + kinds)
        is_taken = np.arange(len(cloud)) < _FAIR
        is_taken[first_of_each(strata, _OF_FACE)] = True
        is_fitted = is_taken & (seating.fits | (np.arange(len(cloud)) < _FAIR))
        for kind, most in enumerate(_OF_STRAYS):
            is_taken[np.flatnonzero(strata == len(solid.faces) + kind)[:most]] = True
        rows = np.flatnonzero(is_taken)
        weights = np.bincount(strata)[strata[rows]] / np.bincount(strata[rows])[strata[rows]]
        return cls(solid, cloud[rows], size, weights, is_fitted[rows])

    def seat(self, trial: Trials) -> Seating:
        return Seating.of(self.solid, self.cloud, trial, self.size, self.is_fitted)

    def share(self, is_counted: Mask) -> float:
        return float(self.weights[is_counted].sum() / self.weights.sum())

    def loss(self, seating: Seating) -> float:
        """From 0 for a perfect fit to 1 for none. It is mostly the share of the points that do not fit."""
        graded = np.average(misfits(seating.heights, usual_deviation(self.size)), weights=self.weights)
        return 0.8 * self.share(~seating.fits) + 0.2 * float(graded)

    def witnesses(self, first: Seating, second: Seating) -> Mask:
        """The points that speak for the first pose against the second."""
        distances = np.abs(second.heights)
        is_too_far = ~second.is_on_face & (
            distances > 2 * np.maximum(np.abs(first.heights), usual_deviation(self.size))
        )
        is_turned = second.is_normal_across & first.is_normal_along
        # Beside an edge, the nearest face changes with the least motion, and so does its normal.
        is_turned &= distances > 2 * np.abs(first.heights) + 2 * self.solid.deflection
        stands_out = second.stands_out & (distances > np.abs(first.heights) + 2 * self.solid.deflection)
        # A skewed pose blurs a face, which then takes in stray points. It must not gain by what it cannot see.
        is_missed = (is_too_far | stands_out) & (second.misses > first.blurs)
        witnesses = first.fits & ~first.is_normal_across & (is_missed | is_turned)
        # A dent in a thin wall may reach its other side, so it does not tell which side was measured.
        is_on_wall = np.isin(first.wholes, self._swapped_walls(first, second))
        is_further = is_on_wall & (distances > np.abs(first.heights) + usual_deviation(self.size) / 4)
        if self.share(is_further) < _DENTED * self.share(is_on_wall):
            witnesses &= ~is_on_wall | (distances > largest_deviation(self.size))
        return witnesses

    def _swapped_walls(self, first: Seating, second: Seating) -> Integers:
        """Both sides of the thin walls through which a small motion from one pose to the other takes many points."""
        normals = self.solid.triangle_normals
        is_swapped = dot(normals[first.triangles], normals[second.triangles]) < -_ALONG
        is_swapped &= first.is_on_face & second.is_on_face & ~self.cloud.normals.any(axis=1)
        points = self.cloud.points[is_swapped][:_FAIR]
        apart = np.abs(first.trial.placed(points) - second.trial.placed(points)).max(initial=0)
        is_swapped &= self.share(is_swapped) >= _SWAPPED and apart <= 2 * largest_deviation(self.size)
        return np.union1d(first.wholes[is_swapped], second.wholes[is_swapped])

    def beats(self, first: Seating, second: Seating) -> bool:
        """Whether more points speak for the first pose than for the second, beyond what chance would give."""
        in_favour = self.witnesses(first, second)
        count = int(in_favour.sum())
        if count < 2:
            return False
        distances = np.abs(first.heights)
        is_in_shell = ~first.is_on_face & (distances <= _SHELL * 2 * usual_deviation(self.size))
        is_in_shell &= np.abs(second.heights) > 2 * distances
        against = self.weights[self.witnesses(second, first)].sum() + self.weights[is_in_shell].sum() / _SHELL
        against /= self.weights[in_favour].mean()
        # Where no point is astray, none is likely to lie on a face by chance.
        least = 2 if first.is_on_face.all() else FEW
        return bool(count >= least + against + 3 * math.sqrt(against) - 0.5)

    def is_less_likely(self, seating: Seating, leader: Seating) -> bool:
        """Whether more points speak against a rival than for it, or it needs unusual deviations at more points."""
        against, in_favour = self.witnesses(leader, seating), self.witnesses(seating, leader)
        unusual = 2 * usual_deviation(self.size)
        own, leaders = np.abs(seating.heights), np.abs(leader.heights)
        against |= leader.fits & (own > np.maximum(unusual, 2 * leaders))
        in_favour |= seating.fits & (leaders > np.maximum(unusual, 2 * own))
        return bool(self.weights[against].sum() > self.weights[in_favour].sum())

    def is_same(self, first: Seating, second: Seating, *, is_free: bool) -> bool:
        """Whether both are one pose, but for the deviations or, if `is_free`, for motions that the points leave."""
        points = self.cloud.points[:_FAIR][first.is_on_face[:_FAIR]]
        apart = np.abs(first.trial.placed(points) - second.trial.placed(points)).max(initial=0)
        if first.trial.senses[0] != second.trial.senses[0]:
            return False
        if apart <= usual_deviation(self.size):
            return bool(apart <= usual_deviation(self.size) / 4) or not len(
                self._swapped_walls(first, second)
            )
        is_near = apart <= 2 * largest_deviation(self.size)
        if not (is_near or is_free):
            return False
        # A point beside an edge easily passes over it, but not to another step.
        has_changed = first.fits & second.fits & (first.wholes != second.wholes)
        is_over_edge = self.solid.are_neighbours(first.wholes, second.wholes)
        if self.share(has_changed & ~is_over_edge) >= _CHANGED:
            return False
        return bool(is_near) or self.share(has_changed) < _OVER_EDGES

"""Give each point its face, once the model's pose is known.

The nearest nominal face is not always right: near an edge, a displaced face's points can be nearer to its
neighbour. So each face's own deviation is fitted, and a point goes to the face that lies nearest as it was made.
A point that a second face could claim as well is left out.
"""

import math
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.cad.cloud import Cloud, Progress
from probecast.cad.deviations import FaceDeviations, edge_margins, largest_deviation, usual_deviation
from probecast.cad.solid import Solid
from probecast.cad.surfaces import Feet
from probecast.cad.triangle_tree import FACING, Nearest
from probecast.errors import InputError
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import dot

_MOST_FACES = 5  # that are weighed for one point; a corner with chamfers has so many
_ROUNDS = 3  # of fitting the faces and choosing among them
_EXACT = 2e-5  # mm: the least scatter, so that the rounding in a file of perfect points is none
_CLEARER = math.radians(25)  # a normal rules out a face if it agrees with another so much better
_BURR = 3  # a point that stands out of its face is a burr if all other faces are this many times as far
_CROSSED = 4  # a point that lies a fifth of a wall deep in it may be of the wall's other side
_MEDIANS = 6  # where most faces deviate, any may do so by this many times the median
_CLOSE = 0.25  # of a usual deviation
_STEPS = 3 + _ROUNDS


class Fate(IntEnum):
    ASSIGNED = 0
    NEAR_EDGE = 1
    FAR = 2  # from every face
    IN_DOUBT = 3  # between two faces, or its normal contradicts its face


@dataclass(frozen=True)
class Assignment:
    """For each of n points, in the order in which they were given."""

    numbers: Integers  # into `Solid.numbered`; -1 if the point is left out
    fates: Integers  # each a `Fate`
    feet: Feet  # in the model's coordinates, on the faces `nearest`
    margin: float  # kept clear along edges; by default less on narrow faces, and more where faces deviate
    reach: float
    nearest: Integers  # the face of a point that is assigned, and the likeliest face of any other
    others: Integers  # the second face of a point in doubt between two, and else -1
    heights: Floats  # out of the material, over `feet`, with the ball's radius taken off


@dataclass(frozen=True)
class _Pairs:
    """Points, each with a face on which it may lie. A point's nearest face comes first."""

    rows: Integers
    numbers: Integers
    on_mesh: Floats  # the nearest place of the trimmed face
    places: Floats  # the foot on the exact surface
    normals: Floats
    heights: Floats
    overhangs: Floats  # how far the foot lies beyond the face's edge, at least

    @classmethod
    def of(cls, solid: Solid, cloud: Cloud, rows: Integers, found: Nearest) -> "_Pairs":
        is_found = found.triangles >= 0
        rows, numbers = rows[is_found], solid.face_of_triangle[found.triangles[is_found]]
        feet = solid.feet(cloud.points[rows], numbers)
        on_mesh = found.places[is_found]
        # At a cone's tip or a spline's pole there is no normal.
        is_sound = np.isfinite(feet.places + feet.normals).all(axis=1, keepdims=True)
        feet = Feet(
            np.where(is_sound, feet.places, on_mesh),
            np.where(is_sound, feet.normals, solid.triangle_normals[found.triangles[is_found]]),
        )
        heights = feet.heights(cloud.points[rows])
        squares = found.distances[is_found] ** 2 - (np.abs(heights) + 2 * solid.deflection) ** 2
        overhangs = np.sqrt(np.maximum(squares, 0))
        return cls(rows, numbers, on_mesh, feet.places, feet.normals, heights - cloud.radii[rows], overhangs)

    @classmethod
    def joined(cls, parts: list["_Pairs"]) -> "_Pairs":
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def fit(self, solid: Solid, chosen: Integers) -> FaceDeviations:
        wholes = solid.whole_of_face[self.numbers[chosen]]
        return FaceDeviations.fit(
            len(solid.faces), wholes, self.places[chosen], self.normals[chosen], self.heights[chosen], _EXACT
        )

    def least(self, values: Floats, count: int) -> Integers:
        """For each of the points, its pair with the least value; of equal ones, that with the nearer face."""
        lowest, best = values[:count].copy(), np.full(count, len(values))
        np.minimum.at(lowest, self.rows[count:], values[count:])
        ties = np.flatnonzero(values == lowest[self.rows])
        np.minimum.at(best, self.rows[ties], ties)
        return best


def assign(
    solid: Solid,
    points: Floats,
    normals: Floats | None,
    transform: Transform,
    *,
    probe_radius: float | Floats = 0.0,
    margin: float | None = None,
    reach: float | None = None,
    progress: Progress | None = None,
) -> Assignment:
    """The face of each point (n, 3), with the model as the inner system of `transform`.

    The normals may all point out of the material, or all into it. A point is left out if it lies further than
    `reach` from every face, or nearer than `margin` to an edge.
    """
    if margin is not None and not 0 <= margin < math.inf:
        raise InputError("it must be a length of zero or more", argument="margin")
    if reach is not None and not reach > 0:
        raise InputError("it must be a length above zero", argument="reach")
    usual = usual_deviation(solid.size)
    reach = largest_deviation(solid.size) if reach is None else reach
    widest = usual / 2 if margin is None else margin
    margins = edge_margins(solid.widths, widest) if margin is None else np.full(len(solid.faces), margin)

    def report(done: int) -> None:
        if progress is not None:
            progress("assigning points to faces", done, _STEPS)

    report(0)
    given = Cloud.of(points, normals, probe_radius)
    cloud = Cloud(
        transform.to_inner(given.points), given.normals @ transform.rotation, given.radii, given.given_rows
    )
    count = len(cloud)
    nearest = _Pairs.of(solid, cloud, np.arange(count), solid.tree.nearest(cloud.points))
    is_far = np.hypot(nearest.heights, nearest.overhangs) > reach
    if dot(cloud.normals, nearest.normals)[~is_far].sum() < 0:
        cloud = Cloud(cloud.points, -cloud.normals, cloud.radii, cloud.given_rows)
    report(1)
    if not is_far.all():
        usual = max(usual, min(_MEDIANS * float(np.median(np.abs(nearest.heights[~is_far]))), reach))
    pairs = _with_further_faces(solid, cloud, nearest, is_far, usual, reach)
    is_ruled_out = _ruled_out_by_normals(cloud, pairs)
    edge_distances = solid.edge_distances(pairs.on_mesh, 2 * widest + solid.deflection)
    is_inside = (edge_distances >= margins[pairs.numbers]) & (pairs.overhangs == 0)
    is_in_reach = np.hypot(pairs.heights, pairs.overhangs) <= reach
    report(2)

    chosen = pairs.least(np.where(is_ruled_out, np.inf, np.hypot(pairs.heights, pairs.overhangs)), count)
    is_usable = is_inside & is_in_reach & ~is_ruled_out
    is_fitted = is_usable[chosen]
    for done in range(_ROUNDS):
        fit = pairs.fit(solid, chosen[is_fitted])
        choice = _choose(solid, pairs, fit, is_ruled_out, is_in_reach, count, usual)
        chosen, is_fitted = choice.chosen, is_usable[choice.chosen] & ~choice.is_shared
        report(3 + done)

    fates = np.full(count, Fate.ASSIGNED, np.int8)
    fates[is_ruled_out[chosen] | (choice.others >= 0)] = Fate.IN_DOUBT
    fates[choice.is_at_edge | ~is_inside[chosen]] = Fate.NEAR_EDGE
    fates[~is_in_reach[chosen]] = Fate.FAR
    back = np.argsort(cloud.given_rows)
    fates, chosen, others = fates[back], chosen[back], choice.others[back]
    numbers, feet = pairs.numbers[chosen], Feet(pairs.places[chosen], pairs.normals[chosen])
    if solid.feet(pairs.places[:1], pairs.numbers[:1]).faceting is not None:
        feet = solid.feet(cloud.points[back], numbers)
    report(_STEPS)
    return Assignment(
        numbers=np.where(fates == Fate.ASSIGNED, numbers, -1),
        fates=fates,
        feet=feet,
        margin=widest,
        reach=reach,
        nearest=numbers,
        others=np.where(fates == Fate.IN_DOUBT, others, -1),
        heights=pairs.heights[chosen],
    )


def _with_further_faces(
    solid: Solid, cloud: Cloud, nearest: _Pairs, is_far: Mask, usual: float, reach: float
) -> _Pairs:
    """The pairs with the nearest faces, and with all others from which a point could have come."""
    rows: Integers = np.flatnonzero(~is_far)
    seen = nearest.fit(solid, rows[nearest.overhangs[rows] == 0]).bounds.max()
    least = 1.5 * max(usual, seen)
    reaches = np.minimum(np.maximum(least, _BURR * np.abs(nearest.heights)), reach)
    is_contradicted = cloud.normals.any(axis=1) & (dot(cloud.normals, nearest.normals) < math.cos(_CLEARER))
    reaches = np.where(is_contradicted, reach, reaches) + cloud.radii
    parts, skipped = [nearest], solid.whole_of_face[nearest.numbers[rows], None]
    while len(rows) and len(parts) < _MOST_FACES:
        found = solid.tree.nearest(
            cloud.points[rows], reaches[rows], besides=(solid.whole_of_triangle, skipped)
        )
        parts.append(_Pairs.of(solid, cloud, rows, found))
        rows = parts[-1].rows
        skipped = np.column_stack([skipped[found.triangles >= 0], solid.whole_of_face[parts[-1].numbers]])
    return _Pairs.joined(parts)


def _ruled_out_by_normals(cloud: Cloud, pairs: _Pairs) -> Mask:
    """The pairs whose point has a normal that is far off the face's, or much nearer to that of another face."""
    normals = cloud.normals[pairs.rows]
    angles = np.where(normals.any(axis=1), np.arccos(np.clip(dot(normals, pairs.normals), -1, 1)), 0)
    over_face = np.where(pairs.overhangs == 0, angles, np.inf)
    best = over_face[pairs.least(over_face, len(cloud))]
    is_ruled_out: Mask = angles > np.minimum(best[pairs.rows] + _CLEARER, math.acos(FACING))
    return is_ruled_out


@dataclass(frozen=True)
class _Choice:
    """For each point."""

    chosen: Integers  # its pair
    others: Integers  # another face that claims it, or -1
    is_at_edge: Mask  # whether a face that meets the chosen one claims it
    is_shared: Mask  # whether it agrees with another face's fit


def _choose(
    solid: Solid,
    pairs: _Pairs,
    fit: FaceDeviations,
    is_ruled_out: Mask,
    is_in_reach: Mask,
    count: int,
    usual: float,
) -> _Choice:
    """Each point's face, by its distance from the faces as they were made, and the other faces that claim it."""
    wholes = solid.whole_of_face[pairs.numbers]
    fitted, allowed = fit.at(wholes, pairs.places, pairs.normals)
    residuals, is_known = np.abs(pairs.heights - fitted), fit.is_known[wholes]
    agrees = is_known & (residuals <= allowed)
    distances = np.hypot(residuals, pairs.overhangs)
    chosen = pairs.least(np.where(is_ruled_out | ~is_in_reach, np.inf, distances), count)

    # From here on, each further pair of a point is set against its chosen one.
    other = np.flatnonzero(chosen[pairs.rows] != np.arange(len(wholes)))
    own = chosen[pairs.rows[other]]
    stands_out = is_known[own] & ~agrees[own]
    # What a face with too few points may deviate by: about as much as the others are seen to.
    is_near = is_in_reach[chosen] & (pairs.overhangs[chosen] == 0)
    seen = np.abs(pairs.heights[chosen]).max(initial=0, where=is_near)
    unseen = np.where(stands_out, usual, min(1.5 * seen, usual))
    # An edge moves with the faces that meet at it.
    moved = np.abs(pairs.heights[own]) + np.where(is_known[other], fit.bounds[wholes[other]], unseen)
    is_over_other = pairs.overhangs[other] <= moved + np.where(is_known[other], allowed[other], 0)
    is_opposed = dot(pairs.normals[own], pairs.normals[other]) < -FACING

    is_shared = agrees[other] & is_over_other & (~is_ruled_out[other] | ~agrees[own])
    # Agreement with a fit vouches for a point only if that fit is much closer than the faces' deviations.
    is_close = is_known & (allowed <= _CLOSE * usual)
    is_unvouched = (
        ~(is_close & (residuals <= allowed / 2))[own]
        & ~is_close[other]
        & (np.minimum(residuals, np.abs(pairs.heights))[other] <= unseen)
    )
    is_unvouched &= is_over_other
    is_no_burr = stands_out & (distances[other] <= _BURR * residuals[own])
    # All points of one side of a thin wall may have crossed its middle, and then they agree with each other.
    may_have_crossed = is_opposed & ~is_known[other] & (distances[other] <= -_CROSSED * pairs.heights[own])
    claims = is_shared | (~is_ruled_out[other] & (is_unvouched | is_no_burr | may_have_crossed))

    meets = solid.are_neighbours(wholes[own], wholes[other]) & ~is_opposed
    rows, others = pairs.rows[other], np.full(count, -1)
    others[rows[claims]] = pairs.numbers[other[claims]]
    return _Choice(
        chosen,
        others,
        is_at_edge=np.bincount(rows[claims & meets], minlength=count) > 0,
        is_shared=np.bincount(rows[is_shared], minlength=count) > 0,
    )

"""Which triangles of a mesh belong to one face.

Faces end at sharp edges. But a flat face may also run into a fillet, or meet another at a shallow angle, and
such a fold looks like any between the facets of a curved face. What tells them apart is the sag that the fold
would mean if the surface were smooth there: a CAD system keeps all sags within one tolerance, which the mesh's
evenly curved parts show. In doubt the surface is taken as curved, which can only widen U.
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.cad.mesh_joins import SLACK, Mesh, components, sums
from probecast.geometry.vectors import cross, dot, norm, unit

SHARP = np.radians(35)  # CAD systems' coarsest settings leave 30° between facets
_LARGEST_FLAT = 2e-3  # radians between two triangles of one plane, however thin they are
_BALANCED = 4  # the ratio of two facets' widths, up to which they may be of one evenly meshed surface
_ALIKE, _SAME = 0.4, 0.02  # differences of the logarithms of two curvatures
_BEYOND = 3  # times the largest sag of the evenly curved parts: more than this is no sag


@dataclass(frozen=True)
class Planes:
    """The mean plane of each group of triangles."""

    origins: Floats
    normals: Floats
    areas: Floats
    is_flat: Mask  # whether the group lies in it, but for rounding

    @classmethod
    def of(cls, mesh: Mesh, groups: Integers) -> "Planes":
        areas, weights = np.bincount(groups, mesh.areas).astype(float), mesh.areas + np.finfo(float).tiny
        origins = (
            sums(groups, mesh.corners.mean(axis=1) * weights[:, None]) / np.bincount(groups, weights)[:, None]
        )
        normals = unit(sums(groups, mesh.area_vectors))
        heights = dot(mesh.corners - origins[groups, None], normals[groups, None])
        is_off = ~(np.abs(heights) <= SLACK * mesh.rounding).all(axis=1)
        return cls(origins, normals, areas, np.bincount(groups, is_off) == 0)


def face_numbers(mesh: Mesh) -> Integers:
    """For each triangle, the number of its face."""
    count, pairs = len(mesh.triangles), mesh.joins // 3
    lengths = mesh.lengths.reshape(-1, 3)
    heights = 2 * mesh.areas / lengths.max(axis=1)
    # A needle's normal is only rounding, so it just goes with the neighbour along its longest side.
    is_needle = heights < SLACK * mesh.rounding
    is_longest = mesh.joins % 3 == lengths.argmax(axis=1)[pairs]
    is_tied = (is_needle[pairs] & is_longest).any(axis=1)
    is_sound = ~is_needle[pairs].any(axis=1)

    angles = _angles(*mesh.area_vectors[pairs.T])
    with np.errstate(divide="ignore"):
        by_rounding = np.minimum(SLACK * mesh.rounding * (1 / heights[pairs]).sum(axis=1), _LARGEST_FLAT)
    is_level = is_sound & (angles <= by_rounding)
    # A facet is all triangles that lie in one plane. On a very fine mesh, level steps can add up to a curve.
    groups = components(count, pairs[is_level | is_tied])
    is_level &= Planes.of(mesh, groups).is_flat[groups[pairs[:, 0]]]
    facets = components(count, pairs[is_level | is_tied])

    is_within = facets[pairs[:, 0]] == facets[pairs[:, 1]]
    is_fold = is_sound & ~is_within & (angles < SHARP)
    is_smooth = is_fold.copy()
    is_smooth[is_fold] = ~_ends_face(
        mesh, facets, facets[pairs[is_fold]], mesh.lengths[mesh.joins[is_fold, 0]]
    )
    return components(count, pairs[is_within | is_smooth])


def _angles(first: Floats, second: Floats) -> Floats:
    return np.arctan2(norm(cross(first, second)), dot(first, second))


def _ends_face(mesh: Mesh, facets: Integers, met: Integers, lengths: Floats) -> Mask:
    """Whether a face ends at each of these sides, which have these lengths and lie between the facets `met` (k, 2)."""
    if not len(met):
        return np.zeros(0, bool)
    planes = Planes.of(mesh, facets)
    count = len(planes.areas)
    keys, fold_of_side = np.unique(met.min(axis=1) * count + met.max(axis=1), return_inverse=True)
    folds, lengths = np.column_stack(np.divmod(keys, count)), np.bincount(fold_of_side, lengths).astype(float)
    # Chords of the widths a and b on a circle meet at the angle κ (a + b) / 2, and the wider has the sag κ a² / 8.
    widths = planes.areas[folds] / lengths[:, None]
    curvatures = 2 * np.nan_to_num(_angles(*planes.normals[folds.T])) / widths.sum(axis=1)
    sags = curvatures * widths.max(axis=1) ** 2 / 8

    mismatches = _mismatches(folds, np.log(curvatures + np.finfo(float).tiny))
    is_even = (mismatches < _ALIKE) & (widths.max(axis=1) < _BALANCED * widths.min(axis=1))
    is_end = (sags > _BEYOND * sags[is_even].max(initial=0.0)) & (mismatches > _SAME)

    # A flat face ends all around, also where the first facet of a fillet happens to leave it very gently.
    def total(values: Floats | Mask) -> Floats:
        return np.bincount(folds.ravel(), np.repeat(values, 2), count).astype(float)

    is_face = (
        (total(lengths * is_end) > total(lengths) / 2) & (total(is_even) == 0) & (np.bincount(facets) > 2)
    )
    ends: Mask = (is_end | is_face[folds].any(axis=1))[fold_of_side]
    return ends


def _mismatches(folds: Integers, values: Floats) -> Floats:
    """How far each fold's value is from the nearest at another fold of the same facet: the worse of its two."""
    facets, doubled = folds.ravel(), np.repeat(values, 2)
    order = np.lexsort((doubled, facets))
    steps = np.where(np.diff(facets[order]) == 0, np.diff(doubled[order]), np.inf)
    nearest = np.empty(len(order))
    nearest[order] = np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))
    worse: Floats = nearest.reshape(-1, 2).max(axis=1)
    return worse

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
_LARGEST_FLAT = (2e-2, 2e-3, 2e-4)  # radians between two triangles of one plane, however thin they are
_BALANCED = 4  # the ratio of two facets' widths, up to which they may be of one evenly meshed surface
_ALIKE, _SAME = 0.4, 0.02  # differences of the logarithms of two curvatures
_BEYOND = 3  # times the largest sag of the evenly curved parts: more than this is no sag
_SLENDER = 8  # a facet's width over the length of its fold
_MARGIN = 1.5  # the last facet of a fillet has one fold only, and just the sag that this gives
_MOST = 0.9  # the quantile of the even folds that says what is usual
_POLYGON_ANGLE, _POLYGON_SAG = 1.5, 10  # times the usual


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


def smooth_joins(mesh: Mesh) -> tuple[Mask, Floats]:
    """For each join, whether one face goes on across it; and for each triangle, the most sag that its folds allow."""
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
        by_rounding = SLACK * mesh.rounding * (1 / heights[pairs]).sum(axis=1)
    # A facet is all triangles that lie in one plane. Level steps can add up to a curve, and are then judged anew.
    is_level = np.zeros(len(pairs), bool)
    for largest in _LARGEST_FLAT:
        may_be_level = is_level | (is_sound & (angles <= np.minimum(by_rounding, largest)))
        groups = components(count, pairs[may_be_level | is_tied])
        is_level |= may_be_level & Planes.of(mesh, groups).is_flat[groups[pairs[:, 0]]]
        if (is_level == may_be_level).all():
            break
    facets = components(count, pairs[is_level | is_tied])

    is_within = facets[pairs[:, 0]] == facets[pairs[:, 1]]
    is_fold = is_sound & ~is_within & (angles < SHARP)
    goes_on = is_within.copy()
    most_sags: Floats = np.zeros(count)
    if is_fold.any():
        is_end, of_facets = _folds(mesh, facets, facets[pairs[is_fold]], mesh.lengths[mesh.joins[is_fold, 0]])
        goes_on[is_fold], most_sags = ~is_end, of_facets[facets]
    return goes_on, most_sags


def _angles(first: Floats, second: Floats) -> Floats:
    return np.arctan2(norm(cross(first, second)), dot(first, second))


def _folds(mesh: Mesh, facets: Integers, met: Integers, lengths: Floats) -> tuple[Mask, Floats]:
    """Whether a face ends at each of the sides between the facets `met` (k, 2); and each facet's most sag."""
    planes = Planes.of(mesh, facets)
    count = len(planes.areas)
    keys, fold_of_side = np.unique(met.min(axis=1) * count + met.max(axis=1), return_inverse=True)
    folds, lengths = np.column_stack(np.divmod(keys, count)), np.bincount(fold_of_side, lengths).astype(float)
    # Chords of the widths a and b on a circle meet at the angle κ (a + b) / 2, and the wider has the sag κ a² / 8.
    widths = planes.areas[folds] / lengths[:, None]
    angles = np.nan_to_num(_angles(*planes.normals[folds.T]))
    curvatures = 2 * angles / widths.sum(axis=1)
    sags = curvatures * widths.max(axis=1) ** 2 / 8

    def total(values: Floats | Mask) -> Floats:
        return np.bincount(folds.ravel(), np.repeat(values, 2), count).astype(float)

    mismatches = _mismatches(folds, np.log(curvatures + np.finfo(float).tiny))
    is_balanced = widths.max(axis=1) < _BALANCED * widths.min(axis=1)
    is_even = (mismatches < _ALIKE) & is_balanced
    # A large radius has larger sags than a small one, but never larger angles too. So that is a polygon.
    is_polygon = np.zeros(len(folds), bool)
    if is_even.any():
        usual_angle, usual_sag = np.quantile([angles[is_even], sags[is_even]], _MOST, axis=1).tolist()
        is_polygon = (angles > _POLYGON_ANGLE * usual_angle) & (sags > _POLYGON_SAG * usual_sag)
    is_even &= ~is_polygon
    # Facets are seldom long in the direction in which the surface bends. Two fillets that meet in a mitre are.
    is_across = widths.max(axis=1) < _SLENDER * lengths
    # One fold may look even by chance, but hardly a row of three.
    is_in_row = is_even & is_across & (total(is_even)[folds] > 1).all(axis=1)
    tolerance = sags[is_in_row if is_in_row.any() else is_even].max(initial=0.0)
    # A curved face's facets are triangles and quadrilaterals.
    is_plain = np.bincount(facets) <= 2
    may_be_curved = (mismatches < _SAME) | (is_balanced & is_across & is_plain[folds].all(axis=1))
    is_end = is_polygon | ((sags > _BEYOND * tolerance) & ~may_be_curved)

    # A flat face ends all around, also where the first facet of a fillet happens to leave it very gently.
    is_face = (total(lengths * is_end) > total(lengths) / 2) & (total(is_even) == 0) & ~is_plain
    is_end |= is_face[folds].any(axis=1)

    # Where a long facet meets short ones, as a bore does its fillet, the fold is theirs and does not bend it.
    spans = widths * np.where(np.bincount(facets) == 1, 2, 1)[folds]
    spans = np.where(mismatches[:, None] < _SAME, spans, np.minimum(spans, _BALANCED * spans[:, ::-1]))
    bent = np.bincount(folds.ravel(), ((angles * ~is_end)[:, None] * spans / 8).ravel(), count)
    # One half of a slightly twisted quadrilateral may have no other fold than its diagonal.
    most, alike = bent.astype(float), folds[is_balanced & ~is_end]
    np.maximum.at(most, alike.ravel(), bent[alike[:, ::-1]].ravel())
    return is_end[fold_of_side], _MARGIN * most


def _mismatches(folds: Integers, values: Floats) -> Floats:
    """How far each fold's value is from the nearest at another fold of the same facet: the worse of its two."""
    facets, doubled = folds.ravel(), np.repeat(values, 2)
    order = np.lexsort((doubled, facets))
    steps = np.where(np.diff(facets[order]) == 0, np.diff(doubled[order]), np.inf)
    nearest = np.empty(len(order))
    nearest[order] = np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))
    worse: Floats = nearest.reshape(-1, 2).max(axis=1)
    return worse

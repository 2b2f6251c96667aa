"""Find where a model lies in a cloud of unlabelled points, from any pose, and say what the points leave in doubt."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats, Mask, given_floats
from probecast.cad import refusals, starts
from probecast.cad.cloud import Cloud, Progress
from probecast.cad.contacts import misfits, refined
from probecast.cad.deviations import largest_deviation, usual_deviation
from probecast.cad.evidence import Panel, Seating
from probecast.cad.free_motions import FreeMotion, settled
from probecast.cad.known_faces import KnownFaces
from probecast.cad.pose_polish import Polished, common_height, polished
from probecast.cad.pose_search import Search, Standing, remoteness
from probecast.cad.solid import Solid
from probecast.cad.symmetry import symmetries
from probecast.cad.trials import Trials
from probecast.errors import InputError
from probecast.geometry.transform import Transform, nearest_rotation
from probecast.geometry.vectors import unit
from probecast.shown_units import length_text

_FEWEST = 6  # points: as many as a pose has unknowns
_FURTHEST_TURN = math.radians(45)  # from `axes`
_NEARLY_ALL = 0.97  # of the points; with so many on faces, no larger ball is sought
_MOST_POSES = 48  # beyond these, each rival brings only the nearest of its symmetric images
_STEPS = 4


@dataclass(frozen=True)
class Pose:
    transform: Transform  # the model as the inner system, and the points' coordinates as the outer
    rms: float  # of the heights of the points that lie on faces
    share: float  # of the points, that lie on faces
    has_inward_normals: bool = False  # whether they point into the material, as probing directions do
    free_motions: tuple[FreeMotion, ...] = ()


@dataclass(frozen=True)
class Alignment:
    poses: tuple[Pose, ...]  # the chosen one, and then those that the points cannot tell from it
    # How far all points lie out of the material beyond `probe_radius`, if they fit far better so; else 0.
    offset: float
    score: float  # from 0 to 1 for a perfect fit; of two solids, the one with the higher score fits better

    @property
    def free_motions(self) -> tuple[FreeMotion, ...]:
        """What the points do not fix of the chosen pose."""
        return self.poses[0].free_motions

    @property
    def has_inward_normals(self) -> bool:
        return self.poses[0].has_inward_normals


def align(
    solid: Solid,
    points: Floats,
    normals: Floats | None = None,
    *,
    probe_radius: float | Floats = 0.0,
    axes: Floats | None = None,
    known_faces: Mapping[int, Sequence[str]] | None = None,
    progress: Progress | None = None,
) -> Alignment:
    """The poses in which the points (n, 3) lie on the solid. Points that fit in none raise an InputError.

    Of poses that the points cannot tell apart, the one nearest to their own coordinates comes first. `axes` are
    the model's x, y and z as rows, roughly, in those coordinates, and `known_faces` names for a row of the points
    the faces on one of which it lies. Both rule out rivals, but neither overrules the points.
    """

    def report(done: int) -> None:
        if progress is not None:
            progress("aligning points", done, _STEPS)

    report(0)
    search, middle = _search(solid, Cloud.of(points, normals, probe_radius), axes)
    known = KnownFaces.of(solid, search.cloud, known_faces or {})
    refusals.check_size(search)
    standing = search.first()
    refusals.check_unit(search, standing)
    report(1)
    standing = search.whole(standing)
    report(2)
    if offset := _offset(search, standing):
        raised = replace(search, cloud=replace(search.cloud, radii=search.cloud.radii + offset))
        again = raised.whole(raised.first())
        if again.is_credible and again.panel.loss(again.leader) < standing.panel.loss(standing.leader):
            search, standing = raised, again
            offset += polished(again.panel, again.leader, offset=True).offset
        else:
            offset = 0.0
    refusals.check_fit(search, standing)
    report(3)
    if known is not None:
        standing = _with_known_faces(search, standing, known)
    poses = _poses(search, standing, middle, known, has_axes=axes is not None)
    report(_STEPS)
    return Alignment(poses, offset, 1 - standing.panel.loss(standing.leader))


def scores(
    solids: Sequence[Solid],
    points: Floats,
    normals: Floats | None = None,
    *,
    probe_radius: float | Floats = 0.0,
) -> list[float]:
    """A quick `Alignment.score` for each solid, by which to choose one. It is 0 for one that is too small."""
    cloud, found = Cloud.of(points, normals, probe_radius), []
    for solid in solids:
        search = _search(solid, cloud, None)[0]
        standing = None if refusals.is_too_large(search) else search.first()
        found.append(0.0 if standing is None else 1 - standing.panel.loss(standing.leader))
    return found


def _search(solid: Solid, cloud: Cloud, axes: Floats | None) -> tuple[Search, Floats]:
    """The search, and the middle of the cloud, which it takes as the origin."""
    if len(cloud) < _FEWEST:
        raise InputError(f"{len(cloud)} points cannot be aligned with a model; that takes {_FEWEST} or more")
    middle, size = cloud.middle_and_size()
    if not size > 1e-9 * solid.size:
        raise InputError("the points all lie in one place, so they cannot be aligned with the model")
    rotation = np.eye(3) if axes is None else _checked_axes(axes)
    expected = Trials.of(rotation[None], (rotation @ middle)[None])
    return Search(solid, replace(cloud, points=cloud.points - middle), size, expected), middle


def _checked_axes(axes: Floats) -> Floats:
    rows = given_floats(axes)
    if rows.shape != (3, 3) or not np.isfinite(unit(rows)).all() or np.linalg.det(unit(rows)) < 0.5:
        raise InputError(
            "it must be the directions of the model's x, y and z: right-handed, and roughly at right angles",
            argument="axes",
        )
    return nearest_rotation(unit(rows))


def _offset(search: Search, standing: Standing) -> float:
    """A common height at which the points may fit far better, or 0."""
    if standing.is_credible and (height := common_height(standing.panel, standing.leader)):
        return height
    if standing.is_credible and standing.share > _NEARLY_ALL:
        return 0.0
    # A ball may be larger than any deviation, so that the points are on no face as they are given.
    usual, largest = usual_deviation(search.size), largest_deviation(search.size)
    sample, trials = search.cloud[:200], standing.trials[:8]
    if not standing.is_credible:
        raised = replace(search, cloud=replace(search.cloud, radii=search.cloud.radii + largest))
        trials = Trials.joined(trials, raised.first().trials[:8])
    widths = list(np.geomspace(4 * largest, usual, 12))
    trials, contacts, common = refined(search.solid, sample, trials, widths, offset=True)
    losses = misfits(contacts.heights, usual).mean(axis=1)
    best = int(losses.argmin())
    as_given = misfits(standing.leader.heights[:200], usual).mean()
    return (
        float(common[best])
        if losses[best] < min(0.5 * as_given, 0.4) and abs(common[best]) > usual / 2
        else 0.0
    )


def _with_known_faces(search: Search, standing: Standing, known: KnownFaces) -> Standing:
    """The rivals that put the named points on their faces. More are sought, since not all may have been kept."""
    largest = largest_deviation(search.size)
    more = starts.on_faces(*known.narrowest(), 10_000, search.rng)
    found = search.informed(
        standing, more, lambda trials: misfits(known.distances(trials, 8), largest).mean(axis=1)
    )
    standing = search.judged(standing.panel, Trials.joined(standing.leader.trial, found, standing.trials))
    distances = known.distances(standing.trials)
    kept = []
    for seating, is_met in zip(
        standing.seatings, known.are_met(standing.trials, distances, largest), strict=True
    ):
        kept += [seating] if is_met else _images(search, standing.panel, seating.trial, known, 1)
    if kept:
        return Standing(standing.panel, kept)
    nearest = distances[distances.max(axis=1).argmin()]
    raise InputError(
        f"point {known.cloud.given_rows[nearest.argmax()] + 1} lies on another face, {length_text(nearest.max())} "
        "or more from those named for it, in every pose in which the points fit the model",
        argument="known_faces",
    )


def _images(
    search: Search, panel: Panel, trial: Trials, known: KnownFaces | None, most: int
) -> list[Seating]:
    """The poses that the model's symmetries make of this one, the nearest first. Only known faces rule any out."""
    images = symmetries(search.solid).images(trial)
    if known is not None and len(images):
        images = images[known.are_met(images, known.distances(images), largest_deviation(search.size))]
    rows = np.argsort(remoteness(images, search.expected, search.size), kind="stable")[:most]
    return [panel.seat(images[[row]]) for row in rows.tolist()]


def _poses(
    search: Search, standing: Standing, middle: Floats, known: KnownFaces | None, *, has_axes: bool
) -> tuple[Pose, ...]:
    """Each rival once, fitted to the exact surfaces, in the order of preference."""
    panel, expected = standing.panel, search.expected
    found: list[tuple[Seating, Polished]] = []

    def add(seating: Seating) -> bool:
        if any(panel.is_same(other, seating, is_free=bool(fit.motions)) for other, fit in found):
            return False
        fit = polished(panel, seating)
        if fit.motions:
            trial = settled(
                search.solid, fit.cloud, fit.trial, fit.motions, expected, usual_deviation(search.size)
            )
            fit = replace(fit, trial=trial)
        seating = replace(seating, trial=fit.trial)
        if any(panel.is_same(other, seating, is_free=False) for other, _ in found):
            return False
        found.append((seating, fit))
        return True

    is_worse: list[bool] = []
    for seating in _plainest_first(search, standing):
        if add(seating):
            for image in _images(search, panel, seating.trial, known, max(_MOST_POSES - len(found), 1)):
                add(image)
            # A pose's images are just as likely as it is.
            is_worse += [panel.is_less_likely(seating, standing.leader)] * (len(found) - len(is_worse))

    trials = Trials.joined(*(fit.trial for _, fit in found))
    order = np.lexsort((remoteness(trials, expected, search.size), -trials.senses, np.array(is_worse)))
    if has_axes:
        order = order[_are_near_axes(trials, expected)[order]]
    return tuple(
        Pose(
            fit.trial.transform(middle),
            fit.rms,
            panel.share(seating.is_on_face),
            has_inward_normals=bool(fit.trial.senses[0] < 0),
            free_motions=fit.motions,
        )
        for seating, fit in (found[row] for row in order)
    )


def _plainest_first(search: Search, standing: Standing) -> list[Seating]:
    """The order in which a pose stands for the later ones that are the same. Without free motions, the best does.

    Along a free motion, a point or two may slide onto other faces and seem to fix it. So the pose with the fewest
    unusual heights and faces comes first, unless it is turned over from one that is nearer.
    """
    seatings, usual = standing.seatings, usual_deviation(search.size)
    faces = np.array([len(np.unique(each.wholes[each.fits])) for each in seatings])
    if not polished(standing.panel, seatings[faces.argmin()]).motions:
        return seatings
    unusual = np.array(
        [(np.abs(each.heights[each.fits]) > usual).sum() + (~each.fits).sum() for each in seatings]
    )
    remote = remoteness(standing.trials, search.expected, search.size)
    return [seatings[row] for row in np.lexsort((remote, faces, remote > remote.min() + 1, unusual))]


def _are_near_axes(trials: Trials, expected: Trials) -> Mask:
    """Which trials `axes` may mean: the nearest, and any that is less than twice as far."""
    traces = np.einsum("kij,ij->k", trials.rotations, expected.rotations[0])
    angles = np.arccos(np.clip((traces - 1) / 2, -1, 1))
    if angles.min() > _FURTHEST_TURN:
        raise InputError(
            f"the points fit the model only when it is turned by {math.degrees(angles.min()):.0f}° from these",
            argument="axes",
        )
    are_near: Mask = angles <= 2 * angles.min() + math.radians(2)
    return are_near

"""Zones with the points that they must hold, and their fit for a batch of runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import norm
from probecast.geometry.zone_fit import rows
from probecast.geometry.zone_fit.newton import LEVEL, PLANE_COLUMNS
from probecast.geometry.zone_fit.projection import MOST_UNKNOWNS, VECTORS
from probecast.geometry.zone_fit.search import fit_runs

ZoneKind = Literal["within", "outside", "behind"]
_KINDS: dict[ZoneKind, int] = {"within": rows.WITHIN, "outside": rows.OUTSIDE, "behind": rows.BEHIND}
# A motion that changes the rows by less than this share of its own size only slides the points along their zones.
_IDLE = 1e-3
_LIKELY = 3  # rows for each unknown, with which a run's first step is made


@dataclass(frozen=True)
class HeldPoints:
    """Points, and the zone that must hold them. The points are on the part, and all else is in the zones' frame.

    A point's width g is 2 |v| - allowance "within" a zone, -2 |v| - allowance "outside" a boundary, and
    2 v - allowance "behind" a plane, where v is its offset from `place` along `directions`.
    """

    points: Floats  # (runs, n, 3)
    place: Floats  # (3,), or (n, 3) for a place of each point
    directions: Floats  # (d, 3), orthonormal; or (n, d, 3)
    kind: ZoneKind = "within"
    allowance: Floats | float = 0.0  # (runs,)
    neighbours: Integers | None = None  # (m, 2): pairs of points between which a round wall goes on
    radius: Floats | float = 0.0  # (runs,): that wall's
    bends: Floats | None = None  # (n, 3, 3): S, if the surface that they stay behind is curved
    rank: int = 0  # the highest is judged. Zones of a lower one must hold their points first
    slides: bool = False  # whether it also takes the translations of `Freedoms.slides`


@dataclass(frozen=True)
class Freedoms:
    """The motions that are allowed, as unit vectors (k, 3). Rotations are about the frame's origin."""

    translations: Floats
    rotations: Floats
    slides: Floats  # further translations, which only some zones take

    @classmethod
    def of(
        cls, translations: Sequence[int] = (), rotations: Sequence[int] = (), slides: Sequence[int] = ()
    ) -> "Freedoms":
        """The motions along and about the frame's axes with these indices."""
        return cls(*(np.eye(3)[list(axes)] for axes in (translations, rotations, slides)))


@dataclass(frozen=True)
class ZoneLayout:
    """All of a fit that is the same in every run. Places are taken from the `pivot`."""

    links: Integers
    places: Floats
    motions: Floats  # (k, 9), as `run.Run` has them
    pivot: Floats
    size: float
    ranks: tuple[int, ...]
    start: Floats  # the pose (5, 3) from which a run starts, as a motion of the frame's coordinates
    likely: Integers  # the rows that decide there, or nearly


@dataclass(frozen=True)
class ZoneFit:
    width: Floats  # (runs,): the largest g of the judged zones; NaN where the fit failed
    widened: dict[int, Floats]  # by rank: how much wider its zones had to be, to hold their points at all
    frame: Transform  # where the zones' frame has moved to on the part
    slid_frame: Transform  # the same for the zones that slide
    motions: int  # how many independent ones changed anything


def zone_layout(zones: Sequence[HeldPoints], frame: Transform, freedoms: Freedoms) -> ZoneLayout:
    """The layout of these zones of one run. `frame` must lie near its best place, within a few degrees."""
    ranks = tuple(sorted({zone.rank for zone in zones}))
    is_bent = any(zone.bends is not None for zone in zones)
    points, arcs, places, first = [], [], [], 0
    for number, zone in enumerate(zones):
        count = zone.points.shape[1]
        links = np.tile([_KINDS[zone.kind], 0, -1, number, ranks.index(zone.rank), zone.slides], (count, 1))
        links[:, rows.POINT_OF] = first + np.arange(count)
        points.append(links)
        if zone.neighbours is not None:
            arcs.append(links[zone.neighbours[:, 0]])
            arcs[-1][:, rows.NEIGHBOUR] = first + zone.neighbours[:, 1]
        table = np.zeros((count, 7 if is_bent else 4, 3))
        if zone.bends is not None:
            table[:, 4:] = zone.bends
        table[:, 0], table[:, 1 : 1 + zone.directions.shape[-2]] = zone.place, zone.directions
        places.append(table)
        first += count
    links, table = np.concatenate(points + arcs).astype(np.intp), np.concatenate(places)
    found = frame.to_inner(np.concatenate([zone.points for zone in zones], axis=1))[0]
    # About the points' middle, rotations do not mimic translations. The pivot goes there as far as it is free to.
    pivot = freedoms.translations.T @ (freedoms.translations @ found.mean(axis=0))
    found, table[:, 0] = found - pivot, table[:, 0] - pivot
    size = max(float(np.sqrt(np.mean(norm(found) ** 2))), 1e-3)
    motions = _useful_motions(zones, links[: len(found)], table, found, _all_motions(freedoms, size))
    start = np.vstack([np.eye(3), -pivot, -pivot])
    return ZoneLayout(
        links, table.reshape(len(table), -1), motions, pivot, size, ranks, start, np.zeros(0, np.intp)
    )


def _all_motions(freedoms: Freedoms, size: float) -> Floats:
    """The motions (k, 9), each of which moves the points by about one unit."""
    blocks = (freedoms.translations, freedoms.rotations / size, freedoms.slides)
    return np.vstack([np.pad(block, ((0, 0), (3 * at, 6 - 3 * at))) for at, block in enumerate(blocks)])


def _useful_motions(
    zones: Sequence[HeldPoints], links: Integers, table: Floats, points: Floats, motions: Floats
) -> Floats:
    """The mixes of the motions that change some row to first order.

    Any other, such as a cylinder's rotation about its own axis, would only leave the planes that stand for
    a curved surface, and so gain what the surface itself does not offer.
    """
    if not len(motions):
        return motions
    directions = table[:, 1:4].copy()
    is_wall = np.array([zone.kind == "outside" or zone.neighbours is not None for zone in zones])[
        links[:, rows.ZONE]
    ]
    own = directions[is_wall]
    offsets = np.einsum("ndj,nj->nd", own, (points - table[:, 0])[is_wall])
    directions[is_wall] = 0.0
    directions[is_wall, 0] = np.einsum("nd,ndj->nj", offsets / norm(offsets)[:, None], own)
    slides = links[:, rows.SLIDES, None, None]
    gradients = np.concatenate(
        [directions, np.cross(points[:, None], directions), slides * directions], axis=2
    )
    slopes = gradients.reshape(-1, 9) @ motions.T
    mixes = np.linalg.eigh(slopes.T @ slopes)[1].T
    useful: Floats = mixes[np.abs(slopes @ mixes.T).max(axis=0) > _IDLE] @ motions
    return np.ascontiguousarray(useful)


def fit_zones(zones: Sequence[HeldPoints], frame: Transform, layout: ZoneLayout) -> ZoneFit:
    """Fit every run. `frame` is where the zones lie on the part before they move, one for each run.

    The result is an exact local optimum, which is the global one while the deviations are small beside the part.
    """
    levels, poses, _ = _solved(zones, frame, layout, layout.motions)
    axes = poses[:, :3] + 0.0 * levels[:, -1, None, None]  # NaN in a run that failed
    fixed, slid = (
        Transform(-np.einsum("ri,rij->rj", poses[:, line] + layout.pivot, axes), axes) for line in (3, 4)
    )
    widened = {rank: 2 * levels[:, column] for column, rank in enumerate(layout.ranks[:-1])}
    return ZoneFit(2 * levels[:, -1], widened, fixed, slid, len(layout.motions))


def starting_at(
    fit: ZoneFit, zones: Sequence[HeldPoints], frame: Transform, layout: ZoneLayout
) -> ZoneLayout:
    """The layout with which further runs start from this `fit` of one run, and from the rows that decide it."""
    axes = fit.frame.axes[0]
    origins = np.vstack([fit.frame.origin, fit.slid_frame.origin])
    start = np.vstack([axes @ frame.axes[0].T, (frame.origin - origins) @ axes.T - layout.pivot])
    layout = replace(layout, start=start)
    levels, _, of_rows = _solved(zones, frame, layout, layout.motions[:0])
    nearness = np.nan_to_num(of_rows - levels[0, layout.links[:, rows.RANK]], nan=-np.inf)
    return replace(layout, likely=np.argsort(-nearness, kind="stable")[: _LIKELY * (len(layout.motions) + 1)])


def _solved(
    zones: Sequence[HeldPoints], frame: Transform, layout: ZoneLayout, motions: Floats
) -> tuple[Floats, Floats, Floats]:
    """The levels and the poses of `search.fit_runs`, and each row's level in the last run."""
    runs = len(zones[0].points)
    points = np.ascontiguousarray(np.concatenate([zone.points for zone in zones], axis=1))
    allowances, radii = np.empty((2, runs, len(zones)))
    for number, zone in enumerate(zones):
        allowances[:, number], radii[:, number] = zone.allowance, zone.radius
    # A pose takes a point of the part to the frame, and on by the start's motion.
    poses = np.empty((runs, 5, 3))
    poses[:, :3] = layout.start[:3] @ frame.axes
    poses[:, 3:] = layout.start[3:] - np.einsum("rij,rj->ri", poses[:, :3], frame.origin)[:, None]
    levels = np.zeros((runs, len(layout.ranks)))
    for given in (points, allowances, radii, poses):
        levels[:, -1] += 0.0 * np.einsum("rn->r", given.reshape(runs, -1))  # NaN where an earlier fit failed
    count, square = len(layout.links), (MOST_UNKNOWNS, MOST_UNKNOWNS)
    planes = np.empty((count, PLANE_COLUMNS))
    # The layout's arrays are copied, since unpickled ones may be read-only, and Numba would compile for those too.
    fit_runs(
        (np.array(layout.links), np.array(layout.places), np.zeros((count, rows.STATE_COLUMNS))),
        (np.zeros((VECTORS, MOST_UNKNOWNS)), np.zeros(square), np.zeros(square)),
        (planes, np.zeros(square), np.empty((5, 3))),
        (points, allowances, radii),
        np.array(motions),
        layout.size,
        np.array(layout.likely),
        np.zeros(1 + 2 * count, np.intp),
        poses,
        levels,
    )
    return levels, poses, planes[:, LEVEL]


def fixed_width(zones: Sequence[HeldPoints], frame: Transform) -> Floats:
    """The largest g (runs,) of zones that stay in `frame`."""
    first = [replace(zone, points=zone.points[:1]) for zone in zones]
    layout = zone_layout(first, Transform(frame.origin[:1], frame.axes[:1]), Freedoms.of())
    return fit_zones(zones, frame, layout).width

"""The motions that points on a model's faces do not fix, and where along them the points are left."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from probecast.arrays import Floats
from probecast.cad.cloud import Cloud
from probecast.cad.contacts import Contacts
from probecast.cad.solid import Solid
from probecast.cad.trials import Trials
from probecast.geometry.transform import rigid_motions_along
from probecast.geometry.vectors import cross, dot, norm, reject, unit

# A motion is free if it changes all heights together by less than this share of its way: one point on a 3° draft.
_FREE = 0.05
_CYCLES = (
    30  # through all motions, each to its own best amount, which settles those that depend on each other
)
_STOPS = 48  # on the way along one motion
_WATCHED = 200  # points nearest to edges, and as many others


@dataclass(frozen=True)
class FreeMotion:
    """A slide along a direction, or a turn about an axis, in the model's coordinates."""

    kind: Literal["slide", "turn"]
    direction: Floats
    through: Floats  # a place on the axis; of a slide, the middle of the points

    def applied(self, trials: Trials, amounts: Floats) -> Trials:
        """One trial moved by each amount, or each by its own: in mm, or in radians."""
        steps = amounts[:, None] * self.direction
        if self.kind == "slide":
            return trials.moved(np.zeros_like(steps), steps)
        return trials.moved(steps, np.zeros_like(steps), self.through)

    def amount_between(self, places: Floats, wanted: Floats) -> float:
        """The amount that takes the places nearest to those wanted, by least squares."""
        if self.kind == "slide":
            return float((wanted - places).mean(axis=0) @ self.direction)
        start, end = (reject(each - self.through, self.direction) for each in (places, wanted))
        return float(np.arctan2(cross(start, end).sum(axis=0) @ self.direction, dot(start, end).sum()))


def free_motions(places: Floats, normals: Floats) -> tuple[FreeMotion, ...]:
    """The motions that keep places on their exact surfaces: the null space of t · n + ω · (a × n). Turns come first."""
    if not len(places):
        return ()
    centre = places.mean(axis=0)
    arm = max(float(np.sqrt(dot(places - centre, places - centre).mean())), 1e-9)
    design = rigid_motions_along(places, normals, centre, arm)
    squares, vectors = np.linalg.eigh(design.T @ design)
    free = vectors[:, squares < _FREE**2].T
    if not len(free):
        return ()
    # These combinations have rotations at right angles to each other, and the last ones have none.
    mixes, turning, _ = np.linalg.svd(free[:, 3:])
    free, turns = mixes.T @ free, int((turning > _FREE).sum())
    motions = [
        FreeMotion("turn", _forwards(unit(turn)), centre + arm * cross(turn, slide) / dot(turn, turn))
        for slide, turn in zip(free[:turns, :3], free[:turns, 3:], strict=True)
    ]
    slides = unit(free[turns:, :3])
    if len(slides) == 2:
        # Any two in their plane would do, so the first is the one nearest to an axis of the model.
        normal = unit(cross(*slides))
        first = unit(reject(np.eye(3)[np.abs(normal).round(6).argmin()], normal))
        slides = np.array([first, cross(normal, first)])
    return (*motions, *(FreeMotion("slide", _forwards(slide), centre) for slide in slides))


def _forwards(direction: Floats) -> Floats:
    signed: Floats = direction * np.sign(direction[np.abs(direction).argmax()])
    return signed


def settled(
    solid: Solid, cloud: Cloud, trial: Trials, motions: tuple[FreeMotion, ...], wanted: Trials, slack: float
) -> Trials:
    """The trial, moved as near to the one `wanted` as keeps the points, which lie on faces, on the trimmed faces.

    If they cannot go all the way, they stop clear of the edges where there is room. `slack` is a usual deviation.
    """
    edges = solid.edge_distances(Contacts.of(solid, cloud, trial, np.inf).places[0])
    watched = cloud[np.union1d(np.argsort(edges, kind="stable")[:_WATCHED], np.arange(len(cloud))[:_WATCHED])]
    contacts = Contacts.of(solid, watched, trial, np.inf)
    heights, wholes = np.abs(contacts.heights), contacts.wholes

    def faults(trials: Trials) -> tuple[Floats, Floats]:
        """For each trial, how many points have left their faces, and how far the others crowd the edges."""
        now = Contacts.of(solid, watched, trials, heights.max() + slack)
        has_left = np.abs(now.heights) > heights + 3 * solid.deflection + 1e-3 * slack
        has_left |= now.wholes != wholes
        clearances = solid.edge_distances(now.places.reshape(-1, 3), slack).reshape(has_left.shape)
        crowding = np.maximum(1 - clearances / slack, 0).sum(axis=1)
        return has_left.sum(axis=1).astype(float), crowding

    # A turn is to match the axes, wherever the points' origin lies.
    def amount(motion: FreeMotion, start: Trials) -> float:
        if motion.kind == "slide":
            return motion.amount_between(start.shifts, wanted.shifts)
        about_origin = replace(motion, through=np.zeros(3))
        return about_origin.amount_between(start.rotations[0].T, wanted.rotations[0].T)

    nearest = trial
    for motion in motions * _CYCLES:
        nearest = motion.applied(nearest, np.array([amount(motion, nearest)]))
    if not faults(nearest)[0][0]:
        return nearest
    size = 2 * float(norm(watched.points).max())
    for motion in motions:
        whole_way = amount(motion, trial)
        way = np.clip(whole_way, -solid.size, solid.size) if motion.kind == "slide" else whole_way
        # The stops are close together near the start, since there may be little room.
        small = np.geomspace(slack / 4, size / 4, _STOPS // 4) / (1 if motion.kind == "slide" else size)
        amounts = np.concatenate([np.linspace(0, way, _STOPS), small, -small])
        stops = motion.applied(trial, amounts)
        left, crowding = faults(stops)
        is_clear = (left == left.min()) & (
            crowding <= crowding[left == left.min()].min() + 0.05 * crowding[0]
        )
        trial = stops[[int(np.where(is_clear, np.abs(amounts - whole_way), np.inf).argmin())]]
    return trial

"""A task's measured points on its model: where the model lies in them, and which face each belongs to."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.cad.alignment import Alignment, Pose, align
from probecast.cad.assignment import Assignment, Fate, assign
from probecast.cad.deviations import largest_deviation
from probecast.cad.solid import Solid
from probecast.cad.strays import Strays
from probecast.cad.surfaces import Feet
from probecast.errors import InputError, located
from probecast.files import is_file
from probecast.formats.points.ball_centres import ASKING_FOR_RADIUS
from probecast.formats.points.point_list import PointList
from probecast.formats.registry import read_points
from probecast.geometry.element import FEWEST_POINTS, Shape
from probecast.geometry.transform import Transform
from probecast.messages import Message, Messages, warning
from probecast.schema import ReadContext
from probecast.shown_units import length_text, point_text
from probecast.simulation.settings import Progress
from probecast.tasks.cad.poses import chosen_pose, is_as_drawn, say_where_model_lies
from probecast.tasks.cad.table import ModelTable
from probecast.tasks.features.point_list import read_rows

Doubt = tuple[Message, str]  # a warning, and its remedy, where "{}" stands for the feature

_REACH_IN_ZONES = 3.0  # a face that is out of its tolerance must keep its points, or a bad part would pass
_TOO_MANY_IN_DOUBT = 0.2  # of a feature's points; a few are usual along its edges
_NOTICED = 0.01  # of a feature's area: a smaller face, such as a fillet, may go without points
_COMPARED = 200  # points of a feature that show whether another pose puts it elsewhere


@dataclass(frozen=True, kw_only=True)
class Cloud:
    measured: PointList
    radii: Floats  # (n,): of each point's ball, or zero
    solid: Solid
    pose: Transform  # the model (inner) in the points' coordinates (outer)
    assignment: Assignment
    rivals: Sequence[Pose] = ()  # poses that fit as well, unless the user has chosen
    is_fixed: bool = True  # whether the points leave the model no motion
    has_stated_reach: bool = False
    common_doubts: tuple[Doubt, ...] = ()

    @property
    def feet(self) -> Feet:
        """In the model's coordinates."""
        return self.assignment.feet

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.solid.faces)}

    def _are_on(self, numbers: Integers, faces: Sequence[str]) -> Mask:
        is_own = np.zeros(len(self._numbers) + 1, dtype=bool)  # the last stands for the number -1
        is_own[[self._numbers[name] for name in faces]] = True
        are_on: Mask = is_own[numbers]
        return are_on

    def rows_on(self, faces: Sequence[str]) -> Integers:
        return np.flatnonzero(self._are_on(self.assignment.numbers, faces))

    def _left_out(self, faces: Sequence[str], fate: Fate) -> Integers:
        """The rows of the points with this fate that may belong to these faces."""
        own = self._are_on(self.assignment.nearest, faces) | self._are_on(self.assignment.others, faces)
        return np.flatnonzero(own & (self.assignment.fates == fate))

    def why_too_few(self, faces: Sequence[str], count: int, shape: Shape) -> str:
        lost = sum(len(self._left_out(faces, fate)) for fate in Fate if fate != Fate.ASSIGNED)
        text = (
            f"it has {count} of the {FEWEST_POINTS[shape]} points that a {shape} needs"
            if count
            else "no point lies on it"
        )
        return text + (
            f"; {lost} more near it are left out, which `margin` or `reach` can change" if lost else ""
        )

    def doubts_on(self, faces: Sequence[str]) -> Iterator[Doubt]:
        """Why the points on these faces may not be all of theirs, or not theirs at all."""
        yield from self.common_doubts
        rows = self.rows_on(faces)
        if any(not self._stays_on(rival, rows, faces) for rival in self.rivals):
            text = "another pose of the model fits as well, and puts other faces under its points"
            yield warning("faces-in-doubt", text), "say which pose is right, with `pose` or the task's `axes`"
        if len(far := self._left_out(faces, Fate.FAR)) and not self.has_stated_reach:
            text = f"{len(far):,} of the points are nearest to it, but too far off to be its own, {self._such_as(far)}"
            remedy = (
                "check the points near {}; if they are of the fixture, say so by giving the model's `reach`"
            )
            yield warning("points-far-from-face", text), remedy
        if len(unclear := self._left_out(faces, Fate.IN_DOUBT)) > _TOO_MANY_IN_DOUBT * (
            len(rows) + len(unclear)
        ):
            text = f"{len(unclear):,} points may be its own or another face's, and are left out; it keeps {len(rows):,}"
            yield (
                warning("points-between-faces", text),
                "probe {} further from its edges, or check the points' normals",
            )

        yield from self._doubts_of_strays(faces, rows)

    @cached_property
    def _strays(self) -> Strays:
        points, normals = self.pose.to_inner(self.measured.points), self.measured.normals
        return Strays.of(
            self.solid, self.assignment, points, None if normals is None else normals @ self.pose.rotation
        )

    def _doubts_of_strays(self, faces: Sequence[str], rows: Integers) -> Iterator[Doubt]:
        remedy = "check the points near {}, and give the points' normals"
        if len(withheld := self._strays.withheld_from(faces, rows)):
            text = (
                "it may be worse than it seems: points that lie further off it than its own are left out or given "
                f"to another face ({len(withheld):,}, {self._such_as(withheld)})"
            )
            yield warning("points-may-be-its-own", text), remedy
        if len(foreign := self._strays.foreign_among(rows)):
            text = f"{len(foreign):,} of its points may be of a misplaced face beside it, {self._such_as(foreign)}"
            yield warning("points-may-be-foreign", text), remedy

    def _such_as(self, rows: Integers) -> str:
        worst = rows[np.abs(self.assignment.heights[rows]).argmax()]
        return f"such as point {worst + 1} at {point_text(self.measured.points[worst])}"

    def doubts_on_cover(self, faces: Sequence[str]) -> Iterator[Doubt]:
        """A feature of several faces is not shown to conform while one of them has no point."""
        areas = {name: self.solid.faces[name].areas.sum() for name in faces}
        unprobed = [
            whole[0]
            for whole in dict.fromkeys(self.solid.wholes[name] for name in faces)
            if sum(areas.get(name, 0) for name in whole) >= _NOTICED * sum(areas.values())
            and not len(self.rows_on(whole))
        ]
        if unprobed:
            text = f"no point lies on {len(unprobed):,} of its faces, such as {unprobed[0]}"
            yield warning("faces-not-probed", text), "probe every face of {}"

    def _stays_on(self, rival: Pose, rows: Integers, faces: Sequence[str]) -> bool:
        contacts = self.pose.to_outer(self.feet.places[rows[:: math.ceil(len(rows) / _COMPARED)]])
        return bool(self._are_on(self.solid.nearest(rival.transform.to_inner(contacts))[0], faces).all())


def read_measured(table: ModelTable, context: ReadContext) -> tuple[PointList, Floats]:
    """The points of a model's table, and each one's ball radius. Without a stated unit they are in mm."""
    with located("points"):
        if is_file(table.points):
            file = context.file(table.points)
            found = read_points(file, units=table.units, columns=table.columns, sheet=table.sheet)
            found = found if table.select is None else found.select(str(table.select))
            is_answered = table.probe_radius is not None
            context.messages.extend(
                each for each in found.messages if not (is_answered and each.code in ASKING_FOR_RADIUS)
            )
            context.messages.note("how-read", "; ".join(found.notes), file=file.name)
        else:
            points, normals, planar = read_rows(table.points, table.units or "mm")
            found = PointList(points, normals, planar)
        if found.planar or found.form_only:
            raise InputError("points on a model need x, y and z")
        if found.frames is not None and np.ptp(found.frames) > 0:
            raise InputError(
                "they are given in several coordinate systems; output all after the last alignment"
            )
    if (
        found.normals is not None and np.isnan(found.normals).any()
    ):  # only some features of a report have them
        found = replace(found, normals=None)
    given = table.probe_radius if table.probe_radius is not None else found.radii
    return found, np.nan_to_num(np.broadcast_to(0.0 if given is None else given, len(found.points)))


def read_cloud(
    table: ModelTable,
    solid: Solid,
    labels: Mapping[str, Sequence[str]],
    context: ReadContext,
    *,
    widest_zone: float,
    progress: Progress | None,
) -> Cloud:
    """The table's points on the solid. `labels` are the faces of each feature that the file's points may name."""
    measured, radii = read_measured(table, context)
    messages, axes = context.messages, context.rules.axes
    with located(context.file(table.points) if is_file(table.points) else "points"):
        alignment = align(
            solid,
            measured.points,
            measured.normals,
            probe_radius=radii,
            axes=None if axes is None else np.array(axes),
            known_faces=_named_faces(measured, solid, labels),
            progress=progress,
        )
    pose = chosen_pose(alignment, table.pose)
    is_settled = table.pose is not None or is_as_drawn(pose, alignment, solid)
    say_where_model_lies(alignment, pose, solid, messages, is_settled=is_settled)
    assignment = assign(
        solid,
        measured.points,
        measured.normals,
        pose.transform,
        probe_radius=radii + alignment.offset,
        margin=table.margin,
        reach=table.reach or max(largest_deviation(solid.size), _REACH_IN_ZONES * widest_zone),
        progress=progress,
    )
    if alignment.offset and table.probe_radius is not None:
        text = f"with this `probe_radius`, all points lie about {length_text(alignment.offset)} out of the material"
        messages.warn("points-offset", text)
    _say_where_points_went(assignment, labels, solid, messages)
    return Cloud(
        measured=measured,
        radii=radii,
        solid=solid,
        pose=pose.transform,
        assignment=assignment,
        rivals=() if is_settled else alignment.poses[1:],
        is_fixed=not pose.free_motions,
        has_stated_reach=table.reach is not None,
        common_doubts=tuple(_doubts_of_all(measured, alignment, is_answered=table.probe_radius is not None)),
    )


def _named_faces(
    measured: PointList, solid: Solid, labels: Mapping[str, Sequence[str]]
) -> dict[int, Sequence[str]]:
    """The faces of the points that the file names after a feature of the task, or after a face."""
    known = {name: solid.wholes[name] for name in solid.faces} | dict(labels)
    return {row: known[name] for row, name in enumerate(measured.features or ()) if name in known}


def _doubts_of_all(measured: PointList, alignment: Alignment, *, is_answered: bool) -> Iterator[Doubt]:
    remedy = "give the ball's radius as the model's `probe_radius`, or 0 if the points are on the surface"
    if alignment.offset and not is_answered:
        side = "out of" if alignment.offset > 0 else "in"
        text = f"all points lie about {length_text(abs(alignment.offset))} {side} the material, as ball centres do"
        yield warning("points-in-doubt", text), remedy
    elif measured.unsettled is not None and measured.unsettled.any() and not is_answered:
        yield warning("points-in-doubt", "its points may be ball centres, and are not compensated"), remedy
    if any(each.code in ("points-nominal", "rows-paired") for each in measured.messages):
        text = "some or all of its points may be nominals"
        yield (
            warning("points-in-doubt", text),
            "give the measured points alone, or do as their file's warning says",
        )


def _say_where_points_went(
    assignment: Assignment, labels: Mapping[str, Sequence[str]], solid: Solid, messages: Messages
) -> None:
    counts = np.bincount(assignment.fates, minlength=len(Fate))
    on_faces = np.bincount(assignment.numbers[assignment.numbers >= 0], minlength=len(solid.faces))
    named = {face for faces in labels.values() for face in faces}
    unused = sum(
        count for name, count in zip(solid.faces, on_faces.tolist(), strict=True) if name not in named
    )
    text = (
        f"of {counts.sum():,} points, {counts[Fate.ASSIGNED]:,} lie on {np.count_nonzero(on_faces):,} faces"
    )
    messages.note(
        "points-assigned", text + (f"; {unused:,} of them on faces that no feature names" if unused else "")
    )
    reasons = {
        Fate.NEAR_EDGE: f"near an edge (the `margin` is up to {length_text(assignment.margin, '.2g')})",
        Fate.FAR: f"more than the `reach` of {length_text(assignment.reach, '.2g')} from every face",
        Fate.IN_DOUBT: "as near to one face as to another, or with a normal that contradicts their face",
    }
    if left_out := [f"{counts[fate]:,} {reason}" for fate, reason in reasons.items() if counts[fate]]:
        messages.warn("points-left-out", f"these points are left out: {'; '.join(left_out)}")

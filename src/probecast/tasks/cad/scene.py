"""A task's features on its model: each with the points that were measured on its faces, or with planned ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from probecast.arrays import Integers
from probecast.cad.regions import Touchable, element_of
from probecast.cad.solid import Solid
from probecast.errors import InputError, located
from probecast.geometry.element import FEWEST_POINTS, Shape
from probecast.geometry.patterns import Obstacle
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import dot, norm, unit
from probecast.messages import Message, listed, warning
from probecast.schema import ReadContext, parse
from probecast.shown_units import length_text
from probecast.simulation.settings import Progress
from probecast.tasks.cad.cloud import Cloud, read_cloud
from probecast.tasks.cad.model import Model, read_model
from probecast.tasks.cad.planned_points import planned_feature
from probecast.tasks.cad.table import ModelTable
from probecast.tasks.features.faces import FaceFeature
from probecast.tolerancing.feature import Feature, OnModel

# mm: points so near a target's place stand for it. A face's form changes little over such a distance.
_NEAR_TARGET = 3.0
_AREA_POINTS = 6  # the nearest points that stand in for a target area which has too few of its own


class Unavailable(Exception):
    """Why a feature has no points to go by, or a characteristic no nominal. What rests on it is listed as skipped."""


@dataclass(frozen=True)
class Scene:
    """A model, as it lies in the coordinates of the task's points. Without any points, these are its own."""

    table: ModelTable
    solid: Solid
    tables: Mapping[str, FaceFeature]
    cloud: Cloud | None
    context: ReadContext

    @classmethod
    def of(
        cls,
        table: ModelTable,
        features: Mapping[str, Any],
        context: ReadContext,
        *,
        widest_zone: float,
        progress: Progress | None,
        model: Model | None = None,
    ) -> "Scene":
        """The scene of these tables of features on faces. No tolerance of the task is larger than `widest_zone`.

        The `model` is read from the table's file, unless that has been done.
        """
        with located("model"):
            file = context.file(table.file)
            model = model or read_model(file, table.mesh_units)
        context.messages.extend(model.messages)
        tables = {}
        for name, own in features.items():
            checked = parse(FaceFeature, own, context, f"features.{name}")
            with located(f"features.{name}.faces"):
                faces = tuple(dict.fromkeys(map(model.face_named, checked.faces)))
            tables[name] = checked.model_copy(update={"faces": faces})
        if not any(own.faces for own in tables.values()):
            raise InputError('no feature names any of its faces, as in faces = ["#861"]', key="model")
        solid, cloud = model.solid_with(face for own in tables.values() for face in own.faces), None
        if table.points is not None:
            labels = {name: own.faces for name, own in tables.items() if own.faces}
            with located("model"):
                cloud = read_cloud(table, solid, labels, context, widest_zone=widest_zone, progress=progress)
        return cls(table, solid, tables, cloud, context)

    @property
    def pose(self) -> Transform:
        """The model (inner) in the points' coordinates (outer)."""
        return Transform.identity() if self.cloud is None else self.cloud.pose

    def faces_of(self, name: str) -> Solid:
        return self.solid.only(self.tables[name].faces)

    def feature(self, name: str) -> Feature:
        """The feature with its points. Raises Unavailable if it has too few."""
        table = self.tables[name]
        if not table.faces:
            raise Unavailable(
                "the model does not say which faces these are; name them in `faces` or `datum_faces`"
            )
        table = table.model_copy(update={"shape": self._shape(name)})
        if self.cloud is not None:
            return self._measured(name, table, self.cloud)
        region = Touchable(
            solid=self.solid,
            faces=table.faces,
            ball_radius=self.table.ball / 2,
            stated_margin=self.table.margin,
            obstacles=() if table.within is None else (_only(table),),
        )
        feature = planned_feature(table, region, self.context)
        if len(feature.points) < FEWEST_POINTS[feature.shape]:
            raise Unavailable(
                f"a ball of {length_text(self.table.ball)} cannot touch enough of it, {length_text(region.margin)} "
                "clear of its edges; give the model a smaller `ball` or `margin`"
            )
        return feature

    def perfect(self, name: str, feature: Feature) -> Feature:
        """The feature as the model has it: with each point at its foot on the faces."""
        if feature.perfect:
            return replace(feature, filter=None)
        points, at = self.pose.to_inner(feature.points), self.tables[name].at
        feet = self.faces_of(name).feet(points if at is None else np.tile(at, (len(points), 1)))
        return replace(
            feature,
            points=self.pose.to_outer(feet.places),
            normals=self.pose.directions_to_outer(feet.normals),
            probe_radius=0.0,
            filter=None,
        )

    def slid_to_target(
        self, name: str, feature: Feature, pose: Transform, partner: str | None = None
    ) -> Feature:
        """A point target's points, moved along the face to its place. `pose` is where the model lies for that.

        A target that centres the part together with a `partner` touches its face along the line to that one.
        """
        assert self.cloud is not None
        faces, rows = self.faces_of(name), self._rows(name, self.cloud)[0]
        points = pose.to_inner(self.cloud.measured.points[rows])
        heights = faces.feet(points).heights(points) - self.cloud.radii[rows]
        target = faces.feet(np.array([self.tables[name].at]))
        way = target.normals if partner is None else unit(target.places - np.array(self.tables[partner].at))
        return replace(
            feature,
            points=pose.to_outer(target.places + heights[:, None] * way / dot(way, target.normals)),
            normals=np.tile(pose.directions_to_outer(target.normals), (len(rows), 1)),
            probe_radius=0.0,
        )

    def _shape(self, name: str) -> Shape:
        table, faces = self.tables[name], self.faces_of(name)
        element = element_of(faces)
        own: Shape = "point" if element is None or table.at is not None else element.shape
        is_mesh = any(face.surface.kind == "mesh" for face in faces.numbered)
        if table.shape not in (None, "point", own) and not is_mesh:
            kind = "one free form" if element is None else f"a {own}"
            raise InputError(f"its faces are {kind}, and no {table.shape}", key="shape")
        return table.shape or own

    def _rows(self, name: str, cloud: Cloud) -> tuple[Integers, float]:
        """The rows of the feature's points; and how far the furthest lies from its target, if it needs such ones."""
        table, rows = self.tables[name], cloud.rows_on(self.tables[name].faces)
        places = cloud.feet.places[rows]
        if table.at is not None:
            centre, fewest, is_own = table.at, 1, norm(places - table.at) <= _NEAR_TARGET
        elif table.within is not None:
            centre, fewest, is_own = table.within.centre, _AREA_POINTS, ~_only(table).blocks(places)
        else:
            return rows, 0.0
        is_enough = is_own.sum() >= min(fewest, FEWEST_POINTS[self._shape(name)])
        if is_enough or not len(rows):
            return rows[is_own], 0.0
        distances = norm(places - centre)
        nearest = np.sort(np.argsort(distances)[:fewest])
        return rows[nearest], float(distances[nearest].max())

    def _measured(self, name: str, table: FaceFeature, cloud: Cloud) -> Feature:
        assert table.shape is not None
        rows, beside = self._rows(name, cloud)
        if len(rows) < FEWEST_POINTS[table.shape]:
            raise Unavailable(cloud.why_too_few(table.faces, len(rows), table.shape))
        doubts = list(cloud.doubts_on(table.faces))
        if table.at is None and table.within is None:
            doubts.extend(cloud.doubts_on_cover(table.faces))
        if beside:
            doubts.append(_off_target(beside))
        if (table.at or table.within) and not cloud.is_fixed:
            text = "the points leave the model free to move, so its place on its faces is not known"
            doubts.append(
                (warning("faces-in-doubt", text), "probe more faces, so that the model cannot move")
            )
        measured, radii = cloud.measured, cloud.radii[rows]
        points, normals = measured.points[rows], self.pose.directions_to_outer(cloud.feet.normals[rows])
        if np.ptp(radii) > 0:  # balls of several sizes are taken off along the model's normals
            points, radii = points - radii[:, None] * normals, 0 * radii
        styli = {} if measured.styli is None else {"styli": tuple(str(measured.styli[row]) for row in rows)}
        feature = table.feature(
            self.context,
            points,
            normals=normals,
            probe_radius=float(radii[0]),
            resolution=measured.resolution,
            on_model=OnModel(table.faces, tuple(doubts)),
            notes=(f"{len(rows):,} of the points lie on its faces, {listed(table.faces)}",),
            **styli,
        )
        feature = self._with_directions(name, feature)
        return feature if table.at is None else self.slid_to_target(name, feature, self.pose)

    def _with_directions(self, name: str, feature: Feature) -> Feature:
        """The feature with the normal or the axis of its faces, which chooses between equal fits."""
        element = element_of(self.faces_of(name))
        if element is None or feature.shape in ("point", "sphere"):
            return feature
        return replace(feature, normal=self.pose.directions_to_outer(element.direction[0]))


def _only(table: FaceFeature) -> Obstacle:
    """All that lies outside the feature's `within`."""
    assert table.within is not None
    return replace(table.within.obstacle(), outside=not table.within.outside)


def _off_target(distance: float) -> tuple[Message, str]:
    text = f"too few points lie on this datum target, so the nearest are taken, up to {length_text(distance)} away"
    return warning("target-not-probed", text), "probe {} at its target"

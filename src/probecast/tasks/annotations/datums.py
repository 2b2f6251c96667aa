"""The feature that a model's datum stands for: some faces, or what several of them or its targets make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import located, unknown
from probecast.formats.cad.annotations import Datum, Geometry, Reference, Target
from probecast.geometry.vectors import norm, reject, unit
from probecast.tasks.annotations.features import DRAWN_PLACE, Faces, FeatureTables, Table, is_parallel
from probecast.tasks.cad.scene import Unavailable

_SAME_SIDE = (
    0.95  # the least cosine between the normals of targets on one side of a part, which may have a draft
)
_ALONG_LINE = 0.4  # of a line target's length, to either side: its very ends may lie on edges


@dataclass(frozen=True)
class _Stop:
    """A point target, as a feature, with its nominal place and its face's normal there."""

    name: str
    place: Floats
    normal: Floats


class Datums:
    """`named` gives the user's faces for some labels, in place of the model's."""

    def __init__(self, features: FeatureTables, named: Mapping[str, Sequence[str]]) -> None:
        self.features, self.datums = features, dict(features.model.annotations.datums)
        cited = {
            label
            for each in features.model.annotations.tolerances
            for own in each.datums
            for label in own.labels
        }
        self.datums |= {label: Datum(label=label) for label in sorted(cited - self.datums.keys())}
        for label, faces in named.items():
            if label not in self.datums:
                raise unknown("datum", label, self.datums)
            with located(label):
                self.datums[label] = Datum(
                    label=label, geometry=Geometry(tuple(map(features.model.face_named, faces)))
                )
        self._names: dict[str, str] = {}
        self._reasons: dict[str, str] = {}
        # They come first, so that their features are named after them.
        for label, datum in self.datums.items():
            try:
                self._names[label] = self._feature(datum)
            except Unavailable as reason:
                self._reasons[label] = f"datum {label}: {reason}; `datum_faces` can name other faces for it"

    def feature_of(self, reference: Reference) -> str:
        """The name of the feature for one compartment of a frame."""
        for label in reference.labels:
            if label in self._reasons:
                raise Unavailable(self._reasons[label])
        names = [self._names[label] for label in reference.labels]
        if len(names) == 1:
            return names[0]
        tables = [self.features.tables[name] for name in names]
        if not all(table.keys() >= {"faces"} and table["faces"] and "at" not in table for table in tables):
            raise Unavailable(f"the members of datum {reference} are not single surfaces")
        return self._combined([tuple(table["faces"]) for table in tables], "-".join(reference.labels), names)

    def _feature(self, datum: Datum) -> str:
        if datum.obstacles:
            raise Unavailable("; ".join(datum.obstacles))
        if datum.targets:
            return self._of_targets(datum)
        if not datum.geometry:
            # The user can then name its faces in the task, and all that cites it is there already.
            self.features.tables[datum.label] = {"faces": []}
            return datum.label
        faces = self.features.faces_in(datum.geometry)
        element = self.features.element(faces)
        pieces = [faces] if element is not None and element.shape == "plane" else self.features.pieces(faces)
        if len(pieces) > 1:
            if walls := self.features.opposite_walls(faces):
                return self.features.mid_plane(walls, datum.label)
            return self._combined(pieces, datum.label)
        if self.features.element(pieces[0]) is None:
            raise Unavailable("it is a free form, which cannot be a datum")
        return self.features.on_faces(pieces[0], datum.label)

    def _combined(self, pieces: list[Faces], label: str, names: list[str] | None = None) -> str:
        """One datum of several features: coplanar or coaxial ones, opposite walls, steps, or a pattern."""
        features = self.features
        elements = [element for piece in pieces if (element := features.element(piece)) is not None]
        shapes, axis = (
            {each.shape for each in elements},
            elements[0].direction[0] if elements else np.zeros(3),
        )
        if len(elements) < len(pieces) or not all(is_parallel(axis, each.direction[0]) for each in elements):
            raise Unavailable("its faces are not coplanar, opposite, coaxial or a pattern")
        members = names or [features.on_faces(piece) for piece in pieces]
        if shapes == {"plane"}:
            faces = [face for piece in pieces for face in piece]
            if len(features.shape.by_surface(faces)) == 1:
                return features.on_faces(faces, label)
            if walls := features.opposite_walls(faces):
                return features.mid_plane(walls, label)
        elif shapes <= {"cylinder", "cone"} and features.are_coaxial(elements):
            return features.constructed("common", members, label)
        elif shapes == {"cylinder"}:
            return features.constructed("pattern", members, label)
        raise Unavailable("its faces are not coplanar, opposite, coaxial or a pattern")

    def _of_targets(self, datum: Datum) -> str:
        """A single area is a face of its own. Otherwise each target counts by one place, and a line by two."""
        targets = [self._placed(target) for target in datum.targets]
        if len(targets) == 1 and targets[0].kind not in ("point", "line"):
            return self._area(targets[0], datum.label)
        stops = [
            stop
            for target in targets
            for stop in self._stops(target, datum.label if len(targets) == 1 else None)
        ]
        near = [stop for stop in stops if stop.normal @ stops[0].normal > _SAME_SIDE]
        opposite = [stop for stop in stops if stop.normal @ stops[0].normal < -_SAME_SIDE]
        if len(near) == len(stops):
            return self._on_one_side(stops, datum.label)
        if 2 * len(near) == 2 * len(opposite) == len(stops):
            return self._between(near, opposite, datum.label)
        raise Unavailable("its targets lie neither on one side of the part, nor in pairs on opposite sides")

    def _placed(self, target: Target) -> Target:
        """The target with a centre, which an area may lack."""
        if target.centre is not None:
            return target
        corners = self.features.shape.only(self.features.faces_in(target.geometry)).corners.reshape(-1, 3)
        x, y, z = ((corners.min(axis=0) + corners.max(axis=0)) / 2).tolist()
        return replace(target, centre=(x, y, z), kind="area")

    def _area(self, target: Target, label: str) -> str:
        features = self.features
        if target.kind == "area" or not target.length:
            return features.on_faces(features.faces_in(target.geometry), label)
        faces = features.face_at(np.array(target.centre), target.length / 2)
        element = features.element(faces)
        if element is None or element.shape != "plane":
            raise Unavailable(f"its target {target.name} is an area on a curved face")
        normal = element.direction[0]
        within: Table = {"centre": features.lengths(target.centre), "axis": features.direction(normal)}
        if target.kind == "circle":
            within["diameter"] = features.length(target.length)
        elif target.direction is None or not target.width:
            raise Unavailable(f"the file does not say how its target {target.name} lies")
        else:
            within |= {"length": features.length(target.length), "width": features.length(target.width)}
            within["direction"] = features.direction(unit(reject(np.array(target.direction), normal)))
        return features.on_faces(faces, label, within=within)

    def _stops(self, target: Target, label: str | None) -> list[_Stop]:
        centre = np.array(target.centre)
        places = {label or target.name: centre}
        if target.kind == "line":
            if target.direction is None or not target.length:
                raise Unavailable(f"the file does not say how its target {target.name} lies")
            half = _ALONG_LINE * target.length * unit(np.array(target.direction))
            places = {f"{target.name}-start": centre - half, f"{target.name}-end": centre + half}
        try:
            faces, stops = self.features.face_at(centre), []
        except Unavailable:
            raise Unavailable(f"its target {target.name} lies on no face of the part") from None
        for name, place in places.items():
            feet = self.features.shape.only(faces).feet(place[None])
            own = self.features.on_faces(faces, name, at=self.features.lengths(feet.places[0]))
            stops.append(_Stop(own, feet.places[0], feet.normals[0]))
        return stops

    def _on_one_side(self, stops: list[_Stop], label: str) -> str:
        if len(stops) == 1:
            return stops[0].name
        normal = unit(np.mean([stop.normal for stop in stops], axis=0))
        heights = np.array([(stop.place - stops[0].place) @ normal for stop in stops])
        offsets = {"offsets": self.features.lengths(heights)} if np.ptp(heights) > DRAWN_PLACE else {}
        return self.features.constructed("targets", [stop.name for stop in stops], label, **offsets)

    def _between(self, near: list[_Stop], opposite: list[_Stop], label: str) -> str:
        """Targets that centre the part: the point, line or plane through the middles of their pairs."""
        partners = [min(opposite, key=lambda other: norm(other.place - stop.place)) for stop in near]
        if len({partner.name for partner in partners}) < len(partners):
            raise Unavailable("its targets on opposite sides do not form pairs")
        middles = [
            self.features.constructed(
                "mid-point",
                [stop.name, partner.name],
                label if len(near) == 1 else f"{stop.name}-{partner.name}",
            )
            for stop, partner in zip(near, partners, strict=True)
        ]
        if len(middles) == 1:
            return middles[0]
        return self.features.constructed("axis" if len(middles) == 2 else "targets", middles, label)

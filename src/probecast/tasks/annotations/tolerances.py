"""A model's geometrical tolerances as a task's characteristics. Their nominals are left to the model."""

import math
from collections.abc import Mapping

import numpy as np

from probecast.arrays import Floats
from probecast.formats.cad.annotations import Tolerance
from probecast.geometry.element import Element
from probecast.geometry.vectors import norm, reject, unit
from probecast.tasks.annotations.datums import Datums
from probecast.tasks.annotations.dimensions import one_or_several
from probecast.tasks.annotations.features import DRAWN_PLACE, Faces, FeatureTables, Table, is_parallel
from probecast.tasks.cad.scene import Unavailable
from probecast.tolerancing.datums.system import written

PROFILES = ("profile", "line-profile")
ORIENTATIONS = ("parallelism", "perpendicularity", "angularity")
_FORMS = ("straightness", "flatness", "roundness", "cylindricity", "sphericity")
_RUNOUTS = ("circular-runout", "total-runout")
_OF_CENTRES = ("position", "coaxiality", "concentricity", "symmetry")
_ON_LINES = (8, 9)  # the lines of a wall, and the points of each, for their straightness
_STEPS_IN_WINDOW, _MOST_FOR_WINDOWS = 3, 5000  # points that are planned for a zone per unit length or area
_MARGIN, _MARGIN_SHARE = 2.0, 0.1  # from the edges: in mm, and at most this share of the shorter side
_ON_FACE = (24, 3)  # the points of each ring, and the rings, for the circular run-out of a face


class Tolerances:
    """Makes one table at a time. `undecided` then says why the value cannot be judged, if so."""

    def __init__(
        self, features: FeatureTables, datums: Datums, sizes: Mapping[str, tuple[float, float]]
    ) -> None:
        self.features, self.datums, self.sizes = features, datums, sizes
        self.undecided: str | None = None

    def table(self, tolerance: Tolerance) -> Table:
        self.undecided = tolerance.doubt
        if tolerance.type not in (*PROFILES, *ORIENTATIONS, *_FORMS, *_RUNOUTS, *_OF_CENTRES):
            raise Unavailable(f"a tolerance of the kind {tolerance.type!r} is not evaluated")
        if tolerance.value is None:
            raise Unavailable("the file gives it no value")
        faces, datums = self._faces(tolerance), self.datum_names(tolerance)
        names = self._toleranced(tolerance, faces)
        table: Table = {"type": self._type(tolerance, names), **one_or_several(names)}
        if datums:
            table["datums"] = [
                written(name, each.material) for name, each in zip(datums, tolerance.datums, strict=True)
            ]
        table |= self._associations(tolerance, datums)
        table["tolerance"] = self.features.length(tolerance.value)
        table |= self._zone(tolerance, names, datums) | self._material(tolerance, names)
        table |= self._per(tolerance, names) or self._lines(tolerance, names)
        for name in names if tolerance.type == "circular-runout" else ():
            if self._shape(name) == "plane":
                self.features.tables[name]["sampling"] = self._rings(datums)
        if tolerance.simultaneous is not None and tolerance.type in ("position", "profile"):
            table["simultaneous"] = tolerance.simultaneous
        return table

    def datum_names(self, tolerance: Tolerance) -> list[str]:
        return [self.datums.feature_of(reference) for reference in tolerance.datums]

    def _associations(self, tolerance: Tolerance, datums: list[str]) -> Table:
        """Holes of two sizes have no pins that expand together. At (M) or (L), their boundaries hold the part."""

        def is_mixed(name: str) -> bool:
            own = self.features.tables[name]
            members = own["features"] if own.get("construction") == "pattern" else []
            return len({round(self.features.patch(member).radius, 3) for member in members}) > 1

        mixed = [
            bool(each.material) and is_mixed(name)
            for name, each in zip(datums, tolerance.datums, strict=True)
        ]
        if not any(mixed):
            return {}
        return {"association": ["least-squares" if each else "outer-tangent" for each in mixed]}

    def _faces(self, tolerance: Tolerance) -> Faces:
        """The faces that it points to. A straightness may show its direction by a line that is drawn on one."""
        geometry = tolerance.geometry
        if tolerance.type == "straightness" and not geometry.faces and _drawn_line(tolerance) is not None:
            return self.features.face_at(np.mean(geometry.curves[0], axis=0))
        return self.features.faces_in(geometry)

    def _element(self, name: str) -> Element | None:
        """The model's element of a feature on faces; None for a free form or a constructed feature."""
        faces = self.features.tables[name].get("faces")
        return self.features.element(faces) if faces else None

    def _shape(self, name: str) -> str | None:
        element = self._element(name)
        return self.features.tables[name].get("shape") or (None if element is None else element.shape)

    def _type(self, tolerance: Tolerance, names: list[str]) -> str:
        is_ball = tolerance.type == "roundness" and self._shape(names[0]) == "sphere"
        return "sphericity" if is_ball else tolerance.type

    def _toleranced(self, tolerance: Tolerance, faces: Faces) -> list[str]:
        """The features that its zones hold."""
        features = self.features
        if tolerance.type in PROFILES:
            return [features.on_faces(faces)]
        walls = features.opposite_walls(faces)
        if walls and (tolerance.type in _OF_CENTRES or tolerance.material is not None):
            return [features.mid_plane(walls)]
        pieces = features.pieces(faces)
        elements = [element for piece in pieces if (element := features.element(piece)) is not None]
        if len(elements) < len(pieces):
            raise Unavailable(f"a {tolerance.type} is not evaluated on a free form")
        shapes = {each.shape for each in elements}
        if tolerance.type in _OF_CENTRES and "plane" in shapes and len(features.shape.by_surface(faces)) > 1:
            return self._slots(pieces, elements)
        if tolerance.is_common_zone and len(pieces) > 1 and tolerance.type != "position":
            if shapes == {"plane"} and features.element(faces) is not None:
                return [features.on_faces(faces)]
            if not ("plane" not in shapes and features.are_coaxial(elements)):
                raise Unavailable("its common zone is for features that are neither coplanar nor coaxial")
            return [features.constructed("common", [features.on_faces(piece) for piece in pieces])]
        return [features.on_faces(piece) for piece in pieces]

    def _slots(self, pieces: list[Faces], elements: list[Element]) -> list[str]:
        """The median planes of several slots or tabs. Each wall goes with the nearest one that is opposite."""
        if any(each.shape != "plane" for each in elements):
            raise Unavailable("it holds for the whole outline of a slot or a pocket, which is not evaluated")
        found = {}
        for piece, own in zip(pieces, elements, strict=True):
            gaps = {
                other: float(np.linalg.norm(each.point - own.point))
                for other, each in zip(pieces, elements, strict=True)
                if self.features.opposite_walls([*piece, *other])
            }
            if not gaps:
                raise Unavailable("its planes are not the opposite walls of slots or tabs")
            found[piece] = min(gaps, key=gaps.__getitem__)
        if any(found[other] != piece for piece, other in found.items()):
            raise Unavailable("its planes do not pair up as the walls of slots or tabs")
        pairs = [self.features.opposite_walls([*piece, *other]) for piece, other in found.items()]
        return list(dict.fromkeys(self.features.mid_plane(walls) for walls in pairs if walls))

    def _lines(self, tolerance: Tolerance, names: list[str]) -> Table:
        """The key for a straightness that holds for each line of a surface, and not for an axis."""
        if tolerance.type != "straightness" or _is_of_axis(tolerance):
            return {}
        directions = []
        for name in names:
            if (element := self._element(name)) is None:
                raise Unavailable("the straightness of a derived feature needs a cylindrical zone")
            along: Floats | None = element.direction[0]
            if element.shape == "plane":
                section = tolerance.section
                along = (
                    _drawn_line(tolerance)
                    if section is None
                    else unit(np.cross(section, element.direction[0]))
                )
            else:
                self.features.tables[name].setdefault("sampling", list(_ON_LINES))
            if along is None or not np.isfinite(along).all():
                raise Unavailable("the file does not say in which direction its lines run")
            directions.append(along)
        if not all(is_parallel(directions[0], each) for each in directions):
            raise Unavailable("the lines of its features run in different directions")
        return {"along": self.features.direction(directions[0])}

    def _rings(self, datums: list[str]) -> Table:
        """The sampling of a face in circles about the datum axis."""
        for name in datums:
            members = self.features.tables[name].get("features", [name])
            element = self._element(members[0])
            if element is not None and element.shape in ("cylinder", "cone"):
                return {
                    "pattern": "rings",
                    "points": list(_ON_FACE),
                    "about": self.features.lengths(element.point[0]),
                }
        raise Unavailable("its datums give no axis")

    def _zone(self, tolerance: Tolerance, names: list[str], datums: list[str]) -> Table:
        """The keys for the shape and the place of its zone."""
        features, keys = self.features, Table()
        if tolerance.outside is not None:
            keys["outside"] = features.length(tolerance.outside)
        if tolerance.type == "line-profile" and tolerance.section is not None:
            keys["section"] = features.direction(tolerance.section)
        if tolerance.tangent:
            keys["tangent"] = True
        if tolerance.projected is not None:
            keys |= {
                "projected": features.length(tolerance.projected),
                **self._projected_from(tolerance, names, datums),
            }
        is_round = self._shape(names[0]) in ("cylinder", "cone", "sphere")
        if not is_round or tolerance.type not in ("position", *ORIENTATIONS):
            return keys
        if tolerance.zone in ("cylinder", "sphere"):
            if tolerance.zone != ("sphere" if self._shape(names[0]) == "sphere" else "cylinder"):
                raise Unavailable(
                    f"a zone that is a {tolerance.zone} is not evaluated for a {self._shape(names[0])}"
                )
            return keys if tolerance.type == "position" else keys | {"zone": "cylinder"}
        if tolerance.type == "position" and tolerance.zone_direction is not None:
            return keys | {"across": features.direction(tolerance.zone_direction)}
        if tolerance.type == "position" or self._has_no_one_direction(tolerance, datums):
            self.undecided = (
                "its zone has no diameter sign, and the file does not say between which planes it lies; "
                "the value is that of a round zone, which is never smaller"
            )
        return keys

    def _has_no_one_direction(self, tolerance: Tolerance, datums: list[str]) -> bool:
        """Whether an axis is square to a datum plane or along a datum axis, so that its zone could face any way."""
        is_to_plane = bool(datums) and self._shape(datums[0]) not in ("cylinder", "cone")
        return tolerance.type == ("perpendicularity" if is_to_plane else "parallelism")

    def _projected_from(self, tolerance: Tolerance, names: list[str], datums: list[str]) -> Table:
        """The face at which a projected zone starts: as the file says, or the primary datum if the hole ends there."""
        if tolerance.projected_from.faces:
            return {
                "projected_from": self.features.on_faces(self.features.faces_in(tolerance.projected_from))
            }
        plane = self._element(datums[0]) if datums else None
        if plane is not None and plane.shape == "plane" and tolerance.projected is not None:
            faces = self.features.tables[names[0]].get("faces", ())
            heights = (
                self.features.shape.only(faces).corners.reshape(-1, 3) - plane.point[0]
            ) @ plane.direction[0]
            # A chamfer may lie between the hole and its face.
            if len(heights) and np.abs(heights).min() <= np.ptp(heights) / 4:
                return {}
        raise Unavailable("the file does not say at which face its projected zone starts")

    def _material(self, tolerance: Tolerance, names: list[str]) -> Table:
        if tolerance.material is None:
            return {}
        sizes = {self.sizes.get(name) for name in names}
        if None in sizes or tolerance.maximum is not None:
            lacks = (
                "its bonus has a maximum"
                if None not in sizes
                else "the model gives its feature no limits of size"
            )
            self.undecided = f"{lacks}, so its value is without the bonus"
            return {}
        for name in names:
            self.features.tables[name]["size"] = self.features.lengths(self.sizes[name])
        return {"material": tolerance.material}

    def _per(self, tolerance: Tolerance, names: list[str]) -> Table:
        if not tolerance.per:
            return {}
        is_axis = tolerance.type == "straightness" and _is_of_axis(tolerance)
        if not (is_axis or tolerance.type == "flatness") or tolerance.material is not None:
            raise Unavailable(f"this {tolerance.type} per unit length or area is not evaluated")
        sides = self.features.lengths(dict.fromkeys(tolerance.per))
        keys: Table = {"per": sides[0] if len(sides) == 1 else sides}
        if len(sides) > 1:
            raise Unavailable("the file does not say which way its unit area lies")
        patches = {name: self.features.patch(name) for name in names}
        for name, patch in patches.items():
            margin = round(min(_MARGIN, _MARGIN_SHARE * min(patch.sides)), 2)
            counts = [
                math.ceil(_STEPS_IN_WINDOW * (side - 2 * margin) / tolerance.per[0]) + 1
                for side in patch.sides
            ]
            counts[0] = _ON_FACE[0] if is_axis else counts[0]
            if math.prod(counts) <= _MOST_FOR_WINDOWS:
                self.features.tables[name]["sampling"] = {
                    "points": counts,
                    "margin": self.features.length(margin),
                }
        if tolerance.per_is_circle:
            return keys | {"area": "round"}
        # A square's sides follow those of the face.
        return keys if is_axis else keys | {"along": self.features.direction(patches[names[0]].axes[0])}


def _drawn_line(tolerance: Tolerance) -> Floats | None:
    """The direction of the one straight line that it points to, if so."""
    if len(tolerance.geometry.curves) != 1 or len(places := np.array(tolerance.geometry.curves[0])) < 2:
        return None
    direction = unit(places[-1] - places[0])
    return direction if norm(reject(places - places[0], direction)).max() < DRAWN_PLACE else None


def _is_of_axis(tolerance: Tolerance) -> bool:
    return tolerance.zone == "cylinder" or tolerance.material is not None

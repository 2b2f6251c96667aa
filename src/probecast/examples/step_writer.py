"""Writing a synthetic part as STEP AP242: a plate with holes, and its datums, tolerances and dimensions."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

Point = tuple[float, float]
_UP, _DOWN, _ALONG_X = (0.0, 0.0, 1.0), (0.0, 0.0, -1.0), (1.0, 0.0, 0.0)
_MATERIALS = {"M": ".MAXIMUM_MATERIAL_REQUIREMENT.", "L": ".LEAST_MATERIAL_REQUIREMENT."}
_WITH_OPTIONAL_DATUMS = ("POSITION", "SURFACE_PROFILE", "LINE_PROFILE")


@dataclass(frozen=True)
class Wall:
    """One stretch of a plate's outline, with the material on its left. An arc has a centre."""

    name: str
    start: Point
    end: Point
    centre: Point | None = None
    is_concave: bool = False


def hole(name: str, centre: Point, diameter: float) -> list[Wall]:
    """Two halves, as most CAD systems write it."""
    x, y = centre
    right, left = (x + diameter / 2, y), (x - diameter / 2, y)
    return [
        Wall(name, right, left, centre, is_concave=True),
        Wall(name, left, right, centre, is_concave=True),
    ]


def quoted(text: str) -> str:
    characters = (
        each if " " <= each <= "~" else f"\\X4\\{ord(each):08X}\\X0\\"
        for each in text.replace("\\", "\\\\").replace("'", "''")
    )
    return f"'{''.join(characters)}'"


def _real(value: float) -> str:
    return f"{value:#.15G}".rstrip("0") if value == 0 or 1e-4 <= abs(value) < 1e14 else f"{value:.14E}"


def _list(entities: Iterable[str]) -> str:
    return f"({','.join(entities)})"


class StepWriter:
    """Each method adds entities, and returns the name of the main one, such as "#12". Lengths are given in mm.

    `faces` has the faces of each wall by its name, and those of "top" and "bottom".
    """

    def __init__(self, name: str, *, in_inches: bool = False) -> None:
        self._lines: list[str] = []
        self._name = name
        self._unit_size = 25.4 if in_inches else 1.0
        self._datums: dict[str, str] = {}
        self.faces: dict[str, list[str]] = {}
        self.unit = self.add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))")
        if in_inches:
            factor = self.add(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),{self.unit})")
            exponents = self.add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)")
            self.unit = self.add(
                f"(CONVERSION_BASED_UNIT('inch',{factor})LENGTH_UNIT()NAMED_UNIT({exponents}))"
            )
        self.radian = self.add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))")
        steradian = self.add("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())")
        accuracy = self.add(
            f"UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE({self._length(1e-6)}),{self.unit},"
            "'distance_accuracy_value','')"
        )
        self.context = self.add(
            f"(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({accuracy}))"
            f"GLOBAL_UNIT_ASSIGNED_CONTEXT(({self.unit},{self.radian},{steradian}))REPRESENTATION_CONTEXT('','3D'))"
        )
        self.definition, self.shape = self.product(name)
        self.representation = ""  # of the solid

    def add(self, entity: str) -> str:
        name = f"#{len(self._lines) + 1}"
        self._lines.append(f"{name}={entity};")
        return name

    def text(self) -> str:
        header = (
            "ISO-10303-21;",
            "HEADER;",
            "FILE_DESCRIPTION(('A synthetic part'),'2;1');",
            f"FILE_NAME({quoted(self._name)},'2000-01-01T00:00:00',(''),(''),'probecast','probecast','');",
            "FILE_SCHEMA(('AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF { 1 0 10303 442 1 1 4 }'));",
            "ENDSEC;",
        )
        return "\n".join([*header, "DATA;", *self._lines, "ENDSEC;", "END-ISO-10303-21;", ""])

    def product(self, name: str) -> tuple[str, str]:
        """Its definition, and its shape."""
        application = self.add("APPLICATION_CONTEXT('managed model based 3d engineering')")
        self.add(
            "APPLICATION_PROTOCOL_DEFINITION('international standard',"
            f"'ap242_managed_model_based_3d_engineering',2014,{application})"
        )
        discipline = self.add(f"PRODUCT_CONTEXT('',{application},'mechanical')")
        product = self.add(f"PRODUCT({quoted(name)},{quoted(name)},'',({discipline}))")
        formation = self.add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
        stage = self.add(f"PRODUCT_DEFINITION_CONTEXT('part definition',{application},'design')")
        definition = self.add(f"PRODUCT_DEFINITION('','',{formation},{stage})")
        return definition, self.add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")

    def _length(self, value: float) -> str:
        return _real(value / self._unit_size)

    def point(self, place: Iterable[float]) -> str:
        return self.add(f"CARTESIAN_POINT('',{_list(map(self._length, place))})")

    def _direction(self, vector: Sequence[float]) -> str:
        return self.add(f"DIRECTION('',{_list(_real(each / math.hypot(*vector)) for each in vector)})")

    def placement(
        self, origin: Iterable[float], z: Sequence[float] = _UP, x: Sequence[float] = _ALONG_X, name: str = ""
    ) -> str:
        axes = f"{self._direction(z)},{self._direction(x)}"
        return self.add(f"AXIS2_PLACEMENT_3D({quoted(name)},{self.point(origin)},{axes})")

    def plate(self, outline: Sequence[Wall], holes: Iterable[Sequence[Wall]], height: float) -> str:
        """The solid between z = 0 and `height`."""
        tops, bottoms, faces = [], [], []
        for walls in (outline, *holes):
            lower, upper, upright = self._edges(walls, height)
            for index, wall in enumerate(walls):
                following = upright[(index + 1) % len(walls)]
                edges = [
                    (lower[index], True),
                    (following, True),
                    (upper[index], False),
                    (upright[index], False),
                ]
                faces.append(self._face(wall.name, [edges], self._surface(wall), is_out=not wall.is_concave))
            tops.append([(edge, True) for edge in upper])
            bottoms.append([(edge, False) for edge in reversed(lower)])
        faces.append(self._face("top", tops, self.add(f"PLANE('',{self.placement((0, 0, height))})")))
        faces.append(self._face("bottom", bottoms, self.add(f"PLANE('',{self.placement((0, 0, 0), _DOWN)})")))
        shell = self.add(f"CLOSED_SHELL('',{_list(faces)})")
        solid = self.add(f"MANIFOLD_SOLID_BREP('',{shell})")
        self.representation = self.add(f"ADVANCED_BREP_SHAPE_REPRESENTATION('',({solid}),{self.context})")
        self.add(f"SHAPE_DEFINITION_REPRESENTATION({self.shape},{self.representation})")
        return solid

    def _edges(self, walls: Sequence[Wall], height: float) -> tuple[list[str], list[str], list[str]]:
        """Of each wall: the edge below, the one above, and the one that rises from its start."""
        levels, corners = [], []
        for z in (0.0, height):
            starts = [self.add(f"VERTEX_POINT('',{self.point((*wall.start, z))})") for wall in walls]
            ends = [*starts[1:], starts[0]]
            corners.append(starts)
            levels.append([self._edge(*each, z) for each in zip(walls, starts, ends, strict=True)])
        upright = [
            self.add(f"EDGE_CURVE('',{low},{high},{self._line((*wall.start, 0), _UP)},.T.)")
            for wall, low, high in zip(walls, *corners, strict=True)
        ]
        return levels[0], levels[1], upright

    def _edge(self, wall: Wall, start: str, end: str, z: float) -> str:
        if wall.centre is None:
            curve = self._line((*wall.start, z), _step(wall.start, wall.end))
        else:
            radius = self._length(math.dist(wall.start, wall.centre))
            curve = self.add(f"CIRCLE('',{self.placement((*wall.centre, z))},{radius})")
        return self.add(f"EDGE_CURVE('',{start},{end},{curve},{_flag(not wall.is_concave)})")

    def _line(self, start: Iterable[float], direction: Sequence[float]) -> str:
        vector = self.add(f"VECTOR('',{self._direction(direction)},1.)")
        return self.add(f"LINE('',{self.point(start)},{vector})")

    def _surface(self, wall: Wall) -> str:
        if wall.centre is None:
            along = _step(wall.start, wall.end)
            return self.add(f"PLANE('',{self.placement((*wall.start, 0), (along[1], -along[0], 0), along)})")
        radius = self._length(math.dist(wall.start, wall.centre))
        return self.add(f"CYLINDRICAL_SURFACE('',{self.placement((*wall.centre, 0))},{radius})")

    def _face(
        self, name: str, loops: list[list[tuple[str, bool]]], surface: str, *, is_out: bool = True
    ) -> str:
        """`loops` has the outer one first. `is_out` says whether the surface's normal leaves the material."""
        bounds: list[str] = []
        for edges in loops:
            oriented = [self.add(f"ORIENTED_EDGE('',*,*,{edge},{_flag(forward)})") for edge, forward in edges]
            loop = self.add(f"EDGE_LOOP('',{_list(oriented)})")
            bounds.append(self.add(f"{'FACE_BOUND' if bounds else 'FACE_OUTER_BOUND'}('',{loop},.T.)"))
        face = self.add(f"ADVANCED_FACE({quoted(name)},{_list(bounds)},{surface},{_flag(is_out)})")
        self.faces.setdefault(name, []).append(face)
        return face

    def standard(self, name: str) -> None:
        """Name the standard that the part is toleranced to, such as "ISO 1101"."""
        kind = self.add("DOCUMENT_TYPE('configuration controlled document version')")
        document = self.add(f"DOCUMENT({quoted(name)},'dimensioning standard',$,{kind})")
        self.add(f"APPLIED_DOCUMENT_REFERENCE({document},'',({self.definition}))")

    def feature(self, *names: str, kind: str = "SHAPE_ASPECT") -> str:
        """The faces of the walls that are named. Anything else may be given as an entity."""
        items = [item for name in names for item in self.faces.get(name, [name])]
        aspect = self.add(f"{kind}('','',{self.shape},.T.)")
        owners = f"'','',{aspect},{self.representation}"
        if len(items) == 1:
            self.add(f"GEOMETRIC_ITEM_SPECIFIC_USAGE({owners},{items[0]})")
        elif items:
            self.add(
                f"ITEM_IDENTIFIED_REPRESENTATION_USAGE({owners},SET_REPRESENTATION_ITEM({_list(items)}))"
            )
        return aspect

    def pattern(self, *names: str) -> str:
        group = self.add(f"COMPOSITE_GROUP_SHAPE_ASPECT('','pattern of features',{self.shape},.T.)")
        for name in names:
            self.relate(group, self.feature(name))
        return group

    def relate(self, relating: str, related: str, name: str = "") -> str:
        return self.add(f"SHAPE_ASPECT_RELATIONSHIP({quoted(name)},'',{relating},{related})")

    def datum(self, label: str, *names: str) -> str:
        self._datums[label] = self.add(f"DATUM('','',{self.shape},.F.,{quoted(label)})")
        if names:
            self.relate(self.feature(*names, kind="DATUM_FEATURE"), self._datums[label])
        return self._datums[label]

    def measure(self, value: float, name: str = "") -> str:
        return self.add(
            "(LENGTH_MEASURE_WITH_UNIT()MEASURE_REPRESENTATION_ITEM()"
            f"MEASURE_WITH_UNIT(LENGTH_MEASURE({self._length(value)}),{self.unit})REPRESENTATION_ITEM({quoted(name)}))"
        )

    def tolerance(
        self,
        name: str,
        kind: str,
        value: float,
        feature: str,
        datums: Sequence[str] = (),
        *,
        modifiers: Sequence[str] = (),
        zone: str | None = None,
        more: Mapping[str, str] | None = None,
    ) -> str:
        """`kind` is as in "FLATNESS", and a datum as in "B(M)" or "A-B". `more` has further supertypes' values."""
        records = {"GEOMETRIC_TOLERANCE": f"{quoted(name)},'',{self.measure(value)},{feature}"}
        if datums:
            compartments = _list(map(self._compartment, datums))
            system = self.add(f"DATUM_SYSTEM('','',{self.shape},.F.,{compartments})")
            records["GEOMETRIC_TOLERANCE_WITH_DATUM_REFERENCE"] = f"({system})"
        if modifiers:
            records["GEOMETRIC_TOLERANCE_WITH_MODIFIERS"] = _list(f".{each}." for each in modifiers)
        if modifiers or more or (datums and kind in _WITH_OPTIONAL_DATUMS):
            records |= {f"{kind}_TOLERANCE": "", **(more or {})}
            tolerance = self.add(f"({''.join(f'{key}({records[key]})' for key in sorted(records))})")
        else:
            tolerance = self.add(f"{kind}_TOLERANCE{_list(records.values())}")
        if zone:
            self.zone(tolerance, zone)
        return tolerance

    def zone(self, tolerance: str, form: str) -> str:
        named = self.add(f"TOLERANCE_ZONE_FORM({quoted(form)})")
        return self.add(f"TOLERANCE_ZONE('','',{self.shape},.F.,({tolerance}),{named})")

    def _compartment(self, written: str) -> str:
        labels, _, material = written.removesuffix(")").partition("(")
        modifiers = f"(SIMPLE_DATUM_REFERENCE_MODIFIER({_MATERIALS[material]}))" if material else "$"
        datums = [self._datums[label] for label in labels.split("-")]
        base = datums[0]
        if len(datums) > 1:
            elements = (
                self.add(f"DATUM_REFERENCE_ELEMENT('','',{self.shape},.F.,{each},$)") for each in datums
            )
            base = f"COMMON_DATUM_LIST({_list(elements)})"
        return self.add(f"DATUM_REFERENCE_COMPARTMENT('','',{self.shape},.F.,{base},{modifiers})")

    def dimension(
        self,
        kind: str,
        features: Sequence[str],
        nominal: float,
        deviations: tuple[float, float] | None = None,
        *,
        items: Sequence[str] = (),
    ) -> str:
        """A size of one feature, such as a "diameter", or the "linear distance" between two."""
        if len(features) == 1:
            dimension = self.add(f"DIMENSIONAL_SIZE({features[0]},{quoted(kind)})")
        else:
            dimension = self.add(f"DIMENSIONAL_LOCATION({quoted(kind)},'',{','.join(features)})")
        values = _list([self.measure(nominal, "nominal value"), *items])
        representation = self.add(f"SHAPE_DIMENSION_REPRESENTATION('',{values},{self.context})")
        self.add(f"DIMENSIONAL_CHARACTERISTIC_REPRESENTATION({dimension},{representation})")
        if deviations:
            bounds = self.add(f"TOLERANCE_VALUE{_list(map(self.measure, deviations))}")
            self.add(f"PLUS_MINUS_TOLERANCE({bounds},{dimension})")
        return dimension


def _flag(value: bool) -> str:
    return ".T." if value else ".F."


def _step(start: Point, end: Point) -> tuple[float, float, float]:
    return end[0] - start[0], end[1] - start[1], 0.0

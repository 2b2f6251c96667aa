"""Faces from the nominals of features, for a QIF file that has no topology. Few nominals give an extent."""

from contextlib import suppress
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.cad import charts
from probecast.cad.boundary import Boundary, CoEdge, Trimmed, border
from probecast.cad.charts import TURN, Chart, Spindle
from probecast.cad.curves import Curve, Unbuildable, ellipse, polyline
from probecast.formats.cad.qif.space import Space, name_of
from probecast.formats.cad.qif.surfaces import AXIS, GLOBE, globe_domain
from probecast.formats.qif.document import Document, text
from probecast.formats.qif.understood import invalidity
from probecast.geometry.vectors import cross, perpendiculars

_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]], dtype=float)


def boundary_of_features(document: Document) -> Boundary:
    faces: dict[str, Trimmed | Floats] = {}
    for nominal in document.root.iterfind("Features/FeatureNominals/*"):
        faces |= faces_of_feature(document, nominal)
    return Boundary(faces, {})


def faces_of_feature(document: Document, nominal: Element) -> dict[str, Trimmed]:
    """Its face, named by its id; the two walls "#id.1" and "#id.2" of a slot; or none."""
    space, reference = Space(document, nominal), nominal.find("FeatureDefinitionId")
    if reference is None or any(map(invalidity, nominal.iter())):
        return {}
    definition = document.target(nominal, reference, "Definition")
    kind, side = nominal.tag.removesuffix("FeatureNominal"), text(definition, "InternalExternal")
    with suppress(Unbuildable), np.errstate(all="ignore"):
        if kind == "Plane":
            return {name_of(nominal): _outlined(space, nominal)}
        if side not in ("INTERNAL", "EXTERNAL"):
            return {}
        if kind == "OppositeParallelPlanes":
            walls = enumerate(_walls(space, nominal, definition), 1)
            return {f"{name_of(nominal)}.{at}": _whole(chart, side) for at, chart in walls}
        return {name_of(nominal): _whole(_round(space, nominal, definition, kind), side)}
    return {}


def _whole(chart: Chart, side: str) -> Trimmed:
    return Trimmed(chart, (border(chart),), is_turned=side == "INTERNAL")


def _require(owner: Element, *paths: str) -> None:
    if any(owner.find(path) is None for path in paths):
        raise Unbuildable("its nominal gives no extent")


def _outlined(space: Space, nominal: Element) -> Trimmed:
    origin, axes = (
        space.point(nominal, "Location"),
        np.array(perpendiculars(space.direction(nominal, "Normal"))),
    )
    trace: Curve
    if (circle := nominal.find("Circle")) is not None:
        x, y = np.eye(2) * space.length(circle, "Diameter") / 2
        trace = ellipse(axes @ (space.point(circle, "CenterPoint") - origin), x, y, np.array([0, TURN]))
    else:
        if (rectangle := nominal.find("Rectangle")) is not None:
            corner, sides = rectangle_of(space, rectangle)
            outline = corner + _SQUARE @ sides
        else:
            _require(nominal, "PolyLine")
            outline = space.points(nominal, "PolyLine")
        trace = polyline((np.concatenate([outline, outline[:1]]) - origin) @ axes.T)
    flat = trace.spread(1)
    chart = charts.plane(origin, axes[0], axes[1], np.array([flat.min(axis=0), flat.max(axis=0)]))
    return Trimmed(chart, ((CoEdge(None, trace),),))


def rectangle_of(space: Space, rectangle: Element) -> tuple[Floats, Floats]:
    """A corner, and the two sides (2, 3) from it: the length, and the width."""
    sides = [
        space.length(rectangle, each) * space.direction(rectangle, f"{each}Direction")
        for each in ("Length", "Width")
    ]
    return space.point(rectangle, "CornerPoint"), np.array(sides)


def _walls(space: Space, nominal: Element, definition: Element) -> list[Chart]:
    """Both walls, with normals away from the median plane. Round ends take their share of the length."""
    _require(nominal, "LengthVector")
    _require(definition, "Length", "Depth")
    width, length, depth = (space.length(definition, each) for each in ("Width", "Length", "Depth"))
    end = text(definition, "EndType/SlotEndEnum")
    if end not in ("ROUND", "FLAT", "OPEN"):
        raise Unbuildable("the ends of its walls are not known")
    half = np.array([length - width if end == "ROUND" else length, depth]) / 2
    if not (half > 0).all():
        raise Unbuildable("its walls have no area")
    centre, normal = space.point(nominal, "CenterPlane/Point"), space.direction(nominal, "CenterPlane/Normal")
    along = space.direction(nominal, "LengthVector")
    return [
        charts.plane(centre + width / 2 * outward, along, cross(outward, along), np.array([-half, half]))
        for outward in (normal, -normal)
    ]


def _spindle(space: Space, nominal: Element, origin: str, axis: str, start: str) -> Spindle:
    if nominal.find(start) is not None:
        return space.spindle(nominal, origin, axis, start)
    along = np.eye(3)[2] if nominal.find(axis) is None else space.direction(nominal, axis)
    return Spindle(space.point(nominal, origin), along, perpendiculars(along)[0])


def _round(space: Space, nominal: Element, definition: Element, kind: str) -> Chart:
    # A toroidal segment is left out: files call a concave fillet internal or external, so its side is not known.
    if kind in ("Sphere", "SphericalSegment", "Torus"):
        is_sphere = kind.startswith("Spher")
        axis = f"{GLOBE}/DirNorthPole" if is_sphere else "AxisVector"
        spindle = _spindle(space, nominal, "Location", axis, f"{GLOBE}/DirMeridianPrime")
        latitude = TURN / 4 if is_sphere else TURN / 2
        whole = np.array([[0, -latitude], [TURN, latitude]])
        domain = whole if nominal.find(GLOBE) is None else globe_domain(space, nominal)
        radius = 0.0 if is_sphere else space.length(definition, "MajorDiameter") / 2
        tube = space.length(definition, "Diameter" if is_sphere else "MinorDiameter") / 2
        return charts.torus(spindle, radius, tube, domain)
    if kind not in ("Cylinder", "CylindricalSegment", "Cone", "ConicalSegment"):
        raise Unbuildable("its shape is no surface of a known kind")
    _require(nominal, *AXIS)
    spindle, radius = (
        _spindle(space, nominal, *AXIS, "Sweep/DirBeg"),
        space.length(definition, "Diameter") / 2,
    )
    angles = (
        np.array([0, TURN]) if nominal.find("Sweep") is None else space.angles(nominal, "Sweep/DomainAngle")
    )
    if kind.startswith("Cylind"):
        _require(definition, "Length")
        return charts.cone(spindle, (radius, radius), space.length(definition, "Length"), angles)
    _require(definition, "LargeEndDistance")
    slope = float(np.tan(half_angle_of(space.document, definition)))
    if not slope > 0:
        raise Unbuildable("its cone has no angle")
    is_pointed = definition.find("SmallEndDistance") is None
    first = -radius / slope if is_pointed else space.length(definition, "SmallEndDistance")
    last = space.length(definition, "LargeEndDistance")
    moved = Spindle(spindle.origin + first * spindle.axis, spindle.axis, spindle.start)
    return charts.cone(moved, (max(0.0, radius + slope * first), radius + slope * last), last - first, angles)


def half_angle_of(document: Document, definition: Element) -> float:
    """Of a cone; zero if its definition has none."""
    half, full = (document.quantity(definition, f"{each}Angle", "Angular") for each in ("Half", "Full"))
    return half or (full or 0.0) / 2

"""QIF's surfaces, with the parameters in which the file draws the boundaries of faces."""

from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.cad import charts
from probecast.cad.charts import Chart
from probecast.cad.curves import Unbuildable
from probecast.formats.cad.qif.curves import core_of, curve_of, knots_of, pieces_of, powers, weights_of
from probecast.formats.cad.qif.space import Space, is_set

AXIS = ("Axis/AxisPoint", "Axis/Direction")
GLOBE = "LatitudeLongitudeSweep"


def chart_of(space: Space, owner: Element) -> Chart:
    core = core_of(space, owner)
    kind = core.tag.removesuffix("23Core")
    if kind == "Plane":
        domain = np.column_stack([space.attribute(core, f"domain{each}", 2) for each in "UV"])
        along_u, along_v = space.vector(core, "DirU"), space.vector(core, "DirV")
        return charts.plane(space.point(core, "Origin"), along_u, along_v, domain)
    if kind in ("Cylinder", "Cone"):
        names = ("Diameter",) * 2 if kind == "Cylinder" else ("DiameterBottom", "DiameterTop")
        bottom, top = (space.length(core, name) / 2 for name in names)
        spindle, length = space.spindle(core, *AXIS, "Sweep/DirBeg"), space.length(core, "Length")
        chart = charts.cone(spindle, (bottom, top), length, space.angles(core, "Sweep/DomainAngle"))
        return _stretched(space, core, chart, space.scale(core), length if is_set(core, "turnedV") else 0.0)
    if kind == "Sphere":
        spindle = space.spindle(core, "Location", f"{GLOBE}/DirNorthPole", f"{GLOBE}/DirMeridianPrime")
        chart = charts.torus(spindle, 0.0, space.length(core, "Diameter") / 2, globe_domain(space, core))
        return _stretched(space, core, chart, 1.0, 0.0)
    if kind == "Torus":
        radius, tube = (space.length(core, name) / 2 for name in ("DiameterMajor", "DiameterMinor"))
        spindle = space.spindle(core, *AXIS, f"{GLOBE}/DirMeridianPrime")
        chart = charts.torus(spindle, radius, tube, globe_domain(space, core))
        return _stretched(space, core, chart, 1.0, space.attribute(core, "offsetV", 1, "0")[0])
    if kind == "Nurbs":
        return _nurbs(space, core)
    if kind == "Spline":
        return _polynomials(space, core)
    if kind == "Offset":
        return charts.offset(chart_of(space, space.child(core, "Surface")), space.length(core, "Distance"))
    return _swept(space, core, kind)


def globe_domain(space: Space, owner: Element) -> Floats:
    return np.column_stack(
        [space.angles(owner, f"{GLOBE}/Domain{each}") for each in ("Longitude", "Latitude")]
    )


def _stretched(space: Space, core: Element, chart: Chart, unit_of_v: float, start_of_v: float) -> Chart:
    """The chart in the file's own parameters, which may be scaled, shifted and turned."""
    u, v = (space.attribute(core, f"scale{each}", 1, "1")[0] for each in "UV")
    if not (u > 0 and v > 0):
        raise space.fault("its scaleU and scaleV should be above zero")
    v *= -unit_of_v if is_set(core, "turnedV") else unit_of_v
    return chart.stretched(np.array([u, v]), np.array([0.0, start_of_v]))


def _swept(space: Space, core: Element, kind: str) -> Chart:
    if kind == "Extrude":
        curve = curve_of(space, space.child(core, "Curve"))
        return charts.extrusion(curve, space.point(core, "TerminationPoint") - curve.at(curve.breaks[:1])[0])
    if kind == "Revolution":
        curve = curve_of(space, space.child(core, "Generatrix"))
        origin, axis = space.point(core, AXIS[0]), space.direction(core, AXIS[1])
        return charts.revolution(curve, origin, axis, space.attribute(core, "angle", 2))
    if kind != "Ruled":
        raise Unbuildable(f"a {core.tag[:80]} is not known")
    curves = [curve_of(space, each) for each in core.iterfind("Curve")]
    if len(curves) != 2:
        raise space.fault("a ruled surface needs two curves")
    return charts.ruled(curves[0], curves[1].reversed() if is_set(core, "turnedSecondCurve") else curves[1])


def _nurbs(space: Space, core: Element) -> Chart:
    (u, degree_u), (v, degree_v) = knots_of(space, core, "U"), knots_of(space, core, "V")
    # In the file, u runs fastest.
    shape, poles = (len(v) - degree_v - 1, len(u) - degree_u - 1), space.points(core, "CPs")
    weights = weights_of(space, core, len(poles), shape[0] * shape[1]).reshape(shape)
    return charts.nurbs((u, v), (degree_u, degree_v), poles.reshape(*shape, 3).swapaxes(0, 1), weights.T)


def _polynomials(space: Space, core: Element) -> Chart:
    (u, orders_u), (v, orders_v) = pieces_of(space, core, "U"), pieces_of(space, core, "V")
    given = space.vectors(core, "Coefficients")
    if len(given) != orders_u.sum() * orders_v.sum():
        raise space.fault(f"its orders ask for {orders_u.sum() * orders_v.sum()} coefficients")
    # Patch follows patch, and within each the powers follow each other, both with u running fastest.
    has_u, has_v = (np.arange(orders.max()) < orders[:, None] for orders in (orders_u, orders_v))
    is_given = has_v[:, None, :, None] & has_u[None, :, None, :]
    coefficients = np.zeros((*is_given.shape, 3))
    coefficients[is_given] = given

    def at(p: Floats) -> Floats:
        columns, terms_u = powers(core, u, orders_u, p[:, 0])
        rows, terms_v = powers(core, v, orders_v, p[:, 1])
        places: Floats = np.einsum("nj,ni,njid->nd", terms_v, terms_u, coefficients[rows, columns])
        return space.origin + places

    return charts.free_form(at, u, v, (max(1, int(orders_u.max()) - 1), max(1, int(orders_v.max()) - 1)))

"""QIF's curves, in space (13) and in a surface's parameters (12)."""

from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.cad.curves import Curve, Unbuildable, chain, ellipse, nurbs, polyline
from probecast.formats.cad.qif.space import Space, is_set
from probecast.geometry.vectors import cross

_HIGHEST_ORDER = 26  # as in the CAD kernels


def core_of(space: Space, owner: Element) -> Element:
    """The element that holds the mathematics of a curve or a surface."""
    core = next((child for child in owner if child.tag.endswith("Core")), None)
    if core is None:
        raise space.fault(f"{owner.tag[:80]} holds no geometry")
    return core


def curve_of(space: Space, owner: Element) -> Curve:
    core = core_of(space, owner)
    kind = core.tag.removesuffix(f"1{space.dimensions}Core")
    domain = space.attribute(core, "domain", 2)
    if not domain[1] > domain[0]:
        raise Unbuildable("a curve has no length")
    if kind == "Segment":
        whole = polyline(np.array([space.point(core, "StartPoint"), space.point(core, "EndPoint")]))
        return Curve(whole.at, domain)
    if kind in ("ArcCircular", "ArcConic"):
        return _conic(space, core, domain)
    if kind == "Polyline":
        points = space.points(core, "Points")
        if len(points) < 2:
            raise space.fault("a polyline needs two points")
        whole = polyline(points)
    elif kind == "Nurbs":
        knots, degree = knots_of(space, core, "")
        poles = space.points(core, "CPs")
        whole = nurbs(knots, degree, poles, weights_of(space, core, len(poles), len(knots) - degree - 1))
    elif kind == "Spline":
        whole = _polynomials(space, core)
    elif kind == "Aggregate":
        subs = core.findall("SubCurves/SubCurve")
        if not subs:
            raise space.fault("an aggregate curve has no parts")
        parts = [
            curve_of(space, sub).reversed() if is_set(sub, "turned") else curve_of(space, sub) for sub in subs
        ]
        whole = chain(parts, 0.0)
    else:
        raise Unbuildable(f"a {core.tag[:80]} is not known")
    first, last = np.clip(domain, whole.breaks[0], whole.breaks[-1])
    if not last > first:
        raise Unbuildable("a curve has no length")
    return whole.between(first, last)


def _conic(space: Space, core: Element, domain: Floats) -> Curve:
    centre, x = space.point(core, "Center"), space.direction(core, "DirBeg")
    if space.dimensions == 3:
        y = cross(space.direction(core, "Normal"), x)
    else:
        y = np.array([x[1], -x[0]] if is_set(core, "turned") else [-x[1], x[0]])
    if core.tag.startswith("ArcCircular"):
        radius = space.length(core, "Radius")
        return ellipse(centre, radius * x, radius * y, domain)
    # The schema calls A and B diameters, but files give the half axes.
    a, b, form = space.length(core, "A"), space.length(core, "B"), core.get("form", "").strip()
    if form == "ELLIPSE":
        return ellipse(centre, a * x, b * y, domain)
    if form == "PARABOLA":
        return Curve(lambda t: centre + a * t[:, None] * x + b * t[:, None] ** 2 * y, domain)
    if form != "HYPERBOLA" or not b:
        raise Unbuildable("a conic's form is not known")
    # A hyperbola's parameter is its ordinate.
    scale = space.scale(core)
    return Curve(
        lambda t: centre + a * np.hypot(1, scale * t / b)[:, None] * x + scale * t[:, None] * y, domain
    )


def knots_of(space: Space, core: Element, suffix: str) -> tuple[Floats, int]:
    """The knots of a NURBS, and its degree."""
    knots, order = space.array(core, f"Knots{suffix}")[:, 0], space.number(core, f"Order{suffix}")
    if order not in range(2, _HIGHEST_ORDER + 1):
        raise space.fault(f"its Order{suffix} should be from 2 to {_HIGHEST_ORDER}")
    degree = int(order) - 1
    if len(knots) < 2 * order or (np.diff(knots) < 0).any() or not knots[degree] < knots[-degree - 1]:
        raise space.fault(f"its Knots{suffix} are too few, or do not rise")
    return knots, degree


def weights_of(space: Space, core: Element, poles: int, wanted: int) -> Floats:
    weights = np.ones(poles) if core.find("Weights") is None else space.array(core, "Weights")[:, 0]
    if not poles == wanted == len(weights) or not (weights > 0).all():
        raise space.fault(f"its knots ask for {wanted} control points, each with a weight above zero")
    return weights


def pieces_of(space: Space, core: Element, suffix: str) -> tuple[Floats, Integers]:
    """The breaks of a polynomial spline, and the order of each piece."""
    breaks, orders = (space.array(core, name + suffix)[:, 0] for name in ("Knots", "Orders"))
    is_sound = np.isin(orders, range(1, _HIGHEST_ORDER + 1)).all() and (np.diff(breaks) > 0).all()
    if len(breaks) != len(orders) + 1 or not is_sound:
        raise space.fault(
            f"its Knots{suffix} should rise, with an order up to {_HIGHEST_ORDER} between each two"
        )
    return breaks, orders.astype(int)


def powers(core: Element, breaks: Floats, orders: Integers, t: Floats) -> tuple[Integers, Floats]:
    """The piece of each parameter, and the powers (n, highest order) of its own variable there."""
    pieces = np.searchsorted(breaks[1:-1], t, side="right")
    widths = np.diff(breaks)[pieces] if is_set(core, "normalized") else 1.0
    return pieces, ((t - breaks[pieces]) / widths)[:, None] ** np.arange(orders.max())


def _polynomials(space: Space, core: Element) -> Curve:
    (breaks, orders), given = pieces_of(space, core, ""), space.vectors(core, "Coefficients")
    if len(given) != orders.sum():
        raise space.fault(f"its orders ask for {orders.sum()} coefficients")
    coefficients = np.zeros((len(orders), orders.max(), space.dimensions))
    coefficients[np.arange(orders.max()) < orders[:, None]] = given

    def at(t: Floats) -> Floats:
        pieces, terms = powers(core, breaks, orders, t)
        places: Floats = space.origin + np.einsum("nk,nkd->nd", terms, coefficients[pieces])
        return places

    return Curve(at, breaks)

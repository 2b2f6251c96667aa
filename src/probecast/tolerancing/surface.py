"""What is found once from a feature's measured points: normals, material side and ball compensation."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.axis_choice import axis_of_normals, circle_axis
from probecast.geometry.element import DEGENERATE, FAILURES, Criterion, Element
from probecast.geometry.fitting import fit
from probecast.geometry.residuals import surface_normals
from probecast.geometry.vectors import dot, reject, unit
from probecast.shown_units import length_text
from probecast.tolerancing.feature import Feature, Side

ROUND = ("circle", "sphere", "cylinder", "cone")
_Z = np.array([0.0, 0.0, 1.0])
# Given normals within about 15° of the fitted ones are nominal copies of them.
_SAME_NORMAL = 0.966
# The sine of a wall's lean, below which leaving it out moves a circle by about 1e-5 of the probe radius.
_UPRIGHT = 0.005
# The cosine of 60°. Directions that agree less than this on average are not the same direction.
_ALIKE = 0.5
# Given normals whose mean radial component is smaller than this do not tell a bore from a shaft.
_UNDECIDED = 0.1
ALONG_NORMAL = 0.5  # the cosine of 60°: two normals that are further apart are not those of one surface


@dataclass(frozen=True, kw_only=True)
class Surface:
    """A measured feature with its least-squares element and its material side. Made by `prepare_surface`."""

    feature: Feature
    points: Floats  # on the surface, so ball centres are compensated
    element: Element  # by least squares; a plane's direction and a line's normal leave the material
    side: Side | None  # of a round feature, where known
    oriented: bool  # whether the material's side is known rather than assumed
    notes: tuple[str, ...] = ()

    @cached_property
    def normals(self) -> Floats:
        """Out of the material, (n, 3); zero where there is no such direction."""
        given = self.feature.normals
        if given is not None:
            return given
        if self.feature.shape == "point" and self.feature.normal is not None:
            return np.tile(self.feature.normal, (len(self.points), 1))
        return self.fitted_normals

    @cached_property
    def fitted_normals(self) -> Floats:
        """The least-squares element's normals (n, 3) at the points, out of the material."""
        sign = -1.0 if self.side == "inner" else 1.0
        normals: Floats = sign * surface_normals(self.element, self.points[None])[0]
        return normals

    @property
    def outward(self) -> Floats | None:
        """The normal (3,) of a plane or surface line, out of the material; None for other features."""
        normals = self.element.direction if self.feature.shape == "plane" else self.element.normal
        return None if normals is None else np.asarray(normals[0])

    @property
    def constraints(self) -> dict[str, Any]:
        """The arguments of `fit` that belong to this feature."""
        if self.feature.shape == "line":
            return {"normal": self.outward}
        if self.feature.shape in ("cylinder", "cone"):  # of equal fits, every criterion takes the same one
            return {"near": self.element.direction[0]}
        return _plane_of(self.feature)

    def facing(self, direction: Floats) -> "Surface":
        """This surface with its normal on the side of `direction`, if the material's side is only assumed."""
        if self.oriented or self.outward is None or dot(self.outward, direction) >= 0:
            return self
        return replace(self, element=_reversed_normal(self.element))

    def fit(self, points: Floats, criterion: Criterion, **options: Any) -> Element:
        """The element that fits runs (runs, n, 3) of this surface's points. `options` go to `fitting.fit`."""
        radius, shape = self.feature.probe_radius, self.feature.shape
        options = self.constraints | {key: value for key, value in options.items() if value is not None}
        whole = points.shape[1] == len(self.points)
        if not (radius and whole and shape in ROUND and criterion != "least-squares"):
            return fit(shape, points, criterion, **options)
        # The points were compensated along the least-squares element's normals, which are not those of an
        # element by another criterion. So go back to the ball centres, fit those, and offset the radius.
        offset = radius if self.side == "inner" else -radius
        if (start := options.get("start")) is not None:
            options["start"] = replace(start, radius=start.radius - offset)
        element = fit(shape, points + radius * self.fitted_normals, criterion, **options)
        return replace(element, radius=element.radius + offset)


def is_track_on_face(surface: Surface) -> bool:
    """Whether the surface is a circle that was probed along its axis, as for an axial run-out."""
    if surface.feature.shape != "circle" or surface.feature.normals is None:
        return False
    return not np.median(np.abs(dot(surface.normals, surface.fitted_normals))) > ALONG_NORMAL


def known_axis(feature: Feature) -> Floats | None:
    """Roughly the axis (3,) of a cylinder or cone, as given, as drawn or by its points' normals; else None."""
    if feature.shape not in ("cylinder", "cone"):
        return None
    if feature.normal is not None:
        return unit(feature.normal)
    if feature.nominal is not None:
        return np.asarray(feature.nominal.patch.axes[2])
    return axis_of_normals(feature.normals, may_lean=feature.shape == "cone")


def chord_warning(surface: Surface, element: Element, criterion: Criterion) -> str | None:
    """A warning's text if the minimum circumscribed element is too small to be the feature's size, or None.

    If the points surround their centre, the circumscribed radius is at least the least-squares radius less
    the form deviation. A smaller one shows that they lie on less than half of the circumference.
    """
    fitted = surface.element
    if (
        criterion != "minimum-circumscribed"
        or element.radius[0] >= 0.9999 * fitted.radius[0] - fitted.form[0]
    ):
        return None
    return (
        "its points cover less than half a turn, so the minimum circumscribed element only spans their chord"
    )


def require_converged(element: Element) -> Element:
    """`element` itself. Raises InputError with the reason if its first run failed."""
    if element.failed[0]:
        status = int(element.status[0])
        hint = " (are they collinear, coplanar or coincident?)" if status == DEGENERATE else ""
        raise InputError(f"no {element.shape} can be fitted: {FAILURES[status]}{hint}")
    return element


def prepare_surface(feature: Feature, *, on_face: bool = False) -> Surface:
    """The feature with its least-squares element and material side, and with ball centres compensated.

    A circle may be a track `on_face`, whose normals rightly run along its axis.
    """
    if feature.normal is not None and feature.shape == "sphere":
        raise InputError("a sphere takes no normal; give its side, inner or outer")
    if feature.planar and feature.shape in ("plane", "sphere", "cylinder", "cone"):
        raise InputError(
            f"a {feature.shape} needs x, y and z, but the points have two columns; is it a line or a circle?"
        )
    notes: tuple[str, ...] = ()
    has_no_plane = feature.shape == "circle" and feature.normal is None and not feature.planar
    if has_no_plane and (axis := circle_axis(feature.points, feature.normals)) is not None:
        feature = replace(feature, normal=axis)
        notes = ("its points lie at uneven heights, so their normals give the circle its plane",)
    element = require_converged(
        fit(feature.shape, feature.points[None], near=known_axis(feature), **_plane_of(feature))
    )
    if feature.shape in ROUND:
        own = feature if on_face and feature.shape == "circle" else _without_axis(feature, element)
        if own is not feature:
            notes += ("its points' i, j, k are not its normals, so the fitted ones are used",)
        side = _side(own, element)
        surface = Surface(
            feature=own, points=own.points, element=element, side=side, oriented=bool(side), notes=notes
        )
    else:
        surface = _flat(feature, element)
    return _compensated(surface) if feature.probe_radius else surface


def _plane_of(feature: Feature) -> dict[str, Any]:
    """The constraint that keeps a circle in its given plane, as arguments of `fit`."""
    if feature.shape != "circle":
        return {}
    return {"direction": _Z if feature.planar and feature.normal is None else feature.normal}


def _reversed_normal(element: Element) -> Element:
    return element.flipped() if element.normal is None else replace(element, normal=-element.normal)


def _without_axis(feature: Feature, element: Element) -> Feature:
    """The feature without its points' normals, if those are far from the fitted ones.

    Exports often give every point the feature's axis as i, j, k. Probing errors along it would have no effect.
    """
    if feature.normals is None:
        return feature
    if np.abs(dot(feature.normals, surface_normals(element, feature.points[None])[0])).mean() > _ALIKE:
        return feature
    return replace(feature, normals=None)


def _side(feature: Feature, element: Element) -> Side | None:
    """Whether a round feature is a bore or a shaft, from its points' normals or else as it is given."""
    if feature.normals is None:
        return feature.side
    agreement = dot(feature.normals, surface_normals(element, feature.points[None])[0])
    if abs(agreement.mean()) < _UNDECIDED:
        return feature.side
    found: Side = "outer" if agreement.mean() > 0 else "inner"
    if feature.side not in (None, found):
        raise InputError(
            f'side is "{feature.side}", but the points\' normals are those of an {found} feature; '
            "normals must point out of the material"
        )
    return found


def _flat(feature: Feature, element: Element) -> Surface:
    """The surface of a point, line or plane, with the element's normal out of the material where that is known."""
    outward = feature.normal
    if outward is None and feature.normals is not None:
        mean = feature.normals.mean(axis=0)
        outward = unit(mean) if np.linalg.norm(mean) > _ALIKE else None
    notes: tuple[str, ...] = ()
    direction = element.direction[0]
    if feature.shape == "plane" and outward is not None:
        if abs(dot(outward, direction)) < _ALIKE:
            raise InputError("the given normal is more than 60° from the normal of the fitted plane")
        element = element if dot(outward, direction) > 0 else element.flipped()
    elif feature.shape == "line" and (outward is not None or feature.planar):
        across = np.cross(_Z, direction) if outward is None else reject(outward, direction)
        if np.linalg.norm(across) < 0.5:  # the sine of 30°
            raise InputError("the given normal runs along the line; it must point out of the material")
        element = require_converged(fit("line", feature.points[None], normal=unit(across)))
        where = "in the profile's plane" if outward is None else "along its normal"
        notes = (f"a surface line, with deviations taken {where}",)
    elif feature.shape == "line":
        notes = ("no normal is given, so it is an axis, with a cylindrical zone",)
    oriented = outward is not None
    return Surface(
        feature=feature, points=feature.points, element=element, side=None, oriented=oriented, notes=notes
    )


def _compensated(surface: Surface) -> Surface:
    """The surface with each ball centre c replaced by its contact point c - r n, and fitted again."""
    feature = surface.feature
    if not surface.oriented and feature.normals is None:
        need = 'side = "inner" or "outer"' if feature.shape in ROUND else "a normal out of the material"
        raise InputError(f"ball centres cannot be compensated without {need}")
    normals = _contact_normals(surface)
    points = feature.points - feature.probe_radius * normals
    if surface.side == "outer" and feature.probe_radius >= surface.element.radius[0]:
        raise InputError("the probe radius exceeds the radius on which the ball centres lie")
    element = require_converged(
        fit(feature.shape, points[None], start=surface.element, **surface.constraints)
    )
    note = f"ball centres, compensated by a probe radius of {length_text(feature.probe_radius, '.6g')}"
    used = (
        feature if normals is surface.fitted_normals else replace(feature, normals=normals, probe_radius=0.0)
    )
    return replace(surface, feature=used, points=points, element=element, notes=(*surface.notes, note))


def _contact_normals(surface: Surface) -> Floats:
    """The directions (n, 3) from the contact points to the ball centres.

    Given normals that are close to the fitted ones are taken to be nominal. Those miss the true normals where
    a feature is off its place, so the fitted ones replace them.
    """
    given, fitted = surface.normals, surface.fitted_normals
    if not np.median(dot(given, fitted)) > _SAME_NORMAL:
        return given
    if surface.feature.shape == "circle":
        # A circle's own normals are radial, but the taper or ball on which it was probed leans.
        axis = surface.element.direction[0]
        if abs(lean := float(np.mean(given @ axis))) > _UPRIGHT:
            leaning: Floats = np.sqrt(1 - lean**2) * fitted + lean * axis
            return leaning
    return fitted

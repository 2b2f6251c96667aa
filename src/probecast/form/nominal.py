"""The perfect surface behind a feature, and the directions in which its form lies.

A nominal feature has its surface from the drawing. That of a measured feature is its least-squares element,
as far as its points reach.
"""

import math
from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Element
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.patch import patch_around
from probecast.geometry.patterns import Pattern
from probecast.geometry.vectors import dot, perpendiculars
from probecast.tolerancing.feature import Feature, Nominal
from probecast.tolerancing.form_model import has_surface
from probecast.tolerancing.surface import ROUND, Surface, is_track_on_face, prepare_surface

_STEEP = 0.25  # a normal's z, below which a height cannot stand for a deviation
_NEWTON_STEPS = 4  # each squares the relative distance from a curved surface, which starts far below one
_OUTLINE_STEPS = 300  # across a raster that finds how much of a round surface is seen from above
_DECIMALS = 9  # of a drawing's numbers; what is rounded away is the noise of fitting perfect points


def form_element(element: Element) -> Element:
    """The element that carries a form model. An axis, which has no normal, is given one at right angles."""
    if element.shape == "point" or has_surface(element):
        return element
    return replace(element, normal=perpendiculars(element.direction)[0])


def form_directions(surface: Surface, *, from_above: bool = False) -> list[Floats]:
    """The displacements (n, 3) of the points for a unit of deviation, for each independent draw of the form.

    A surface deviates along its normals. An axis deviates in two directions, and a point without a normal
    in three. Points that are scanned `from_above` must stay on their raster, so they move along z alone:
    by 1/n_z, which is a unit along the normal n.
    """
    element, points = surface.element, surface.points
    if element.shape == "point":
        if surface.normals.any():
            return [surface.normals]
        return [np.tile(axis, (len(points), 1)) for axis in np.eye(3)]
    if not has_surface(element):
        return [np.tile(across, (len(points), 1)) for across in perpendiculars(element.direction)]
    if is_track_on_face(surface):
        vectors = surface.normals.copy()
    else:
        frame = ElementFrame.of(element, points)
        vectors = frame.normals(frame.feet(points))
    if from_above:
        gentle = np.abs(vectors[:, 2]) > _STEEP
        vectors[gentle] = np.eye(3)[2] / vectors[gentle, 2:]
    return [vectors]


def perfect_points(surface: Surface, *, from_above: bool = False) -> Floats:
    """The surface's points (n, 3) without their own deviations: they lie on its least-squares element.

    A surface line keeps its points' places across the line, and a scan `from_above` keeps its raster.
    """
    element, points = surface.element, surface.points
    if surface.feature.perfect or element.shape == "point":
        return points
    frame = ElementFrame.of(form_element(element), points)
    if not has_surface(element) or element.shape == "circle" or not (from_above or frame.flat):
        return frame.placed(frame.feet(points))
    (vectors,) = form_directions(surface, from_above=from_above)
    for _ in range(1 if frame.flat else _NEWTON_STEPS):
        feet = frame.feet(points)
        normals = frame.normals(feet)
        distances = dot(points - frame.placed(feet), normals)
        points = points - (distances / dot(normals, vectors))[:, None] * vectors
    return points


def perfect_feature(feature: Feature, *, from_above: bool = False, on_face: bool = False) -> Feature:
    """The feature with its points on its perfect surface, at the places where it is probed.

    A circle keeps normals along its axis only if it may be a track `on_face`.
    """
    if feature.nominal is not None:
        return feature
    surface = prepare_surface(feature, on_face=on_face)
    points = perfect_points(surface, from_above=from_above)
    return replace(surface.feature, points=points, probe_radius=0.0, resolution=0.0, perfect=True)


def with_nominal(feature: Feature) -> Feature:
    """A perfect feature with its `nominal`: the drawn one, or else the patch that its points span.

    It stays without one if other points could not stand for its own. That holds for a single point, a scan,
    a track on a face, and points of several styli.
    """
    if feature.nominal is not None or feature.shape == "point" or feature.scan or len(set(feature.styli)) > 1:
        return feature
    # A perfect circle still has normals along its axis only if it is a track.
    surface = prepare_surface(feature, on_face=True)
    side_is_unclear = feature.shape in ROUND and feature.normals is not None and surface.side is None
    if side_is_unclear or is_track_on_face(surface):
        return feature
    patch = patch_around(surface.element, surface.points)
    return replace(
        feature,
        normal=patch.axes[2] if feature.shape == "circle" else surface.outward,
        normals=None,
        planar=False,
        side=surface.side or feature.side,
        styli=feature.styli[:1],
        nominal=Nominal(patch, Pattern("even", (len(feature.points),))),
        perfect=True,
    )


def whole_surface(feature: Feature) -> Surface:
    """A perfect feature's surface, with points that reach as far as it does: over all of a nominal patch."""
    if (nominal := feature.nominal) is None:
        return prepare_surface(feature)
    if nominal.pattern.kind != "raster" or nominal.patch.shape == "plane":
        return prepare_surface(replace(feature, points=nominal.patch.outline(), normals=None))
    # Of a round surface, a raster sees only the gentle part. A fine one finds the rim of that.
    fine = replace(nominal.pattern, pitch=max(nominal.patch.sides) / _OUTLINE_STEPS)
    seen = nominal.patch.points(fine, inner=feature.side == "inner")
    return prepare_surface(replace(feature, points=max(seen, feature.points, key=len)))


def nominal_keys(feature: Feature) -> dict[str, object]:
    """The keys of a task file that give the feature's nominal surface, in millimetres and degrees."""
    assert feature.nominal is not None
    patch = feature.nominal.patch
    sizes = {
        "centre": patch.centre,
        "direction": None if patch.shape == "circle" else patch.axes[2 if patch.radius else 0],
        "normal": feature.normal,
        "diameter": 2 * patch.radius or None,
        "length": patch.length or None,
        "width": patch.width or None,
        "angle": math.degrees(patch.angle) or None,
        "arc": None if patch.arc is None else np.degrees(patch.arc),
        "cap": math.degrees(patch.cap) if patch.shape == "sphere" else None,
    }
    # Adding zero removes the sign of -0.0.
    keys: dict[str, object] = {
        key: (np.round(size, _DECIMALS) + 0.0).tolist() for key, size in sizes.items() if size is not None
    }
    words = {"side": feature.side, "stylus": next(iter(feature.styli), None)}
    return keys | {key: word for key, word in words.items() if word}

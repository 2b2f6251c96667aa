"""Datum features' associated elements: by least squares, or touching from outside the material (ISO 5459)."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Literal

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.element import Criterion, Element, Shape
from probecast.geometry.vectors import along, dot
from probecast.tolerancing.mating import (
    OF_SIZE,
    element_with_axis,
    envelope_criterion,
    steadied,
    why_no_envelope,
)
from probecast.tolerancing.parallel_faces import across
from probecast.tolerancing.part import Part, construction_of
from probecast.tolerancing.situation import outward_of

Association = Literal["least-squares", "outer-tangent"]


def is_surface(part: Part, name: str) -> bool:
    """Whether the feature's points lie on the material, rather than being derived centres."""
    construction = construction_of(part, name)
    return construction is None or construction.is_surface(part)


def associate(part: Part, name: str, tangent: bool, key: Hashable = None, **held: Floats) -> Element:
    """The element that stands for a datum feature: its outer tangent element, or else the least-squares one.

    `held` is an orientation constraint from the datums of higher precedence: either the `direction` of the
    axis or normal, or a direction that this is `perpendicular_to`. `key` identifies those datums, so that
    frames which begin with the same ones share the fit.
    """
    if not tangent and not held:
        return part.element(name)
    shape = part.shape(name)
    key = ("associated", name, tangent, key if held else None)
    if (construction := construction_of(part, name)) is not None and not construction.is_surface(part):
        return part.memo(key, lambda: construction.associated(part, name, key, tangent, **held))
    if shape == "plane" or (part.element(name).normal is not None and not held):
        return flat(part, name, shape, tangent, key, **held)
    criterion: Criterion = "least-squares"
    if tangent and shape == "cone":
        raise InputError(f"feature {name!r} is a cone, which is associated by least squares only")
    if tangent and shape not in ("point", "line"):
        criterion = envelope_criterion(inside=part.side(name) == "inner")
    if not held:
        return element_with_axis(part, name, criterion)
    return steadied(part, name, part.constrained(key, name, criterion, **held), criterion, **held)


def why_no_tangent(part: Part, name: str) -> str | None:
    """Why a feature's measured points give it no outer tangent element; None if they do."""
    shape = part.shape(name)
    if shape == "cone":
        return "a cone has no other association"
    if (construction := construction_of(part, name)) is not None and not construction.is_surface(part):
        return construction.why_no_tangent(part) or next(
            filter(None, (why_no_tangent(part, member) for member in construction.tangent_members)), None
        )
    if shape in OF_SIZE:
        return why_no_envelope(part, name)
    if (shape == "plane" or part.element(name).normal is not None) and outward_of(part, name) is None:
        return "nothing says on which side its material is; give its `normal`, or points with normals"
    return None


def flat(part: Part, name: str, shape: Shape, tangent: bool, key: Hashable, **held: Floats) -> Element:
    """A plane or surface line that is associated with the feature's points; the arguments are `associate`'s.

    The outer tangent is parallel to the points' minimum zone, and passes through their outermost point.
    """
    points = part.points(name)
    # The number of points that fix the element under its constraint.
    if "direction" in held:
        contacts = 1
    elif held or shape == "line":
        contacts = 2
    else:
        contacts = 3
    touches = tangent and points.shape[1] > contacts
    criterion: Criterion = "minimum-zone" if touches and contacts > 1 else "least-squares"
    normal = part.element(name).normal if shape == "line" else None
    element = part.fitted(
        ("flat", name, shape, tangent, key), shape, points, criterion, normal=normal, **held
    )
    if not touches:
        return element
    if (outward := outward_of(part, name)) is None:
        raise InputError(f"the outer tangent of feature {name!r} needs its normal out of the material")
    out = across(element) * np.sign(dot(across(element), outward))[:, None]
    return replace(
        element, point=element.point + along(points, element.point, out).max(axis=1)[:, None] * out
    )

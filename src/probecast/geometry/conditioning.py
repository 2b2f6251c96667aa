"""How well the layout of the points determines a fitted element. Elements here have one run.

Let J be the residuals' Jacobian by the element's parameters. White noise of variance σ² gives the parameters the
covariance σ² (JᵀJ)⁻¹. So the worst-determined combination of them has the standard deviation σ / sqrt(n λ),
where λ is the smallest eigenvalue of JᵀJ / n. λ depends on where the n points lie, and not on how many they are.
"""

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.angles import widest_gap
from probecast.geometry.element import Element
from probecast.geometry.residuals import surface_normals
from probecast.geometry.transform import rigid_motions_along
from probecast.geometry.vectors import norm, perpendiculars
from probecast.shown_units import length_text

WEAK = 15.0  # the leverage from which a warning is due
_BLOCK = 100_000  # points at a time, to bound memory

# λ for a square, a full circle, a full sphere, and a full cylinder as long as it is wide.
_WELL_SPREAD = {"plane": 1 / 2, "circle": 1 / 2, "sphere": 1 / 3, "cylinder": 1 / 8, "cone": 1 / 8}

# These only choose the words for a weakness that the leverage has found.
_CAP_COSINE = 0.6  # points within 53° of their mean direction cover a cap
_SHORT_ARC = 120  # degrees
_SHORT_AXIS = 0.25  # of the diameter


def leverage(element: Element, points: Floats) -> float:
    """How many times more these points (n, 3) magnify white noise than as many well-spread ones; at least 1.

    It is sqrt(λ of well-spread points / λ), taking an angle as the displacement that it makes at the points' RMS
    distance from their centroid. A line is determined by any points along it, so its leverage is
    1 / (1 - variance across / variance along). Infinite for a failed fit.
    """
    if element.failed[0]:
        return np.inf
    if element.shape == "point" or len(points) == 1:
        return 1.0
    variances = _principal_variances(points)
    with np.errstate(divide="ignore"):
        if element.shape == "line":
            return float(variances[2] / (variances[2] - variances[1]))
        if element.shape == "plane":
            least = variances[1] / variances.sum()
        else:
            size = np.sqrt(variances.sum())
            # The blocks' triangular factors together have the singular values of J, and lose no digits to squaring.
            blocks = (points[at : at + _BLOCK] for at in range(0, len(points), _BLOCK))
            factors = [np.linalg.qr(_round_jacobian(element, block, size), mode="r") for block in blocks]
            least = np.linalg.svd(np.concatenate(factors), compute_uv=False)[-1] ** 2 / len(points)
        return max(1.0, float(np.sqrt(_WELL_SPREAD[element.shape] / least)))


def weakness(element: Element, points: Floats) -> str | None:
    """A sentence for a warning, if the points (n, 3) barely determine the element."""
    if element.failed[0]:
        return f"the points do not determine the {element.shape}"
    factor = leverage(element, points)
    if factor < WEAK:
        return None
    effect = f"about {_two_digits(factor):.0f} times" if factor < 1e6 else "over a million times"
    return (
        f"{_cause(element, points)}, so they barely determine the {element.shape}: "
        f"errors weigh {effect} more than with well-spread points"
    )


def _two_digits(value: float) -> float:
    """The value rounded to two significant digits, to be printed without an exponent."""
    return float(f"{value:.2g}")


def _principal_variances(points: Floats) -> Floats:
    """The variances along the points' three principal axes, the smallest first."""
    centred = points - points.mean(axis=0)
    return np.abs(np.linalg.eigvalsh(centred.T @ centred)) / len(points)


def jacobian(element: Element, points: Floats) -> Floats:
    """J (n, parameters) of any element but a point, up to the signs and scales of its columns.

    For an axis, it is that of the deviations in one direction across it.
    """
    offsets = points - element.point[0]
    size = float(np.sqrt(_principal_variances(points).sum()))
    if element.shape == "line":
        return np.column_stack([np.ones(len(points)), offsets @ element.direction[0] / size])
    if element.shape == "plane":
        within = np.column_stack(perpendiculars(element.direction[0]))
        return np.column_stack([np.ones(len(points)), offsets @ within / size])
    return _round_jacobian(element, points, size)


def _round_jacobian(element: Element, points: Floats, size: float) -> Floats:
    """J (n, parameters), up to signs: by the radius, the translations, and any tilts and half angle over `size`."""
    normals = surface_normals(element, points[None])[0]
    ones = np.ones(len(points))
    if element.shape == "sphere":
        return np.column_stack([ones, normals])
    centre, axis = element.point[0], element.direction[0]
    across = np.column_stack(perpendiculars(axis))
    columns = [ones, normals @ across]
    if element.shape != "circle":
        rotations = rigid_motions_along(points, normals, centre, size)[:, 3:]
        columns.append(rotations @ across)
    if element.shape == "cone":
        columns.append((points - centre) @ axis / (size * np.cos(element.angle / 2)))
    return np.column_stack(columns)


def _cause(element: Element, points: Floats) -> str:
    """What is wrong with the layout of points that barely determine the element, in words."""
    if element.shape == "line":
        return "the points spread nearly as far across the line as along it"
    if element.shape == "plane":
        return "the points lie nearly on one line"
    offsets = points - element.point[0]
    if element.shape == "sphere":
        outward = offsets / np.maximum(norm(offsets), 1e-300)[:, None]
        mean = outward.mean(axis=0)
        lowest = (outward @ mean).min()
        if lowest > _CAP_COSINE * norm(mean):
            cap = 2 * np.degrees(np.arccos(min(1.0, lowest / norm(mean))))
            if cap < 99:  # a larger number would print with an exponent
                return f"the points cover a cap of only {cap:.2g}°"
            return "the points cover a small cap"
        return "the points lie nearly on one circle"
    first, second = perpendiculars(element.direction[0])
    arc = 360 - np.degrees(widest_gap(np.arctan2(offsets @ second, offsets @ first)))
    if arc < _SHORT_ARC:
        return f"the points cover an arc of only {_two_digits(arc):g}°"
    length = np.ptp(offsets @ element.direction[0])
    diameter = 2 * element.radius[0]
    if element.shape != "circle" and length < _SHORT_AXIS * diameter:
        across = length_text(diameter, ".4g")
        return f"the points span only {length_text(length)} of the axis, at a diameter of {across}"
    return "the points lie in too few places"

"""The search for a few points that lie far off an element which all the others fit. Elements have one run.

A gross point drags the fit towards itself, and so hides in the residuals. Each suspect is therefore judged by
its distance d from the fit of the other points. With normal errors,

    t = d / (s sqrt(1 + h))

has Student's distribution, where s is the scatter of the others, and s² h the variance of their fit at the suspect.
For the rows j of the Jacobian J of the others' residuals, h = j (JᵀJ)⁻¹ jᵀ.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers, Mask
from probecast.geometry.conditioning import jacobian
from probecast.geometry.element import FEWEST_POINTS, Element
from probecast.geometry.residuals import residuals
from probecast.geometry.vectors import norm

SMALLEST_GROSS = 0.01  # mm. Dents and scratches of a few µm are part of a machined surface.
FALSE_ALARMS = 1e-3  # the most features with normal errors in which a point is found gross
# A gross point lies this many times further off than any other. A real dent has flanks, which leave no such gap.
_GAP = 3.0
# mm: about the noise of a good CMM. A smaller scatter of few points is chance, or the symmetry of lobes.
_LEAST_SCATTER = 2e-4
_ROUNDS = 4  # each with one or two fits
_FEW = 200  # points, up to which suspects are taken one by one, and their pull on the fit is allowed for
_MOST_SHARE, _MOST_OF_FEW = 0.1, 3  # more points than both of these are a part of the surface
_FAR = 2.0  # in median distances from the middle of the points: a point out there can capture the whole fit
_SAME_EVIDENCE = 0.99  # the correlation from which the residuals of two points cannot be told apart
_OWN_FIT = 1e-6  # a point that leaves less of its error in its residual is needed to determine the element

Refit = Callable[[Floats], Element]


@dataclass(frozen=True)
class GrossPoints:
    rows: Integers  # the farthest first
    distances: Floats  # from `element`
    element: Element  # fitted to the other points
    alike: Integers  # other rows, of which any one may be at fault in place of a single gross point


def find_gross(element: Element, points: Floats, refit: Refit, scatter: float = 0.0) -> GrossPoints | None:
    """The gross ones among the points (n, 3) of a least-squares `element`; None if there are none.

    `refit` gives that fit of some of the points (m, 3). `scatter` is a standard deviation that the points are
    known to have, such as that of a rough surface.
    """
    count = len(points)
    freedom = count - FEWEST_POINTS[element.shape]
    if freedom < 2:  # without the suspect, nothing would be left to show the scatter
        return None
    most = min(max(freedom // 4, 1), max(_MOST_OF_FEW, int(_MOST_SHARE * count)))
    sizes = _pulled_sizes(element, points)
    if sizes.max() < SMALLEST_GROSS / _GAP:
        return None
    distances = norm(points - np.median(points, axis=0))
    far = distances > max(_FAR * np.median(distances), distances.max() / 2)
    for first in (far, _worst(sizes)):
        if found := _search(points, first, refit, most, max(scatter, _LEAST_SCATTER)):
            return found
    return None


def _search(points: Floats, suspects: Mask, refit: Refit, most: int, scatter: float) -> GrossPoints | None:
    """Add to the `suspects` in rounds, since gross points hide one another, and return the last that stood out."""
    found, suspects = None, suspects.copy()
    for _ in range(_ROUNDS):
        if not 0 < suspects.sum() <= most or (element := refit(points[~suspects])).failed[0]:
            break
        gross = _standing_out(element, points, suspects, scatter)
        if np.array_equal(gross, suspects):
            found = _described(element, points, gross)
        elif gross.any():  # the other suspects are sound, and go back into the fit
            closer = refit(points[~gross])
            if not closer.failed[0] and np.array_equal(_standing_out(closer, points, gross, scatter), gross):
                found = _described(closer, points, gross)
        sizes = _pulled_sizes(element, points[~suspects])
        if sizes.max() < SMALLEST_GROSS / _GAP:
            break
        suspects[np.flatnonzero(~suspects)[_worst(sizes)]] = True
    return found


def _worst(sizes: Floats) -> Mask:
    """The next suspects: the worst of few points, or all of many that are at least half as far off."""
    worst: Mask = np.arange(len(sizes)) == sizes.argmax() if len(sizes) <= _FEW else sizes >= sizes.max() / 2
    return worst


def _pulled_sizes(element: Element, points: Floats) -> Floats:
    """Each residual's size over sqrt(1 - h), which makes up for the point's pull on the fit."""
    sizes: Floats = np.abs(residuals(element, points[None])[0])
    if len(points) > _FEW:
        return sizes
    left = 1 - np.sum(_basis(element, points) ** 2, axis=1)
    return np.where(left > _OWN_FIT, sizes / np.sqrt(np.maximum(left, _OWN_FIT)), 0.0)


def _basis(element: Element, points: Floats) -> Floats:
    """Q (n, p) of J = Q R. The fit moves its residuals by -Q Qᵀ times the points' errors."""
    return np.linalg.qr(jacobian(element, points)).Q


def _standing_out(element: Element, points: Floats, suspects: Mask, scatter: float) -> Mask:
    """Which `suspects` are gross, given the `element` of the other points."""
    sizes = np.abs(residuals(element, points[None])[0])
    others = sizes[~suspects]
    freedom = len(others) - FEWEST_POINTS[element.shape]
    scatter = max(scatter, math.sqrt(np.sum(others**2) / freedom))
    gross: Mask = suspects & (sizes > max(SMALLEST_GROSS, _GAP * others.max()))
    if not gross.any():
        return gross
    from scipy.special import stdtrit

    # Any of the n points could have been the suspect, and any set of them the suspects (Bonferroni).
    # Beyond a few suspects, that all of them stand out is evidence enough.
    choices = math.comb(len(points), min(int(suspects.sum()), _MOST_OF_FEW))
    limit = -stdtrit(freedom, FALSE_ALARMS / (2 * choices)) * scatter
    rows = jacobian(element, points)
    inverse = np.linalg.pinv(np.linalg.qr(rows[~suspects], mode="r"))
    gross[gross] = sizes[gross] > limit * np.sqrt(1 + np.sum((rows[gross] @ inverse) ** 2, axis=1))
    return gross


def _described(element: Element, points: Floats, gross: Mask) -> GrossPoints:
    rows = np.flatnonzero(gross)
    distances = np.abs(residuals(element, points[None, rows])[0])
    order = np.argsort(-distances)
    alike = np.empty(0, int)
    if len(rows) == 1 and len(points) <= _FEW:
        basis = _basis(element, points)
        covariance = np.eye(len(points)) - basis @ basis.T  # of the residuals, for unit noise
        deviations = np.sqrt(np.maximum(np.diag(covariance), _OWN_FIT))
        correlations = np.abs(covariance[rows[0]]) / (deviations * deviations[rows[0]])
        alike = np.flatnonzero((correlations > _SAME_EVIDENCE) & ~gross)
    return GrossPoints(rows[order], distances[order], element, alike)

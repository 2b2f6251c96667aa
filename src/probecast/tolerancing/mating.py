"""The mating envelope of a round feature: the pin, ring or ball that just goes onto it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from probecast.geometry.angles import widest_gap
from probecast.geometry.element import Criterion, Element
from probecast.geometry.fitting import fit
from probecast.geometry.vectors import dot, norm, perpendiculars, unit
from probecast.tolerancing.part import Part

OF_SIZE = ("circle", "cylinder", "sphere")
ENVELOPES: tuple[Criterion, ...] = ("maximum-inscribed", "minimum-circumscribed")
_OPEN = math.radians(170)  # a gap through which an envelope all but escapes
_ONE_SIDED = 0.25  # the length of a ball's mean normal; that of a half ball is 0.5
_PIECE = 0.025  # of a cylinder's length: how far the wall is taken to go on, either way, from a probed point
_UNTILTED = 1e-15  # radians
_ROCKED = 0.1  # the share of its tilt by which an axis may differ from that of the pieces, and still count


def envelope_criterion(*, inside: bool) -> Criterion:
    """The criterion of the envelope that lies inside the points, as a hole's pin does, or around them."""
    return "maximum-inscribed" if inside else "minimum-circumscribed"


def is_surrounded(part: Part, name: str) -> bool:
    """Whether the points of a measured circle, cylinder or sphere go round it, so that they hold an envelope."""

    def judge() -> bool:
        surface = part.surface(name)
        assert surface is not None
        normals = surface.fitted_normals
        if surface.feature.shape == "sphere":
            return bool(norm(normals.mean(axis=0)) < _ONE_SIDED)
        first, second = perpendiculars(surface.element.direction[0])
        return widest_gap(np.arctan2(normals @ second, normals @ first)) < _OPEN

    return part.once(("surrounded", name), judge)


def why_no_envelope(part: Part, name: str) -> str | None:
    """Why the points of a measured circle, cylinder or sphere give no mating envelope; None if they do."""
    surface = part.surface(name)
    assert surface is not None
    if not is_surrounded(part, name):
        return "its points do not go round it"
    return None if surface.side else "nothing says whether it is inner or outer; give its `side`, or normals"


def steadied(part: Part, name: str, envelope: Element, criterion: Criterion, **held: Any) -> Element:
    """A cylinder's `envelope`, with an axis that does not rock on a tie.

    An envelope that touches only one ring, as in a bell-mouthed bore, can tilt until it meets another ring, and
    gains or loses next to nothing by it. So a second one is fitted, for which each point stands for a short
    piece of wall that is parallel to the least-squares axis. A tilt θ then costs about `_PIECE` × length × θ of
    radius, and is taken only if it gains more. Where both envelopes agree, the exact one stands.
    """
    if envelope.shape != "cylinder" or criterion not in ENVELOPES or "direction" in held:
        return envelope
    points = part.points(name)
    start = (
        fit("cylinder", points, "least-squares", start=part.element(name), **held)
        if held
        else part.element(name)
    )
    length = part.once(("probed length", name), lambda: float(np.ptp(points[0] @ start.direction[0])))
    piece = _PIECE * length * start.direction[:, None]
    steady = fit(
        "cylinder", np.concatenate([points - piece, points + piece], axis=1), criterion, start=start, **held
    )
    exact = envelope.direction * np.sign(dot(envelope.direction, start.direction))[:, None]
    # One passes gradually into the other, since a jump between two runs would widen the interval.
    ratio = norm(steady.direction - exact) / np.maximum(norm(exact - start.direction), _UNTILTED)
    share = np.clip(ratio / _ROCKED - 1, 0, 1)[:, None]
    return replace(
        envelope,
        point=envelope.point + share * (steady.point - envelope.point),
        direction=unit(exact + share * (steady.direction - exact)),
    )


def element_with_axis(part: Part, name: str, criterion: Criterion) -> Element:
    """The feature's element by `criterion`, for a use that depends on its centre or axis."""
    if part.surface(name) is None:
        return part.element(name, criterion)
    return part.memo(
        ("steadied", name, criterion), lambda: steadied(part, name, part.element(name, criterion), criterion)
    )

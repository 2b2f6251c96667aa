"""Datums whose associated features are also located from one another: a pattern, and a keyway under ASME."""

from collections.abc import Hashable

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import cross, dot, norm, perpendiculars, reject, unit
from probecast.geometry.zone_fit.fit import Freedoms, HeldPoints, fit_zones, zone_layout
from probecast.shown_units import length_text
from probecast.tolerancing.constructions.pattern import FeaturePattern
from probecast.tolerancing.datums.system import DatumSystem
from probecast.tolerancing.material import MaterialFeature
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import extent, nearness

_ALIKE = 0.05  # the share by which the diameters of like members may differ
_FAR = 2.0  # in distances at which features coincide


def _expanded(
    part: Part, key: Hashable, zones: list[HeldPoints], frame: Transform, freedoms: Freedoms
) -> Transform:
    """Where the frame goes as its simulators expand, or contract, until they touch."""
    layout = part.once(("simulators", key), lambda: zone_layout(zones, frame, freedoms))
    return fit_zones(zones, frame, layout).frame


def _frame(origin: Floats, x: Floats, z: Floats) -> Transform:
    return Transform(origin, np.stack([x, cross(z, x), z], axis=1))


def clocking_normal(
    part: Part, name: str, key: Hashable, origin: Floats, z: Floats, start: Floats, *, tangent: bool
) -> Floats:
    """The normal (runs, 3) of the plane through the axis (`origin`, `z`) that best holds a slot, tab or cross hole.

    `start` is the normal that the feature's own direction gives.
    """
    frame = _frame(origin, cross(start, z), z)
    x, y, _ = frame.to_inner(extent(part, name)).transpose(2, 0, 1)
    if part.once(("to one side", key), lambda: bool(x.min() * x.max() > 0)):
        x, y = x.mean(axis=1, keepdims=True), y.mean(axis=1, keepdims=True)  # it counts by its middle
    # The angle of the least-squares line through the origin.
    angle = np.arctan2(2 * dot(x, y), dot(x, x) - dot(y, y))[:, None] / 2
    frame = _frame(origin, np.cos(angle) * frame.axes[:, 0] + np.sin(angle) * frame.axes[:, 1], z)
    feature = MaterialFeature(part, name, "maximum")
    if tangent and feature.faces is not None:
        zones = feature.against(0.0, np.zeros(3), np.eye(3)[[1]], frame.axes[0])
        frame = _expanded(part, key, zones, frame, Freedoms.of(rotations=[2]))
    return frame.axes[:, 1]


def pattern_frame(part: Part, system: DatumSystem, z: Floats, origin: Floats | None) -> Transform:
    """The frame about ±`z` in which the members of the system's last datum have their nominal x and y.

    With an `origin`, the frame only rotates about the axis through it.
    """
    name = system.names[-1]
    pattern = part.setup.constructions[name]
    assert isinstance(pattern, FeaturePattern)
    if not pattern.places:
        raise InputError(f"datum {name!r} is a pattern, and needs its members' places as `nominals`")
    places, centres = np.array(pattern.places), part.points(name)

    def choose_side() -> float:
        misses = {sign: _least_squares(centres, places, sign * z, origin)[1][0] for sign in (1.0, -1.0)}
        if system.rules.axes is not None:
            drawn = 1.0 if z[0] @ system.rules.axes[2] > 0 else -1.0
            misses = {drawn: misses[drawn]}
        fitting = [sign for sign, miss in misses.items() if miss <= _FAR * nearness(part, pattern.references)]
        if not fitting:
            miss = length_text(min(misses.values()))
            raise InputError(
                f"the members of datum {name!r} lie up to {miss} from their `nominals`; "
                "check their order, and the task's `axes`"
            )
        if len(fitting) > 1:
            raise InputError(
                f"the members of datum {name!r} lie in one row, so they do not say from which side the part is "
                "seen; give the task `axes`"
            )
        return fitting[0]

    frame = _least_squares(centres, places, part.once(("pattern's side", system), choose_side) * z, origin)[0]
    if system.associations[-1] == "outer-tangent":
        _check_alike(part, name, pattern.references)
        zones = [
            zone
            for member, place in zip(pattern.references, places, strict=True)
            for zone in MaterialFeature(part, member, "maximum").against(
                0.0, np.r_[place, 0], np.eye(3)[:2], frame.axes[0]
            )
        ]
        frame = _expanded(part, system, zones, frame, Freedoms.of([0, 1] if origin is None else [], [2]))
    return frame


def _least_squares(
    centres: Floats, places: Floats, z: Floats, origin: Floats | None
) -> tuple[Transform, Floats]:
    """The frame that takes `places` (m, 2) nearest to `centres` (runs, m, 3), and the largest miss (runs,)."""
    middle, nominal_middle = (
        (centres.mean(axis=1), places.mean(axis=0)) if origin is None else (origin, np.zeros(2))
    )
    arms, nominal_arms = reject(centres - middle[:, None], z[:, None]), places - nominal_middle
    # Each member votes for x with its own arm, rotated back by its nominal angle.
    x = unit(nominal_arms[:, 0] @ arms - nominal_arms[:, 1] @ cross(z[:, None], arms))
    x = np.where(np.isfinite(x), x, perpendiculars(z)[0])  # the votes of a mirrored square cancel
    frame = _frame(middle - nominal_middle[0] * x - nominal_middle[1] * cross(z, x), x, z)
    return frame, norm(frame.to_inner(centres)[:, :, :2] - places).max(axis=1)


def _check_alike(part: Part, name: str, members: tuple[str, ...]) -> None:
    if part.measured:
        radii = np.array([part.element(member).radius[0] for member in members])
        if np.ptp(radii) > _ALIKE * radii.max() or len({part.side(member) for member in members}) > 1:
            raise InputError(
                f'the members of datum {name!r} differ in size or side, so use association = "least-squares"'
            )

"""Which of an angle and its supplement is the corner that two features form.

Near 90° a drawing's number cannot tell: a corner of 90.2° has the supplement 89.8°. Each feature has an arm, which
runs along it and away from the other. The corner is the angle between the arms.
"""

from collections.abc import Sequence

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.vectors import reject, unit
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import nearness, outward_of

# Of a feature's length: points that reach further beyond the other feature lie on both its sides.
_BEYOND = 0.1
_ACROSS = 0.5  # the cosine of 60°: an arm must run about along the other feature's normal


def corner_is_supplement(
    part: Part, names: Sequence[str], directions: Sequence[Floats], *, of_faces: bool
) -> tuple[bool | None, bool]:
    """Whether the corner is the supplement of the angle between `directions`, or None; and whether that is sure.

    `directions` (3,) are the measured axes, or the normals `of_faces`. Where each feature lies on one side of the
    other, its arm runs to its middle. Otherwise the normals decide: both arms run into the other's material, as at
    an outer edge, or both out of it, as in an inner corner. These two give the same angle.
    """
    a, b = directions
    if of_faces:  # these make the supplement of the angle between the normals
        a, b = unit(reject(b, a)), unit(reject(a, b))
    middles = [part.element(name).point[0] for name in names]
    # How far each middle lies along its arm, from where the features meet.
    reaches = np.linalg.lstsq(np.column_stack([-a, b]), middles[1] - middles[0])[0]
    by_place = None
    if np.abs(reaches).min() > nearness(part, names):
        by_place = bool(reaches.prod() < 0) != of_faces
    along_arms = (
        np.sign(reach) * (reach + (part.points(name)[0] - middle) @ arm)
        for name, middle, arm, reach in zip(names, middles, (a, b), reaches, strict=True)
    )
    if by_place is not None and all(-each.min() <= _BEYOND * np.ptp(each) for each in along_arms):
        return by_place, True
    first, second = (outward_of(part, name) for name in names)
    if first is not None and second is not None and min(abs(a @ second), abs(b @ first)) > _ACROSS:
        return bool((a @ second) * (b @ first) < 0) != of_faces, True
    return by_place, False

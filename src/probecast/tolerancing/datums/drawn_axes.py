"""Naming a datum frame's axes after the nearest of a drawing's, a model's or a file's own."""

import numpy as np
from scipy.spatial.transform import Rotation

from probecast.arrays import Floats
from probecast.geometry.vectors import reject, unit
from probecast.tolerancing.datums.frame import Frame


def nearest_axes(frame: Frame, drawn: Floats) -> Floats:
    """The frame's axes (3, 3), in the order and with the senses that lie nearest to the rows of `drawn`.

    Unlike the drawn axes themselves, these leave no tie in a frame that lies at 45° to them.
    """
    if not frame.definition.oriented[2]:
        return drawn
    if not frame.definition.oriented[0]:
        return axes_about(frame.axes[0, 2], drawn)
    turns = Rotation.create_group("O").as_matrix().round()  # the 24 that take axes into axes
    nearest: Floats = max(turns @ frame.axes[0], key=lambda axes: np.trace(axes @ drawn.T))
    return nearest


def axes_about(direction: Floats, drawn: Floats) -> Floats:
    """The right-handed x, y and z (3, 3) near the drawn ones, of which one runs along this direction."""
    return np.roll(axes_along(direction, drawn), int(np.abs(drawn @ direction).argmax()) + 1, axis=0)


def axes_along(direction: Floats, drawn: Floats) -> Floats:
    """The same axes, in the order in which z is the one along the direction, as a pattern's is."""
    nearest = int(np.abs(drawn @ direction).argmax())
    along = direction * np.sign(drawn[nearest] @ direction)
    following = unit(reject(drawn[(nearest + 1) % 3], along))
    return np.array([following, np.cross(along, following), along])

"""The 21 geometry errors of three stacked carriages, to first order."""

import numpy as np
from numpy.polynomial.legendre import legvander

from probecast.arrays import Floats

PAIRS = ((0, 1), (0, 2), (1, 2))


def rotation_effect(axis: int, about: int, positions: Floats, tips: Floats, stack: str) -> Floats:
    """The error (N, 3) for a unit rotation of one carriage. Its arm is the carriages on it and the stylus."""
    carried = ["xyz".index(name) for name in stack[stack.index("xyz"[axis]) + 1 :]]
    arm = tips.copy()
    arm[:, carried] += positions[:, carried]
    return np.cross(np.eye(3)[about], arm)


def squareness_effect(pair: tuple[int, int], positions: Floats, stack: str) -> Floats:
    """The error (N, 3) for a unit squareness error: the carried axis leans along the carrying one."""
    carrying, carried = sorted(pair, key=lambda axis: stack.index("xyz"[axis]))
    return -positions[:, carried, None] * np.eye(3)[carrying]


def smooth_functions(position: Floats, travel: float, lowest: int) -> Floats:
    """Three Legendre polynomials (3, N) from degree `lowest`, whose random sum has rms one over the travel."""
    degrees = np.arange(lowest, lowest + 3)
    return (legvander(2 * position / travel - 1, degrees[-1])[:, degrees] * np.sqrt((2 * degrees + 1) / 3)).T

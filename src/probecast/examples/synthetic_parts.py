"""The probed surfaces of the demos' synthetic parts, with the faults that machining leaves."""

import numpy as np

from probecast.arrays import Floats

X, Y, Z = np.eye(3)
UM = 1e-3
Probed = tuple[Floats, Floats]  # points, and their normals out of the material


def face(
    corner: tuple[float, float, float],
    first: Floats,
    second: Floats,
    normal: Floats,
    counts: tuple[int, int],
    *,
    bow: float = 0,
    twist: float = 0,
    rise: tuple[float, float] = (0, 0),
    rim: bool = False,
) -> Probed:
    """A grid over two edges, or only its rim. The faults are in µm."""
    a, b = (steps.ravel() for steps in np.meshgrid(*(np.linspace(-0.5, 0.5, count) for count in counts)))
    if rim:
        kept = np.maximum(np.abs(a), np.abs(b)) == 0.5
        a, b = a[kept], b[kept]
    height = UM * (4 * bow * a * a + 2 * twist * a * b + rise[0] * a + rise[1] * b)
    points = corner + np.outer(a + 0.5, first) + np.outer(b + 0.5, second) + np.outer(height, normal)
    return points, np.tile(normal, (len(points), 1))


def bore(
    x: float,
    y: float,
    diameter: float,
    levels: list[float],
    count: int,
    *,
    oval: float = 0,
    lobes: float = 0,
    taper: float = 0,
    lean: float = 0,
) -> Probed:
    """Circles at `levels`. The faults are in µm."""
    turn, z = (steps.ravel() for steps in np.meshgrid(np.arange(count) * 2 * np.pi / count, levels))
    depth = (z - z.mean()) / (np.ptp(z) or 1)
    faults = oval * np.cos(2 * turn) + lobes * np.cos(3 * turn) + depth * (taper + lean * np.cos(turn))
    spokes = np.outer(np.cos(turn), X) + np.outer(np.sin(turn), Y)
    return x * X + y * Y + np.outer(z, Z) + (diameter / 2 + UM * faults)[:, None] * spokes, -spokes

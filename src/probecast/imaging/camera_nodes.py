"""Many cameras at once, each given by where it sees 21 pixels.

Whatever its parameters, the camera's map is a polynomial of degree 5 in the pixel's coordinates. So its values at
21 well-placed nodes give it exactly, at any pixel, as a weighted sum. The weights are the same for every camera.
"""

import numpy as np
from numpy.polynomial.chebyshev import chebvander2d

from probecast.arrays import Floats
from probecast.imaging.camera import Camera

_DEGREE = 5
# The Padua points of the square from -1 to 1, which determine a polynomial of this degree stably.
_NODES = np.array(
    [
        (np.cos(np.pi * j / _DEGREE), np.cos(np.pi * k / (_DEGREE + 1)))
        for j in range(_DEGREE + 1)
        for k in range(_DEGREE + 2)
        if (j + k) % 2 == 0
    ]
)


def nodes_to_world(values: Floats, size: tuple[int, int]) -> Floats:
    """(x, y) in mm of the nodes, as (cameras, 21, 2), for the parameters `values` (cameras, 13)."""
    pixels = (_NODES + 1) / 2 * size
    by_parameter = values.T[:, :, None]  # each is a column, which broadcasts against the row of nodes
    u, v = np.moveaxis(pixels - Camera(by_parameter, size).distortion(pixels), -1, 0)
    k11, k12, k13, k22, k23 = by_parameter[:5]
    return np.stack([k11 * u + k12 * v + k13, k22 * v + k23], axis=-1)


def node_weights(pixels: Floats, size: tuple[int, int]) -> Floats:
    """The weights (n, 21) that take any camera's (x, y) of the nodes to its (x, y) of `pixels` (n, 2)."""
    return np.linalg.solve(_polynomials(_NODES).T, _polynomials(2 * pixels / size - 1).T).T


def _polynomials(places: Floats) -> Floats:
    """The 21 products of two Chebyshev polynomials whose degrees sum to at most 5, at `places` (n, 2)."""
    degrees = np.add.outer(np.arange(_DEGREE + 1), np.arange(_DEGREE + 1)).ravel()
    products: Floats = chebvander2d(places[:, 0], places[:, 1], [_DEGREE, _DEGREE])
    return products[:, degrees <= _DEGREE]

"""Synthetic images of known targets through a known lens, with blur, uneven light and noise.

Nothing here comes from the code that measures. A scene is traced on a grid finer than the pixels,
blurred there, and summed over each pixel.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from probecast.arrays import Floats
from probecast.imaging.image import Image

# The signed distance (mm) from points x + iy to the outline of what is dark; negative inside.
Scene = Callable[[Floats], Floats]

_FINE = 3  # samples along a pixel's side


@dataclass(frozen=True)
class Lens:
    size: tuple[int, int] = (1280, 960)
    pixel: float = 0.98e-3  # mm
    aspect: float = 0.995
    skew: float = 1e-3
    off_centre: tuple[float, float] = (12.0, -8.0)  # px, of the centre of distortion
    radial: tuple[float, float] = (1.0e-8, 3e-15)  # 3 px at the side of a 1280 px image
    decentring: tuple[float, float] = (2e-7, -1.5e-7)
    prism: tuple[float, float] = (-1e-7, 2e-7)
    blur: float = 1.2  # px, the standard deviation of the point spread

    def sees(self, u: Floats, v: Floats) -> Floats:
        """The point x + iy of the object that is imaged at a pixel."""
        a = u - (self.size[0] - 1) / 2 - self.off_centre[0]
        b = v - (self.size[1] - 1) / 2 - self.off_centre[1]
        (k1, k2), (p1, p2), (s1, s2), r2 = self.radial, self.decentring, self.prism, a * a + b * b
        du = k1 * a * r2 + k2 * a * r2**2 + p1 * (3 * a * a + b * b) + 2 * p2 * a * b + s1 * r2
        dv = k1 * b * r2 + k2 * b * r2**2 + 2 * p1 * a * b + p2 * (a * a + 3 * b * b) + s2 * r2
        places: Floats = self.pixel * (a - du + self.skew * (b - dv) - 1j * self.aspect * (b - dv))
        return places


def placed(scene: Scene, shift: complex = 0, degrees: float = 0.0) -> Scene:
    return lambda z: scene((z - shift) * np.exp(-1j * np.radians(degrees)))


def union(*scenes: Scene) -> Scene:
    return lambda z: np.minimum.reduce([scene(z) for scene in scenes])


def inverse(scene: Scene) -> Scene:
    return lambda z: -scene(z)


def disc(centre: complex, diameter: float) -> Scene:
    return lambda z: np.abs(z - centre) - diameter / 2


def rectangle(centre: complex, width: float, height: float) -> Scene:
    return lambda z: np.maximum(np.abs((z - centre).real) - width / 2, np.abs((z - centre).imag) - height / 2)


def dot_grid(pitch: float, diameter: float, errors: Floats | None = None) -> Scene:
    """`errors` (n, n) displaces the dots by x + iy, repeating after n; NaN is a missing dot."""

    def scene(z: Floats) -> Floats:
        node = np.round(z / pitch)
        error = (
            0
            if errors is None
            else errors[node.real.astype(int) % len(errors), node.imag.astype(int) % len(errors)]
        )
        return np.nan_to_num(np.abs(z - node * pitch - error) - diameter / 2, nan=pitch)

    return scene


def line_scale(places: Floats, width: float = 0.01, length: float = 0.3, alignment: float = 0.05) -> Scene:
    """Marks at x = `places`, crossed by two lines that are `alignment` apart, unless that is zero."""

    def scene(z: Floats) -> Floats:
        nearest = places[np.searchsorted((places[1:] + places[:-1]) / 2, z.real)]
        marks = np.maximum(np.abs(z.real - nearest) - width / 2, np.abs(z.imag) - length / 2)
        return np.minimum(marks, np.abs(np.abs(z.imag) - alignment / 2) - width / 4) if alignment else marks

    return scene


def transmission(scene: Scene, lens: Lens) -> Floats:
    """The share of the light that reaches each pixel."""
    margin = int(4 * lens.blur) + 2
    u, v = (np.arange(-margin, n + margin, dtype=float) for n in lens.size)
    distance = scene(lens.sees(u[None, :], v[:, None])) / lens.pixel
    fine = np.empty((len(v), _FINE, len(u), _FINE), np.float32)
    fine[:] = (distance > 0)[:, None, :, None]
    rows, columns = np.nonzero(np.abs(distance) < 1.2)
    within = (np.arange(_FINE) + 0.5) / _FINE - 0.5
    near = scene(lens.sees(u[columns, None, None] + within, v[rows, None, None] + within[:, None]))
    fine[rows, :, columns, :] = np.clip(0.5 + near / lens.pixel * _FINE, 0, 1)
    light = fine.reshape(len(v) * _FINE, -1)
    for _ in range(2):  # along the rows, then along the columns
        light = ndimage.gaussian_filter1d(light, max(lens.blur * _FINE, 1e-3), axis=1)
        light = np.ascontiguousarray(sum(light[:, start::_FINE] for start in range(_FINE)).T / _FINE)  # type: ignore[union-attr]
    return light[margin:-margin, margin:-margin]


def expose(
    light: Floats, rng: np.random.Generator, noise: float = 0.01, level: float = 0.82, bits: int = 8
) -> Image:
    """One frame. The lamp is off centre and a third weaker in the far corner; `noise` is of full scale."""
    x, y = (np.linspace(-1, 1, n, dtype=np.float32) for n in light.shape[::-1])
    lamp = 1 - 0.12 * (x - 0.3) ** 2 - 0.09 * (y[:, None] + 0.2) ** 2
    signal = level * lamp * (0.1 + 0.9 * light)
    grain = noise * np.sqrt(0.3 + 0.7 * signal / level) * rng.standard_normal(light.shape, np.float32)
    top = 2**bits - 1
    pixels = np.clip(np.rint((signal + grain) * top), 0, top).astype(np.float32)
    return Image(pixels, pixels == top)


def encode(image: Image, form: str = "PNG") -> bytes:
    """The bytes of an image file, of 16 bits if the values need them."""
    import PIL.Image

    stream = io.BytesIO()
    PIL.Image.fromarray(image.pixels.astype(np.uint16 if image.pixels.max() > 255 else np.uint8)).save(
        stream, form
    )
    return stream.getvalue()

"""Synthetic photographs that owe nothing to the product's model of an edge.

A scene is traced four times finer than the pixels, and filtered with a lens's transfer function. Lengths are in pixels,
with x to the right and y up from the image's middle. A scene is the signed distance from x + iy to what is dark.
"""

import io
from dataclasses import dataclass

import numpy as np
import PIL.Image
from scipy import fft, ndimage, special

FINE = 4
PIXEL = 1e-3  # mm


def _defocus(k):
    radius = 2 * np.maximum(k, 1e-9)  # a disc of radius 2 has a line spread of standard deviation 1
    return 2 * special.j1(radius) / radius


def _diffraction(k):
    share = np.minimum(k / 2.953, 1)  # of the cut-off, at which an edge is as steep as under a unit Gaussian
    return 2 / np.pi * (np.arccos(share) - share * np.sqrt(1 - share**2))


# Transfer functions of the angular frequency times the blur. Each has a standard deviation of one blur or more, and
# leaves an edge no steeper than a Gaussian of that standard deviation does.
LENSES = {
    "gaussian": lambda k: np.exp(-(k**2) / 2),
    "defocus": _defocus,
    "diffraction": _diffraction,
    "halo": lambda k: np.exp(-((0.9 * k) ** 2) / 2) * (0.8 + 0.2 * (1 + (3 * k) ** 2) ** -1.5),
}


@dataclass(frozen=True)
class Optics:
    size: tuple[int, int]
    blur: float
    lens: str = "gaussian"
    noise: float = 3.0  # grey values of 255
    grain: float = 0.0  # px: the standard deviation of the Gaussian that correlates the noise
    quality: int | None = None  # of JPEG
    dark: float = 0.08  # of the bright level
    gamma: float = 1.0

    def light(self, scene):
        margin = int(8 * self.blur) + 4
        counts = [fft.next_fast_len(side + 2 * margin, real=True) for side in self.size]
        x, y = (
            (np.arange(count * FINE, dtype=np.float32) + 0.5) / FINE - margin - side / 2
            for count, side in zip(counts, self.size, strict=True)
        )
        sharp = np.clip(0.5 + scene(x - 1j * y[:, None]) * FINE, 0, 1).astype(np.float32)
        k = 2 * np.pi * FINE * np.hypot(fft.rfftfreq(len(x)), fft.fftfreq(len(y))[:, None])
        steps = np.linspace(0, 30, 6000)
        transfer = np.interp(k * self.blur, steps, LENSES[self.lens](steps), right=0).astype(np.float32)
        blurred = fft.irfft2(fft.rfft2(sharp) * transfer, sharp.shape)
        pixels = blurred.reshape(counts[1], FINE, counts[0], FINE).mean(axis=(1, 3))
        return pixels[margin : margin + self.size[1], margin : margin + self.size[0]]

    def photograph(self, scene, rng):
        """An open image file. The lamp is uneven by a few per cent."""
        light = self.light(scene)
        x, y = np.linspace(-1, 1, self.size[0]), np.linspace(-1, 1, self.size[1])[:, None]
        tilt = rng.uniform(-0.02, 0.02, 2)
        lamp = 1 + tilt[0] * x + tilt[1] * y - 0.02 * (x * x + y * y)
        grey = 205 * (lamp * (self.dark + (1 - self.dark) * np.maximum(light, 0))) ** self.gamma
        noise = ndimage.gaussian_filter(rng.standard_normal(light.shape), self.grain, mode="wrap")
        grey = np.clip(np.rint(grey + self.noise * noise / noise.std()), 0, 255).astype(np.uint8)
        file = io.BytesIO()
        options = {"format": "JPEG", "quality": self.quality} if self.quality else {"format": "BMP"}
        PIL.Image.fromarray(grey).save(file, **options)
        file.seek(0)
        return file

    def instrument(self, **keys):
        """The camera is exact, so that U is that of the edges alone."""
        camera = {"size": self.size, "pixel_size": PIXEL, "u_pixel_size": 0}
        return {"kind": "optical-cmm", "camera": camera, "edge": {"u_threshold": 0}, **keys}


def bars(places, widths, length, degrees=0.0, sway=None):
    """Marks across the x axis. `sway` (marks, samples) moves each one sideways, along its length."""
    places, halves = np.asarray(places, dtype=np.float32), np.broadcast_to(widths, len(places)) / 2
    turn = np.complex64(np.exp(-1j * np.radians(degrees)))

    def scene(z):
        z = z * turn
        mark = np.searchsorted((places[1:] + places[:-1]) / 2, z.real)
        across = z.real - places[mark]
        if sway is not None:
            sample = np.clip((z.imag / length + 0.5) * sway.shape[1], 0, sway.shape[1] - 1).astype(int)
            across = across - sway[mark, sample]
        return np.maximum(np.abs(across) - halves[mark], np.abs(z.imag) - length / 2)

    return scene


def both(*scenes):
    return lambda z: np.minimum.reduce([scene(z) for scene in scenes])


def dot(centre, diameter, hole=False):
    return lambda z: (np.abs(z - centre) - diameter / 2) * (-1 if hole else 1)

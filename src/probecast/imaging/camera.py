"""The telecentric camera with radial, decentring and thin-prism distortion.

After Caja et al., Appl. Sci. 6 (2016) 190. With a = u - ur, b = v - vr and r2 = a² + b²:

    du = a (k1 r2 + k2 r2²) + p1 (3a² + b²) + 2 p2 a b + s1 r2
    dv = b (k1 r2 + k2 r2²) + 2 p1 a b + p2 (a² + 3b²) + s2 r2
    x = K11 (u - du) + K12 (v - dv) + K13,    y = K22 (v - dv) + K23
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats

PARAMETERS = ("K11", "K12", "K13", "K22", "K23", "ur", "vr", "k1", "k2", "p1", "p2", "s1", "s2")
UNITS = ("mm/px", "mm/px", "mm", "mm/px", "mm", "px", "px", "1/px^2", "1/px^4", *["1/px"] * 4)
_NEWTON_STEPS = 4  # each doubles the digits of a near start
_FOLD_GRID = 21  # places along each side at which `folds` looks


@dataclass(frozen=True)
class Camera:
    values: Floats  # (13,), in the order of PARAMETERS
    size: tuple[int, int]  # columns and rows

    @classmethod
    def ideal(cls, pixel_size: float, size: tuple[int, int]) -> "Camera":
        """No distortion, x to the right and y up from the image's centre."""
        u, v = (size[0] - 1) / 2, (size[1] - 1) / 2
        linear = [pixel_size, 0, -pixel_size * u, -pixel_size, pixel_size * v]  # K11 to K23
        no_distortion = [0] * 6
        return cls(np.array([*linear, u, v, *no_distortion]), size)

    @property
    def matrix(self) -> Floats:
        """[[K11, K12], [0, K22]]."""
        return np.array([[self.values[0], self.values[1]], [0.0, self.values[3]]])

    @property
    def pixel_size(self) -> float:
        """The side of a square of one pixel's area, at the centre of distortion."""
        return float(np.sqrt(abs(self.values[0] * self.values[3])))

    def distortion(self, pixels: Floats) -> Floats:
        """(du, dv) at `pixels` (..., 2)."""
        k1, k2, p1, p2, s1, s2 = self.values[7:]
        a, b = pixels[..., 0] - self.values[5], pixels[..., 1] - self.values[6]
        r2 = a * a + b * b
        # The module's formulas, split into a part along (a, b) and a part in proportion to r2.
        along = r2 * (k1 + k2 * r2) + 2 * (p1 * a + p2 * b)
        return np.stack([a * along + (p1 + s1) * r2, b * along + (p2 + s2) * r2], axis=-1)

    def to_world(self, pixels: Floats) -> Floats:
        """(x, y) in mm of `pixels` (..., 2)."""
        return (pixels - self.distortion(pixels)) @ self.matrix.T + self.values[[2, 4]]

    def to_pixels(self, world: Floats, near: Floats) -> Floats:
        """The inverse of `to_world`, by Newton's method from pixels that are `near`."""
        for _ in range(_NEWTON_STEPS):
            miss = world - self.to_world(near)
            near = near + np.linalg.solve(self.stretch(near), miss[..., None])[..., 0]
        return near

    def stretch(self, pixels: Floats) -> Floats:
        """d(x, y) / d(u, v), as (..., 2, 2)."""
        return self.matrix @ (np.eye(2) - self._distortion_slope(pixels))

    def sensitivities(self, pixels: Floats) -> Floats:
        """d(x, y) / d(parameters), as (..., 2, 13)."""
        a, b = pixels[..., 0] - self.values[5], pixels[..., 1] - self.values[6]
        r2, zero = a * a + b * b, np.zeros_like(a)
        du = np.stack([a * r2, a * r2**2, 3 * a * a + b * b, 2 * a * b, r2, zero], axis=-1)
        dv = np.stack([b * r2, b * r2**2, 2 * a * b, a * a + 3 * b * b, zero, r2], axis=-1)
        ideal = pixels - self.distortion(pixels)
        result = np.zeros((*pixels.shape, len(PARAMETERS)))
        result[..., 0, 0:2], result[..., 0, 2] = ideal, 1
        result[..., 1, 3], result[..., 1, 4] = ideal[..., 1], 1
        result[..., 5:7] = self.matrix @ self._distortion_slope(pixels)
        result[..., 7:] = -self.matrix @ np.stack([du, dv], axis=-2)
        return result

    def folds(self) -> bool:
        """Whether the distortion is so strong that two pixels see the same place."""
        grid = np.stack(np.meshgrid(*(np.linspace(0, n - 1, _FOLD_GRID) for n in self.size)), axis=-1)
        return not (np.linalg.det(np.eye(2) - self._distortion_slope(grid)) > 0).all()

    def _distortion_slope(self, pixels: Floats) -> Floats:
        """d(du, dv) / d(u, v), as (..., 2, 2)."""
        k1, k2, p1, p2, s1, s2 = self.values[7:]
        arm = pixels - self.values[5:7]
        r2 = (arm * arm).sum(axis=-1, keepdims=True)
        along = r2 * (k1 + k2 * r2) + 2 * (arm * [p1, p2]).sum(axis=-1, keepdims=True)
        along_slope = 2 * (arm * (k1 + 2 * k2 * r2) + [p1, p2])
        prism = np.array([[p1 + s1], [p2 + s2]])
        outer = arm[..., :, None] * along_slope[..., None, :] + 2 * prism * arm[..., None, :]
        slope: Floats = outer + along[..., None] * np.eye(2)
        return slope

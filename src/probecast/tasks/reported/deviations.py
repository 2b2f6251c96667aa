"""A synthetic form on a stand-in's perfect points, of the size that the file gives or that is assumed."""

import math
from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.form.true_surface import TrueSurface
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.vectors import dot, norm, unit
from probecast.tolerancing.form_model import has_surface
from probecast.tolerancing.surface import Surface

# An unknown form is drawn as plane waves, from one to thirty across the feature. Their variance falls with the
# square of the wavenumber, as in the most probable background of `form.inferred`, and a little is roughness.
_WAVES, _FEWEST_ACROSS, _MOST_ACROSS, _ROUGHNESS = 64, 1.0, 30.0, 0.15
_NO_RESIDUAL = 1e-6  # of the drawn deviations: what is left if the points only just determine the element


def with_form(
    surface: Surface, rng: np.random.Generator, *, width: float | None = None, rms: float | None = None
) -> Floats:
    """The perfect surface's points (n, 3) with a form, and with the same least-squares element.

    The form has the minimum zone `width`, or else this `rms`. With neither, it is a draw of the feature's model.
    """
    points = surface.points
    if not has_surface(surface.element):
        return points
    frame = ElementFrame.of(surface.element, points)
    feet = frame.feet(points)
    normals, design = frame.normals(feet), frame.design(feet)
    drawn = _waves(feet, rng) if surface.feature.form is None else _of_model(surface, normals, rng)
    residuals = drawn - design @ np.linalg.lstsq(design, drawn)[0]
    if norm(residuals) <= _NO_RESIDUAL * norm(drawn):
        return points
    if width is not None:
        residuals *= width / np.ptp(residuals)
        zone = surface.fit((points + residuals[:, None] * normals)[None], "minimum-zone")
        if width and not zone.failed[0] and zone.form[0] > 0:
            residuals *= width / zone.form[0]
    elif rms is not None:
        residuals *= rms / residuals.std()
    formed: Floats = points + residuals[:, None] * normals
    return formed


def _waves(feet: Floats, rng: np.random.Generator) -> Floats:
    size = float(np.ptp(feet, axis=0).max())
    across = np.geomspace(_FEWEST_ACROSS, _MOST_ACROSS, _WAVES)
    vectors = unit(rng.standard_normal((_WAVES, 3))) * (math.tau * across / size)[:, None]
    # The waves are spread evenly over the logarithm, so each has the variance k · k⁻².
    amplitudes = rng.standard_normal(_WAVES) / np.sqrt(across)
    smooth = np.cos(feet @ vectors.T + rng.uniform(0, math.tau, _WAVES)) @ amplitudes
    deviations: Floats = smooth + _ROUGHNESS * smooth.std() * rng.standard_normal(len(feet))
    return deviations


def _of_model(surface: Surface, normals: Floats, rng: np.random.Generator) -> Floats:
    surface = replace(surface, feature=replace(surface.feature, perfect=True))
    true = TrueSurface.of(surface, "own points")
    points = surface.points[None].copy()
    true.at(surface, probed=True).add(true.draw(rng, 1), points)
    return dot(points[0] - surface.points, normals)

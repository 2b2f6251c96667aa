"""A form model from one dense scan of a surface that was made in the same way."""

import math
from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.angles import widest_gap
from probecast.geometry.element import Element
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.residuals import residuals
from probecast.tolerancing.form_model import FormModel, Lobes, Waves

FEWEST_SCAN_POINTS = 50
HIGHEST_ORDER = 50  # the usual cut-off of roundness, in undulations per revolution
_POINTS_A_WAVE = 5
_MOST_FOR_HARMONICS, _MOST_FOR_LIKELIHOOD = 20_000, 500
_WALL_ORDERS = range(2, 10)
_ROUNDS = 60
_NEGLIGIBLE = 2e-3  # of the smooth variance


def estimate_form(element: Element, points: Floats) -> FormModel:
    """From the points (n, 3) of a scan and their least-squares element. The white part holds its noise."""
    if len(points) < FEWEST_SCAN_POINTS:
        raise InputError(f"a form needs a scan of at least {FEWEST_SCAN_POINTS} points, not {len(points)}")
    frame = ElementFrame.of(element, points)
    points = _some(points, _MOST_FOR_HARMONICS)
    feet, deviations = frame.feet(points), residuals(element, points[None])[0]
    if not np.isfinite(feet).all():
        raise InputError(f"a point lies at the centre of the {frame.shape}")
    if deviations.std() <= 1e-13 * np.abs(points).max():
        raise InputError(f"the points lie on a perfect {frame.shape}, so they show no form")
    if frame.shape == "circle":
        widest = widest_gap(np.arctan2(feet[:, 1], feet[:, 0]))
        highest = min(HIGHEST_ORDER, len(points) // _POINTS_A_WAVE, int(math.pi / widest))
        if highest >= FEWEST_SCAN_POINTS // _POINTS_A_WAVE:
            return _by_harmonics(frame, feet, deviations, highest)
    rows = _some(np.arange(len(points)), _MOST_FOR_LIKELIHOOD)
    return _by_likelihood(frame, feet[rows], deviations[rows])


def _some(rows: Floats, most: int) -> Floats:
    """At random, since every k-th point of a raster would alias."""
    return (
        rows if len(rows) <= most else rows[np.random.default_rng(0).choice(len(rows), most, replace=False)]
    )


def _by_harmonics(frame: ElementFrame, feet: Floats, deviations: Floats, highest: int) -> FormModel:
    """The power of each order, less what the white rest leaks into it. This keeps the scan's autocorrelation."""
    phases = np.arctan2(feet[:, 1], feet[:, 0])[:, None] * np.arange(2, highest + 1)
    design = np.hstack([np.cos(phases), np.sin(phases), frame.design(feet)])
    inverse = np.linalg.inv(design.T @ design)
    amplitudes = inverse @ (design.T @ deviations)
    white = np.sum((deviations - design @ amplitudes) ** 2) / (len(feet) - len(amplitudes))
    powers = (amplitudes**2 - white * np.diag(inverse))[:-3].reshape(2, -1).mean(axis=0)
    powers = np.where(powers > 1e-12 * deviations.var(), powers, 0.0)
    lobes = (Lobes((0.0, 0.0, *np.sqrt(powers).tolist())),) if powers.any() else ()
    return FormModel(white=math.sqrt(white), lobes=lobes)


def _by_likelihood(frame: ElementFrame, feet: Floats, deviations: Floats) -> FormModel:
    """Weigh waves of several lengths, and a wall's harmonics, by restricted maximum likelihood."""
    size = float(np.linalg.norm(np.ptp(feet, axis=0)))
    octaves = 6 if frame.shape in ("line", "circle") else 4
    parts = [FormModel(waves=(Waves(1.0, size / 2**octave),)) for octave in range(octaves)]
    if frame.shape in ("cylinder", "cone"):
        for length in (math.inf, float(np.ptp(feet[:, 2]))):
            parts += [FormModel(lobes=(Lobes((0.0,) * order + (1.0,), length),)) for order in _WALL_ORDERS]
    kernels = np.array([np.eye(len(feet)), *(part.between(frame, feet, feet) for part in parts)])
    scale = deviations.std()
    white, *variances = scale**2 * _components(kernels, frame.design(feet), deviations / scale)
    least = _NEGLIGIBLE * max(sum(variances), white)
    kept = [part.scaled(math.sqrt(v)) for part, v in zip(parts, variances, strict=True) if v > least]
    by_length: dict[float, Floats] = {}
    for lobes in (lobes for part in kept for lobes in part.lobes):
        by_length.setdefault(lobes.length, np.zeros(_WALL_ORDERS.stop))[len(lobes.sigmas) - 1] = lobes.sigmas[
            -1
        ]
    return FormModel(
        white=math.sqrt(white + sum(v for v in variances if v <= least)),
        waves=tuple(waves for part in kept for waves in part.waves),
        lobes=tuple(Lobes(tuple(sigmas.tolist()), length) for length, sigmas in by_length.items()),
    )


def _components(kernels: Floats, design: Floats, values: Floats) -> Floats:
    """Variance components by MacKay's fixed point, which keeps them positive. The first is the white one."""
    weights, basis = np.full(len(kernels), 1 / len(kernels)), np.linalg.qr(design)[0]
    flat = kernels.reshape(len(kernels), -1)
    for _ in range(_ROUNDS):
        inverse = np.linalg.inv((weights @ flat).reshape(kernels.shape[1:]))
        side = inverse @ basis
        inverse -= side @ np.linalg.solve(basis.T @ side, side.T)
        scores = inverse @ values
        found, expected = (flat @ np.column_stack([np.outer(scores, scores).ravel(), inverse.ravel()])).T
        before, weights = weights, weights * np.maximum(found, 0) / np.maximum(expected, 1e-12)
        weights[0] = max(weights[0], 1e-6 * weights.sum())
        if np.abs(weights - before).max() < 1e-3 * weights.sum() and abs(weights[0] / before[0] - 1) < 1e-2:
            break
    return weights


def without_noise(model: FormModel, noise: float) -> FormModel:
    """The scan's noise is the instrument's, and the instrument's sources count it already."""
    return replace(model, white=math.sqrt(max(model.white**2 - noise**2, 0.0)))

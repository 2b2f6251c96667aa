"""A form model from one dense scan of a surface that was made in the same way.

A whole circle is split into its harmonics, up to the highest that it resolves. Any other scan is explained as a
sum of candidate parts, whose variances are found by restricted maximum likelihood. Both take in the single higher
orders that `chatter` finds.
"""

import math
from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.form.chatter import peak_orders, without_orders
from probecast.form.field import random_subset
from probecast.form.spectrum import above_white, circle_spectrum, statistics_around, statistics_by_distance
from probecast.geometry.angles import widest_gap
from probecast.geometry.element import Element
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.residuals import residuals
from probecast.tolerancing.form_model import FormModel, Lobes, Waves

FEWEST_SCAN_POINTS = 50
_FITTED_ORDERS = 50  # these are fitted together by least squares, and the higher ones read from the rest
_POINTS_A_WAVE = 5
# The most points that are used. The likelihood inverts their covariance in each round.
_MOST_FOR_HARMONICS, _MOST_FOR_LIKELIHOOD = 20_000, 500
# The candidate waves have the surface's size, half of it, and so on. A curve's points resolve shorter ones.
_OCTAVES_ON_CURVES, _OCTAVES_ON_SURFACES = 6, 4
_WALL_ORDERS = range(2, 10)  # the candidate harmonics of a cylinder or cone
_CHATTER_LENGTH = 1 / 8  # of the wall: a further candidate length, since chatter may change from ring to ring
_NEARLY_WHOLE = math.pi / 2  # an arc with a smaller gap has those candidates too
_SMOOTHED_ORDERS = 25
_MOST_ROUNDS = 60
_NEGLIGIBLE = 2e-3  # of the smooth variance: a smaller part is counted as white


def estimate_form(element: Element, points: Floats) -> FormModel:
    """The form model of a scan's points (n, 3), given their least-squares element.

    Its white part still holds the scan's noise, which `without_noise` takes off.
    """
    if len(points) < FEWEST_SCAN_POINTS:
        raise InputError(f"a form needs a scan of at least {FEWEST_SCAN_POINTS} points, not {len(points)}")
    frame = ElementFrame.of(element, points)
    points = random_subset(points, _MOST_FOR_HARMONICS)
    feet, deviations = frame.feet(points), residuals(element, points[None])[0]
    if not np.isfinite(feet).all():
        raise InputError(f"a point lies at the centre of the {frame.shape}")
    if deviations.std() <= 1e-13 * np.abs(points).max():  # no more than rounding
        raise InputError(f"the points lie on a perfect {frame.shape}, so they show no form")
    angles = np.arctan2(feet[:, 1], feet[:, 0])
    if frame.shape == "circle":
        # An order is determined only if no gap between the points is wider than half its wave.
        highest = min(_FITTED_ORDERS, len(points) // _POINTS_A_WAVE, int(math.pi / widest_gap(angles)))
        if highest >= FEWEST_SCAN_POINTS // _POINTS_A_WAVE:
            model = _by_harmonics(frame, feet, deviations, highest)
            return replace(model, statistics=statistics_around(model, angles, deviations))
    has_axis = frame.shape in ("circle", "cylinder", "cone")
    peaks = peak_orders(angles, feet[:, 2], deviations, _WALL_ORDERS[-1]) if has_axis else []
    band = _band_on_arc(angles, deviations, peaks) if frame.shape == "circle" else np.zeros(0)
    rows = random_subset(np.column_stack([feet, deviations]), _MOST_FOR_LIKELIHOOD)
    model = _by_likelihood(frame, rows[:, :3], rows[:, 3], peaks, band)
    return replace(model, statistics=statistics_by_distance(model, frame, feet, deviations))


def without_noise(model: FormModel, noise: float) -> FormModel:
    """The model with a scan's `noise` taken off its white part, since the instrument's sources count that."""
    return replace(model, white=math.sqrt(max(model.white**2 - noise**2, 0.0)))


def _by_harmonics(frame: ElementFrame, feet: Floats, deviations: Floats, highest: int) -> FormModel:
    """The model with the scan's own power in each order, and so with its autocorrelation.

    For the orders up to `highest`, and for single peaks, a least-squares fit gives the amplitudes a and b of
    cos(n θ) and sin(n θ), and the order's variance is (a² + b²)/2. The spectrum of the rest gives the other orders,
    and what it has at its white level is the white part. That adds its own variance to each estimated square, which
    is taken off.
    """
    angles = np.arctan2(feet[:, 1], feet[:, 0])
    orders = [*range(2, highest + 1), *peak_orders(angles, feet[:, 2], deviations, highest)]
    phases = angles[:, None] * np.array(orders)
    design = np.hstack([np.cos(phases), np.sin(phases), frame.design(feet)])
    inverse = np.linalg.inv(design.T @ design)
    amplitudes = inverse @ (design.T @ deviations)
    rest = deviations - design @ amplitudes
    higher = above_white(angles, rest, highest, float(deviations.var()))
    white = float(np.sum(rest**2)) / (len(feet) - len(amplitudes))
    if higher.any():
        # On uneven steps the spectrum's sum can exceed the variance, and its white level must not get lost in that.
        white = max(
            white * (1 - higher.sum() / rest.var()), circle_spectrum(angles, rest).sum() - higher.sum()
        )
    squares = (amplitudes**2 - white * np.diag(inverse))[: 2 * len(orders)]
    powers = np.pad(higher, (0, max(orders[-1] + 1 - len(higher), 0)))
    powers[orders] = squares.reshape(2, -1).mean(axis=0)
    kept = np.flatnonzero(powers > 1e-12 * deviations.var())
    sigmas = np.zeros(max([orders[-1], *kept]) + 1)
    sigmas[kept] = np.sqrt(powers[kept])
    lobes = (Lobes(tuple(sigmas.tolist())),) if len(kept) else ()
    return FormModel(white=math.sqrt(white), lobes=lobes)


def _band_on_arc(angles: Floats, deviations: Floats, peaks: list[int]) -> Floats:
    """The variances, from order zero, of an arc's higher orders that stand out besides its `peaks`; or none.

    They are smoothed. The scan's own scatter from order to order would fit it too well, and so get too small a weight.
    """
    rest = without_orders(angles, deviations, np.array([*range(_WALL_ORDERS.stop), *peaks]))
    band = above_white(angles, rest, _WALL_ORDERS[-1], float(deviations.var()))
    if not band.any():
        return np.zeros(0)
    smoothed = np.convolve(band, np.ones(_SMOOTHED_ORDERS) / _SMOOTHED_ORDERS)[_SMOOTHED_ORDERS // 2 :]
    smoothed[: _WALL_ORDERS.stop] = 0
    return np.trim_zeros(smoothed, "b")


def _by_likelihood(
    frame: ElementFrame, feet: Floats, deviations: Floats, peaks: list[int], band: Floats
) -> FormModel:
    """The likeliest sum of waves of several lengths, a wall's harmonics, the orders `peaks`, and a white part.

    An arc's further orders are one more candidate, with the variances `band` in proportion. It may be empty.
    """
    size = float(np.linalg.norm(np.ptp(feet, axis=0)))
    octaves = _OCTAVES_ON_CURVES if frame.shape in ("line", "circle") else _OCTAVES_ON_SURFACES
    parts = [FormModel(waves=(Waves(1.0, size / 2**octave),)) for octave in range(octaves)]
    candidates = [(order, math.inf) for order in peaks]
    if frame.shape == "circle" and widest_gap(np.arctan2(feet[:, 1], feet[:, 0])) < _NEARLY_WHOLE:
        candidates += [(order, math.inf) for order in _WALL_ORDERS]
    if frame.shape in ("cylinder", "cone"):
        wall = float(np.ptp(feet[:, 2]))
        candidates += [(order, length) for length in (math.inf, wall) for order in _WALL_ORDERS]
        candidates += [(order, length) for length in (wall, _CHATTER_LENGTH * wall) for order in peaks]
    parts += [FormModel(lobes=(Lobes((0.0,) * order + (1.0,), length),)) for order, length in candidates]
    if len(band):
        parts.append(FormModel(lobes=(Lobes(tuple(np.sqrt(band / band.sum()).tolist())),)))
    kernels = np.array([np.eye(len(feet)), *(part.covariance(frame, feet, feet) for part in parts)])
    scale = deviations.std()
    white, *variances = scale**2 * _variance_components(kernels, frame.design(feet), deviations / scale)
    least = _NEGLIGIBLE * max(sum(variances), white)
    if len(band) and variances[-1] > least:
        # An arc's ends spread the band over orders that are empty, which lowers its likeliest weight.
        variances[-1] = max(variances[-1], scale**2 - white - sum(variances[:-1]))
    kept = [part.scaled(math.sqrt(v)) for part, v in zip(parts, variances, strict=True) if v > least]
    # The harmonics of one length are joined.
    by_length: dict[float, Floats] = {}
    count = max(_WALL_ORDERS.stop, len(band), *(order + 1 for order in peaks))
    for lobes in (lobes for part in kept for lobes in part.lobes):
        sigmas = by_length.setdefault(lobes.length, np.zeros(count))
        sigmas[: len(lobes.sigmas)] = np.hypot(sigmas[: len(lobes.sigmas)], lobes.sigmas)
    return FormModel(
        white=math.sqrt(white + sum(v for v in variances if v <= least)),
        waves=tuple(waves for part in kept for waves in part.waves),
        lobes=tuple(Lobes(tuple(sigmas.tolist()), length) for length, sigmas in by_length.items()),
    )


def _variance_components(kernels: Floats, design: Floats, values: Floats) -> Floats:
    """The variances vⱼ for which `values` y are likeliest under the covariance V = Σ vⱼ Kⱼ. K₀ is white.

    The element's parameters, with the `design` A, are unknown. Restricted maximum likelihood removes them by

        P = V⁻¹ - V⁻¹ A (Aᵀ V⁻¹ A)⁻¹ Aᵀ V⁻¹,

    and at its maximum yᵀ P Kⱼ P y = trace(P Kⱼ) for each j. MacKay's fixed point multiplies each vⱼ by the
    ratio of the two sides, which keeps it positive.
    """
    weights, basis = np.full(len(kernels), 1 / len(kernels)), np.linalg.qr(design)[0]
    flat = kernels.reshape(len(kernels), -1)
    for _ in range(_MOST_ROUNDS):
        inverse = np.linalg.inv((weights @ flat).reshape(kernels.shape[1:]))
        side = inverse @ basis
        precision = inverse - side @ np.linalg.solve(basis.T @ side, side.T)
        scores = precision @ values
        found, expected = (flat @ np.column_stack([np.outer(scores, scores).ravel(), precision.ravel()])).T
        before, weights = weights, weights * np.maximum(found, 0) / np.maximum(expected, 1e-12)
        weights[0] = max(weights[0], 1e-6 * weights.sum())  # some white keeps V invertible
        # The white part is often tiny, so it has a relative test of its own.
        if np.abs(weights - before).max() < 1e-3 * weights.sum() and abs(weights[0] / before[0] - 1) < 1e-2:
            break
    return weights

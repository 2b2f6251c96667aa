"""The form of a feature that has no form model, inferred from its residuals under a wide prior.

The residuals show how large the form is where it was probed, and something of its kind. They cannot show a
shape that vanishes at every point, as three lobes can at six points. Such a shape keeps its prior probability.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.form.field import random_subset
from probecast.form.prior_shapes import dents, shapes_on
from probecast.geometry.element_frame import ElementFrame
from probecast.geometry.extent import Extent, sample_extent
from probecast.geometry.vectors import dot, norm
from probecast.statistics.shape_mixture import Background, Mixture, Posterior, Standouts
from probecast.tolerancing.model import MeasurementModel
from probecast.tolerancing.processes import Process, tolerance_factor
from probecast.tolerancing.surface import Surface, is_track_on_face

# The backgrounds: the power p of the spectrum, the share of the variance that is roughness, and the probability.
_BACKGROUNDS = ((1, 0.1, 0.2), (2, 0.02, 0.3), (4, 1e-3, 0.25), (6, 1e-4, 0.2), (4, 0.9, 0.05))
_STANDS_OUT = 0.9  # the probability that a regular shape does, or a dent
# The probability of a dent, and its widths in spacings. A ball's regular shapes are all broad, and can mimic a
# dent that few points touch, so its dents are more probable and also narrower.
_DENTS, _DENTS_OF_BALL = (0.15, (1.0, 2.0)), (0.35, (0.7, 1.0, 2.0))
_DENT_DEPTH = 3.0  # for an amplitude of one: as deep as a wave of that rms is high
_DENTS_A_POINT, _MOST_DENTS = 4, 96  # their centres, each of which has one of every width
# The sizes reach up to the process's largest, from these shares of it, on grids with this ratio. The background's
# is log-uniform. A standout's is uniform: the points decide it where they see it, and where they cannot, a prior
# that favoured small sizes would cover only those.
_LEAST_BACKGROUND, _LEAST_STANDOUT, _RATIO = 1 / 300, 1 / 30, 1.5
_HEADROOM = 4.0  # the largest size is at least this many times the rms that the points show
_SECOND_HEADROOM = 2.0  # the same for a shape that hides beside one that shows
_MOST_MAGNIFIED = 10.0  # a shape that the element nearly absorbs is scaled up by no more than this
# The points that the inference reads, and those at which a drawn surface is probed. More are thinned.
_MOST_READ, _FEWEST_READ, _MOST_PROBED = 160, 24, 2000
_MOST_GRADIENT_POINTS = 8_000_000  # points that are read times the task's points: about 200 MB
_AROUND_CIRCLE, _AROUND_WALL = 256, 58  # dense samples; no order of lobes but 2 divides the second
_JITTER = 1e-4  # of the largest size: a noise that keeps exact data invertible
_ROUNDING = 1e-12  # of the noise's variances: the same, where the errors are far larger than the form


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """How a feature's points cover its surface."""

    frame: ElementFrame
    extent: Extent
    kept: Integers  # of the feature's points, those that are no outliers
    probed: Floats  # (n, 3): their places, in the frame
    spacing: float  # of the points, where they are furthest apart
    is_dense: bool  # whether they are as close as the dense samples, and so stand for the surface themselves

    @classmethod
    def of(cls, surface: Surface, kept: Integers) -> "Sampling":
        frame = ElementFrame.of(surface.element, surface.points[kept])
        feet = frame.feet(surface.points[kept])
        step = math.inf
        if frame.shape in ("circle", "cylinder", "cone"):
            step = math.tau * frame.radius / (_AROUND_CIRCLE if frame.shape == "circle" else _AROUND_WALL)
        extent = sample_extent(frame, feet, (step, math.inf), None, 0.0)
        probed = random_subset(feet, _MOST_PROBED)
        furthest = _nearest_distances(extent.places, probed).max()
        # The middle of a gap is half its width from the points. That of a square is 1/√2 of its side away.
        spacing = furthest * (2 if frame.shape in ("line", "circle") else math.sqrt(2))
        own_step = float(np.sort(norm(extent.cells[1:] - extent.cells[0]))[0])
        is_dense = len(probed) >= len(extent.cells) and furthest <= own_step
        return cls(frame=frame, extent=extent, kept=kept, probed=probed, spacing=spacing, is_dense=is_dense)


@dataclass(frozen=True, kw_only=True)
class InferredForm:
    """The surfaces that may lie behind one feature's points.

    The K modes have lost what a least-squares fit to the probed points would take of them. So each drawn surface
    has the measured element, where it is probed.
    """

    posterior: Posterior
    probed: Floats  # (n, 3): places on the measured element, in the part's coordinates
    dense: Floats  # (M, 3)
    directions: Floats  # (n + M, 3): of the form, at both
    modes: Floats  # (K, n + M)
    whole: Floats  # (K, p): the parameters of the whole surface's least-squares element
    element_modes: Floats  # (p, all its points, 3): how these parameters move the feature's points

    def surfaces(self, weights: Floats) -> tuple[Floats, Floats]:
        """For weights (runs, K), the surfaces' probed points (runs, n, 3) and their dense ones (runs, M, 3)."""
        points = (weights @ self.modes)[:, :, None] * self.directions
        points += np.concatenate([self.probed, self.dense])
        return points[:, : len(self.probed)], points[:, len(self.probed) :]

    def element_shifts(self, weights: Floats) -> Floats:
        """The displacements (runs, points, 3) that take the measured element to that of each whole surface."""
        return np.tensordot(weights @ self.whole, self.element_modes, axes=1)


def infer_form(
    model: MeasurementModel,
    name: str,
    sampling: Sampling,
    process: Process,
    covariances: Sequence[Callable[[Floats], Floats]],
) -> InferredForm:
    """The form of the feature `name`. `covariances` are those of the instrument's error sources."""
    surface, frame, extent = model.probing.surfaces[name], sampling.frame, sampling.extent
    task_points = len(model.probing.points)
    feet = frame.feet(surface.points)
    most = min(_MOST_READ, max(_MOST_GRADIENT_POINTS // task_points, _FEWEST_READ))
    read = sampling.kept[_spread(feet[sampling.kept], most)]
    places = np.concatenate([feet[read], sampling.probed, extent.places])
    directions, design = _directions(surface, frame, places), frame.design(places)
    probed = slice(len(read), len(read) + len(sampling.probed))
    cells = slice(probed.stop, probed.stop + len(extent.cells))

    gradients = np.zeros((len(read), task_points, 3))
    gradients[np.arange(len(read)), model.probing.slices[name].start + read] = directions[: len(read)]
    deviations = dot(surface.points[read] - frame.placed(feet[read]), directions[: len(read)])
    size = 2 * frame.radius or float(np.linalg.norm(np.ptp(extent.places, axis=0)))
    largest = process.largest * tolerance_factor(size)
    rounding = surface.feature.resolution**2 / 12 + (_JITTER * largest) ** 2
    noise = sum((covariance(gradients) for covariance in covariances), np.zeros((len(read),) * 2))
    noise += (rounding + _ROUNDING * noise.trace()) * np.eye(len(read))

    modes, backgrounds, standouts = _prior(sampling, places, design[cells], cells)
    shown = _HEADROOM * float(np.std(deviations))
    amplitudes = _grid(_LEAST_STANDOUT * largest, max(largest, shown))
    mixture = Mixture(
        backgrounds=backgrounds,
        standouts=standouts,
        scales=_grid(_LEAST_BACKGROUND * largest, max(largest, shown)),
        amplitudes=amplitudes,
        amplitude_probabilities=amplitudes / amplitudes.sum(),
        largest_second=max(largest, _SECOND_HEADROOM * float(np.std(deviations))),
    )
    posterior = Posterior(mixture, modes[:, : len(read)], design[: len(read)], noise, deviations)
    modes -= modes[:, probed] @ np.linalg.pinv(design[probed]).T @ design.T
    return InferredForm(
        posterior=posterior,
        probed=frame.placed(sampling.probed),
        dense=frame.placed(extent.places),
        directions=directions[len(read) :],
        modes=modes[:, len(read) :],
        whole=modes[:, cells] @ np.linalg.pinv(design[cells]).T,
        element_modes=frame.design(feet).T[:, :, None] * _directions(surface, frame, feet),
    )


def _directions(surface: Surface, frame: ElementFrame, places: Floats) -> Floats:
    """The unit vectors (n, 3) along which the form lies. That of a track on a face lies along its axis."""
    return np.tile(frame.axes[2], (len(places), 1)) if is_track_on_face(surface) else frame.normals(places)


def _prior(
    sampling: Sampling, places: Floats, design: Floats, cells: slice
) -> tuple[Floats, list[Background], list[Standouts]]:
    """All modes (K, n) at `places`, and their uses. Each shape has an rms of one about its own element."""
    shapes, element = shapes_on(sampling.frame, places, sampling.extent.cells), np.linalg.qr(design)[0]

    def mean_squares(modes: Floats) -> Floats:
        own = modes[..., cells]
        form: Floats = np.mean((own - own @ element @ element.T) ** 2, axis=-1)
        return form

    backgrounds, of_waves = [], mean_squares(shapes.waves)
    for power, white, probability in _BACKGROUNDS:
        variances = shapes.density * shapes.wavenumbers**-power
        backgrounds.append(Background(probability, (1 - white) * variances / (variances @ of_waves), white))

    dented, widths = _DENTS_OF_BALL if sampling.frame.shape == "sphere" else _DENTS
    regular = _STANDS_OUT - dented
    kinds, all_odds = [], sum(each.odds.sum() for each in shapes.standouts)
    for each in shapes.standouts:
        least = np.mean(each.modes[..., cells] ** 2, axis=-1).sum(axis=1) / _MOST_MAGNIFIED**2
        rms = np.sqrt(np.maximum(mean_squares(each.modes).sum(axis=1), least))
        kinds.append((each.size * each.modes / rms[:, None, None], regular * each.odds / all_odds))
    bells = _dents(sampling, places, widths)
    kinds.append((_DENT_DEPTH * bells[:, None], np.full(len(bells), dented / len(bells))))

    modes, standouts = [shapes.waves], []
    for own, probabilities in kinds:
        rows = sum(map(len, modes)) + np.arange(own.shape[0] * own.shape[1])
        standouts.append(Standouts(probabilities, rows.reshape(own.shape[:2])))
        modes.append(own.reshape(-1, len(places)))
    return np.concatenate(modes), backgrounds, standouts


def _dents(sampling: Sampling, places: Floats, widths: Sequence[float]) -> Floats:
    """Dents (g, n) all over the surface. `widths` are at half their depth; at the rim they are about twice that."""
    samples = sampling.extent.places
    centres = samples[_spread(samples, min(_DENTS_A_POINT * len(sampling.probed), _MOST_DENTS))]
    width = max(sampling.spacing, 2 * _nearest_distances(samples, centres).max())
    return np.concatenate([dents(places, centres, each * width) for each in widths])


def _grid(least: float, most: float) -> Floats:
    return np.geomspace(least, most, round(math.log(most / least, _RATIO)) + 1)


def _nearest_distances(places: Floats, others: Floats) -> Floats:
    """Each place's distance from the nearest of the others."""
    squares = dot(places, places)[:, None] + dot(others, others) - 2 * places @ others.T
    distances: Floats = np.sqrt(np.maximum(squares.min(axis=1), 0.0))
    return distances


def _spread(places: Floats, count: int) -> Integers:
    """The indices of at most `count` places, each as far from those before it as any."""
    if len(places) <= count:
        return np.arange(len(places))
    chosen, distances = [], norm(places - places.mean(axis=0))
    for _ in range(count):
        # Symmetry makes ties, which rounding must not decide.
        chosen.append(int(np.argmax(distances >= (1 - 1e-6) * distances.max())))
        new = norm(places - places[chosen[-1]])
        distances = new if len(chosen) == 1 else np.minimum(distances, new)
    return np.unique(chosen)

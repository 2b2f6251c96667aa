"""How much of the simulated noise a scan's own residuals show, which limits the bias that may be taken off.

The noise of an optical instrument depends on the material and the light, so a part can be far quieter than the
sample that calibrated it. Residuals hold the noise and the texture together, and so bound the noise from above.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.geometry.element import FEWEST_POINTS
from probecast.geometry.residuals import surface_normals
from probecast.geometry.vectors import norm
from probecast.instruments.source import error_size
from probecast.methods.measurand import measured_features
from probecast.methods.problem import Problem
from probecast.simulation.blocks import Block, Simulation
from probecast.tolerancing.surface import Surface
from probecast.topography.regions import deviations_from

# The noise is drawn this many times, or fewer if that would take more than so many points.
_DRAWS, _FEWEST_DRAWS, _DRAWN_POINTS = 16, 2, 500_000
_LEAST_FREEDOM = 30  # with fewer residuals than this beyond its parameters, a feature shows nothing
_NEAR = (4, 24)  # neighbours, about whose mean a height is taken
_MOST_SEARCHED, _MOST_CENTRES = 20_000, 4000  # points
_CHANCE = 3.0  # standard deviations of the logarithm, by which a draw's roughness may lie below the mean
_FAR_QUIETER = 0.5  # the share of the simulated variance below which the result says so


@dataclass(frozen=True)
class _Shown:
    """A feature's residuals against the simulated noise's."""

    variance: float  # their mean square, over that of the noise
    roughness: float  # the most that they allow of the noise's variance, at the scale where that is least
    rms: float


@dataclass(frozen=True)
class ShownNoise:
    problem: Problem

    def share(self, name: str) -> tuple[float, float]:
        """The least and the most of the simulated noise variance that the characteristic's points may hold."""
        problem = self.problem
        least, most = problem.instrument.noise_share
        if not problem.instrument.noise_varies:
            return least, most
        ends = []
        for feature in measured_features(problem, problem.model.characteristics[name].references):
            if (shown := self._by_feature.get(feature)) is None:
                ends.append((least, most))
                continue
            # Once the calibration is contradicted, all of the residuals may be texture.
            ends.append((least if shown.roughness >= least else 0.0, most * min(shown.variance, 1.0)))
            if shown.variance < _FAR_QUIETER and shown.roughness < _FAR_QUIETER:
                problem.messages.note(
                    "noise-not-shown",
                    f"its residuals ({error_size(round(shown.rms, 9))} rms) are {shown.variance**0.5:.0%} of the "
                    "simulated errors, so no more bias is taken off than such residuals can cause. U holds the "
                    "whole errors",
                    feature=feature,
                )
        most = max((high for _, high in ends), default=most)
        return min([most, *(low for low, _ in ends)]), most

    @cached_property
    def _by_feature(self) -> dict[str, _Shown]:
        probing = self.problem.model.probing
        draws = min(_DRAWS, max(_DRAWN_POINTS // len(probing.points), _FEWEST_DRAWS))
        simulation = Simulation(self.problem.model, self.problem.sources, seed=0)
        batch = simulation.displaced(probing.points, Block(index=0, runs=draws))
        found = {
            name: _shown(surface, batch[:, probing.slices[name]])
            for name, surface in probing.surfaces.items()
        }
        return {name: shown for name, shown in found.items() if shown is not None}


def _shown(surface: Surface, runs: Floats) -> _Shown | None:
    """From the feature's points with the simulated errors, (draws, n, 3). None if its residuals tell nothing."""
    feature = surface.feature
    if (
        feature.perfect
        or feature.shape == "point"
        or runs.shape[1] < FEWEST_POINTS[feature.shape] + _LEAST_FREEDOM
    ):
        return None
    if feature.shape == "line" and surface.outward is None:  # an axis has no signed residuals
        return None
    elements = surface.fit(runs, "least-squares", start=surface.element)
    if elements.failed.any():
        return None
    residuals = deviations_from(surface.element, surface.points[None])[0]
    noise = deviations_from(elements, runs)
    noise -= residuals
    about = _neighbours(surface, residuals)
    found, simulated = _roughnesses(residuals[None], about)[0], _roughnesses(noise, about)
    if not simulated.min() > 0:
        return None
    logarithms = np.log(simulated)
    least = np.exp(logarithms.mean(axis=0) - _CHANCE * logarithms.std(axis=0, ddof=1))
    return _Shown(
        variance=float(found[0] / simulated[:, 0].mean()),
        roughness=float(np.min(found / least)),
        rms=float(np.sqrt(found[0])),
    )


def _roughnesses(heights: Floats, neighbours: Integers) -> Floats:
    """The mean squares (runs, scales) of `heights` (runs, n): as they are, and about the mean of their neighbours.

    A texture may hide the noise at one scale, and not at another.
    """
    squares = [np.einsum("rn,rn->r", heights, heights) / heights.shape[1]]
    near = heights[:, neighbours]
    squares += [
        np.mean((near[..., 0] - near[..., 1 : 1 + count].mean(axis=-1)) ** 2, axis=1) for count in _NEAR
    ]
    return np.transpose(squares)


def _neighbours(surface: Surface, residuals: Floats) -> Integers:
    """The rows (m, 1 + neighbours) of some points in the feature's middle, each followed by its nearest."""
    from scipy.spatial import KDTree

    rows = np.arange(len(residuals))
    if len(rows) > _MOST_SEARCHED:
        distances = norm(surface.points - surface.points.mean(axis=0))
        rows = np.sort(np.argpartition(distances, _MOST_SEARCHED)[:_MOST_SEARCHED])
    # Among the measured points, the nearest would tend to be those with the same error.
    points = surface.points[rows]
    feet = points - residuals[rows, None] * surface_normals(surface.element, points[None])[0]
    nearest = KDTree(feet).query(feet[:: len(feet) // _MOST_CENTRES + 1], 1 + max(_NEAR))[1]
    neighbours: Integers = rows[nearest]
    return neighbours

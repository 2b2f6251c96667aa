"""The distribution of a simulated characteristic's error, measured minus true, which gives its interval.

For a least-squares size or distance, the errors of the runs are the errors of the measurement. For a zone or an
extreme they are not: noise biases it by an amount that depends on the unknown true shape, so y ± 2u may never
cover the truth. `Intervals.errors` chooses among these cases:

1. Surfaces were drawn from a form model. Each run is then a possible true value.
2. The characteristic infers its own true value, as Sq does by taking the noise's variance off.
3. It is biased. The stretched and tangent runs of `statistics.bounds` bound its error for any true shape.
4. It is not biased. The errors are the runs' own, or normal if the runs look normal.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats
from probecast.methods.problem import Problem
from probecast.methods.shown_noise import ShownNoise
from probecast.methods.surface_simulation import SurfaceSimulation
from probecast.results.evaluation import EstimateDetails
from probecast.simulation.blocks import Simulation
from probecast.simulation.sampler import BOUND_RUNS, MOST_FAILED, Sample, Sampler
from probecast.statistics import bounds
from probecast.tolerancing.characteristic import Bias, Characteristic

# Within this many u of its floor, an unsigned value folds over often enough to be biased upward.
NEAR_FLOOR = 4
_CHANCE = 3  # standard errors; a smaller mean of the runs is no bias


@dataclass(frozen=True)
class Intervals:
    """The errors of every characteristic of one simulation. Further runs are made only if one needs them."""

    problem: Problem
    sampler: Sampler
    sample: Sample

    @cached_property
    def dense(self) -> dict[str, float]:
        """The characteristics that are evaluated on drawn surfaces, by name.

        Each has the amount by which a surface's extremes may lie beyond those of the places where it is drawn.
        """
        simulation = self.sampler.simulation
        return dict(simulation.missed) if isinstance(simulation, SurfaceSimulation) else {}

    def errors(self, column: int, name: str, changes: Floats) -> tuple[Floats | None, EstimateDetails]:
        """The errors' quantiles at `bounds.LEVELS`, or None if they are normal with the runs' u; and details.

        `changes` are the characteristic's values in the runs that did not fail, less the simulation's own.
        """
        problem = self.problem
        characteristic, part = problem.model.characteristics[name], problem.model.measured()
        u = float(self.sample.moments.deviation[column])
        centre = float(self.sampler.simulation.values[column])
        bias = characteristic.bias(part)
        floor = characteristic.floor
        if bias == "none" and floor is not None and centre - floor < NEAR_FLOOR * u:
            bias = "up"
        if name in self.dense:
            return self._of_drawn_surfaces(column, name, bias, changes), {}
        if bias != "none" and not problem.instrument.separates_noise:
            # The sources hold the surface's own texture, whose effect is no error to take off.
            return None, {}
        if bias == "none":
            return self._of_unbiased(name, changes, u), {}
        own = characteristic.plausible(part, centre + changes, self._rerun, self._noise.share(name))
        if own is not None:
            details = EstimateDetails()
            if own.corrected is not None:
                details["noise_corrected"] = own.corrected
            return bounds.quantiles(centre - own.values), details
        if bias == "either" and u > 0:
            # Such a value can jump, as when a tangent plane rocks on a row of points. Neither a slope nor a
            # stretch scales with a jump, but the runs cross it, and the truth may lie where they land.
            tangent = self._bound_runs[1, :, column]
            tangent = tangent[np.isfinite(tangent)] if np.isfinite(tangent).any() else changes
            landing = bounds.landing_errors(changes, tangent)
            return bounds.spanning(self._bounded(column, name, bias, changes), landing), {}
        return (self._bounded(column, name, bias, changes) if u > 0 else None), {}

    @cached_property
    def _noise(self) -> ShownNoise:
        return ShownNoise(self.problem)

    def _of_unbiased(self, name: str, changes: Floats, u: float) -> Floats | None:
        """The runs' own errors; None if they look normal.

        Noise can still bias a least-squares fit, as it does the diameter of a short arc, in proportion to its
        variance. Where that variance is in doubt, the errors span the biases of the least and the most of it.
        """
        if bounds.looks_normal(changes, u):
            return None
        errors, mean = bounds.quantiles(changes), float(changes.mean())
        if not self.problem.instrument.noise_varies or abs(mean) <= _CHANCE * u / math.sqrt(len(changes)):
            return errors
        least, most = self._noise.share(name)
        return bounds.spanning(errors + (least - 1) * mean, errors + (most - 1) * mean)

    def _of_drawn_surfaces(self, column: int, name: str, bias: Bias, changes: Floats) -> Floats:
        """The errors' quantiles when each run is a possible true surface: the measured value less the run's."""
        model = self.problem.model
        characteristic = model.characteristics[name]
        errors = bounds.quantiles(-changes)
        # The drawn surfaces give the exact distribution of what depends on one feature's shape alone. Anything
        # else also depends on the features' places, so the general bound is added.
        exact = characteristic.of_one_shape and model.measured().surface(characteristic.references[0])
        if self.sample.moments.deviation[column] > 0 and not exact:
            errors = bounds.spanning(errors, self._bounded(column, name, bias, changes))
        # Extremes between the drawn places can only raise a maximum, or lower a minimum. So the 95 % interval
        # grows by that amount on that side, and on both sides if the direction is not known.
        lower_end = 0.0 if bias == "down" else -1.0
        upper_end = 0.0 if bias == "up" else 1.0
        widening = self.dense[name] * np.interp(bounds.LEVELS, [0.025, 0.975], [lower_end, upper_end])
        # The runs lie about the value of the expected surface, and not about that of the points.
        offset = self.sampler.simulation.values[column] - model.values[column]
        quantiles: Floats = np.sort(errors) + widening - offset
        return quantiles

    @cached_property
    def _bound_runs(self) -> Floats:
        """(2, runs, m): the stretched and the tangent runs, which all characteristics share."""
        if self.sample.bound_runs is not None:
            return self.sample.bound_runs
        return self.sampler.bounds(self.sampler.affordable(min(self.sample.runs, BOUND_RUNS)), self.sample)

    def _bounded(self, column: int, name: str, bias: Bias, changes: Floats) -> Floats:
        """Quantiles that bound the errors of a biased characteristic.

        The stretched runs give the tail on the side of the bias, and the tangent runs the other tail.
        """
        runs = self._bound_runs[:, :, column]
        stretched, tangent = runs[:, np.isfinite(runs).all(axis=0)]
        if (lost := 1 - len(stretched) / runs.shape[1]) > MOST_FAILED:
            self.problem.messages.warn(
                "interval-runs-failed",
                f"{lost:.0%} of the interval's runs failed, so it may be too narrow",
                characteristic=name,
            )
        if len(stretched) < 2:  # too few are left, so take the characteristic to be linear
            stretched, tangent = changes * bounds.STRETCH, changes
        wide = bounds.quantiles(bounds.stretched_errors(stretched, tangent))
        # The bias is convex in the size of the noise, so less noise has at most its share of the bound.
        wide -= wide.mean() * (1 - math.sqrt(min(self._noise.share(name)[1], 1.0)))
        linear = bounds.quantiles(
            bounds.tangent_errors(tangent, float(self.sample.moments.deviation[column]))
        )
        return bounds.envelope(
            linear, upper=None if bias == "down" else wide, lower=None if bias == "up" else wide
        )

    def _rerun(self, others: Sequence[Characteristic]) -> Floats:
        """The values (runs, k) of further characteristics, with the same errors as in the first runs."""
        simulation = self.sampler.simulation
        values = np.array([other.values(simulation.model.measured())[0] for other in others])
        named = {str(index): other for index, other in enumerate(others)}
        model = replace(simulation.model, characteristics=named, values=values)
        side = replace(self.sampler, simulation=Simulation(model, simulation.sources, simulation.seed))
        runs: Floats = values + side.fixed(side.affordable(min(self.sample.runs, BOUND_RUNS))).changes
        return runs

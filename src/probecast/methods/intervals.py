"""The errors, measured minus true, from which a simulated characteristic's interval is taken."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from probecast.arrays import Floats
from probecast.methods.problem import Problem
from probecast.methods.surface_simulation import SurfaceSimulation
from probecast.results.evaluation import EstimateDetails
from probecast.simulation.blocks import Simulation
from probecast.simulation.sampler import BOUND_RUNS, MOST_FAILED, Sample, Sampler
from probecast.statistics import bounds
from probecast.tolerancing.characteristic import Bias, Characteristic


@dataclass(frozen=True)
class Intervals:
    problem: Problem
    sampler: Sampler
    sample: Sample

    @cached_property
    def dense(self) -> dict[str, float]:
        """The characteristics of drawn surfaces, and how far their extremes may lie beyond the samples'."""
        simulation = self.sampler.simulation
        return dict(simulation.missed) if isinstance(simulation, SurfaceSimulation) else {}

    def errors(self, column: int, name: str, changes: Floats) -> tuple[Floats | None, EstimateDetails]:
        """Their sorted quantiles, or None if they are normal with the runs' u; and figures to report."""
        problem, u = self.problem, float(self.sample.moments.deviation[column])
        characteristic, part = problem.model.characteristics[name], problem.model.measured()
        centre, bias = float(self.sampler.simulation.values[column]), characteristic.bias(part)
        if bias == "none" and characteristic.floor is not None and centre - characteristic.floor < 4 * u:
            bias = "up"  # an unsigned distance folds over at zero
        if name in self.dense:
            errors = bounds.quantiles(-changes)
            # What does not depend on a feature's place has its exact distribution in the conditioned shapes.
            if u > 0 and not (characteristic.of_one_shape and part.surface(characteristic.references[0])):
                errors = bounds.spanning(errors, self._bounded(column, name, bias, changes))
            outward = np.interp(bounds.LEVELS, [0.025, 0.975], [-float(bias != "down"), float(bias != "up")])
            return np.sort(errors) + self.dense[name] * outward - (centre - problem.model.values[column]), {}
        if bias != "none" and not problem.instrument.separates_noise:
            return None, {}
        own = characteristic.plausible(part, centre + changes, self._rerun, problem.instrument.noise_share)
        if own is not None:
            details = (
                EstimateDetails() if own.corrected is None else EstimateDetails(noise_corrected=own.corrected)
            )
            return bounds.quantiles(centre - own.values), details
        if bias == "either" and u > 0:
            # Such a value can jump, as when a tangent plane rocks on a row of points. Neither a slope nor a
            # stretch scales with a jump, but the runs cross it, and the truth may lie where they land.
            return bounds.spanning(self._bounded(column, name, bias, changes), bounds.quantiles(-changes)), {}
        if bias != "none" and u > 0:
            return self._bounded(column, name, bias, changes), {}
        return None if bounds.looks_normal(changes, u) else bounds.quantiles(changes), {}

    @cached_property
    def _bound_runs(self) -> Floats:
        if self.sample.bound_runs is not None:
            return self.sample.bound_runs
        return self.sampler.bounds(self.sampler.affordable(min(self.sample.runs, BOUND_RUNS)))

    def _bounded(self, column: int, name: str, bias: Bias, changes: Floats) -> Floats:
        """Quantiles that bound the errors of a biased characteristic, from its stretched and tangent runs."""
        runs = self._bound_runs[:, :, column]
        stretched, tangent = runs[:, np.isfinite(runs).all(axis=0)]
        if (lost := 1 - len(stretched) / runs.shape[1]) > MOST_FAILED:
            self.problem.messages.warn(
                "interval-runs-failed",
                f"{lost:.0%} of the interval's runs failed, so it may be too narrow",
                characteristic=name,
            )
        if len(stretched) < 2:
            stretched, tangent = changes * bounds.STRETCH, changes
        wide = bounds.quantiles(bounds.stretched_errors(stretched, tangent))
        linear = bounds.quantiles(
            bounds.tangent_errors(tangent, float(self.sample.moments.deviation[column]))
        )
        return bounds.envelope(linear, None if bias == "down" else wide, None if bias == "up" else wide)

    def _rerun(self, others: Sequence[Characteristic]) -> Floats:
        """(runs, k): the values of further characteristics in the first runs."""
        simulation = self.sampler.simulation
        values = np.array([other.values(simulation.model.measured())[0] for other in others])
        named = {str(index): other for index, other in enumerate(others)}
        model = replace(simulation.model, characteristics=named, values=values)
        side = replace(self.sampler, simulation=Simulation(model, simulation.sources, simulation.seed))
        return values + side.fixed(side.affordable(min(self.sample.runs, BOUND_RUNS))).changes

"""Running a simulation: for a given number of runs, or until its figures are stable (JCGM 101, 7.9)."""

import math
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.simulation.blocks import Simulation, run_block, run_bound_block
from probecast.simulation.executors import Executor
from probecast.simulation.settings import Progress
from probecast.statistics.moments import Moments
from probecast.statistics.significance import last_place

# Beyond this share of failed runs, the others no longer stand for the measurement.
MOST_FAILED = 0.025
BOUND_RUNS = 2000
_KEPT_VALUES = 2_000_000  # of the first runs, for quantiles and histograms
_KEPT_RUNS = 100_000
_FIRST_RUNS, _MOST_ADAPTIVE_RUNS = 2000, 200_000
# Runs times points. Large scans stop here, and report the Monte Carlo error that is left.
_ADAPTIVE_WORK, _SIDE_WORK = 4 * 10**8, 2 * 10**7


@dataclass(frozen=True)
class Sample:
    """Simulated minus measured values."""

    runs: int
    moments: Moments
    changes: Floats  # (first runs, m)
    bound_runs: Floats | None = None  # as `Sampler.bounds` gives them, if they came with the runs


@dataclass(frozen=True)
class Sampler:
    simulation: Simulation
    executor: Executor
    progress: Progress | None = None

    def affordable(self, wanted: int, work: int = _SIDE_WORK, fewest: int = 64) -> int:
        """`wanted` runs, or fewer if the points are many."""
        return min(wanted, max(fewest, work // len(self.simulation.points)))

    def fixed(self, runs: int, source: str | None = None, earlier: Sample | None = None) -> Sample:
        """`runs` runs in all, continuing `earlier`."""
        columns = len(self.simulation.model.values)
        sample = earlier or Sample(0, Moments(np.zeros((5, columns))), np.empty((0, columns)))
        done, moments, kept = sample.runs, sample.moments, [sample.changes]
        blocks = self.simulation.blocks(done, runs, source)
        for changes, more in self.executor.map(run_block, self.simulation, blocks):
            if done < min(_KEPT_RUNS, max(_FIRST_RUNS, _KEPT_VALUES // columns)):
                kept.append(changes)
            done, moments = done + len(changes), moments + more
            self._report(f"Budget: {source}" if source else "Simulating", done, runs)
        return Sample(done, moments, np.concatenate(kept))

    def adaptive(self) -> tuple[Sample, bool]:
        """The sample, and whether it is stable. The checks fall on the same runs at any thread count."""
        most = self._whole_blocks(self.affordable(_MOST_ADAPTIVE_RUNS, _ADAPTIVE_WORK, 200))
        sample = self.fixed(self._whole_blocks(self.affordable(_FIRST_RUNS, _ADAPTIVE_WORK // 2, 200)))
        while (excess := _excess(sample.moments)) > 1 and sample.runs < most:
            wanted = math.ceil(sample.runs * min(1.05 * excess**2, 10))
            sample = self.fixed(min(self._whole_blocks(wanted), most), earlier=sample)
        return sample, excess <= 1

    def bounds(self, runs: int) -> Floats:
        """(2, runs, m): stretched and tangent runs, for the interval of biased characteristics."""
        return self._bound_blocks(runs + runs % 2, "Intervals")[1:]

    def with_bounds(self, runs: int) -> Sample:
        """As `fixed`. If every run is needed for the bounds too, it is drawn and evaluated only once."""
        if runs % 2 or runs > self.affordable(BOUND_RUNS):
            return self.fixed(runs)
        found = self._bound_blocks(runs, "Simulating")
        return Sample(runs, Moments.of(found[0]), found[0], found[1:])

    def _bound_blocks(self, runs: int, label: str) -> Floats:
        results, done = [], 0
        for result in self.executor.map(run_bound_block, self.simulation, self.simulation.blocks(0, runs)):
            results.append(result)
            done += result.shape[1]
            self._report(label, done, runs)
        return np.concatenate(results, axis=1)

    def _whole_blocks(self, runs: int) -> int:
        size = self.simulation.block_size
        return -(-runs // size) * size

    def _report(self, label: str, done: int, total: int) -> None:
        if self.progress is not None:
            self.progress(label, done, total)


def _excess(moments: Moments) -> float:
    """The worst ratio of twice a standard error to its tolerance.

    The tolerance is half a unit in the second digit of u, but no less than 1 % of u for u and 2 % for the bias.
    """
    worst = 0.0
    for u, u_error, bias_error in zip(
        moments.deviation, moments.deviation_error, moments.mean_error, strict=True
    ):
        if u > 1e-11:
            half_unit = 10.0 ** last_place(u) / 2
            worst = max(
                worst, 2 * u_error / max(half_unit, 0.01 * u), 2 * bias_error / max(half_unit, 0.02 * u)
            )
    return worst

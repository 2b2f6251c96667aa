"""Running a simulation: for a given number of runs, or until its figures are stable (JCGM 101, 7.9).

A figure is stable when twice its standard error is within a numerical tolerance, which is half a unit in the
second significant digit of u. The figures are u and the bias of every characteristic.
"""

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
# In mm or radians. A smaller u is the rounding error of the fits, and counts as zero.
NEGLIGIBLE_U = 1e-11
BOUND_RUNS = 2000  # the most runs that are made for the bounds of `statistics.bounds`
# The moments come from all runs. The values, for quantiles and histograms, are kept of the first runs only.
_KEPT_RUNS, _KEPT_VALUES = 100_000, 2_000_000
# An adaptive simulation starts with the first number of runs and ends at the second, unless its points are many.
_FIRST_RUNS, _MOST_ADAPTIVE_RUNS = 2000, 200_000
# Limits of work, in runs times points: for an adaptive simulation, and for each further one, such as a source of
# the budget. Large scans stop there, and report the Monte Carlo error that is left.
_ADAPTIVE_WORK, _SIDE_WORK = 4 * 10**8, 2 * 10**7
_FEWEST_ADAPTIVE_RUNS, _FEWEST_SIDE_RUNS = 200, 64  # whatever the work
# A step aims a little past the runs that seem needed, but multiplies them by no more than this.
_MARGIN, _MOST_GROWTH = 1.05, 10
# The tolerances of u and of the bias are no less than these shares of u, or a u of 9.9 would need 100 times
# the runs of a u of 1.0.
_U_TOLERANCE, _BIAS_TOLERANCE = 0.01, 0.02


@dataclass(frozen=True)
class Sample:
    """The outcome of `runs` runs, as changes: the simulated values less those at the undisturbed points."""

    runs: int
    moments: Moments  # of all runs
    changes: Floats  # (first runs, m)
    bound_runs: Floats | None = None  # as `Sampler.bounds` gives them, if they came with the runs


@dataclass(frozen=True)
class Sampler:
    """Runs a simulation's blocks on an executor, and joins their results in order."""

    simulation: Simulation
    executor: Executor
    progress: Progress | None = None

    def affordable(self, wanted: int, work: int = _SIDE_WORK, fewest: int = _FEWEST_SIDE_RUNS) -> int:
        """`wanted` runs, or as many as keep runs times points within `work`, but not fewer than `fewest`."""
        return min(wanted, max(fewest, work // len(self.simulation.points)))

    def fixed(self, runs: int, source: str | None = None, earlier: Sample | None = None) -> Sample:
        """A sample of `runs` runs in all, with every source or with only one. It continues an `earlier` one."""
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
        """The sample, and whether its figures became stable before the limit of runs or of work.

        Stability is checked after whole blocks only, so the number of threads does not change the result.
        """
        most = self.affordable(_MOST_ADAPTIVE_RUNS, work=_ADAPTIVE_WORK, fewest=_FEWEST_ADAPTIVE_RUNS)
        first = self.affordable(_FIRST_RUNS, work=_ADAPTIVE_WORK // 2, fewest=_FEWEST_ADAPTIVE_RUNS)
        most = self._whole_blocks(most)
        sample = self.fixed(self._whole_blocks(first))
        while (excess := _excess(sample.moments)) > 1 and sample.runs < most:
            # A standard error falls as 1/√runs, so the runs must grow by the square of the excess.
            wanted = math.ceil(sample.runs * min(_MARGIN * excess**2, _MOST_GROWTH))
            sample = self.fixed(min(self._whole_blocks(wanted), most), earlier=sample)
        return sample, excess <= 1

    def bounds(self, runs: int, sample: Sample) -> Floats:
        """The stretched and the tangent runs (2, runs, m), for the intervals of biased characteristics."""
        return self._bound_blocks(runs + runs % 2, "Intervals", sample.changes)[1:]

    def with_bounds(self, runs: int) -> Sample:
        """The sample of `fixed`, with the runs of `bounds` if those would repeat all of its draws."""
        if runs % 2 or runs > self.affordable(BOUND_RUNS):
            return self.fixed(runs)
        found = self._bound_blocks(runs, "Simulating", np.empty(0))
        return Sample(runs, Moments.of(found[0]), found[0], found[1:])

    def _bound_blocks(self, runs: int, label: str, changes: Floats) -> Floats:
        """`changes` are those of the first plain runs. A whole block of them has the same errors again."""
        results, done, size = [], 0, self.simulation.block_size
        known = ((block, changes[block.index * size :][:size]) for block in self.simulation.blocks(0, runs))
        jobs = ((block, plain if len(plain) == block.runs == size else None) for block, plain in known)
        for result in self.executor.map(run_bound_block, self.simulation, jobs):
            results.append(result)
            done += result.shape[1]
            self._report(label, done, runs)
        return np.concatenate(results, axis=1)

    def _whole_blocks(self, runs: int) -> int:
        """`runs`, rounded up to a multiple of the block size."""
        size = self.simulation.block_size
        return -(-runs // size) * size

    def _report(self, label: str, done: int, total: int) -> None:
        if self.progress is not None:
            self.progress(label, done, total)


def _excess(moments: Moments) -> float:
    """The largest ratio of twice a figure's standard error to its tolerance. Up to 1, all figures are stable."""
    worst = 0.0
    for u, u_error, bias_error in zip(
        moments.deviation, moments.deviation_error, moments.mean_error, strict=True
    ):
        if u > NEGLIGIBLE_U:
            half_unit = 10.0 ** last_place(u) / 2
            u_tolerance = max(half_unit, _U_TOLERANCE * u)
            bias_tolerance = max(half_unit, _BIAS_TOLERANCE * u)
            worst = max(worst, 2 * u_error / u_tolerance, 2 * bias_error / bias_tolerance)
    return worst

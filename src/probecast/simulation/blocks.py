"""One block of simulated measurements: draw errors, move the measured points, and evaluate them again.

Runs are made in blocks, which are the jobs of threads or of a cluster. Their size depends only on the numbers of
points and features, and their random numbers only on the seed, the source and the block's index.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats, frozen
from probecast.compiled import loop_kernel
from probecast.fields.displace import Displacements
from probecast.instruments.source import Source
from probecast.simulation.scratch import scratch
from probecast.statistics.bounds import STRETCH, TANGENT_STEP
from probecast.statistics.moments import Moments
from probecast.tolerancing.model import MeasurementModel

# Changing any of these changes the random numbers that a seed gives.
# A block holds about this many points in all, and at most this many runs.
_POINTS_A_BLOCK, _MOST_RUNS_A_BLOCK = 2**18, 2048
# Each feature costs its calls in every block. So many small ones get this many runs, up to so many points each.
_RUNS_FOR_CALLS, _POINTS_A_FEATURE = 256, 2**15
# A scan's modes and filters are read once a block. So it gets this many runs, up to so many points in all.
_RUNS_FOR_SCANS, _POINTS_OF_SCANS = 16, 2**20


def stream(seed: int, name: str, block: int) -> np.random.Generator:
    """The random number generator of the source `name` in one block of runs.

    It is seeded by a hash of the three arguments alone. A result is therefore the same on one core as on a
    cluster, and switching one source off does not change the draws of the others.
    """
    key = hashlib.blake2b(f"{seed} {block} {name}".encode(), digest_size=16).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(key, "little")))


@dataclass(frozen=True)
class Block:
    """A job of `runs` consecutive runs. Its `index` selects their random numbers."""

    index: int
    runs: int
    source: str | None = None  # the one source that is on, for the budget


@dataclass(frozen=True)
class Simulation:
    """All that a block of runs needs. Threads share it, and it is pickled for a cluster."""

    model: MeasurementModel
    sources: tuple[Source, ...]
    seed: int

    @property
    def points(self) -> Floats:
        """The points (N, 3) that the runs displace."""
        return self.model.probing.points

    @property
    def values(self) -> Floats:
        """The characteristics' values (m,) at `points`."""
        return self.model.values

    def evaluate(self, batch: Floats) -> Floats:
        """The characteristics' values (runs, m) for points (runs, N, 3); NaN where a fit failed."""
        return self.model.evaluate(batch)

    def restricted(self, names: Sequence[str]) -> "Simulation":
        """The simulation of only these characteristics, with the same points and errors."""
        return replace(self, model=self.model.restricted(names))

    @property
    def block_size(self) -> int:
        """The number of runs in a block. It is even, since one complex FFT draws the random fields of two."""
        points, features = len(self.points), len(self.model.probing.surfaces)
        runs = max(
            min(_MOST_RUNS_A_BLOCK, _POINTS_A_BLOCK // points),
            min(_RUNS_FOR_CALLS, _POINTS_A_FEATURE * features // points),
            min(_RUNS_FOR_SCANS, _POINTS_OF_SCANS // points),
        )
        return 2 * max(1, runs // 2)

    def blocks(self, start: int, stop: int, source: str | None = None) -> Iterator[Block]:
        """The blocks of runs `start` to `stop`. `start` is a multiple of the block size."""
        size = self.block_size
        return (Block(first // size, min(size, stop - first), source) for first in range(start, stop, size))

    def displaced(self, points: Floats, block: Block, batch: Floats | None = None) -> Floats:
        """(runs, N, 3): `points` (N, 3) plus each run's errors, in `batch` if that is given."""
        batch = np.empty((block.runs, *points.shape)) if batch is None else batch
        errors = Displacements(block.runs)
        for source in self.sources:
            if block.source in (None, source.name):
                source.enter(stream(self.seed, source.name, block.index), errors)
        errors.apply(points, batch)
        return batch


def _batch(simulation: Simulation, block: Block) -> Floats:
    points = simulation.points
    return simulation.displaced(points, block, scratch("batch", (block.runs, *points.shape)))


def run_block(simulation: Simulation, block: Block) -> tuple[Floats, Moments]:
    """Each run's values minus the simulation's own, (runs, m), and their moments."""
    changes = simulation.evaluate(_batch(simulation, block)) - simulation.values
    return changes, Moments.of(changes)


def run_bound_block(simulation: Simulation, job: tuple[Block, Floats | None]) -> Floats:
    """Three kinds of run (3, runs, m) from the same errors e, for the interval of a biased characteristic F.

    With the measured points x, they are (see `statistics.bounds`):

    0. plain, as in `run_block`: F(x + e) - F(x);
    1. stretched: F(x + s e) - F(x), with s = STRETCH;
    2. tangent: (F(x' + h e) - F(x')) / h, with h = TANGENT_STEP. The shape x' is that of the run before, or of
       the last run for the first, so it is independent of e.

    The `job` holds the block, and its plain runs if they are known.
    """
    points, (block, known) = simulation.points, job
    batch = _batch(simulation, block)
    plain = simulation.evaluate(batch) if known is None else known + simulation.values
    # One run at a time for large scans, where a second batch would double the memory.
    step = 1 if batch[0].size > 3 * _POINTS_A_BLOCK else len(batch)
    runs, measured = frozen(batch).reshape(len(batch), -1), frozen(points).reshape(-1)
    results = np.empty((3, *plain.shape))
    results[0] = plain - simulation.values
    for first in range(0, len(batch), step):
        rows = slice(first, first + step)
        moved = scratch("moved", batch[rows].shape)
        _add_errors(runs, measured, first, STRETCH, False, moved.reshape(step, -1))
        results[1, rows] = simulation.evaluate(moved) - simulation.values
        _add_errors(runs, measured, first, TANGENT_STEP, True, moved.reshape(step, -1))
        results[2, rows] = (simulation.evaluate(moved) - np.roll(plain, 1, axis=0)[rows]) / TANGENT_STEP
    return results


@loop_kernel
def _add_errors(
    runs: Floats, measured: Floats, first: int, factor: float, to_last: bool, moved: Floats
) -> None:
    """Fill `moved` with `factor` times the errors of the runs from `first` on, added to the measured points or
    `to_last` run's.
    """
    for row in range(len(moved)):
        own, before = runs[first + row], runs[first + row - 1] if to_last else measured
        for i in range(len(measured)):
            moved[row, i] = before[i] + factor * (own[i] - measured[i])

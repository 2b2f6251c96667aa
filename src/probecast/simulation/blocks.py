"""One block of simulated measurements: draw errors, move the measured points, evaluate again."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.instruments.source import Source
from probecast.statistics.bounds import STRETCH, TANGENT_STEP
from probecast.statistics.moments import Moments
from probecast.tolerancing.model import MeasurementModel


def stream(seed: int, name: str, block: int) -> np.random.Generator:
    """So a result is the same on one core or a cluster, and switching a source off leaves the others alone."""
    key = hashlib.blake2b(f"{seed} {block} {name}".encode(), digest_size=16).digest()
    return np.random.Generator(np.random.SFC64(int.from_bytes(key, "little")))


# Results depend on these two, so changing them changes what a seed gives.
_POINTS_A_BLOCK, _MOST_RUNS_A_BLOCK = 2**18, 2048


@dataclass(frozen=True)
class Block:
    index: int
    runs: int
    source: str | None = None  # the one source that is on, for the budget


@dataclass(frozen=True)
class Simulation:
    model: MeasurementModel
    sources: tuple[Source, ...]
    seed: int

    @property
    def points(self) -> Floats:
        """(N, 3): what the runs displace."""
        return self.model.probing.points

    @property
    def values(self) -> Floats:
        """(m,): at `points`."""
        return self.model.values

    def evaluate(self, batch: Floats) -> Floats:
        return self.model.evaluate(batch)

    @property
    def block_size(self) -> int:
        """Even, since one complex transform draws two fields."""
        return 2 * max(1, min(_POINTS_A_BLOCK // len(self.points), _MOST_RUNS_A_BLOCK) // 2)

    def blocks(self, start: int, stop: int, source: str | None = None) -> Iterator[Block]:
        """The blocks of runs `start` to `stop`. `start` is a multiple of the block size."""
        size = self.block_size
        return (Block(first // size, min(size, stop - first), source) for first in range(start, stop, size))

    def displaced(self, points: Floats, block: Block) -> Floats:
        """(runs, N, 3): `points` (N, 3) plus each run's errors."""
        batch = np.empty((block.runs, *points.shape))
        batch[:] = points
        for source in self.sources:
            if block.source in (None, source.name):
                source.add(stream(self.seed, source.name, block.index), batch)
        return batch


def run_block(simulation: Simulation, block: Block) -> tuple[Floats, Moments]:
    """Each run's values minus the simulation's own, (runs, m), and their moments."""
    changes = simulation.evaluate(simulation.displaced(simulation.points, block)) - simulation.values
    return changes, Moments.of(changes)


def run_bound_block(simulation: Simulation, block: Block) -> Floats:
    """(3, runs, m): the runs of `run_block`, and the stretched and tangent runs of `statistics.bounds`."""
    points = simulation.points
    batch = simulation.displaced(points, block)
    plain = simulation.evaluate(batch)
    # One run at a time for large scans, where a second batch would double the memory.
    step = 1 if batch[0].size > 3 * _POINTS_A_BLOCK else len(batch)
    results = np.empty((3, *plain.shape))
    results[0] = plain - simulation.values
    for first in range(0, len(batch), step):
        rows = slice(first, first + step)
        moved = batch[rows] - points
        moved *= STRETCH
        moved += points
        results[1, rows] = simulation.evaluate(moved) - simulation.values
        # The slope along each run's errors, at the shape of the run before, which is independent of them.
        np.subtract(batch[rows], points, out=moved)
        moved *= TANGENT_STEP
        moved[0] += batch[first - 1]
        moved[1:] += batch[first : first + step - 1]
        results[2, rows] = (simulation.evaluate(moved) - np.roll(plain, 1, axis=0)[rows]) / TANGENT_STEP
    return results

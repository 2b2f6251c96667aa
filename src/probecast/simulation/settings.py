"""How a method is to run."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

from probecast.errors import InputError
from probecast.progress import Progress as Progress

FEWEST_RUNS, MOST_RUNS, MOST_WORKERS = 10, 10**9, 1024


@dataclass(frozen=True, kw_only=True)
class Settings:
    runs: int | None = None  # None stops adaptively
    seed: int = 0
    only: tuple[str, ...] = ()
    workers: int | None = None  # None uses all cores
    scheduler: str | None = None
    budget: bool = True
    geometry: bool = True  # whether the result holds the fitted features and the deviations
    keep_runs: bool = False  # whether it holds the simulated values
    progress: Progress | None = None

    def __post_init__(self) -> None:
        check_whole("runs", self.runs, FEWEST_RUNS, MOST_RUNS)
        check_seed(self.seed)
        check_whole("workers", self.workers, 1, MOST_WORKERS)


def check_whole(name: str, value: object, low: int, high: int) -> None:
    """Refuse the argument `name` unless it is None or a whole number from `low` to `high`."""
    if value is not None and (not isinstance(value, Integral) or not low <= int(value) <= high):
        raise InputError(f"must be a whole number from {low} to {high}, not {value!r}", argument=name)


def check_seed(seed: int) -> None:
    check_whole("seed", seed, 0, 2**63 - 1)


def selectors(only: str | Iterable[str] | None) -> tuple[str, ...]:
    """`Settings.only`, from names or from a text with commas between them."""
    names = only.split(",") if isinstance(only, str) else only or ()
    return tuple(name.strip() for name in names if name.strip())

"""What an error source is, and how one is named and described in a report. An instrument is a list of them."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, TypedDict

import numpy as np

from probecast.arrays import Floats
from probecast.fields.displace import Displacements
from probecast.shown_units import wording_unit


@dataclass(frozen=True, kw_only=True)
class Source(ABC):
    """One named, zero-mean cause of error, set up for the N points of one task.

    A source is shared by threads and sent to cluster workers: it holds no state and can be pickled.
    """

    covariance_note: ClassVar[str | None] = None  # for the result, if `covariance` is not exact

    name: str  # "group.member", as in "probe.noise"
    systematic: bool  # the same in every repeated measurement on one instrument
    description: str  # its size and assumptions, in words for the report
    remedy: str | None = None  # if its size is assumed: what the user can give to replace that

    @abstractmethod
    def add(self, rng: np.random.Generator, points: Floats) -> None:
        """Add one independent draw of displacements to each run of `points` (runs, N, 3), in place."""

    def enter(self, rng: np.random.Generator, errors: Displacements) -> None:
        """Enter one independent draw for each run among the `errors` of a simulation."""
        errors.others.append(partial(self.add, rng))

    @abstractmethod
    def covariance(self, gradients: Floats) -> Floats:
        """The (m, m) covariance of m linear functions of the displacements, from gradients (m, N, 3)."""


class Label(TypedDict):
    """The arguments that every Source takes."""

    name: str
    description: str
    systematic: bool
    remedy: str | None


def labelled(name: str, description: str, *, systematic: bool = True, remedy: str | None = None) -> Label:
    """The common arguments of a source, or of all the parts of one."""
    return Label(name=name, description=description, systematic=systematic, remedy=remedy)


def error_size(lengths: Floats | float) -> str:
    """One small length, or the range of several, for a description: in µm, or in µin for a task in inches."""
    low, high = float(np.min(lengths)), float(np.max(lengths))
    unit = wording_unit(small=True)
    is_one = np.isclose(1e3 * low, 1e3 * high)
    return unit.text(high) if is_one else f"{unit.number(low)} to {unit.text(high)}"

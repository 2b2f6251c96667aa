"""What an instrument is: the table of an instrument file, which makes error sources for a task's points."""

import datetime
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar, Literal

from probecast.errors import InputError, unknown
from probecast.instruments.source import Source
from probecast.messages import Remarks
from probecast.schema import Table
from probecast.tolerancing.probing import Probing

MAX_TASK_POINTS = 150_000_000  # of all features together; most kinds take fewer


class Certificate(Table):
    number: str | None = None
    issuer: str | None = None
    date: datetime.date | None = None


class Instrument(Table):
    # Influences that the kind can model, by the name or group of their sources. Those without a source in a
    # run are reported as not covered, and so are all of `never_covered`.
    influences: ClassVar[Mapping[str, str]] = {}
    never_covered: ClassVar[tuple[str, ...]] = ()
    optional_sources: ClassVar[tuple[str, ...]] = ()  # further names that only some tasks give rise to
    most_points: ClassVar[int] = MAX_TASK_POINTS

    format: Literal[1] = 1
    units: str | None = None
    kind: str
    name: str | None = None
    certificate: Certificate | None = None
    off: tuple[str, ...] = ()
    random: tuple[str, ...] = ()  # sources that count as random, against their default
    systematic: tuple[str, ...] = ()

    @abstractmethod
    def sources(self, probing: Probing, remarks: Remarks) -> list[Source]:
        """The sources that are on. Assumptions and doubts go to `remarks`."""

    @classmethod
    def check_points(cls, count: int) -> None:
        if count > cls.most_points:
            raise InputError(
                f"the task has more than the limit of {cls.most_points:,} points for this kind of instrument"
            )

    @property
    def separates_noise(self) -> bool:
        """False if the sources also hold the surface's own texture, so that no bias may be taken off."""
        return True

    @property
    def noise_share(self) -> tuple[float, float]:
        """The least and the most that the true noise variance may be, in shares of the simulated one."""
        return (0.0, 1.0)

    def correction(self, remarks: Remarks) -> float:
        """The factor by which measured coordinates are multiplied before anything else, as for temperature."""
        return 1.0


def selects(selector: str, name: str, systematic: bool) -> bool:
    """Whether a source's name, its group, "random" or "systematic" picks the source."""
    return selector in (name, "systematic" if systematic else "random") or name.startswith(f"{selector}.")


def check_selectors(selectors: Iterable[str], names: Iterable[str]) -> None:
    known = {"random", "systematic"}.union(*({name, name.partition(".")[0]} for name in names))
    for selector in selectors:
        if selector not in known:
            raise unknown("source", selector, known)

"""What an instrument is: the table of an instrument file, which makes error sources for a task's points."""

import datetime
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from typing import ClassVar, Literal

from probecast.errors import InputError, unknown
from probecast.instruments.source import Source
from probecast.messages import Message, Messages
from probecast.schema import Table
from probecast.tolerancing.probing import Probing

MAX_TASK_POINTS = 150_000_000  # of all features together; most kinds take fewer


class Certificate(Table):
    number: str | None = None
    issuer: str | None = None
    date: datetime.date | None = None


class SourceTable(Table):
    """An influence with a table of its own. An instrument that has a key of this type has its sources."""

    influences: ClassVar[Mapping[str, str]] = {}  # as an instrument's
    optional_sources: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def sources(self, probing: Probing, messages: Messages) -> list[Source]:
        """The sources that the table switches on."""


class Instrument(Table):
    """The base of every kind of instrument. A kind adds its keys, and gives `own_sources`."""

    # Influences that the kind can model, by the name or group of their sources. Those without a source in a
    # run are reported as not covered, and so are all of `never_covered`.
    influences: ClassVar[Mapping[str, str]] = {}
    never_covered: ClassVar[tuple[str, ...]] = ()
    optional_sources: ClassVar[tuple[str, ...]] = ()  # further names that only some tasks give rise to
    most_points: ClassVar[int] = MAX_TASK_POINTS
    # Whether it takes heights along z, and probes from no other side.
    scans_from_above: ClassVar[bool] = False

    format: Literal[1] = 1
    units: str | None = None
    kind: str
    name: str | None = None
    certificate: Certificate | None = None
    off: tuple[str, ...] = ()
    random: tuple[str, ...] = ()  # sources that count as random, against their default
    systematic: tuple[str, ...] = ()

    @abstractmethod
    def own_sources(self, probing: Probing, messages: Messages) -> list[Source]:
        """The sources of the kind itself, without those of its source tables."""

    def sources(self, probing: Probing, messages: Messages) -> list[Source]:
        """All sources that have a size. Assumptions and warnings go to `messages`."""
        sources = self.own_sources(probing, messages)
        for table in self._source_tables():
            sources += table.sources(probing, messages)
        return sources

    @property
    def all_influences(self) -> dict[str, str]:
        """What the kind and its source tables can model, in words, by the name or group of the sources."""
        influences = dict(self.influences)
        for table in self._source_tables():
            influences |= {key: text for key, text in table.influences.items() if key not in influences}
        return influences

    @property
    def source_names(self) -> list[str]:
        """The names that `off` may hold, even where this task has no such source."""
        of_tables = (name for table in self._source_tables() for name in table.optional_sources)
        return [*self.all_influences, *self.optional_sources, *of_tables]

    def _source_tables(self) -> list[SourceTable]:
        return [value for _, value in self if isinstance(value, SourceTable)]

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

    @property
    def correction(self) -> float:
        """The factor by which measured coordinates are multiplied before anything else, as for temperature."""
        return 1.0

    def correction_messages(self) -> list[Message]:
        """What a result has to say of `correction`."""
        return []


def selects(selector: str, name: str, systematic: bool) -> bool:
    """Whether a source's name, its group, "random" or "systematic" picks the source."""
    return selector in (name, "systematic" if systematic else "random") or name.startswith(f"{selector}.")


def check_selectors(selectors: Iterable[str], names: Iterable[str]) -> None:
    """Refuse a selector that picks none of the sources with these `names`."""
    known = {"random", "systematic"}.union(*({name, name.partition(".")[0]} for name in names))
    for selector in selectors:
        if selector not in known:
            raise unknown("source", selector, known)

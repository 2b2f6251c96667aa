"""What an instrument is: the table of an instrument file, which makes error sources for a task's points."""

import datetime
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar, Literal, Self

from pydantic import Field, PrivateAttr

from probecast.errors import InputError, unknown
from probecast.instruments.correction import Correction
from probecast.instruments.room import Room
from probecast.instruments.source import Source
from probecast.messages import Message, Messages, warning
from probecast.schema import Table
from probecast.tolerancing.probing import Placement, Probing

MAX_TASK_POINTS = 150_000_000  # of all features together; most kinds take fewer
_USUAL_INTERVAL = datetime.timedelta(days=366)  # between two tests, unless the certificate says otherwise


class Certificate(Table):
    number: str | None = None
    issuer: str | None = None
    date: datetime.date | None = None
    due: datetime.date | None = Field(None, description="Of the next test; by default a year after `date`")
    passed: bool = Field(True, description="Whether the instrument met its specification in that test")
    outdated: bool = Field(False, description="An evaluation sets this itself if the test was due")
    _is_later: bool = PrivateAttr(False)  # than the measurement

    @property
    def holds(self) -> bool:
        """Whether the test's results may narrow U."""
        return self.passed and not self.outdated and not self._is_later

    def on(self, day: datetime.date) -> Self:
        """The certificate as it stands on this day."""
        if self.due is not None:
            is_overdue = day > self.due
        else:
            is_overdue = self.date is not None and day - self.date > _USUAL_INTERVAL
        standing = self.model_copy(update={"outdated": True} if is_overdue else {})
        standing._is_later = self.date is not None and day < self.date
        return standing

    def messages(self) -> Iterator[Message]:
        if not self.passed:
            yield warning(
                "calibration-failed",
                "the instrument FAILED its last test, so that test narrows nothing, and U may still be too small; "
                "have it serviced and tested again",
            )
        if self.outdated:
            yield warning(
                "calibration-outdated",
                "the instrument's next test is overdue, so its last one narrows nothing; have it tested, "
                "or give the certificate's `due` date, or the `date` of an earlier measurement",
            )
        if self._is_later:
            yield warning(
                "calibration-later",
                f"the instrument's test is dated {self.date}, after the measurement, so it narrows nothing; "
                "check both dates",
            )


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
    # Whether its noise depends on the part's material and the light, so that a part's residuals must confirm it.
    noise_varies: ClassVar[bool] = False

    format: Literal[1, 2] = 1
    units: str | None = None
    kind: str
    name: str | None = None
    certificate: Certificate | None = None
    warnings: tuple[str, ...] = ()  # of the calibration that wrote the file; every result repeats them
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
    def improvement(self) -> str | None:
        """What the user could give to narrow the instrument's own sources, as an instruction."""
        return None

    def correction(self, placement: Placement) -> Correction:
        """What is taken off the points of a part that lies like this."""
        return Correction()

    def on(self, day: datetime.date) -> Self:
        """The instrument as it stands on the day of a measurement."""
        return self.model_copy(update={"certificate": self.certificate.on(day)}) if self.certificate else self

    def in_room(self, room: Room) -> Self:
        """The instrument with what a task says, or assumes, of the part's temperature."""
        if room.temperature is not None or room.expansion is not None:
            raise InputError(
                f"a {self.kind} has no thermal model, so it takes no `temperature` or `material`"
            )
        return self

    def unused_roughness(self, probing: Probing) -> Iterator[Message]:
        """For a kind without a stylus: a warning for each feature that states the roughness that one would meet."""
        for name, surface in probing.surfaces.items():
            if surface.feature.roughness:
                text = f"roughness is a tactile CMM's source, and is not used on a {self.kind}"
                yield warning("roughness-unused", text, feature=name)

    def standing(self) -> Iterator[Message]:
        """What every result has to say of the instrument's calibration."""
        if self.certificate is not None:
            yield from self.certificate.messages()
        for text in self.warnings:
            yield warning("calibration-warning", f"the instrument's calibration warned: {text}")


def selects(selector: str, name: str, systematic: bool) -> bool:
    """Whether a source's name, its group, "random" or "systematic" picks the source."""
    return selector in (name, "systematic" if systematic else "random") or name.startswith(f"{selector}.")


def check_selectors(selectors: Iterable[str], names: Iterable[str]) -> None:
    """Refuse a selector that picks none of the sources with these `names`."""
    known = {"random", "systematic"}.union(*({name, name.partition(".")[0]} for name in names))
    for selector in selectors:
        if selector not in known:
            raise unknown("source", selector, known)

"""The options of `evaluate` that go with a QIF file."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from probecast.errors import InputError
from probecast.methods.task import Task
from probecast.results.evaluation import Result
from probecast.tasks.build import is_qif

if TYPE_CHECKING:
    from probecast.tasks.qif.writer import Places


@Parameter(name="*", group="QIF file")
@dataclass(frozen=True, kw_only=True)
class QifOptions:
    datums: Annotated[
        str | None,
        Parameter(help="A,B,C: the features that set up the file's coordinates, in order of precedence."),
    ] = None
    part: Annotated[str | None, Parameter(help="One part of several, by number from 1 or serial number.")] = (
        None
    )
    qif: Annotated[
        Path | None, Parameter(help="Write the QIF file here, with the uncertainties filled in.")
    ] = None

    @property
    def given(self) -> bool:
        return self != QifOptions()

    def read(self, path: Path, instrument: Any, *, point_options: bool) -> tuple[Task, "Places"]:
        from probecast.tasks.qif.task import read_qif

        if not is_qif(path) or point_options:
            raise InputError(
                "--datums, --part and --qif go with a QIF file, and not with the point file options"
            )
        datums = [name.strip() for name in self.datums.split(",")] if self.datums is not None else []
        return read_qif(path, instrument, datums=datums, part=self.part)

    def write(self, places: "Places | None", result: Result) -> Result:
        """Write the QIF file if asked. The result gains the warnings about it."""
        if self.qif is None or places is None:
            return result
        from probecast.tasks.qif.writer import write_qif

        return result.with_messages(last=write_qif(self.qif, places, result))

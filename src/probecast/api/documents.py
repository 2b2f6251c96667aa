"""Writing a result's documents, and giving a result the head that they show."""

import datetime
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar

from probecast.errors import InputError, argument, located
from probecast.files import FileName, OpenFile, write_whole
from probecast.messages import Message, listed, warning
from probecast.methods.task import Head
from probecast.results.capability import CapabilityRecord
from probecast.results.document import OF_EACH_PART, Document
from probecast.results.evaluation import BatchRecord, EvaluationRecord
from probecast.results.header import Header, changed, with_messages
from probecast.results.plan import PlanRecord
from probecast.results.prediction import PredictionRecord
from probecast.tasks.document import given_head

H = TypeVar("H", bound=Header)
GivenDocument = FileName | OpenFile | Mapping[str, Any]
Form = Literal["report", "first-article", "qdas", "dcc"]

FORMS: dict[str, Form] = {
    ".html": "report",
    ".htm": "report",
    ".xlsx": "first-article",
    ".dfq": "qdas",
    ".xml": "dcc",
}
_NAMES = {"first-article": "a first-article workbook", "qdas": "a Q-DAS file", "dcc": "a digital certificate"}


def write_document(result: Header, path: Path, form: Form, *, statement_only: bool = False) -> None:
    # The writers are loaded here, since their libraries take longer to load than a small job to run.
    with located(path):
        if form == "report":
            content = _page(result, statement_only).encode(errors="replace")
        elif not isinstance(result, EvaluationRecord | BatchRecord):
            raise InputError(
                f"only a result of evaluate or batch gives {_NAMES[form]}, and this is of {result.command}"
            )
        elif form == "first-article":
            from probecast.report.documents.first_article import first_article

            content = first_article(result)
        elif form == "qdas":
            from probecast.report.documents.qdas import qdas

            content = qdas(result)
        else:
            from probecast.report.documents.dcc import dcc

            content = dcc(result)
    write_whole(path, content)


def _page(result: Header, statement_only: bool) -> str:
    from probecast.report.documents.batch import render_batch
    from probecast.report.documents.capability import render_capability
    from probecast.report.documents.html import render
    from probecast.report.documents.study import render_study

    if isinstance(result, EvaluationRecord):
        return render(result, statement_only=statement_only)
    if isinstance(result, BatchRecord):
        return render_batch(result, statement_only=statement_only)
    if isinstance(result, PredictionRecord | PlanRecord):
        return render_study(result)
    if isinstance(result, CapabilityRecord):
        return render_capability(result)
    raise InputError(
        "only a result of evaluate, batch, predict, plan or capability has a report, "
        f"and this is a {type(result).__name__}"
    )


class GivenHead:
    """The argument `document`, whose keys replace those of a task's or a result's own table."""

    def __init__(self, given: GivenDocument | None) -> None:
        self._is_given = given is not None
        with located(argument("document")):
            self._head, self._inputs = (Head(), {}) if given is None else given_head(given)

    @property
    def date(self) -> datetime.date | None:
        return self._head.document.date

    @property
    def serial(self) -> str | None:
        return self._head.document.serial

    def dated(self, date: datetime.date | str | None) -> datetime.date | str | None:
        """The date of the measurement, where the argument `date` may give it too."""
        if date is not None and self.date is not None and str(date) != str(self.date):
            raise InputError(f"`document` gives the date {self.date}; give only one", argument="date")
        return date or self.date

    def on(self, result: H) -> H:
        """A copy of the result with this head."""
        if not self._is_given:
            return result
        if not isinstance(result, EvaluationRecord | BatchRecord | CapabilityRecord):
            raise InputError("this goes with a result of evaluate, batch or capability", argument="document")
        given = {key: value for key, value in vars(self._head.document).items() if value is not None}
        fields: dict[str, Any] = {"inputs": {**result.inputs, **self._inputs}}
        if "laboratory" in given:
            fields["logo"] = self._head.logo
        if isinstance(result, CapabilityRecord):
            return changed(result, **fields, document=result.document.model_copy(update=given))
        if isinstance(result, BatchRecord):
            given = {key: each for key, each in given.items() if key not in OF_EACH_PART}
            fields["parts"] = {
                name: changed(part, document=_merged(part, given)) for name, part in result.parts.items()
            }
            if self.date is not None:
                stated = {"date": self.date, "time": None, "date_from": "stated"}
                fields["stamps"] = {
                    name: stamp
                    if (stamp.date, stamp.date_from) == (self.date, "stated")
                    else changed(stamp, **stated)
                    for name, stamp in result.stamps.items()
                }
            batch = changed(result, **fields, document=result.document.model_copy(update=given))
            return with_messages(batch, last=_replaced(result.parts.values(), given))
        return with_messages(
            changed(result, **fields, document=_merged(result, given)), last=_replaced([result], given)
        )


def _replaced(parts: Collection[EvaluationRecord], given: Mapping[str, Any]) -> Iterator[Message]:
    """A warning for each serial number or date that `given` replaces, since its file may be left from another part."""
    for key, what in (("serial", "serial number"), ("date", "date")):
        own = {getattr(part.document, key) for part in parts} - {None, given.get(key)}
        if key in given and own:
            yield warning(
                "stamp-differs",
                f"the {what} is given as {given[key]}, in place of {listed(sorted(map(str, own)))}",
            )


def _merged(result: EvaluationRecord, given: Mapping[str, Any]) -> Document:
    """The result's document with the `given` keys. Another date is taken only if U is the same on that day."""
    document, date = result.document, given.get("date")
    if date is None or date == document.date:
        return document.model_copy(update=given)
    if (certificate := result.instrument.certificate) is not None:
        as_issued = certificate.model_copy(update={"outdated": False})
        before = as_issued.on(document.date or result.evaluated or date)
        if as_issued.on(date).holds != (before.holds and not certificate.outdated):
            raise InputError(
                f"on {date} the instrument's certificate stood otherwise than U assumes; "
                "evaluate again with that `date`",
                argument="document",
            )
    return document.model_copy(update={"time": None, **given})

"""Evaluating a folder of measured parts."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

from probecast.api.batch_stamps import stamps_of
from probecast.api.documents import GivenDocument, GivenHead
from probecast.api.kept_parts import KeptParts, part_key
from probecast.api.options import (
    DEFAULT_RISK,
    GivenInstrument,
    Quantity,
    check_choice,
    check_keywords,
    chosen_conditions,
    chosen_instrument,
    chosen_risk,
    settings_of,
)
from probecast.api.outputs import check_outputs
from probecast.api.results import Batch, Result
from probecast.api.tasks import load_spec
from probecast.errors import InputError
from probecast.files import FileName, OpenFile, checksums, is_same_file, never_reading
from probecast.messages import Message, Messages, merged, note, warning
from probecast.methods.registry import Method, run_method
from probecast.process_state import single_threaded_blas
from probecast.report.documents.signatures import is_earlier_output
from probecast.results.header import changed
from probecast.shown_units import wording_in
from probecast.simulation.executors import EXECUTOR_FAILED
from probecast.simulation.settings import Progress, Settings
from probecast.simulation.workers import open_executor
from probecast.tasks.batch import Template, data_files, list_measurements
from probecast.tasks.document import stamp_of_files
from probecast.tasks.spec import Conditions, TaskSpec


def batch(
    task: TaskSpec | FileName | OpenFile,
    folder: FileName,
    *,
    method: Method = "monte-carlo",
    instrument: GivenInstrument | None = None,
    mpe: str | float | None = None,
    runs: int | None = None,
    seed: int | None = 0,
    only: str | Iterable[str] = (),
    risk: Quantity = DEFAULT_RISK,
    document: GivenDocument | None = None,
    outputs: Iterable[FileName] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **conditions: Unpack[Conditions],
) -> Batch:
    """Evaluate a folder of measurements against one task, and describe the process that made the parts.

    Each finished part is kept in the user's cache folder until the batch is complete. After an interruption, the
    same call goes on from there. A part is evaluated anew if anything that its numbers rest on has changed.

    Parameters
    ----------
    task : path, open file or TaskSpec
    folder : path
        One file a part, in place of the task's point file; or one folder a part, with the task's file names.
    instrument, mpe : optional
        As for `load_task`.
    risk : float or str, default "0.1 %"
        The global consumer's risk for which acceptance limits are given.
    outputs : iterable of path, optional
        The files in which you will save the result. They are checked first, and none may be a measurement.
    method, runs, seed, only, document, workers, scheduler : optional
        As for `evaluate`.
    progress : callable, optional
        ``progress(label, done, planned)`` is called before each part.
    **conditions
        `assume`, `standard`, `form`, `temperature`, `material`, `compensated` and `date`, as for `load_task`.

    Returns
    -------
    Batch
        A part that cannot be evaluated is listed in its `failed`, and the others still are.

    Raises
    ------
    InputError
        For a fault that all parts share, if no part can be evaluated, or if the cluster is lost.
    """
    check_keywords(conditions, Conditions, batch)
    settings = settings_of(
        runs=runs, seed=seed, only=only, workers=workers, scheduler=scheduler, progress=progress
    )
    written, kept = [Path(path) for path in outputs], KeptParts()
    with never_reading(written), kept.until_complete():
        head = GivenHead(document)
        template = template_of(task, instrument, mpe, conditions, head)
        return BatchJob(template, Path(folder), method, settings, kept, chosen_risk(risk), head).run(written)


def template_of(
    task: TaskSpec | FileName | OpenFile,
    instrument: GivenInstrument | None,
    mpe: str | float | None,
    conditions: Mapping[str, Any],
    head: GivenHead,
) -> Template:
    spec = task if isinstance(task, TaskSpec) else load_spec(task)
    conditions = {**conditions, "date": head.dated(conditions.get("date"))}
    return Template.of(spec, chosen_instrument(instrument, mpe), chosen_conditions(conditions))


@dataclass(frozen=True)
class BatchJob:
    """One batch, whose finished parts go to `kept`."""

    template: Template
    folder: Path
    method: Method
    settings: Settings
    kept: KeptParts
    risk: float
    head: GivenHead

    @single_threaded_blas()
    def run(self, outputs: list[Path]) -> Batch:
        """The result, which the caller is going to save in `outputs`."""
        check_choice("method", self.method, Method)
        spec = self.template.spec
        check_outputs(
            *outputs, inputs=[*self.template.shared, *(spec.folder / name for name in self.template.measured)]
        )
        measurements, others = list_measurements(self.folder, self._is_no_part)
        if in_use := [path for path in outputs if path.is_file() and not is_earlier_output(path)]:
            check_outputs(*in_use, inputs=data_files(measurements))
        if not measurements:
            raise InputError("it holds no measurements", file=self.folder)
        parts, failed = self._evaluate_all(measurements)
        if not parts:
            name, reason = next(iter(failed.items()))
            raise InputError(
                f"none of its {len(failed)} measurements can be evaluated; {name}: {reason}", file=self.folder
            )

        messages = [
            warning("part-failed", f"not evaluated: {reason}", file=name) for name, reason in failed.items()
        ]
        expected = [*outputs, *self.template.shared]
        for path in others:
            if not any(is_same_file(path, each) for each in expected):
                messages.append(warning("not-a-measurement", "not taken as a measurement", file=path.name))
        messages += _warnings_of(parts)
        if self.kept.reused:
            text = f"{len(self.kept.reused)} of the parts are unchanged since an unfinished run, and taken from it"
            messages.append(note("parts-reused", f"{text}: {', '.join(self.kept.reused)}"))
        return self.head.on(self._as_process(parts, failed, Messages(messages)))

    def _is_no_part(self, path: Path) -> bool:
        """Whether a file is an earlier output, or one that all parts share, such as the laboratory's logo."""
        return is_earlier_output(path) or any(is_same_file(path, each) for each in self.template.shared)

    def _as_process(self, parts: dict[str, Result], failed: dict[str, str], messages: Messages) -> Batch:
        from probecast.studies.process import process_figures  # it loads SciPy's statistics

        own = self.template.head
        if own.document.serial or self.head.serial:
            messages.warn(
                "argument-unused", "the document's `serial` is not used, since each part has its own"
            )
        stamps, of_process = stamps_of(parts, self.folder, messages), Messages()
        figures = process_figures([parts[name] for name in stamps], self.risk, of_process)
        return Batch(
            parts=parts,
            failed=failed,
            stamps=stamps,
            process=figures,
            risk=self.risk,
            document=own.document.model_copy(update={"serial": None}),
            logo=own.logo,
            messages=(*messages, *merged(of_process)),
            inputs=self._inputs(failed),
        )

    def _evaluate_all(self, measurements: list[Path]) -> tuple[dict[str, Result], dict[str, str]]:
        """The result of each part that has one, and the reason of each other."""
        with open_executor(self.settings):  # an unreachable scheduler is found before any file is read
            pass
        parts, failed = {}, {}
        for done, path in enumerate(measurements):
            if self.settings.progress is not None:
                self.settings.progress("Parts", done, len(measurements))
            try:
                parts[path.name] = self._evaluate(path)
            except InputError as error:
                if error.code == EXECUTOR_FAILED:  # no fault of this part
                    raise
                serial = stamp_of_files(data_files([path]), Messages()).serial
                failed[path.name] = f"{error} (serial number {serial})" if serial else str(error)
        return parts, failed

    def _evaluate(self, measurement: Path) -> Result:
        with wording_in(self.template.spec.units):
            task = self.template.task(measurement)
        # Without their geometry, thousands of parts still fit in one file.
        settings = replace(self.settings, geometry=False, progress=None)
        key = part_key(task, self.method, settings)
        if (result := self.kept.take(key, measurement.name)) is None:
            result = Result._of(changed(run_method(task, self.method, settings), logo=None))
            self.kept.keep(key, result)
        return result

    def _inputs(self, failed: Iterable[str]) -> dict[str, str]:
        """The checksums of the files that all parts share, and of the parts that have no result to hold theirs."""
        folder = self.template.spec.folder
        inputs = checksums(self.template.shared, folder)
        for file in data_files(self.folder / name for name in failed):
            with suppress(OSError):  # the part's reason says that it cannot be read
                inputs |= checksums([file], folder)
        return inputs


def _warnings_of(parts: Mapping[str, Result]) -> list[Message]:
    """Each warning once, with the parts that it concerns."""
    concerned: dict[Message, list[str]] = {}
    for name, result in parts.items():
        for message in result.messages:
            if message.severity == "warning":
                concerned.setdefault(replace(message, parts=()), []).append(name)
    return [
        replace(
            message, text=f"{'all parts' if len(names) == len(parts) else ', '.join(names)}: {message.text}"
        )
        for message, names in concerned.items()
    ]

"""Evaluating a folder of measured parts."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Unpack

from probecast.api.kept_parts import KeptParts, part_key
from probecast.api.options import (
    GivenInstrument,
    check_choice,
    check_keywords,
    chosen_conditions,
    chosen_instrument,
    settings_of,
)
from probecast.api.outputs import check_outputs
from probecast.api.results import Batch, Result
from probecast.api.tasks import load_spec
from probecast.errors import InputError
from probecast.files import FileName, OpenFile, checksums, is_same_file, never_reading, peek
from probecast.messages import Message, note, warning
from probecast.methods.registry import Method, run_method
from probecast.process_state import single_threaded_blas
from probecast.report.documents.table import is_result_table
from probecast.results.json_file import starts_a_result
from probecast.shown_units import wording_in
from probecast.simulation.executors import EXECUTOR_FAILED
from probecast.simulation.settings import Progress, Settings
from probecast.simulation.workers import open_executor
from probecast.tasks.batch import Template, data_files, list_measurements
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
    outputs: Iterable[FileName] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **conditions: Unpack[Conditions],
) -> Batch:
    """Evaluate a folder of measurements against one task.

    Each finished part is kept in the user's cache folder until the batch is complete. After an interruption, the
    same call goes on from there. A part is evaluated anew if anything that its numbers rest on has changed.

    Parameters
    ----------
    task : path, open file or TaskSpec
    folder : path
        One file a part, in place of the task's point file; or one folder a part, with the task's file names.
    instrument, mpe : optional
        As for `load_task`.
    outputs : iterable of path, optional
        The files in which you will save the result. They are checked first, and none may be a measurement.
    method, runs, seed, only, workers, scheduler : optional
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
        template = template_of(task, instrument, mpe, conditions)
        return BatchJob(template, Path(folder), method, settings, kept).run(written)


def template_of(
    task: TaskSpec | FileName | OpenFile,
    instrument: GivenInstrument | None,
    mpe: str | float | None,
    conditions: Mapping[str, object],
) -> Template:
    spec = task if isinstance(task, TaskSpec) else load_spec(task)
    return Template.of(spec, chosen_instrument(instrument, mpe), chosen_conditions(conditions))


@dataclass(frozen=True)
class BatchJob:
    """One batch, whose finished parts go to `kept`."""

    template: Template
    folder: Path
    method: Method
    settings: Settings
    kept: KeptParts

    @single_threaded_blas()
    def run(self, outputs: list[Path]) -> Batch:
        """The result, which the caller is going to save in `outputs`."""
        check_choice("method", self.method, Method)
        spec = self.template.spec
        check_outputs(
            *outputs, inputs=[*self.template.shared, *(spec.folder / name for name in self.template.measured)]
        )
        measurements, others = list_measurements(self.folder, _is_earlier_output)
        if in_use := [path for path in outputs if path.is_file() and not _is_earlier_output(path)]:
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
        expected = [*outputs, *([spec.file] if isinstance(spec.file, Path) else [])]
        for path in others:
            if not any(is_same_file(path, each) for each in expected):
                messages.append(warning("not-a-measurement", "not taken as a measurement", file=path.name))
        messages += _warnings_of(parts)
        if self.kept.reused:
            text = f"{len(self.kept.reused)} of the parts are unchanged since an unfinished run, and taken from it"
            messages.append(note("parts-reused", f"{text}: {', '.join(self.kept.reused)}"))
        return Batch(parts=parts, failed=failed, messages=tuple(messages), inputs=self._inputs(failed))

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
                failed[path.name] = str(error)
        return parts, failed

    def _evaluate(self, measurement: Path) -> Result:
        with wording_in(self.template.spec.units):
            task = self.template.task(measurement)
        # Without their geometry, thousands of parts still fit in one file.
        settings = replace(self.settings, geometry=False, progress=None)
        key = part_key(task, self.method, settings)
        if (result := self.kept.take(key, measurement.name)) is None:
            result = Result._of(run_method(task, self.method, settings))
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


def _is_earlier_output(path: Path) -> bool:
    return is_result_table(path) or starts_a_result(peek(path).text)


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

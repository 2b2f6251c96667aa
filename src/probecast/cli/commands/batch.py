"""`probecast batch`"""

from collections.abc import Iterator
from pathlib import Path

from probecast.cli.options import (
    CsvFile,
    InstrumentFile,
    JsonFile,
    MpeText,
    Only,
    RequireConformity,
    Runs,
    Scheduler,
    Seed,
    Workers,
    chosen_instrument,
)
from probecast.cli.output import check_outputs, conformity_status, deliver
from probecast.cli.progress import progress_bar
from probecast.errors import InputError
from probecast.methods.registry import Method, run_method
from probecast.report.documents.table import Row, result_rows, write_csv
from probecast.report.text.evaluation import print_batch
from probecast.results.evaluation import Result
from probecast.simulation.settings import Settings, selectors
from probecast.simulation.workers import open_executor
from probecast.tasks.batch import Template, list_measurements


def command(
    task: Path,
    folder: Path,
    /,
    *,
    method: Method = "monte-carlo",
    instrument: InstrumentFile = None,
    mpe: MpeText = None,
    runs: Runs = None,
    seed: Seed = 0,
    only: Only = None,
    require_conformity: RequireConformity = False,
    json: JsonFile = None,
    csv: CsvFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> int:
    """Evaluate a folder of measurements against one task, into one table.

    Parameters
    ----------
    task
        A task file.
    folder
        One file a part, in place of the task's point file; or one folder a part, with the task's file names.
    method
        How the uncertainty is found.
    """
    template = Template.read(task, chosen_instrument(instrument, mpe))
    outputs = [Path(path) for path in (json, csv) if path]
    check_outputs(
        json,
        csv,
        inputs=[task, *filter(None, [instrument]), *(task.parent / name for name in template.files)],
    )
    measurements, others = list_measurements(folder, outputs)
    settings = Settings(runs=runs, seed=seed, only=selectors(only), workers=workers, scheduler=scheduler)
    with open_executor(settings):  # an unreachable scheduler is not the fault of each part
        pass
    results: dict[str, Result] = {}
    failed: dict[str, str] = {}
    with progress_bar() as progress:
        for done, path in enumerate(measurements):
            progress("Parts", done, len(measurements))
            try:
                results[path.name] = run_method(template.task(path), method, settings)
            except InputError as error:
                failed[path.name] = str(error)
    if not results:
        name, reason = next(iter(failed.items()))
        raise InputError(
            f"none of its {len(failed)} measurements can be evaluated; {name}: {reason}", file=folder
        )
    warnings = [f"{name}: not evaluated: {reason}" for name, reason in failed.items()]
    warnings += [
        f"{path.name}: not taken as a measurement" for path in others if path not in (task, *outputs)
    ]
    warnings += _merged_warnings(results)
    if csv is not None:
        write_csv(csv, _rows(results, failed))
    parts = {name: result.model_dump(mode="json") for name, result in results.items()}
    data = {"format": 1, "parts": parts, "failed": failed, "warnings": warnings}
    deliver(data, json, lambda out: print_batch(out, results, failed), warnings)
    return conformity_status(results.values(), complete=not failed) if require_conformity else 0


def _merged_warnings(results: dict[str, Result]) -> list[str]:
    """Each warning once, with the parts that it concerns."""
    parts: dict[str, list[str]] = {}
    for name, result in results.items():
        for warning in result.warnings:
            parts.setdefault(warning, []).append(name)
    return [
        f"{'all parts' if len(names) == len(results) else ', '.join(names)}: {w}"
        for w, names in parts.items()
    ]


def _rows(results: dict[str, Result], failed: dict[str, str]) -> Iterator[Row]:
    for part, result in results.items():
        yield from ({"part": part, **row} for row in result_rows(result))
    yield from ({"part": part, "note": f"not evaluated: {reason}"} for part, reason in failed.items())

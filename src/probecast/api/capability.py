"""A capability study of a measuring system and a measurement process."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from probecast.api.documents import GivenDocument, GivenHead
from probecast.api.evaluation import evaluate
from probecast.api.options import Data, Quantity, chosen_units, table_file
from probecast.api.results import Capability, Result, load_result
from probecast.api.tasks import GivenTask
from probecast.errors import InputError, argument, located, unknown
from probecast.files import as_file, checksums, is_file, numbered, peek
from probecast.formats.study_table import StudyTable, read_study
from probecast.messages import Messages, listed
from probecast.results.document import Document
from probecast.results.header import changed
from probecast.shown_units import length_text, task_unit, wording_in
from probecast.simulation.settings import Progress
from probecast.studies.capability.budget import Evidence, capability_record, unseen_terms
from probecast.studies.capability.experiments import Standards, gauge_study, on_standards
from probecast.tolerancing.limits import read_limits
from probecast.units import quantity, uncertainty

_COARSER = 1.5  # the factor from which the readings' step contradicts a given resolution
_FAR_FROM_LIMITS = 2  # the factor from which readings suggest limits in another unit


def capability(
    study: Data,
    *,
    limits: Sequence[Quantity] | str | None = None,
    linearity: Data | None = None,
    reference: Quantity | None = None,
    u_cal: Quantity | None = None,
    resolution: Quantity | None = None,
    bias: Quantity | None = None,
    task: GivenTask | Result | None = None,
    characteristic: str | None = None,
    document: GivenDocument | None = None,
    units: str | None = None,
    column: str | int | None = None,
    progress: Progress | None = None,
) -> Capability:
    """Give the uncertainty budget of a capability study, with its ratios Q, Cg and gauge R&R.

    Parameters
    ----------
    study : path, open file, array or DataFrame
        One reading a row. With columns named operator or part, it is a study on parts. Otherwise it holds repeats
        on a standard, or with a column named reference on several.
    limits : pair of quantities, or str, optional
        Of the characteristic, as ``(19.99, 20.01)`` or ``"20 H7"``. By default they are the task's.
    linearity : path, open file, array or DataFrame, optional
        Beside a study on parts: the repeats on one standard, or for linearity on three or more.
    reference : quantity, optional
        The calibrated value of a single standard, unless a column gives it.
    u_cal : quantity, optional
        The standard uncertainty of the calibration: the certificate's U over its k.
    resolution : quantity, optional
        The step of the readings.
    bias : quantity, optional
        The bias that is left uncorrected. Only this one counts; a larger one in the readings gives a warning.
    task : Task, Result, or whatever `evaluate` or `load_result` takes, optional
        It gives the terms that a study cannot see: temperature, form between the points and the machine's geometry.
    characteristic : str, optional
        Which of the task's results was studied, if it has several.
    document : path or mapping, optional
        Keys of a task's table `document`, for the head of the report. Its laboratory and part are the task's otherwise.
    units : str, optional
        Of lengths that state none. By default it is that of the study's readings, or else mm.
    column : str or int, optional
        The column of the study's readings, by its name or its number from 1.
    progress : callable, optional
        As for `evaluate`, while the task is evaluated.

    Returns
    -------
    Capability

    Raises
    ------
    InputError
        If a table cannot be read, or the study is unbalanced.

    Notes
    -----
    The budget follows ISO 22514-7:2012.
    """
    messages, head = Messages(), GivenHead(document)
    files = numbered(
        [
            table_file(each, name)
            for name, each in (("study", study), ("linearity", linearity))
            if each is not None
        ]
    )
    first = read_study(files[0], chosen_units(units), column, messages)
    bare = chosen_units(units or first.unit)
    tables = [first, *(read_study(file, bare, None, messages) for file in files[1:])]
    with wording_in(bare):
        standards = _standards(tables, _amount("reference", reference, bare), messages)
        given_bias = _amount("bias", bias, bare)
        if task is None and characteristic is not None:
            raise InputError("this goes with `task`", argument="characteristic")
        result = None if task is None else _result_of(task, progress)
        name = None if result is None else _chosen(result, characteristic)
        ends = _limits(limits, bare, result, name, messages)
        gauge = unseen = None
        if first.is_on_parts:
            _check_near(first, ends)
            nobody = [""] * len(first.values)
            with located(first.file):
                gauge = gauge_study(
                    first.values,
                    first.operators or nobody,
                    first.parts or nobody,
                    ends[1] - ends[0],
                    messages,
                )
        if result is not None and name is not None:
            with located(argument("task")):
                unseen = unseen_terms(
                    result,
                    name,
                    has_bias=given_bias is not None,
                    has_parts=gauge is not None,
                    messages=messages,
                )
        evidence = Evidence(
            limits=ends,
            u_cal=None if u_cal is None else uncertainty("u_cal", u_cal, units=bare),
            resolution=_resolution(tables, resolution, bare, messages),
            bias=given_bias,
            standards=standards,
            gauge=gauge,
            unseen=unseen,
        )
        with located(first.file):
            record = capability_record(evidence, result.not_covered if result else (), messages)
    inputs = {
        **(result.inputs if result else {}),
        **checksums([*files, *([as_file(task)] if is_file(task) else [])]),
    }
    record = changed(record, inputs=inputs, task_unit=task_unit(bare), characteristic=name)
    if result is not None:  # what else its head says is of one measurement
        kept = {
            key: getattr(result.document, key)
            for key in ("laboratory", "part", "part_number", "drawing", "revision")
        }
        record = changed(record, document=Document(**kept), logo=result.logo, instrument=result.instrument)
    return head.on(Capability._of(record))


def _amount(name: str, given: Quantity | None, units: str) -> float | None:
    with located(argument(name)):
        return None if given is None else quantity(given, "length", units)


def _resolution(
    tables: Sequence[StudyTable], given: Quantity | None, units: str, messages: Messages
) -> float | None:
    """The given resolution, or the step of the readings if that is coarser."""
    stated = None if given is None else uncertainty("resolution", given, units=units)
    step = min(filter(None, (table.step for table in tables)), default=None)
    if step is None or (stated is not None and stated > step / _COARSER):
        return stated
    text = f"the readings come in steps of {length_text(step, small=True)}, which is taken as the resolution"
    if stated is None:
        messages.note("resolution-found", text)
    else:
        messages.warn("resolution-coarser", f"{text}, in place of `resolution`")
    return step


def _standards(tables: Sequence[StudyTable], reference: float | None, messages: Messages) -> Standards | None:
    """What the one table shows that holds repeats on standards, if there is one."""
    table = tables[-1]
    if len(tables) > 1 and not tables[0].is_on_parts:
        raise InputError(
            "it has no operators or parts, so it holds repeats on a standard, as `linearity` does; "
            "put all of those in one table, with a column named reference",
            file=tables[0].file,
        )
    if len(tables) == 1 and table.is_on_parts:
        if reference is not None or table.references is not None:
            messages.warn(
                "argument-unused",
                "a study on parts takes no reference; give the standards' readings as `linearity`",
            )
        return None
    if table.references is None and len(set(table.parts or ())) > 1:
        raise InputError(
            "it has several parts, and no column named reference with their values", file=table.file
        )
    if reference is not None and table.references is None:
        table = replace(table, references=np.full(len(table.values), reference))
    elif reference is not None:
        messages.warn("argument-unused", "`reference` is not used, since a column gives every row its own")
    with located(table.file):
        return on_standards(table.values, table.references, messages)


def _result_of(task: GivenTask | Result, progress: Progress | None) -> Result:
    if isinstance(task, Result):
        return task
    if is_file(task) and peek(file := as_file(task)).text.lstrip().startswith("{"):
        return load_result(file, Result)
    return evaluate(task, progress=progress)


def _chosen(result: Result, name: str | None) -> str:
    names = list(result.characteristics)
    with located(argument("characteristic")):
        if name is None and len(names) > 1:
            raise InputError(f"name one of the task's results: {listed(names, 12)}")
        name = names[0] if name is None else name
        if name in result.skipped:
            raise InputError(f"{name} has no result: {result.skipped[name]}")
        if name not in names:
            raise unknown("result", name, names)
        if result.characteristics[name].unit != "mm":
            raise InputError(f"{name} is no length, and a study takes only lengths")
    return name


def _limits(
    given: Sequence[Quantity] | str | None,
    units: str,
    result: Result | None,
    name: str | None,
    messages: Messages,
) -> tuple[float, float]:
    """The given limits, or else the task's. Those of a zone start at zero."""
    own = None
    if result is not None and name is not None:
        estimate = result.characteristics[name]
        high = estimate.conformity.limits[1] if estimate.conformity else None
        tolerance = estimate.capability.tolerance if estimate.capability else None
        own = (round(high - tolerance, 12), high) if high is not None and tolerance else None
    with located(argument("limits")):
        if given is None and own is not None:
            return own
        if given is None:
            raise InputError("this is required, unless the `task` gives both limits")
        low, high = read_limits(given, "length", units)
        if low is None or high is None:
            raise InputError("a ratio needs both limits; for a zone, give 0 and its tolerance")
    if own is not None and not np.allclose(own, (low, high), rtol=0, atol=1e-6):
        theirs = " to ".join(length_text(end, ".10g") for end in own)
        messages.warn("limits-differ", f"`limits` are taken, and not the task's {theirs}")
    return low, high


def _check_near(table: StudyTable, limits: tuple[float, float]) -> None:
    """Refuse parts that lie far from their limits. Either may be given as deviations, which leaves T the same."""
    low, high = limits
    mean = float(table.values.mean())
    are_deviations = low <= 0 or abs(mean) <= high - low
    if not are_deviations and not low / _FAR_FROM_LIMITS < mean < high * _FAR_FROM_LIMITS:
        raise InputError(
            f"the readings lie about {length_text(mean, '.6g')}, far from the limits; check the units of both, "
            "or give the limits as deviations",
            file=table.file,
        )

"""Making a task: from a file, from a specification, or from points and a shape."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from probecast.api.models import DraftOptions, holds_model, model_draft, model_task, with_model_options
from probecast.api.options import (
    Data,
    GivenInstrument,
    LoadOptions,
    ModelOptions,
    ReadingOptions,
    check_choice,
    check_keywords,
    chosen_conditions,
    chosen_instrument,
    chosen_mpe,
    feature_keys,
    names_in,
    refuse_options,
    several,
    table_file,
)
from probecast.api.outputs import check_outputs, holds_input
from probecast.api.results import Draft
from probecast.errors import InputError, argument, located
from probecast.files import (
    File,
    FileName,
    OpenFile,
    as_file,
    checksums,
    is_file,
    is_from_table,
    never_reading,
    output_is_input,
    saved_beside,
    write_whole,
)
from probecast.formats.registry import identify, refuse_model_or_results
from probecast.geometry.element import Shape
from probecast.instruments.own_source import ErrorSource
from probecast.process_state import single_threaded_blas
from probecast.results.conformity import Rule
from probecast.shown_units import wording_in
from probecast.simulation.settings import Progress
from probecast.tasks import entries
from probecast.tasks.build import LoadedTask, build_task
from probecast.tasks.draft import draft_task
from probecast.tasks.quick import quick_task
from probecast.tasks.spec import Keys, TaskKeys, TaskSpec, read_spec, spec_of
from probecast.tolerancing.feature import Feature

Task = LoadedTask
GivenTask = Task | TaskSpec | Data

FOR_RESULTS = ("sampling", "geometry")


@single_threaded_blas()
def load_task(
    path: TaskSpec | Data,
    *,
    instrument: GivenInstrument | None = None,
    progress: Progress | None = None,
    **options: Unpack[ReadingOptions],
) -> Task:
    """Read a task's data, and find its features in them.

    Parameters
    ----------
    path : path, open file or TaskSpec
        A task file, a CAD model, a QIF file, CALYPSO's tables or a specification.
        With `shape`, it is points: a file, an array or a DataFrame.
    instrument : path, mapping or spec.Instrument, optional
        It replaces the task's own.
    progress : callable, optional
        ``progress(label, done, planned)`` is called for each feature.
    mpe : str, optional
        A CMM's maximum permissible error, as in ``"1.8 + L/300"``. It changes only that key of the task's CMM.
    rule : str, optional
        The decision rule, in place of the task's.
    assume : {"cautious", "nothing"}, optional
        Whether an unknown form and temperature get a cautious model, or are left out of U. The default is
        "nothing" for a task of format 1, and "cautious" for all else.
    standard : {"iso", "asme"}, optional
        Whose rules hold for sizes, axes and datums, in place of the task's.
    form : str, optional
        For every feature that has no form of its own: a process such as "ground", or "none" to ask about the
        probed points alone.
    temperature : str, optional
        Of the part, in °C with its limits, as in ``"20 ± 0.5"``.
    material : str, optional
        Of the part, such as "aluminium"; or its expansion, as in ``"11.5 ppm/K"``.
    compensated : bool, optional
        Whether the points are already corrected to 20 °C. If not, they will be.
    date : date or str, optional
        Of the measurement, which says whether the instrument's certificate still held.
        The default is the point file's, or else today.
    sources : iterable of ErrorSource, optional
        Influences of your own, beside the instrument's.
    shape : str, optional
        Ask for the size and the form of this shape.
    criterion : str, optional
        With `shape`. By default it is least squares for the size, and the minimum zone for the form.
    units, columns, sheet, feature, side, normal, probe_radius : optional
        With `shape`: how the points are read, as for `fit`. All but `side` and `normal` go with `points` too.
    points : path, open file, array or DataFrame, optional
        With a model, or a task on one: the measured points, in any pose and order.
    pose : int, optional
        Which of several poses that fit these points equally is right, by its number in the warning.
    margin, reach : quantity, optional
        Points are left out if they are nearer than `margin` to an edge, or further than `reach` from every face.
    ball : quantity, optional
        The diameter of the stylus for which points are planned on a model. The default is 2 mm.
    mesh_units : str, optional
        Of an STL file, which states none. The default is mm.
    solid : int, optional
        Of a model with several solids and no tolerances: one of them, by its number from 1.
    datum_faces : mapping or sequence of str, optional
        The faces of a model's datums, in place of the model's own, as in ``{"D": "#2514"}`` or ``["D=#2514"]``.
    sampling : path or mapping, optional
        Of results without points: how their features were probed.
    geometry : path, optional
        Of results without points: a task file or a model that has the features which they do not describe.
    datums : sequence of str, optional
        Of a QIF file: the features that set up its coordinates, in order of precedence.
    part : int or str, optional
        Of a QIF file with several parts: one of them, by its number from 1 or its serial number.

    Returns
    -------
    Task

    Raises
    ------
    InputError
        For any fault in the task or its files.
    """
    check_keywords(options, ReadingOptions, load_task)
    replacement = chosen_instrument(instrument, options.get("mpe"))
    keys, shape, criterion = feature_keys(options), options.get("shape"), options.get("criterion")
    if shape is not None:
        refuse_options(options, (*ModelOptions.__annotations__, *FOR_RESULTS), "does not go with `shape`")
    is_for_qif = options.get("datums") is not None or options.get("part") is not None
    if is_for_qif and (shape or criterion or keys):
        raise InputError("`datums` and `part` go with a QIF file, and not with the point file options")
    if shape is not None and not isinstance(path, TaskSpec):
        task = quick_task(
            path,
            shape,
            keys,
            instrument=replacement,
            criterion=criterion,
            progress=progress,
            conditions=chosen_conditions(options),
        )
        (feature,) = task.features.values()
        task = replace(task, in_inches=isinstance(feature, Feature) and feature.in_inches)
    elif not isinstance(path, TaskSpec) and not is_file(path):
        raise InputError('points need a `shape`, such as "circle", or a task that holds them')
    else:
        given = path if isinstance(path, TaskSpec) else as_file(path)
        task = _whole_task(given, replacement, options, progress, for_points=bool(shape or criterion))
    return _with_choices(task, options.get("rule"), options.get("sources"))


def _whole_task(
    given: TaskSpec | File,
    instrument: Any,
    options: ReadingOptions,
    progress: Progress | None,
    *,
    for_points: bool,
) -> Task:
    holds = "toml" if isinstance(given, TaskSpec) else identify(given).holds
    is_model = not isinstance(given, TaskSpec) and holds_model(given)
    has_results = holds in ("qif", "results") and not is_model
    if not has_results and (options.get("datums") is not None or options.get("part") is not None):
        raise InputError(f"`datums` and `part` go with a QIF file{' of results' if is_model else ''}")
    spec = given if isinstance(given, TaskSpec) else None if is_model or has_results else _spec_in(given)
    is_on_model = is_model or (spec is not None and spec.model is not None)
    if for_points or (feature_keys(options) and not is_on_model):
        raise InputError(
            "`criterion` and the point file options go with `shape`; in a task file they are keys"
        )
    if not is_on_model:
        refuse_options(options, ModelOptions.__annotations__, "goes with a CAD model, or a task that has one")
    if not has_results:
        refuse_options(options, FOR_RESULTS, "goes with results that have no points")
    conditions = chosen_conditions(options)
    if spec is not None:
        file, spec = spec.file, with_model_options(spec, options)
        with located(file), wording_in(spec.units):
            task = build_task(spec, instrument, progress, conditions)
        return replace(task, path=file if isinstance(file, Path) else None)
    assert not isinstance(given, TaskSpec)
    if is_model:
        return model_task(given, instrument, options, progress).task
    return _results_task(given, instrument, options, progress, is_qif=holds == "qif")


def _results_task(
    file: File, instrument: Any, options: ReadingOptions, progress: Progress | None, *, is_qif: bool
) -> Task:
    # A job without such files does not wait for their readers.
    from probecast.tasks.calypso.task import load_calypso
    from probecast.tasks.qif.task import load_qif

    datums, part, geometry = options.get("datums"), options.get("part"), options.get("geometry")
    conditions = chosen_conditions(options)
    with located(argument("geometry")):
        supplied = None if geometry is None else load_task(geometry, progress=progress, **conditions)
    return (load_qif if is_qif else load_calypso)(
        file,
        instrument,
        datums=() if datums is None else names_in(datums),
        part=None if part is None else str(part),
        progress=progress,
        conditions=conditions,
        sampling=options.get("sampling"),
        geometry=supplied,
    )


def _spec_in(file: File) -> TaskSpec:
    """The task in a file. A file of points that is no task gets an error that says what it lacks."""
    found = identify(file)
    exists = not isinstance(file, Path) or file.is_file()
    holds_points = found.holds == "scan" or (
        found.holds == "points" and file.suffix.lower() in found.suffixes
    )
    refuse_model_or_results(file, "a task")
    try:
        return read_spec(file)
    except InputError as error:
        # A fault in a key shows that the file is a task after all.
        if not (exists and (holds_points or is_from_table(file))) or error.key is not None:
            raise
    raise InputError('a point file needs `shape`, such as "circle", or a task file that names it', file=file)


def _with_choices(task: Task, rule: Rule | None, sources: Iterable[ErrorSource] | None) -> Task:
    if rule is not None:
        check_choice("rule", rule, Rule)
        task = replace(task, rule=rule)
    if sources is not None and not isinstance(sources, Iterable):
        raise InputError("expected a list of ErrorSource, as in [source]", argument="sources")
    own = (*task.own_sources, *(sources or ()))
    if not all(isinstance(source, ErrorSource) for source in own):
        raise InputError("expected a list of ErrorSource", argument="sources")
    if len({source.name for source in own}) < len(own):
        raise InputError("two of them have the same name", argument="sources")
    return replace(task, own_sources=own)


def task_of(given: GivenTask, options: LoadOptions, progress: Progress | None) -> Task:
    """The task that a function is given: loaded, unless it is already."""
    if not isinstance(given, Task):
        return load_task(given, progress=progress, **options)
    for name, value in options.items():
        if value is not None and name not in ("rule", "sources"):
            raise InputError("this task is loaded already; give it to load_task or make_task", argument=name)
    return _with_choices(given, options.get("rule"), options.get("sources"))


def task_for_outputs(
    given: GivenTask, options: LoadOptions, progress: Progress | None, *outputs: FileName | None
) -> Task:
    """As `task_of`, for work that will write these files. They are checked, and none may be one of the task's."""
    check_outputs(*outputs)
    with never_reading(outputs):
        task = task_of(given, options, progress)
    # A task that was loaded before is not read again, and the working folder may have changed since.
    check_outputs(*outputs, inputs=task.files)
    for path in outputs:
        if path is not None and holds_input(path, task.inputs.values()):
            raise output_is_input(Path(path))
    return task


@single_threaded_blas()
def make_task(
    *,
    features: Mapping[str, entries.Feature | Keys],
    characteristics: Mapping[str, entries.Characteristic | Keys],
    instrument: GivenInstrument | None = None,
    sources: Iterable[ErrorSource] = (),
    **keys: Unpack[TaskKeys],
) -> Task:
    """Build a task from the tables and keys of a task file.

    Parameters
    ----------
    features, characteristics : mapping
        By name, tables as in a task file, or entries of `probecast.spec`. A feature's `points` may be a path,
        an open file, an array or a DataFrame.
    instrument : path, mapping or spec.Instrument, optional
    sources : iterable of ErrorSource, optional
        Influences of your own, beside the instrument's.
    **keys
        The task file's `name`, `units`, `k`, `coverage`, `rule`, `placement`, `document` and `format`; and
        `assume`, `standard`, `form`, `temperature`, `material`, `compensated` and `date`, which `load_task` describes.

    Returns
    -------
    Task

    Raises
    ------
    InputError
        For any fault in the task or its files.
    """
    table = {"features": features, "characteristics": characteristics, "instrument": instrument, **keys}
    spec = spec_of(table)
    with wording_in(spec.units):
        return _with_choices(build_task(spec), None, sources)


def load_spec(path: FileName | OpenFile) -> TaskSpec:
    """Read a task file as it is written, and none of the files that it names.

    Parameters
    ----------
    path : path or open file

    Returns
    -------
    TaskSpec

    Raises
    ------
    InputError
        If the file is no task file, or has a key that is not known.
    """
    file = as_file(path)
    if holds_model(file):
        raise InputError(
            "this is a CAD model; `init` writes its task, and load_task reads it as it is", file=file
        )
    if identify(file).holds == "qif":
        raise InputError("a QIF file says more than a task file can, so only load_task reads it", file=file)
    return _spec_in(file)


@single_threaded_blas()
def init(
    *files: Data | Iterable[Data],
    out: FileName = "task.toml",
    mpe: str | float | None = None,
    shape: Shape | None = None,
    units: str | None = None,
    **model: Unpack[DraftOptions],
) -> Draft:
    """Write a commented task file for some points or a CAD model, to fill in by hand.

    Parameters
    ----------
    *files : path, open file, array or DataFrame
        Each holds one feature, or several that a column names. What is no path is saved beside the task file.
        One CAD model gives its drawing as the task.
    out : path, default "task.toml"
        The task file. It must not exist.
    mpe : str, optional
        The CMM's maximum permissible error, as in ``"1.8 + L/300"``.
    shape : str, optional
        The shape of every feature. By default each is guessed.
    units : str, optional
        Of points that state none. The default is mm.
    **model
        With a model: `points`, `probe_radius`, `standard` and the other arguments that `load_task` takes for one.

    Returns
    -------
    Draft

    Raises
    ------
    InputError
        If a file cannot be read, or `out` exists.
    """
    check_keywords(model, DraftOptions, init)
    target, given = Path(out), [table_file(each, "files") for each in several(files)]
    if not given:
        raise InputError("name at least one point file")
    if shape is not None:
        check_choice("shape", shape, Shape)
    is_model = any(map(holds_model, given))
    if is_model and (len(given) > 1 or shape is not None):
        raise InputError("name one model, with its points as `points`, and no `shape`")
    if not is_model:
        refuse_options(model, DraftOptions.__annotations__, "goes with a CAD model")
    elif (points := model.get("points")) is not None:
        given.append(table_file(points, "points"))
    paths = [
        file if isinstance(file, Path) else saved_beside(target, file, number)
        for number, file in enumerate(given, 1)
    ]
    copies = {path: file for path, file in zip(paths, given, strict=True) if not isinstance(file, Path)}
    check_outputs(target, *copies, inputs=given)
    for path in (target, *copies):
        if path.exists():
            raise InputError("exists already; give another name with `out`", file=path)
    formula = None if mpe is None else chosen_mpe(mpe)
    files_at = list(zip(paths, given, strict=True))
    if is_model:
        draft = model_draft(files_at, target.parent, formula, {**model, "units": units})
    else:
        draft = draft_task(files_at, target.parent, formula, shape, units)
    for path, file in copies.items():
        write_whole(path, file.data)
    write_whole(target, draft.text.encode(errors="replace"))
    return Draft(
        task=str(target),
        features=draft.shapes,
        mpe=None if formula is None else str(formula),
        messages=draft.messages,
        inputs=checksums(paths, target.parent),
    )

"""The public results. Each is a record of `probecast.results` that can also be printed, drawn and saved.

The plots are imported where they are drawn, since matplotlib takes longer to load than a small job to run.
"""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from rich.console import Console

from probecast.api.documents import FORMS, Form, GivenDocument, GivenHead, write_document
from probecast.api.options import finite_numbers
from probecast.api.outputs import holds_input
from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.files import FileName, MemoryFile, OpenFile, as_file, is_same_file, never_reading, write_whole
from probecast.report.documents import table as tables
from probecast.report.plots.figure import drawing, save_figure
from probecast.report.text import calibration as calibration_text
from probecast.report.text import camera as camera_text
from probecast.report.text import capability as capability_text
from probecast.report.text import evaluation as evaluation_text
from probecast.report.text import facts, studies, validation
from probecast.report.text import threshold as threshold_text
from probecast.report.text.console import print_warnings
from probecast.report.text.notebook import as_html, as_text
from probecast.results import (
    calibration,
    camera,
    capability,
    contents,
    evaluation,
    fit,
    plan,
    prediction,
    threshold,
)
from probecast.results import validation as tests
from probecast.results.header import ByName, Header, TracedHeader
from probecast.results.json_file import read_result, result_text

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


R = TypeVar("R", bound="AnyResult")


class AnyResult(Header):
    """What every result has. It is immutable, and prints as a table, in a terminal and in a notebook.

    Attributes
    ----------
    command : str
        The command that gives such a result.
    warnings, notes : tuple of str
        Why a number may mislead; and the choices and assumptions that were made.
    messages : tuple of Message
        Both again, each with its code, severity and subject.
    """

    def save(self, path: FileName) -> None:
        """Write the result as JSON, which `load_result` reads back.

        Parameters
        ----------
        path : path
            A name that ends in .json. One in .csv gives the result's table instead, and one in .html, .xlsx, .dfq
            or .xml a document, as `write_report` writes it.

        Raises
        ------
        InputError
            If the file cannot be written or is one of the result's inputs, or the result has no such format.
        """
        suffix = Path(path).suffix.lower()
        if suffix == ".csv":
            write_table(self, path)
        elif suffix in FORMS:
            write_report(self, path)
        elif suffix == ".json":
            write_json(self, path)
        else:
            raise InputError(
                "a result is saved as .json, .csv, .html, .xlsx, .dfq or .xml; give one of these endings",
                file=path,
            )

    def _print(self, out: Console) -> None:
        raise NotImplementedError

    def _print_whole(self, out: Console) -> None:
        self._print(out)
        print_warnings(out, self.warnings)

    def __str__(self) -> str:
        return as_text(self._print_whole)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return as_html(self._print_whole)

    @classmethod
    def _of(cls, record: Header) -> Self:
        """The public result with the fields of a record that has been checked."""
        return cls.model_construct(record.model_fields_set, **vars(record))


class _Plotted(AnyResult):
    def plot(self, path: FileName | None = None) -> "Figure":
        """Draw the result.

        Parameters
        ----------
        path : path, optional
            A PNG, SVG or PDF file to save the figure in.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it. pyplot does not know of it.
        """
        with drawing():
            figure = self._figure()
        return self._saved(figure, path)

    def _saved(self, figure: "Figure", path: FileName | None) -> "Figure":
        if path is not None:
            _check_is_no_input(self, path)
            save_figure(figure, Path(path))
        return figure

    def _figure(self) -> "Figure":
        raise NotImplementedError


class _Tabular(AnyResult):
    def to_dataframe(self) -> "pandas.DataFrame":
        """The figures as a table, in millimetres and degrees.

        Returns
        -------
        pandas.DataFrame
            One row a characteristic, by its name, with a column ``u(SOURCE)`` for each source of the budget.
            A characteristic that has no result has a row too, whose `note` says why.

        Raises
        ------
        ImportError
            If pandas is not installed.
        """
        try:
            import pandas
        except ImportError:
            raise ImportError(
                "to_dataframe needs pandas: install probecast with its extra 'pandas'"
            ) from None
        rows = list(self._rows())
        frame = pandas.DataFrame(rows, columns=tables.column_names(rows))
        return frame.set_index([name for name in ("part", "characteristic") if name in frame])

    def _rows(self) -> Iterable[tables.Row]:
        raise NotImplementedError

    def _file_rows(self) -> Iterable[tables.Row]:
        return self._rows()


class Result(evaluation.EvaluationRecord, _Plotted, _Tabular):
    """What `evaluate` finds. Its attributes are the keys of its JSON, in millimetres and degrees.

    Attributes
    ----------
    characteristics : mapping of str to Estimate
    skipped : mapping of str to str
        The characteristics that have no result, and why.
    features : mapping
        Each feature's least-squares element, with its `points` and their `deviations`.
    conforms : bool
        Whether there are limits, all are met, no result or source was left out, and no QIF value disagrees.
    task_unit : {"mm", "um", "in"}
        In which lengths are printed and drawn. The attributes are in millimetres all the same.
    """

    def _print(self, out: Console) -> None:
        evaluation_text.print_result(out, self)

    def _figure(self) -> "Figure":
        from probecast.report.plots.distribution import evaluation_figure

        return evaluation_figure(self)

    def plot_form(self, feature: str, path: FileName | None = None) -> "Figure":
        """Draw the autocorrelation and the spectrum of a feature's form, which is estimated from a scan.

        Parameters
        ----------
        feature : str
            The feature's name.
        path : path, optional
            A PNG, SVG or PDF file to save the figure in.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        InputError
            If the result holds no form scan of that feature.
        """
        from probecast.report.plots.form_scan import form_scan_figure

        if feature not in self.features or (form := self.features[feature].form_scan) is None:
            raise InputError(f"the result has no feature {feature!r} whose form is estimated from a scan")
        with drawing():
            figure = form_scan_figure(form, self.task_unit)
        return self._saved(figure, path)

    def _rows(self) -> Iterable[tables.Row]:
        return tables.characteristic_rows(self)

    def _file_rows(self) -> Iterable[tables.Row]:
        return tables.result_rows(self)


class Batch(evaluation.BatchRecord, _Plotted, _Tabular):
    """What `batch` finds.

    Attributes
    ----------
    parts : mapping of str to Result
        By the name of each part's file or folder. They hold no fitted features and no deviations.
    failed : mapping of str to str
        The parts that could not be evaluated, and why.
    stamps : mapping
        Each part's `serial`, `date` and `time`, in the order of their measurement.
    process : mapping
        For each characteristic with limits: `cp`, `cpk`, the global `risks` under the decision rule, and the
        `guarded` acceptance limits that meet the consumer's `risk`.
    conforms : bool
        Whether every part was evaluated and conforms.
    """

    parts: ByName[Result]

    def _print(self, out: Console) -> None:
        evaluation_text.print_batch(out, self)

    def _figure(self) -> "Figure":
        from probecast.report.plots.process import batch_figure

        return batch_figure(self)

    def _rows(self) -> Iterable[tables.Row]:
        return tables.batch_rows(self, tables.characteristic_rows)

    def _file_rows(self) -> Iterable[tables.Row]:
        return tables.batch_rows(self, tables.result_rows)


def _study_rows(study: prediction.PredictionRecord | plan.PlanRecord) -> Iterable[tables.Row]:
    """One row a characteristic, which leads with its expected U."""
    for row in tables.study_rows(study.characteristics, study.skipped):
        name, leading = row["characteristic"], {}
        if (own := study.expected.get(name)) is not None:
            leading = {"U_expected": own.U, "tolerance": own.tolerance, "ratio": own.ratio}
        yield {"characteristic": name, **leading, **row}


class Prediction(prediction.PredictionRecord, _Plotted, _Tabular):
    """What `predict` finds.

    Attributes
    ----------
    expected : mapping
        For each characteristic, the expected `U` with its `bias`, its `budget`, and its `ratio` to the `tolerance`.
    characteristics : mapping
        For each, the same `U`, and the largest `u` that an evaluation states for any artefact. For a task of
        format 1, `U` and `budget` are that artefact's; `U_definition` says which holds.
    artefacts, runs : int
        How many artefacts were drawn, and how often each was measured.
    skipped : mapping of str to str
        The characteristics that have no prediction, and why.
    """

    def _print(self, out: Console) -> None:
        studies.print_prediction(out, self)

    def _figure(self) -> "Figure":
        from probecast.report.plots.studies import prediction_figure

        return prediction_figure(self)

    def _rows(self) -> Iterable[tables.Row]:
        return _study_rows(self)


class Plan(plan.PlanRecord, _Plotted, _Tabular):
    """What `plan` finds.

    Attributes
    ----------
    expected : mapping
        For each characteristic, the expected `U` under the plan, as in a `Prediction`.
    reached : bool
        Whether every target is reached. Only then are `points` and `features` given.
    points : int or None
        On all planned features together.
    features : mapping
        For each, the number of `points`, the `layout` in words, and the `keys` for its task.
    characteristics : mapping
        For each, the `target` and the `U` under the plan; if it is out of reach, the source that is its `limit`.
    """

    def _print(self, out: Console) -> None:
        studies.print_plan(out, self)

    def _figure(self) -> "Figure":
        from probecast.report.plots.studies import plan_figure

        return plan_figure(self)

    def _rows(self) -> Iterable[tables.Row]:
        return _study_rows(self)


class Fit(fit.FitRecord, _Plotted):
    """What `fit` finds. What the shape does not have is None.

    Attributes
    ----------
    point : tuple of float
        The centre, or the element's point nearest to the middle of the points.
    direction : tuple of float or None
        Along a line or an axis; normal to a plane or a circle.
    normal : tuple of float or None
        Of a surface line, out of the material.
    diameter, angle : float or None
        A cone has both: its diameter at `point`, and its full angle in degrees.
    form : float
        The range of the deviations, which are in ``deviations.values``.
    points : int
        How many there are.
    """

    def _print(self, out: Console) -> None:
        facts.print_fit(out, self)

    def _figure(self) -> "Figure":
        from probecast.report.plots.deviations import captioned_figure

        return captioned_figure(self.deviations)


class Contents(contents.ContentsRecord, _Plotted):
    """What `inspect` finds. A fact that this kind of file does not have is None.

    Attributes
    ----------
    kind : str
        "points", "profile", "height-map", "cloud", "image", "qif", "model", "results", "task",
        "instrument" or "result".
    points : int or None
        How many there are.
    extent : mapping or None
        The lowest and the highest x, y and z.
    columns, rows : int or None
        Of a height map or an image.
    features, characteristics : mapping or None
        Those that the file names.
    faces, datum_faces, tolerances, dimensions
        Of a CAD model: the count of its faces, those of each datum, and its annotations.
    """

    def _print(self, out: Console) -> None:
        facts.print_contents(out, self)

    def _figure(self) -> "Figure":
        from probecast.report.plots.overview import overview_figure

        return overview_figure(self)


class Draft(contents.DraftRecord, AnyResult):
    """What `init` wrote.

    Attributes
    ----------
    task : str
        The name of the task file.
    features : mapping of str to str
        The shape that each was given or guessed to have.
    mpe : str or None
    """

    def _print(self, out: Console) -> None:
        facts.print_draft(out, self)


class SimulationTest(tests.SimulationRecord, AnyResult):
    """What `validate_simulation` finds.

    Attributes
    ----------
    passed : bool
        Whether no interval holds the truth significantly less often than 95 %.
    characteristics : mapping
        For each, how often its `interval` and its `expanded` uncertainty held the truth.
    trials, runs : int
        The parts that were measured, and the runs of each one's evaluation.
    """

    def _print(self, out: Console) -> None:
        validation.print_validation(out, self)


class ReadingsTest(tests.ReadingsRecord, _Plotted):
    """What `validate_readings` finds.

    Attributes
    ----------
    passed : bool
        Whether the readings agree with the stated U.
    scatter : object or None
        The test of the readings' standard deviation. It is None if no part was measured twice.
    means : tuple
        The test of the mean error, for each reference value.
    two_sided : object
        The `ratio` of the errors to those that U expects, and a `verdict` that also tells when U is too large.
    en : tuple of float
        Each reading's normalised error, E_n.
    fraction : float
        Of the readings whose E_n is at most 1.
    """

    def _print(self, out: Console) -> None:
        validation.print_readings(out, self)

    def _figure(self) -> "Figure":
        from probecast.report.plots.studies import readings_figure

        return readings_figure(self)


class Substitution(tests.SubstitutionRecord, AnyResult):
    """What `substitute` finds.

    Attributes
    ----------
    U, k : float
        The expanded uncertainty of one corrected measurement, and its coverage factor.
    bias : float
        The readings' `mean` minus the calibrated value. Subtract it from later results: it is not in U.
    u_cal, u_p, u_b, u_w : float
        The standard uncertainties from the calibration, the procedure, the bias and the workpieces' spread.
    """

    def _print(self, out: Console) -> None:
        validation.print_substitution(out, self)


class Capability(capability.CapabilityRecord, AnyResult):
    """What `capability` finds.

    Attributes
    ----------
    u_ms, u_mp : float
        The standard uncertainties of the measuring system and of the measurement process.
    q_ms, q_mp : float
        Their ratios 2U/T, as fractions.
    verdict : {"capable", "not-capable", "not-shown"}
        `reasons` says why it is not the first.
    smallest_tolerance : float
    budget : mapping
        Each term's `u`, and the totals that it `counts_in`.
    on_standards, gauge_rr : object or None
        Cg and Cgk; and gauge R&R.
    """

    def _print(self, out: Console) -> None:
        capability_text.print_capability(out, self)


class LengthTest(calibration.LengthTestRecord, _Plotted):
    """What `calibrate_length_test` finds.

    Attributes
    ----------
    passed : bool
        Whether every error lies within the MPE, less the test's own U.
    b : float
        The factor in u = b × MPE.
    gauges, errors : tuple
        The figures of each test length, and of each measurement.
    instrument : mapping
        The table of the instrument file. Any function takes it as its `instrument`.
    """

    def _print(self, out: Console) -> None:
        calibration_text.print_length_test(out, self)

    def _figure(self) -> "Figure":
        from probecast.report.plots.calibration import length_test_figure

        return length_test_figure(self)


class VariogramCalibration(calibration.VariogramRecord, _Plotted):
    """What `calibrate_variogram` finds.

    Attributes
    ----------
    model : {"exponential", "gaussian", "spherical"}
    sill, nugget : float
        Variances, in mm².
    range : float
        In mm. `formula` says how the model uses it.
    r_squared : float
        Of the model's fit to the `empirical` variogram.
    instrument : mapping
        The table of the instrument file. Any function takes it as its `instrument`.
    """

    def _print(self, out: Console) -> None:
        calibration_text.print_variogram(out, self)

    def _figure(self) -> "Figure":
        from probecast.report.plots.calibration import variogram_figure

        return variogram_figure(self)


class ContributorsCalibration(calibration.ContributorsRecord, _Plotted):
    """What `calibrate_contributors` finds.

    Attributes
    ----------
    effects : mapping
        The analysis of variance of each factor and interaction.
    contributors : mapping of str to float
        The standard deviation that each significant effect adds, in mm.
    instrument : mapping
        The table of the instrument file. Any function takes it as its `instrument`.
    """

    def _print(self, out: Console) -> None:
        calibration_text.print_contributors(out, self)

    def _figure(self) -> "Figure":
        from probecast.report.plots.calibration import contributors_figure

        return contributors_figure(self)


class CameraCalibration(camera.CameraRecord, _Plotted):
    """What `calibrate_camera` finds.

    Attributes
    ----------
    pixel_size, rms_residual : float
        In mm on the object.
    parameters : mapping
        The `value`, `u`, `unit`, 95 % `interval` and `marginal` of each of the camera's parameters.
    dots, dots_left_out : int
    instrument : mapping
        The table of the instrument file. Any function takes it as its `instrument`.
    """

    def _print(self, out: Console) -> None:
        camera_text.print_camera(out, self)

    def _figure(self) -> "Figure":
        from probecast.report.plots.camera import camera_figure

        return camera_figure(self)


class ThresholdCalibration(threshold.ThresholdRecord, AnyResult):
    """What `calibrate_threshold` finds.

    Attributes
    ----------
    threshold, u_threshold : float
        As shares of the step in brightness, from its dark side.
    budget : mapping of str to float
        `u_threshold` from each cause.
    instrument : mapping
        The table of the instrument file. Any function takes it as its `instrument`.
    """

    def _print(self, out: Console) -> None:
        threshold_text.print_threshold(out, self)


class MechanismCalibration(calibration.MechanismRecord, _Plotted):
    """What `calibrate_mechanism` finds.

    Attributes
    ----------
    parameters : mapping
        The `value`, `u`, `unit` and `correlation` of each.
    unidentified : mapping of str to str
        The parameters that keep their nominal values, and why.
    chi_square, dof
        The test of the residuals against the stated noise.
    instrument : mapping
        The table of the instrument file. Any function takes it as its `instrument`.
    """

    def _print(self, out: Console) -> None:
        calibration_text.print_mechanism(out, self)

    def _figure(self) -> "Figure":
        from probecast.report.plots.calibration import size_map_figure

        return size_map_figure(self)


class KinematicsCalibration(calibration.OwnMechanismRecord, AnyResult):
    """What `calibrate_kinematics` finds. Parameters are in the units of your function.

    Attributes
    ----------
    values, u : mapping of str to float
        All parameters; and the standard uncertainties of those that were identified.
    covariance : ndarray
        In the order of `values`.
    unidentified : mapping of str to str
        The parameters that keep their nominal values, and why.
    residuals : ndarray, shape (n, 2 or 3)
    instrument : object
        For `make_task` and `load_task`. It holds your function, so it is None in a result that was loaded.
    """

    instrument: Any = Field(default=None, exclude=True, repr=False)

    def size_u(self, reference: ArrayLike, points: ArrayLike) -> Floats:
        """The standard uncertainty of the distance from `reference` to each of `points`.

        Parameters
        ----------
        reference : array_like, shape (2 or 3,)
        points : array_like, shape (n, 2 or 3)

        Returns
        -------
        ndarray, shape (n,)
            NaN at the reference, and out of the mechanism's reach.
        """
        if self.instrument is None:
            raise InputError("a saved calibration does not hold your function; calibrate again")
        machine = self.instrument.machine()
        start, ends = finite_numbers(reference, "reference"), np.atleast_2d(finite_numbers(points, "points"))
        if start.shape != (machine.dimensions,) or ends.shape[1:] != start.shape:
            raise InputError(f"the reference and each of the points need {machine.dimensions} coordinates")
        u: Floats = machine.size_u(start, ends)
        return u

    def _print(self, out: Console) -> None:
        calibration_text.print_own_mechanism(out, self)


_RESULTS: tuple[type[AnyResult], ...] = (
    Result, Batch, Prediction, Plan, Fit, Contents, Draft, SimulationTest, ReadingsTest, Substitution, LengthTest,
    VariogramCalibration, ContributorsCalibration, CameraCalibration, MechanismCalibration, KinematicsCalibration,
    ThresholdCalibration, Capability,
)  # fmt: skip


@overload
def load_result(path: FileName | OpenFile | MemoryFile) -> Result: ...
@overload
def load_result(path: FileName | OpenFile | MemoryFile, kind: type[R]) -> R: ...
def load_result(path: FileName | OpenFile | MemoryFile, kind: type[AnyResult] = AnyResult) -> AnyResult:
    """Read a result that `save`, or a command's JSON output, wrote.

    Parameters
    ----------
    path : path or open file
    kind : class, optional
        The class of result to expect, such as `Prediction`. Any other is then refused. Without it, any result is
        read, though a type checker takes it for a `Result`.

    Returns
    -------
    AnyResult
        Of the class that the file's command gives.

    Raises
    ------
    InputError
        If the file is no result file, or is from a later version of probecast.
    """
    file = as_file(path)
    result = read_result(file, {each.model_fields["command"].default: each for each in _RESULTS})
    if not isinstance(result, kind):
        raise InputError(f"this is a result of {result.command}, and no {kind.__name__}", file=file)
    return result


def write_report(
    result: AnyResult, path: FileName, *, statement_only: bool = False, document: GivenDocument | None = None
) -> None:
    """Write a result's report: one HTML file that needs no network and prints on A4; or another of its documents.

    A document only reads the result. One result always gives the same bytes, also once it is saved and loaded.

    Parameters
    ----------
    result : Result, Batch, Prediction, Plan or Capability
    path : path
        For a Result or a Batch, a name that ends in .xlsx gives the first-article workbook, one in .dfq the Q-DAS
        file, and one in .xml the Digital Calibration Certificate.
    statement_only : bool, default False
        Leave the report's annex out.
    document : path or mapping, optional
        Keys of a task's table `document`, which replace the result's own.

    Raises
    ------
    InputError
        If the result has no such document, a certificate lacks a mandatory field, or the file cannot be written.
    """
    with never_reading([path]):
        result = GivenHead(document).on(result)
    write_form(result, FORMS.get(Path(path).suffix.lower(), "report"), path, statement_only=statement_only)


def write_form(result: AnyResult, form: Form, path: FileName, *, statement_only: bool = False) -> None:
    _check_is_no_input(result, path)
    write_document(result, Path(path), form, statement_only=statement_only)


def write_table(result: AnyResult, path: FileName) -> None:
    if not isinstance(result, _Tabular):
        raise InputError(f"a result of {result.command} has no table; save it as JSON", file=path)
    _check_is_no_input(result, path)
    tables.write_csv(Path(path), result._file_rows())


def write_plot(result: AnyResult, path: FileName) -> None:
    assert isinstance(result, _Plotted)
    result.plot(path)


def write_json(result: AnyResult, path: FileName) -> None:
    _check_is_no_input(result, path)
    write_whole(Path(path), json_of(result))


def _check_is_no_input(result: AnyResult, path: FileName) -> None:
    """Refuse to replace a file that the result rests on."""
    if _rests_on(result, Path(path)):
        raise InputError("this file holds an input of the result; give another name", file=path)


def _rests_on(result: AnyResult, path: Path) -> bool:
    if isinstance(result, Contents):  # it has no checksums, and only a task's `inputs` were read
        file = Path(result.file)
        named = (file.parent / name for name in result.inputs or () if result.kind == "task")
        return any(is_same_file(path, each) for each in (file, *named))
    traced = [result, *result.parts.values()] if isinstance(result, Batch) else [result]
    inputs = [entry for own in traced if isinstance(own, TracedHeader) for entry in own.inputs.items()]
    if holds_input(path, [digest for _, digest in inputs]):
        return True
    # A table that was edited or measured anew has another checksum, but it still has its name.
    is_namesake = any(path.name.casefold() == Path(name).name.casefold() for name, _ in inputs)
    is_table = path.suffix.lower() == ".csv" and os.path.isfile(path)
    return is_namesake and is_table and not tables.is_result_table(path)


def json_of(result: AnyResult) -> str:
    """The text of the result's file."""
    return result_text(result)


def print_result(out: Console, result: AnyResult) -> None:
    """Print all but the warnings, which a command line sends to another stream."""
    result._print(out)

"""Options that several commands share. Each has the name of the argument that it is passed to."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from probecast.api.documents import Form
from probecast.api.options import Assume, FormChoice, SampleShape, Side, Standard, StudiedShape

JsonFile = Annotated[
    str | None,
    Parameter(help="Write the result as JSON to this file; - is standard output.", allow_leading_hyphen=True),
]
CsvFile = Annotated[Path | None, Parameter(help="Write the results as a table to this file.")]
Only = Annotated[
    str | None,
    Parameter(help="Keep only these sources on, with commas between: names, groups, random or systematic."),
]
RequireConformity = Annotated[
    bool,
    Parameter(
        help="Exit 1 unless there are limits, all of them are met, and no result or source was left out."
    ),
]
Runs = Annotated[
    int | None, Parameter(help="The number of simulated measurements. By default, until u is stable.")
]
Seed = Annotated[int, Parameter(help="The same seed gives the same numbers.")]
Workers = Annotated[int | None, Parameter(help="How many cores to use. All by default.")]
Scheduler = Annotated[str | None, Parameter(help="The address of a Dask scheduler to run on.")]
InstrumentFile = Annotated[Path | None, Parameter(help="An instrument file, in place of the task's own.")]
InstrumentOut = Annotated[Path | None, Parameter(help="Write the instrument file here.")]
_MPE = Parameter(help='The maximum permissible error of a CMM, in µm with L in mm: "1.8 + L/300".')
MpeText = Annotated[str | None, _MPE]
RequiredMpe = Annotated[str, _MPE]
Units = Annotated[
    str | None, Parameter(help="The unit of lengths that state none, in files and in options. Default mm.")
]
PointUnits = Annotated[
    str | None,
    Parameter(help='The unit of lengths that state none, or one for each coordinate: "mm,um". Default mm.'),
]
Columns = Annotated[
    str | None, Parameter(help="The columns x,y[,z[,i,j,k]], by name or number from 1; or angle=1,radius=2.")
]
Sheet = Annotated[str | None, Parameter(help="The sheet of a workbook.")]
FeatureName = Annotated[
    str | None, Parameter(help='One feature of a file that holds many; or several as one: "C1,C2", "P*".')
]
_Ends = tuple[str, str] | None


@Parameter(name="*", group="Point file")
@dataclass(frozen=True, kw_only=True)
class PointOptions:
    units: PointUnits = None
    columns: Columns = None
    sheet: Sheet = None
    feature: FeatureName = None
    side: Annotated[Side | None, Parameter(help="A bore is inner, a shaft outer.")] = None
    normal: Annotated[
        str | None,
        Parameter(
            help="i,j,k: a circle's axis, roughly a cylinder's or cone's, or out of a line's or plane's material.",
            allow_leading_hyphen=True,
        ),
    ] = None
    probe_radius: Annotated[
        str | None, Parameter(help='The points are ball centres of this radius: "1.5 mm".')
    ] = None


@Parameter(name="*", group="What is known and assumed")
@dataclass(frozen=True, kw_only=True)
class ConditionOptions:
    assume: Annotated[
        Assume | None,
        Parameter(
            help="Give an unknown form and temperature a cautious model, or leave them out of U. "
            "By default cautious, except for a task of format 1."
        ),
    ] = None
    standard: Annotated[
        Standard | None,
        Parameter(
            help="Whose rules hold for sizes, axes and datums. By default the file's own, or else iso."
        ),
    ] = None
    form: Annotated[
        FormChoice | None,
        Parameter(help="How the surfaces without a form were made; none asks about the probed points alone."),
    ] = None
    temperature: Annotated[
        str | None,
        Parameter(
            help='Of the part, in °C with its limits: "20 ± 3" or "20 +- 3".', allow_leading_hyphen=True
        ),
    ] = None
    material: Annotated[
        str | None, Parameter(help='Of the part, such as steel or aluminium; or its expansion: "11.5 ppm/K".')
    ] = None
    compensated: Annotated[
        bool | None,
        Parameter(
            help="Whether the points are already corrected to 20 °C. If not, they will be.",
            negative="--uncompensated",
        ),
    ] = None
    date: Annotated[
        str | None,
        Parameter(
            help="Of the measurement, as 2026-03-01, for the certificate's validity. By default the file's, or today."
        ),
    ] = None


@Parameter(name="*", group="CAD model")
@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    datum_faces: Annotated[
        list[str] | None,
        Parameter(
            help="D=2514,2515: a datum's faces, in place of the model's own. Repeat it for each.", negative=()
        ),
    ] = None
    solid: Annotated[
        int | None, Parameter(help="One solid of several, from 1, in a model without tolerances.")
    ] = None
    mesh_units: Annotated[str | None, Parameter(help="The unit of an STL file. Default mm.")] = None
    margin: Annotated[str | None, Parameter(help='The distance that points keep from edges: "1 mm".')] = None


@Parameter(name="*", group="CAD model")
@dataclass(frozen=True, kw_only=True)
class UnmeasuredModelOptions(ModelOptions):
    ball: Annotated[str | None, Parameter(help="The diameter of the stylus's ball. Default 2 mm.")] = None


@Parameter(name="*", group="CAD model")
@dataclass(frozen=True, kw_only=True)
class MeasuredModelOptions(ModelOptions):
    points: Annotated[Path | None, Parameter(help="The measured points, in any pose and order.")] = None
    pose: Annotated[int | None, Parameter(help="Which of several poses that fit equally, from 1.")] = None
    reach: Annotated[
        str | None, Parameter(help='Points that are further from every face are not the part\'s: "2 mm".')
    ] = None


@Parameter(name="*", group="Results without points")
@dataclass(frozen=True, kw_only=True)
class ResultsOptions:
    sampling: Annotated[
        Path | None, Parameter(help="A TOML file that says how the features were probed.")
    ] = None
    geometry: Annotated[
        Path | None, Parameter(help="A task file or a model with the features that the results lack.")
    ] = None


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


@Parameter(name="*", group="Documents")
@dataclass(frozen=True, kw_only=True)
class DocumentOptions:
    report: Annotated[Path | None, Parameter(help="Write the report for the auditor to this HTML file.")] = (
        None
    )
    statement_only: Annotated[bool, Parameter(help="Leave the report's annex out.")] = False
    first_article: Annotated[
        Path | None, Parameter(help="Write the first-article workbook to this .xlsx file.")
    ] = None
    qdas: Annotated[Path | None, Parameter(help="Write the values for an SPC system to this .dfq file.")] = (
        None
    )
    dcc: Annotated[
        Path | None, Parameter(help="Write the Digital Calibration Certificate to this .xml file.")
    ] = None
    document: Annotated[
        Path | None,
        Parameter(
            help="A TOML file with keys of a task's [document] table: the part, customer and laboratory."
        ),
    ] = None

    @property
    def paths(self) -> dict[Form, Path | None]:
        return {
            "report": self.report,
            "first-article": self.first_article,
            "qdas": self.qdas,
            "dcc": self.dcc,
        }


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class ReadingOptions:
    reference: Annotated[str | None, Parameter(help="The calibrated value.", allow_leading_hyphen=True)] = (
        None
    )
    reference_expanded: Annotated[str | None, Parameter(help='The calibration\'s U, such as "0.4 um".')] = (
        None
    )
    reference_k: Annotated[float, Parameter(help="The coverage factor of the calibration's U.")] = 2.0
    k: Annotated[float, Parameter(help="The coverage factor of the measurement's U.")] = 2.0
    units: Units = None
    column: Annotated[str | None, Parameter(help="The column of the readings, by name or number from 1.")] = (
        None
    )


@dataclass(frozen=True, kw_only=True)
class _RegionOptions:
    x: Annotated[_Ends, Parameter(help="Use only this span of x: LOW HIGH.", allow_leading_hyphen=True)] = (
        None
    )
    y: Annotated[_Ends, Parameter(help="Use only this span of y: LOW HIGH.", allow_leading_hyphen=True)] = (
        None
    )
    keep_outliers: Annotated[bool, Parameter(help="Keep the points beyond 3 sigma.")] = False
    units: Units = None


@Parameter(name="*", group="Scan")
@dataclass(frozen=True, kw_only=True)
class ScanOptions(_RegionOptions):
    shape: Annotated[SampleShape, Parameter(help="The sample's form, which is removed.")] = "plane"


@Parameter(name="*", group="Scan")
@dataclass(frozen=True, kw_only=True)
class StudyOptions(_RegionOptions):
    shape: Annotated[StudiedShape, Parameter(help="The sample's form. A line is the edge of a ridge.")] = (
        "plane"
    )


def keywords(
    options: PointOptions
    | ConditionOptions
    | ModelOptions
    | ResultsOptions
    | ReadingOptions
    | _RegionOptions
    | None,
) -> dict[str, Any]:
    """A group of options as the keywords of a function. The group is None if none of them is given."""
    return {} if options is None else dict(vars(options))

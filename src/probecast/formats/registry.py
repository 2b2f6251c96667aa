"""Every format that is read, and the one place where a file's format is told."""

from dataclasses import replace

from probecast.errors import InputError, located
from probecast.files import File, peek
from probecast.formats.cad.annotations import Annotations
from probecast.formats.cad.step.reader import STEP, read_step
from probecast.formats.cad.stl import STL
from probecast.formats.calypso import CALYPSO
from probecast.formats.form_plot import FORM_PLOT
from probecast.formats.format import Columns, Format, ReadOptions
from probecast.formats.images import IMAGE
from probecast.formats.json_file import JSON
from probecast.formats.points.dmis import DMIS
from probecast.formats.points.pc_dmis import PC_DMIS
from probecast.formats.points.point_list import PointList
from probecast.formats.points.reader import POINT_TABLE
from probecast.formats.qif.document import QIF, Document
from probecast.formats.scans.al3d import AL3D
from probecast.formats.scans.grid import scan_of_list
from probecast.formats.scans.library_formats import LIBRARY_FORMATS
from probecast.formats.scans.metropro import METROPRO
from probecast.formats.scans.plu import PLU
from probecast.formats.scans.ply import PLY
from probecast.formats.scans.scan import Scan
from probecast.formats.scans.text.matrix import HEIGHT_MATRIX, matrix_doubt
from probecast.formats.scans.text.wyko import WYKO_ASCII
from probecast.formats.scans.text.zygo import ZYGO_XYZ
from probecast.formats.scans.x3p.reader import X3P
from probecast.formats.toml_file import TOML
from probecast.formats.unread import UNREAD_FORMATS
from probecast.messages import warning

# The first format that matches is taken.
FORMATS: tuple[Format, ...] = (
    X3P,
    AL3D,
    METROPRO,
    PLY,
    PLU,
    ZYGO_XYZ,
    WYKO_ASCII,
    FORM_PLOT,
    DMIS,
    PC_DMIS,
    *LIBRARY_FORMATS,
    IMAGE,
    STEP,
    STL,
    # With columns named it is a table like any other, since the features' centres may be wanted as points.
    replace(CALYPSO, confirms=lambda file, as_table: not as_table),
    *UNREAD_FORMATS,
    QIF,
    JSON,
    TOML,
    HEIGHT_MATRIX,
    POINT_TABLE,
)
# What the files hold that are read, but may be mistaken for points or for a task.
_CONTENTS = {"model": "a nominal shape", "results": "results"}


def identify(file: File, *, as_table: bool = False) -> Format:
    """The file's format. One that is known but cannot be read is refused here, by its name.

    `as_table` says that the user has named columns or a sheet, which settles a file that may be a table.
    """
    found = _format_of(file, as_table)
    if cause := found.refusal():
        raise InputError(cause, file=file)
    return found


def _format_of(file: File, as_table: bool) -> Format:
    """By a signature, else by the suffix, else by what the text looks like, else a table."""
    seen = peek(file)

    def shows(each: Format) -> bool:
        return each.matches(seen) and (each.confirms is None or each.confirms(file, as_table))

    signed = (each for each in FORMATS if each.signed and shows(each))
    named = (each for each in FORMATS if seen.suffix in each.suffixes and each is not POINT_TABLE)
    alike = (each for each in FORMATS if not each.signed and shows(each))
    return next(signed, None) or next(named, None) or next(alike, POINT_TABLE)


def is_scan(file: File, *, as_table: bool = False) -> bool:
    """Whether the file is in a format of scans. A table of x, y and z does not count."""
    return _format_of(file, as_table).holds == "scan"


def refuse_model_or_results(file: File, wanted: str, *, as_table: bool = False) -> None:
    """Refuse a CAD model, or results without points, that were given in place of `wanted`, such as "a task"."""
    found = _format_of(file, as_table)
    if found.holds in _CONTENTS and found.matches(peek(file)):
        what = found.name if found is STL else f"a {found.name}"
        advice = "; if it is a scan, export its points as PLY or as text" if found is STL else ""
        raise InputError(
            f"this is {what}, which holds {_CONTENTS[found.holds]}, and not {wanted}{advice}", file=file
        )


def read_annotations(file: File) -> Annotations:
    """What a STEP or QIF model says of its datums, tolerances and dimensions. That needs no CAD kernel."""
    if identify(file) is not QIF:
        return read_step(file).annotations
    from probecast.formats.cad.qif.reader import annotations_of  # a job without it does not wait for it

    with located(file):
        return annotations_of(Document(file))


def read_measured(file: File, options: ReadOptions) -> PointList | Scan:
    """The points or the scan in a file of any format that holds either."""
    found = identify(file, as_table=options.is_for_table)
    if found.holds in _CONTENTS:
        refuse_model_or_results(file, "measured points", as_table=options.is_for_table)
    if found.holds not in ("points", "scan"):  # if it is no table after all, that reader says what it is
        found = POINT_TABLE
    data = found.read(file, options)
    assert isinstance(data, PointList | Scan)
    if found is POINT_TABLE and not options.is_for_table:
        data = replace(data, messages=(*data.messages, *matrix_doubt(file)))
    suffix = file.suffix.lower()
    if suffix not in found.suffixes and any(suffix in each.suffixes for each in FORMATS if each.signed):
        misnamed = warning("suffix-misleading", f"read as {found.name}, in spite of its suffix", file=file)
        return replace(data, messages=(*data.messages, misnamed))
    return data


def read_points(
    file: File,
    *,
    units: str | None = None,
    default_units: str = "mm",
    columns: Columns | None = None,
    sheet: str | None = None,
    holes: bool = False,
) -> PointList:
    """A file's points. A scan gives those that are not missing. The keywords are those of `ReadOptions`."""
    options = ReadOptions(units=units, default_units=default_units, columns=columns, sheet=sheet, holes=holes)
    data = read_measured(file, options)
    if isinstance(data, PointList):
        return data
    return PointList(
        data.points(), notes=(data.description, *data.notes), messages=data.messages, source=str(file)
    )


def read_scan(
    file: File,
    *,
    units: str | None = None,
    default_units: str = "mm",
    columns: Columns | None = None,
    sheet: str | None = None,
) -> Scan:
    """A file's height map, or its cloud if the points lie on no grid."""
    options = ReadOptions(units=units, default_units=default_units, columns=columns, sheet=sheet, holes=True)
    data = read_measured(file, options)
    return data if isinstance(data, Scan) else scan_of_list(data)


def refuse_read_data(given: object) -> None:
    """Refuse what a reader gave in place of its file, to which a result is traced by its checksum."""
    if isinstance(given, PointList | Scan):
        raise InputError(f"give the file itself, not the {type(given).__name__} that was read from it")

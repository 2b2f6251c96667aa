"""Reading data files, as every command reads them."""

from probecast.api.options import Data, FileData, table_file
from probecast.arrays import Floats
from probecast.files import FileName, OpenFile, as_file
from probecast.formats import images, registry
from probecast.formats.format import Columns
from probecast.formats.points.point_list import PointList
from probecast.formats.scans.scan import Scan


def read_points(
    file: FileData,
    *,
    units: str | None = None,
    columns: Columns | None = None,
    sheet: str | None = None,
    feature: str | None = None,
) -> PointList:
    """Read the points of a text file, a workbook, a form plot or a scan.

    Parameters
    ----------
    file : path, open file or DataFrame
    units : str, optional
        Of points that state none, or one for each coordinate, as in "mm,um". The default is mm. A unit that
        the file states must agree with it.
    columns : sequence or mapping, optional
        The columns x, y[, z[, i, j, k]], by their headings or their numbers from 1.
    sheet : str, optional
        The sheet of a workbook.
    feature : str, optional
        One feature of a file that holds many; or several, with commas between or as a pattern such as "P*".

    Returns
    -------
    PointList
        In millimetres.

    Raises
    ------
    InputError
        If the file cannot be read, or its meaning is not clear.
    """
    points = registry.read_points(as_file(file), units=units, columns=columns, sheet=sheet)
    return points if feature is None else points.select(feature)


def read_scan(
    file: Data, *, units: str | None = None, columns: Columns | None = None, sheet: str | None = None
) -> Scan:
    """Read a height map, or a cloud if the points lie on no grid.

    Parameters
    ----------
    file : path, open file, array or DataFrame
        A scan, or a table of x, y and z.
    units, columns, sheet : optional
        As for `read_points`.

    Returns
    -------
    Scan
        In millimetres.

    Raises
    ------
    InputError
        If the file cannot be read.
    """
    return registry.read_scan(table_file(file, "file", "xyz"), units=units, columns=columns, sheet=sheet)


def read_image(file: FileName | OpenFile) -> Floats:
    """Read a camera's image as the optical CMM sees it.

    Parameters
    ----------
    file : path or open file
        A PNG, JPEG, BMP or TIFF image.

    Returns
    -------
    ndarray, shape (rows, columns)
        The grey values that the sensor gave. Colours are averaged with the weights of luminance.

    Raises
    ------
    InputError
        If the file is no such image.
    """
    return images.read_image(as_file(file)).pixels

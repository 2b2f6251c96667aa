"""Point lists, from text files and spreadsheets."""

from probecast.formats.points.point_list import PointList
from probecast.formats.points.reader import read_points

__all__ = ["PointList", "read_points"]

"""A coordinate along an axis of the file, which need not be one of the datum frame."""

import numpy as np

from probecast.arrays import Floats
from probecast.schema import Direction
from probecast.tolerancing.characteristics.coordinates import Coordinate
from probecast.tolerancing.part import Part


class FileCoordinate(Coordinate):
    way: Direction  # the file's axis, in the datum frame
    shift: float  # the file's coordinate of the frame's origin

    def values(self, part: Part) -> Floats:
        frame, way = self.frame(part), np.array(self.way)
        centres = part.element(self.feature).point[:, None]
        if part.measured:
            frame.scheme.require(np.flatnonzero(way))
            self.require_parallel(part, way, f"the plane {self.axis} = 0")
            self.check_leverage(part, centres, way[None])
        return frame.coordinates(centres)[:, 0] @ way + self.shift

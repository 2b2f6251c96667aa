"""A toy characteristic."""

import math
from typing import Literal

from probecast.tolerancing.characteristic import OfFeature


class Circumference(OfFeature):
    type: Literal["circumference"]

    def values(self, part):
        return 2 * math.pi * part.element(self.feature).radius

    def bias(self, part):
        return "none"

    def describe(self, part):
        return "circumference of the least-squares circle"

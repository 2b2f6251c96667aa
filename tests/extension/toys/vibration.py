"""A toy source of a CMM."""

import numpy as np

from probecast.instruments.gaussian_sources import white_parts
from probecast.instruments.instrument import SourceTable
from probecast.instruments.source import labelled
from probecast.schema import Size


class Vibration(SourceTable):
    amplitude: Size = 0.0

    def sources(self, probing, messages):
        label = labelled("vibration.floor", "the floor's vibration", systematic=False)
        return white_parts(label, probing.normals, np.full(len(probing.points), self.amplitude))

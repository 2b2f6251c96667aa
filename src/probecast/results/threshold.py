"""What the calibration of an edge threshold finds."""

from typing import Literal

from probecast.results.calibration import CalibrationHeader
from probecast.results.header import ByName


class ThresholdRecord(CalibrationHeader):
    command: Literal["calibrate threshold"] = "calibrate threshold"
    threshold: float  # as a share of the step in brightness, from its dark side
    u_threshold: float
    budget: ByName[float]  # u_threshold from each cause; "standard" is the known size's
    quantity: Literal["diameter", "width"]
    size: float  # the standard's
    u_size: float
    measured: float  # at a threshold of one half
    blur: float  # px
    u_later_size: float  # what the threshold now adds to any size at this blur

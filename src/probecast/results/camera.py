"""What a camera's calibration finds."""

from typing import Literal

from pydantic import Field

from probecast.results.calibration import CalibrationHeader
from probecast.results.header import ByName, Record
from probecast.results.pictures import Pixel


class CameraParameter(Record):
    value: float
    u: float
    unit: str


class Arrows(Record):
    """Vectors at places in the image, both in pixels."""

    places: tuple[Pixel, ...] = Field(repr=False)
    vectors: tuple[Pixel, ...] = Field(repr=False)


class CameraRecord(CalibrationHeader):
    command: Literal["calibrate camera"] = "calibrate camera"
    pixel_size: float
    pitch: float
    size: tuple[int, int]  # columns and rows
    dots: int
    dots_left_out: int
    dot_diameter: float
    views: int
    rms_residual: float
    parameters: ByName[CameraParameter]
    inseparable: tuple[str, ...]  # sentences
    distortion: Arrows
    residuals: Arrows
    left_out: tuple[Pixel, ...] = Field(repr=False)

"""What a camera's calibration finds."""

from typing import Literal

from pydantic import Field

from probecast.results.calibration import CalibrationHeader
from probecast.results.header import ByName, Record
from probecast.results.pictures import Pixel
from probecast.statistics.marginals import Family


class CameraParameter(Record):
    """A parameter's value, and what its refits show. A held one, or one of an earlier release, has no interval."""

    value: float
    u: float
    unit: str
    interval: tuple[float, float] | None = None  # the shortest that holds 95 %
    marginal: Family | None = None  # the named distribution that is nearest
    dof: float | None = None  # of a t distribution
    marginal_fits: bool | None = None  # false if even that one is a poor likeness, as for a skewed parameter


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
    refits: int | None = None  # that converged, and give each u and interval
    inseparable: tuple[str, ...]  # sentences
    distortion: Arrows
    residuals: Arrows
    left_out: tuple[Pixel, ...] = Field(repr=False)

"""Calibrating an optical CMM's camera."""

from collections.abc import Iterable

import numpy as np

from probecast.api.options import Data, Quantity, several
from probecast.api.outputs import check_outputs, write_calibration
from probecast.api.results import CameraCalibration
from probecast.calibration import camera as calibration
from probecast.errors import InputError, argument, located
from probecast.files import FileName, checksums, numbered
from probecast.formats.images import distinct_images, given_image
from probecast.imaging.camera import Camera
from probecast.messages import Messages
from probecast.process_state import single_threaded_blas
from probecast.report.text.camera import camera_summary
from probecast.results.camera import Arrows
from probecast.results.header import listed
from probecast.simulation.settings import check_seed
from probecast.tasks.instrument_file import with_warnings
from probecast.units import quantity

_PITCHES = (1e-5, 1e4)  # mm
_ARROWS = (21, 17)  # across and down, that show the distortion


@single_threaded_blas()
def calibrate_camera(
    *images: Data | Iterable[Data],
    pitch: Quantity,
    u_pitch: Quantity | None = None,
    seed: int = 0,
    out: FileName | None = None,
) -> CameraCalibration:
    """Calibrate an optical CMM's camera from images of a square dot grid.

    Parameters
    ----------
    *images : path, open file or array
        One or more PNG, JPEG, BMP or TIFF images of the grid, or their grey values (rows, columns).
    pitch : quantity
        The distance between neighbouring dots: in mm, or with its unit, as in ``"125 um"``.
    u_pitch : quantity, optional
        The standard uncertainty of the grid's mean pitch. It is often the largest part of a length's.
    seed : int, default 0
        Of the refits, which give the parameters' uncertainty.
    out : path, optional
        Write the instrument file here.

    Returns
    -------
    CameraCalibration

    Raises
    ------
    InputError
        If an image cannot be read, or shows no square grid of dots.

    Notes
    -----
    The camera model is that of Caja et al. (2016).
    """
    length, u_length = _pitch(pitch, u_pitch)
    check_seed(seed)
    files = numbered([given_image(image) for image in several(images)])
    check_outputs(out, inputs=files)
    messages = Messages()
    read = (image for _, image in distinct_images(files, messages))
    found = calibration.calibrate_camera(read, length, u_length, np.random.default_rng(seed))
    camera = found.camera
    result = CameraCalibration(
        pixel_size=camera.pixel_size,
        pitch=length,
        size=camera.size,
        dots=len(found.pixels),
        dots_left_out=len(found.left_out),
        dot_diameter=found.dot_diameter,
        views=found.views,
        rms_residual=found.rms_residual,
        parameters=found.parameters,
        refits=len(found.draws),
        inseparable=found.inseparable,
        distortion=_distortion(camera),
        residuals=Arrows(
            places=listed(found.pixels), vectors=listed(found.residuals @ np.linalg.inv(camera.matrix).T)
        ),
        left_out=listed(found.left_out),
        instrument=with_warnings(calibration.camera_instrument(found), (*messages, *found.messages)),
        messages=(*messages, *found.messages),
        inputs=checksums(files),
    )
    if out is not None:
        origin = f"From {', '.join(file.name for file in files)}, with seed {seed}."
        comment = [origin, *camera_summary(result), *result.inseparable]
        write_calibration(result, out, result.instrument, "\n".join(comment))
    return result


def _pitch(pitch: Quantity, u_pitch: Quantity | None) -> tuple[float, float | None]:
    with located(argument("pitch")):
        length = quantity(pitch)
        if not _PITCHES[0] <= length <= _PITCHES[1]:
            raise InputError(f"expected a length from 10 nm to 10 m, not {pitch!r}")
    with located(argument("u_pitch")):
        u_length = None if u_pitch is None else quantity(u_pitch)
        if u_length is not None and not 0 <= u_length <= length / 10:
            raise InputError(f"expected a length from zero to a tenth of the pitch, not {u_length:g} mm")
    return length, u_length


def _distortion(camera: Camera) -> Arrows:
    lines = (np.linspace(0, side - 1, count) for side, count in zip(camera.size, _ARROWS, strict=True))
    places = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
    return Arrows(places=listed(places), vectors=listed(camera.distortion(places)))

"""A camera calibration as an instrument table."""

from typing import Any

import numpy as np

from probecast.calibration.camera import CameraCalibration
from probecast.geometry.imaging.camera import PARAMETERS
from probecast.instruments.optical.camera_table import pack_draws
from probecast.instruments.optical.instrument import Edge


def camera_instrument(calibration: CameraCalibration) -> dict[str, Any]:
    camera, pixels = calibration.camera, calibration.pixels
    margin = calibration.pitch / camera.pixel_size
    ends = np.stack([pixels.min(axis=0) - margin, pixels.max(axis=0) + margin], axis=1)
    target = {"pitch": calibration.pitch, "u_pitch": calibration.u_pitch}
    table: dict[str, Any] = {
        "size": list(camera.size),
        "covered": np.rint(ends).astype(int).tolist(),
        "target": {key: value for key, value in target.items() if value is not None},
        "parameters": parameter_table(calibration),
        "covariance": calibration.covariance.tolist(),
        "draws": pack_draws(calibration.draws, camera.values),
    }
    if calibration.unmodelled:
        table["residual"] = dict(zip(("u", "range"), calibration.unmodelled, strict=True))
    return {"kind": "optical-cmm", "hypothesis": "normal", "edge": Edge().model_dump(), "camera": table}


def parameter_table(calibration: CameraCalibration) -> dict[str, dict[str, float]]:
    rows = zip(PARAMETERS, calibration.camera.values, np.sqrt(np.diag(calibration.covariance)), strict=True)
    return {name: {"value": float(value), "u": float(u)} for name, value, u in rows}

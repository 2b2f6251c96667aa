"""The instrument table of an optical CMM."""

from collections.abc import Mapping
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.imaging.edge_points import Imaged
from probecast.instruments.optical import sources
from probecast.instruments.optical.camera_table import CameraTable, Hypothesis
from probecast.instruments.optical.refit_source import camera_refits
from probecast.instruments.source import Source
from probecast.instruments.thermal import ThermalInstrument
from probecast.messages import Messages
from probecast.schema import Ratio, Table
from probecast.tolerancing.probing import Probing

MAX_POINTS = 6000  # of all features together
HYPOTHESES: Mapping[Hypothesis, str] = {
    "normal": "multivariate normal",
    "kernel-density": "Gaussian copula with kernel-density marginals",
    "named": "Gaussian copula with named marginals",
    "refits": "the calibration's refits",
}


class Edge(Table):
    """The share of the step in brightness at which the true edge lies."""

    threshold: Ratio = Field(default=0.5, ge=0.1, le=0.9)
    u_threshold: Ratio = Field(default=0.1, ge=0, le=0.5)


class OpticalCmm(ThermalInstrument):
    influences: ClassVar[Mapping[str, str]] = {
        "camera": "the camera's calibration",
        "edge.threshold": "where the true edge lies in the step in brightness",
        "edge.repeatability": "changes from image to image, such as focus and vibration",
        "thermal": "temperature",
    }
    never_covered: ClassVar[tuple[str, ...]] = (
        "the part's tilt and height, and any change of magnification since the calibration",
        "the errors of a stage that moves between images",
    )
    optional_sources: ClassVar[tuple[str, ...]] = ("camera.parameters", "camera.residual")

    kind: Literal["optical-cmm"]
    hypothesis: Hypothesis = "normal"
    edge: Edge = Field(default_factory=Edge)
    camera: CameraTable

    @model_validator(mode="after")
    def _hypothesis_has_its_data(self) -> Self:
        if self.hypothesis == "kernel-density" and self.camera.draws is None:
            raise InputError('hypothesis = "kernel-density" needs camera.draws')
        if self.hypothesis == "refits":
            self.camera.refits()
        return self

    def own_sources(self, probing: Probing, messages: Messages) -> list[Source]:
        features: dict[str, Imaged] = {}
        for name, surface in probing.surfaces.items():
            if surface.feature.imaged is None:
                raise InputError(f"an optical CMM measures in images, but feature {name!r} has none")
            features[name] = surface.feature.imaged
        if len(probing.points) > MAX_POINTS:
            raise InputError(
                f"{len(probing.points)} edge points are past the limit of {MAX_POINTS}; split the task"
            )
        self._check(features, messages)
        imaged = list(features.values())
        pixels = np.concatenate([feature.pixels for feature in imaged])
        return [
            *self._camera_parameters(pixels),
            *sources.camera_residual(self.camera.residual, probing.points),
            *sources.edge_scatter(imaged),
            *sources.edge_threshold(imaged, self.edge.threshold, self.edge.u_threshold),
            *sources.edge_sampling(imaged),
        ]

    def _camera_parameters(self, pixels: Floats) -> list[Source]:
        camera, how = self.camera, HYPOTHESES[self.hypothesis]
        if self.hypothesis == "refits":
            return camera_refits(camera, pixels, how)
        return sources.camera_parameters(camera.model, camera.distribution(self.hypothesis), pixels, how)

    def _check(self, features: Mapping[str, Imaged], messages: Messages) -> None:
        """Warn of what the camera's table leaves out of U, and of features that it does not cover."""
        camera = self.camera
        if camera.pixel_size is not None:
            messages.warn(
                "distortion-missing",
                "the camera is given by its pixel size alone, so its distortion is not in U",
            )
        elif camera.covariance is None and camera.draws is None:
            messages.warn(
                "camera-covariance-missing",
                "the camera's parameters have no covariance; as independent ones they can overstate U severalfold",
            )
        if not camera.pitch_known:
            messages.warn(
                "camera-scale-exact",
                "the camera's scale counts as exact, so U may be far too small; "
                "calibrate it with the uncertainty of the pitch",
            )
        if len({feature.files for feature in features.values()}) > 1:
            messages.warn(
                "separate-images",
                "the features come from different images; distances between them hold only if nothing moved",
            )
        for name, feature in features.items():
            if camera.covered is not None:
                low, high = np.transpose(camera.covered)
                if ((feature.pixels < low) | (feature.pixels > high)).any():
                    messages.warn(
                        "distortion-extrapolated",
                        f"feature {name!r} reaches beyond the calibration's dots, where distortion is extrapolated",
                        subject=f"features.{name}",
                    )

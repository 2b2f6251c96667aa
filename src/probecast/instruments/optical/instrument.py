"""The instrument table of an optical CMM."""

from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from probecast.errors import InputError
from probecast.imaging.edge_points import Imaged
from probecast.instruments.optical import sources
from probecast.instruments.optical.camera_table import CameraTable, Hypothesis
from probecast.instruments.optical.overlaps import disagreements
from probecast.instruments.optical.refit_source import camera_refits
from probecast.instruments.optical.stage import Stage
from probecast.instruments.source import Source
from probecast.instruments.thermal import ThermalInstrument
from probecast.messages import Messages
from probecast.schema import Ratio, Table
from probecast.tolerancing.probing import Probing

_OTHER_BLUR = 1.5  # the factor between two blurs from which they count as another focus
THRESHOLDS = (0.1, 0.9)  # the lowest and the highest
MAX_POINTS = 6000  # of all features together
HYPOTHESES: Mapping[Hypothesis, str] = {
    "normal": "multivariate normal",
    "kernel-density": "Gaussian copula with kernel-density marginals",
    "named": "Gaussian copula with named marginals",
    "refits": "the calibration's refits",
}


class Edge(Table):
    """The share of the step in brightness at which the true edge lies."""

    threshold: Ratio = Field(default=0.5, ge=THRESHOLDS[0], le=THRESHOLDS[1])
    u_threshold: Ratio = Field(default=0.1, ge=0, le=0.5)
    blur: Annotated[float, Field(gt=0, le=100)] | None = None  # px, at which the threshold was calibrated

    @property
    def is_assumed(self) -> bool:
        """Whether the uncertainty is still the default, which a camera's calibration also writes."""
        return self.blur is None and self.u_threshold == Edge().u_threshold

    @model_serializer(mode="wrap")
    def _as_in_a_file(self, keys: SerializerFunctionWrapHandler) -> dict[str, float]:
        return {key: value for key, value in keys(self).items() if value is not None}


class OpticalCmm(ThermalInstrument):
    influences: ClassVar[Mapping[str, str]] = {
        "camera": "the camera's calibration",
        "edge.threshold": "where the true edge lies in the step in brightness",
        "edge.repeatability": "changes from image to image, such as focus and vibration",
        "thermal": "temperature",
        "stage": "the errors of a stage that moves between images",
    }
    never_covered: ClassVar[tuple[str, ...]] = (
        "the part's tilt and height, and any change of magnification since the calibration",
        "light that changes across a lone circle or edge, as from vignetting",
    )
    optional_sources: ClassVar[tuple[str, ...]] = (
        "camera.parameters",
        "camera.residual",
        "edge.blur",
        "edge.compression",
        "edge.curvature",
        "edge.sampling",
    )

    kind: Literal["optical-cmm"]
    hypothesis: Hypothesis = "normal"
    edge: Edge = Field(default_factory=Edge)
    camera: CameraTable
    stage: Stage | None = None

    @model_validator(mode="after")
    def _hypothesis_has_its_data(self) -> Self:
        if self.hypothesis == "kernel-density" and self.camera.draws is None:
            raise InputError('hypothesis = "kernel-density" needs camera.draws')
        if self.hypothesis == "refits":
            self.camera.refits()
        return self

    def own_sources(self, probing: Probing, messages: Messages) -> list[Source]:
        features: dict[str, Sequence[Imaged]] = {}
        for name, surface in probing.surfaces.items():
            if surface.feature.imaged is None:
                raise InputError(f"an optical CMM measures in images, but feature {name!r} has none")
            features[name] = surface.feature.imaged
        if len(probing.points) > MAX_POINTS:
            raise InputError(
                f"{len(probing.points)} edge points are past the limit of {MAX_POINTS}; split the task"
            )
        self._check(features, messages)
        views = [view for own in features.values() for view in own]
        edge = self.edge
        remedy = "measure a known size, with `calibrate threshold`" if edge.is_assumed else None
        return [
            *self._camera_parameters(views),
            *sources.camera_residual(self.camera.residual, views),
            *sources.edge_scatter(views),
            *sources.edge_threshold(views, edge.threshold, edge.u_threshold, edge.blur, remedy),
            *sources.edge_sampling(views),
            *sources.edge_blur(views),
            *sources.edge_curvature(views),
            *sources.edge_compression(views),
        ]

    def _camera_parameters(self, views: Sequence[Imaged]) -> list[Source]:
        camera, how = self.camera, HYPOTHESES[self.hypothesis]
        if self.hypothesis == "refits":
            return camera_refits(camera, views, how)
        return sources.camera_parameters(camera.model, camera.distribution(self.hypothesis), views, how)

    def sources(self, probing: Probing, messages: Messages) -> list[Source]:
        found = super().sources(probing, messages)
        messages.extend(disagreements(probing, found))
        return found

    def _check(self, features: Mapping[str, Sequence[Imaged]], messages: Messages) -> None:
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
        unplaced = [name for name, views in features.items() if views[0].placing.position is None]
        if 0 < len(unplaced) < len(features):
            raise InputError(
                "other features have stage positions, so this one needs them too",
                key=f"features.{unplaced[0]}.positions",
            )
        if len({features[name][0].files for name in unplaced}) > 1:
            messages.warn(
                "separate-images",
                "the features come from different images; distances between them hold only if nothing moved",
            )
        for name, views in features.items():
            if camera.covered is not None:
                low, high = np.transpose(camera.covered)
                if any(((view.pixels < low) | (view.pixels > high)).any() for view in views):
                    messages.warn(
                        "distortion-extrapolated",
                        f"feature {name!r} reaches beyond the calibration's dots, where distortion is extrapolated",
                        subject=f"features.{name}",
                    )
            blur = float(np.mean([view.blur for view in views]))
            if self.edge.blur is not None and not 1 / _OTHER_BLUR < blur / self.edge.blur < _OTHER_BLUR:
                messages.warn(
                    "threshold-other-focus",
                    f"feature {name!r} has a blur of {blur:.2g} px, but the threshold was calibrated at "
                    f"{self.edge.blur:.2g} px; a size may need a calibration at this focus",
                    subject=f"features.{name}",
                )

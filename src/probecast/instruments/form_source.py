"""The form as an error source: the whole surface's element is not the one through the probed points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probecast.arrays import Floats
from probecast.form.feature_form import FeatureForm, feature_form
from probecast.geometry.vectors import dot
from probecast.instruments.source import Source
from probecast.progress import counted
from probecast.tolerancing.model import MeasurementModel

NAME = "form"
_NO_FORM = 1e-12  # in mm: a smaller form says that the feature is perfect
# Points that are rougher than their model count only if that is both significant and large.
# The significances, in sigma, are those of 0.1 % and of one in a million.
_WARNING_SIGMAS, _WARNING_FACTOR = 3.09, 1.4
_REFUTING_SIGMAS, _REFUTING_FACTOR = 4.75, 2.0


@dataclass(frozen=True, kw_only=True)
class FormSource(Source):
    """Changes each feature's size, place and orientation by what its points miss of the whole surface's.

    It adds no form to the points, since they hold their own.
    """

    features: Mapping[str, FeatureForm]
    smooth: tuple[str, ...]  # the features whose shape between the points can be drawn

    @cached_property
    def _errors(self) -> dict[str, Floats]:
        return {name: form.element_errors() for name, form in self.features.items()}

    def weights(self, rng: np.random.Generator, runs: int) -> dict[str, Floats]:
        """One draw of each feature's form for each run."""
        return {name: rng.standard_normal((runs, len(form.seen))) for name, form in self.features.items()}

    def move(self, weights: Mapping[str, Floats], points: Floats) -> None:
        """Move `points` (runs, N, 3) in place, by the errors of the elements under these draws."""
        for name, form in self.features.items():
            deviations = weights[name] @ self._errors[name] @ form.design.T
            points[:, form.rows] += deviations[:, :, None] * form.normals

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        self.move(self.weights(rng, len(points)), points)

    def sensitivities(self, name: str, gradients: Floats) -> Floats:
        """The sensitivities (m, p) to the parameters of one feature's element, from gradients (m, N, 3)."""
        form = self.features[name]
        return dot(gradients[:, form.rows], form.normals) @ form.design

    def covariance(self, gradients: Floats) -> Floats:
        effects = np.hstack([self.sensitivities(name, gradients) @ e.T for name, e in self._errors.items()])
        return effects @ effects.T


def form_source(model: MeasurementModel, sources: Sequence[Source]) -> FormSource | None:
    """The source for all features that have a form model, or None if there is none.

    `sources` are all that acted on the measured points, whichever of them are then switched on.
    """
    messages, features, smooth = model.setup.messages, {}, []
    for name, surface in counted("Form models", model.probing.surfaces.items()):
        if surface.feature.form is None or surface.feature.form.sigma < _NO_FORM:
            continue
        if (form := feature_form(model, name, [source.covariance for source in sources])) is None:
            messages.warn(
                "form-unused",
                "its form is not used, since it has no surface normal to lie along",
                feature=name,
            )
            continue
        features[name] = form
        over = f", over {form.dense.field.extent.description}" if form.dense else ""
        messages.note("form-model", f"its form is taken to be {form.model}{over}", feature=name)
        factor, sigmas = form.misfit()
        # The points of a model's free form have no element of their own, from which their residuals could count.
        is_free_form = surface.feature.shape == "point" and surface.feature.on_model is not None
        if sigmas > _WARNING_SIGMAS and factor > _WARNING_FACTOR and not is_free_form:
            messages.warn(
                "form-model-too-small",
                f"its points are {factor:.3g} times as rough as its form model and the instrument "
                "allow, so U is likely too small; widen the model",
                feature=name,
            )
        if form.dense is None or (sigmas > _REFUTING_SIGMAS and factor > _REFUTING_FACTOR):
            continue
        # Samples that miss the short waves are no better than a scan that has as many points.
        if form.dense.is_resolved or len(form.kept) < len(form.dense.feet):
            smooth.append(name)
    if not features:
        return None
    text = "; ".join(f"{name}: {form.model}" for name, form in features.items())
    return FormSource(
        name=NAME,
        systematic=True,
        description=f"form between the probed points ({text})",
        features=features,
        smooth=tuple(smooth),
    )

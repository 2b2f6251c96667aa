"""The form as an error source: the whole surface's element is not the one through the probed points."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from probecast.arrays import Floats
from probecast.form.feature_form import FeatureForm, set_up
from probecast.geometry.vectors import dot
from probecast.instruments.source import Source
from probecast.tolerancing.model import MeasurementModel

NAME = "form"
_NO_FORM = 1e-12
# A misfit counts if it is both significant, in sigma (0.1 % and one in a million), and large, as a factor.
_DOUBTFUL, _REFUTED = (3.09, 1.4), (4.75, 2.0)


@dataclass(frozen=True, kw_only=True)
class FormSource(Source):
    """It changes each feature's size, place and orientation, and adds no form: the points hold theirs."""

    features: Mapping[str, FeatureForm]
    smooth: tuple[str, ...]  # the features whose shape between the points can be drawn

    @cached_property
    def _errors(self) -> dict[str, Floats]:
        return {name: form.element_errors() for name, form in self.features.items()}

    def weights(self, rng: np.random.Generator, runs: int) -> dict[str, Floats]:
        """One draw of each feature's form for each run."""
        return {name: rng.standard_normal((runs, len(form.seen))) for name, form in self.features.items()}

    def move(self, weights: Mapping[str, Floats], points: Floats) -> None:
        for name, form in self.features.items():
            points[:, form.rows] += (weights[name] @ self._errors[name] @ form.design.T)[
                :, :, None
            ] * form.normals

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        self.move(self.weights(rng, len(points)), points)

    def sensitivities(self, name: str, gradients: Floats) -> Floats:
        """(m, p): to the parameters of one feature's element."""
        form = self.features[name]
        return dot(gradients[:, form.rows], form.normals) @ form.design

    def covariance(self, gradients: Floats) -> Floats:
        effects = np.hstack([self.sensitivities(name, gradients) @ e.T for name, e in self._errors.items()])
        return effects @ effects.T


def form_source(model: MeasurementModel, sources: Sequence[Source]) -> FormSource | None:
    """`sources` are all that acted on the measured points, whichever of them are then switched on."""
    messages, features, smooth = model.setup.messages, {}, []
    for name, surface in model.probing.surfaces.items():
        if surface.feature.form is None or surface.feature.form.sigma < _NO_FORM:
            continue
        if (form := set_up(model, name, [source.covariance for source in sources])) is None:
            messages.warn(
                "form-unused",
                "its form is not used, since it has no surface normal to lie along",
                feature=name,
            )
            continue
        features[name] = form
        over = f", over {form.between.field.extent.description}" if form.between else ""
        messages.note("form-model", f"its form is taken to be {form.model}{over}", feature=name)
        factor, sigmas = form.misfit()
        if sigmas > _DOUBTFUL[0] and factor > _DOUBTFUL[1]:
            messages.warn(
                "form-too-smooth",
                f"its points are {factor:.3g} times as rough as its form model and the instrument "
                "allow, so U is likely too small; widen the model",
                feature=name,
            )
        if form.between is None or (sigmas > _REFUTED[0] and factor > _REFUTED[1]):
            continue
        if not (form.between.unresolved and len(form.kept) >= len(form.between.feet)):
            smooth.append(name)
    if not features:
        return None
    text = "; ".join(f"{name}: {form.model}" for name, form in features.items())
    return FormSource(
        name=NAME, systematic=True, description=f"form between the probed points ({text})", features=features,
        smooth=tuple(smooth),
    )  # fmt: skip

"""Height parameters of a line's or a circle's roughness profile (follows ISO 21920-2 and -3)."""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from probecast.arrays import Floats
from probecast.schema import Length, Positive
from probecast.shown_units import length_text
from probecast.statistics.denoising import true_mean_deviation
from probecast.tolerancing.characteristic import Bias, Plausible, Rerun
from probecast.tolerancing.characteristics.texture import HeightParameter
from probecast.tolerancing.deviations import Deviations
from probecast.tolerancing.part import Part
from probecast.tolerancing.roughness_profile import RoughnessProfile, sections_in_words
from probecast.topography.regions import rounding_level

MOST_SECTIONS = 100_000
_TOO_MANY_MISSING = 0.2  # of the evaluation length
_STEEPEST = 0.1  # Rq over a section's length; a machined surface has less than a hundredth
_OFFSET = 0.25  # the heights' mean over their rms, which then is 3 % too large
_REMOVE_BEND = 'take an arc as shape = "circle", or remove the form before you export the trace'
_READ_RAW = 'read the raw trace, with columns = ["ZPos", "Extracted line"]'


class Roughness(HeightParameter):
    """The mean absolute height Ra, the rms height Rq, the sections' mean range Rz and the whole range Rt.

    Each is convex in the heights, so noise raises it, as it does a zone.
    """

    takes_tolerance: ClassVar[bool] = True
    is_form: ClassVar[bool] = True

    type: Literal["Ra", "Rq", "Rz", "Rt"]
    sections: Annotated[int, Field(ge=1, le=MOST_SECTIONS, strict=True)] | None = Field(
        None, description="How many sections make the evaluation length"
    )
    diameter: Annotated[Length, Positive] | None = Field(
        None, description="Of the part, for a roundness trace that holds only deviations"
    )

    @property
    def profile(self) -> RoughnessProfile:
        return RoughnessProfile(self.feature, self.s_filter, self.l_filter, self.sections, self.diameter)

    def values(self, part: Part) -> Floats:
        values = self.profile.parameters(part)[self.type]
        if self.l_filter is None and self.specification(part) is not None:
            part.warn(
                "roughness-without-l-filter",
                f"its {self.type} has no l_filter, so it holds the waviness too, which a drawing's {self.type} "
                'does not; give the drawing\'s cut-off, as in l_filter = "0.8 mm"',
                feature=self.feature,
            )
        return values

    def doubt(self, part: Part) -> str | None:
        surface, evaluated = part.surface(self.feature), self.profile.evaluated(part)
        if surface is not None and surface.feature.filtered:
            part.warn(
                "roughness-filtered-before",
                f"its points are the instrument's filtered profile, which has lost most of the roughness; {_READ_RAW}",
                feature=self.feature,
            )
            return _READ_RAW
        if evaluated.missing_share > _TOO_MANY_MISSING:
            return f"measure {self.feature!r} again with fewer holes, since they tend to hide the pits and the flanks"
        rms = float(self.profile.parameters(part)["Rq"][0])
        if rms > _STEEPEST * evaluated.section_length:
            part.warn(
                "roughness-implausible",
                f"its heights, of {length_text(rms)} rms, are not small against its sections; check their unit",
                feature=self.feature,
            )
            return f"check the unit of the heights of {self.feature!r}"
        # The mean line of a Gaussian filter runs inside a bend, so all heights over it are offset to one side.
        offset = abs(evaluated.mean(self.profile.heights(part)[0]))
        if self.l_filter and offset > _OFFSET * rms > rounding_level(part.points(self.feature)):
            part.warn(
                "profile-curved",
                f"it is curved, so the filter's mean line lies {length_text(offset, '.2g', small=True)} "
                "off its middle, and its roughness "
                f"is too large; {_REMOVE_BEND}",
                feature=self.feature,
            )
            return _REMOVE_BEND
        return None

    def describe(self, part: Part) -> str:
        evaluated = self.profile.evaluated(part)
        over = sections_in_words(evaluated) if self.type == "Rz" else length_text(evaluated.length, ".4g")
        return f"{super().describe(part)}, over {over} (ISO 21920)"

    def bias(self, part: Part) -> Bias:
        return "up"

    def picture(self, part: Part) -> Deviations:
        rows = np.unique(self.profile.evaluated(part).rows)
        return Deviations(
            kind="trace",
            caption="The roughness profile" if self.l_filter else "The profile with its waviness",
            values=self.profile.heights(part)[0, rows],
            x=self.profile.positions(part)[rows],
            x_label="along the evaluation length, mm",
        )

    def plausible(
        self, part: Part, runs: Floats, rerun: Rerun, noise_share: tuple[float, float]
    ) -> Plausible | None:
        if self.type == "Ra":
            return Plausible(true_mean_deviation(float(self.values(part)[0]), runs, noise_share[1]))
        if self.type == "Rq":
            measured, simulated = self.values(part) ** 2, runs[:, None] ** 2
            return self.denoised(
                part, measured, simulated, noise_share, lambda k: np.sqrt(np.maximum(k[..., 0], 0))
            )
        return None

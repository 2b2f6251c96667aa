"""Features that were not measured: a perfect patch, and the pattern in which it is to be probed."""

from dataclasses import dataclass, replace

from probecast.geometry.patch import Patch
from probecast.geometry.patterns import Pattern
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.part import Construction

KEY = "nominal"  # among a feature's extras; None marks points that are made up from measured ones


@dataclass(frozen=True)
class Nominal:
    patch: Patch
    pattern: Pattern


def nominal_of(feature: Feature | Construction) -> Nominal | None:
    return feature.extras.get(KEY) if isinstance(feature, Feature) else None


def sampled(feature: Feature, patch: Patch, pattern: Pattern) -> Feature:
    """`feature` with the points of `pattern`, in place of its own."""
    form = feature.form
    if form is not None and form.closed is None and patch.radius and patch.shape != "sphere":
        form = replace(form, closed=patch.closed and pattern.kind != "raster")
    points = patch.points(pattern, inner=feature.side == "inner")
    return replace(feature, points=points, normals=None, form=form, extras={KEY: Nominal(patch, pattern)})

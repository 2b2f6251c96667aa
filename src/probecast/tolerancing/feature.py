"""A measured feature: points on one surface."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from probecast.arrays import Floats
from probecast.geometry.element import Shape
from probecast.tolerancing.filters import Filter
from probecast.tolerancing.form_model import FormModel

Side = Literal["inner", "outer"]


@dataclass(frozen=True, kw_only=True)
class Feature:
    """Points measured on one surface, as the user gave them."""

    shape: Shape
    points: Floats  # (n, 3), in probing order
    normals: Floats | None = None  # (n, 3), unit, out of the material
    normal: Floats | None = None  # a circle's axis; out of the material for a point, line or plane
    side: Side | None = None
    planar: bool = False  # a two-column profile in z = 0
    probe_radius: float = 0.0  # above zero, the points are ball centres
    styli: tuple[str, ...] = ()  # none, one for the feature, or one a point
    roughness: float | None = None  # standard deviation along the normal
    resolution: float = 0.0  # the step of the file's coordinates
    filter: Filter | None = None
    form: FormModel | None = None
    notes: tuple[str, ...] = ()  # how the points were read
    extras: Mapping[str, Any] = field(default_factory=dict)  # for one kind of instrument: a grid, pixels

# Written by docs/schemas/update.py. Do not edit.
import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Required, TypedDict

from numpy.typing import NDArray

from probecast.api.options import Data
from probecast.files import FileName
from probecast.tasks.entries import Characteristic as Characteristic
from probecast.tasks.entries import Feature as Feature
from probecast.tasks.entries import Instrument as Instrument

class _Filter(TypedDict, total=False):
    upr: float
    wavelength: float | str
    outliers: float

class _Form(TypedDict, total=False):
    process: Literal[
        "none", "unknown", "lapped", "honed", "ground", "reamed", "turned", "bored", "milled", "drilled"
    ]
    white: float | str
    harmonics: Mapping[Any, float | str]
    sigma: float | str
    length: float | str
    scan: Data
    units: str
    noise: float | str
    closed: bool
    margin: float | str

class _Rectangle(TypedDict, total=False):
    x: Sequence[float | str] | NDArray[Any]
    y: Sequence[float | str] | NDArray[Any]

class _PixelRegion(TypedDict, total=False):
    columns: Sequence[int]
    rows: Sequence[int]

class _Avoided(TypedDict, total=False):
    centre: Required[Sequence[float | str] | NDArray[Any]]
    axis: Sequence[float] | NDArray[Any]
    diameter: float | str
    length: float | str
    width: float | str
    direction: Sequence[float] | NDArray[Any]
    outside: bool

class _Sampling(TypedDict, total=False):
    pattern: Literal["even", "grid", "helix", "low-discrepancy", "iso-10360", "raster", "spread", "rings"]
    points: int | Sequence[int]
    turns: float
    pitch: float | str
    about: Sequence[float | str] | NDArray[Any]
    margin: float | str
    avoid: Sequence[_Avoided]

class _Term(TypedDict, total=False):
    u: float | str
    half_width: float | str
    expanded: float | str
    k: float
    distribution: Literal["normal", "rectangular", "triangular", "arcsine"]
    dof: float
    systematic: bool

class _Segment(TypedDict, total=False):
    tolerance: Required[float | str]
    datums: Sequence[str]
    material: Literal["none"]
    name: str

class _Certificate(TypedDict, total=False):
    number: str
    issuer: str
    date: datetime.date | str
    due: datetime.date | str
    passed: bool
    outdated: bool

class _ThermalBody(TypedDict, total=False):
    temperature: float | str
    u_temperature: float | str
    expansion: float | str
    u_expansion: float | str
    compensated: bool

class _Thermal(TypedDict, total=False):
    temperature: float | str
    u_temperature: float | str
    expansion: float | str
    u_expansion: float | str
    compensated: bool
    scale: _ThermalBody
    shared: bool
    gradient: float | str
    drift: float | str

class _RatedMpe(TypedDict, total=False):
    temperature: Required[Sequence[float | str] | NDArray[Any]]
    mpe: Required[str | float]

class _Measured(TypedDict, total=False):
    probing_form: float | str
    scanning_form: float | str
    repeatability: float | str
    e150: float | str

class _TestedLength(TypedDict, total=False):
    length: Required[float | str]
    rms: Required[float | str]
    expanded: float | str
    i: float
    j: float
    k: float

class _LengthTest(TypedDict, total=False):
    lines: Required[int]
    repeatability: float | str
    results: Required[Sequence[_TestedLength]]

class _ErrorMap(TypedDict, total=False):
    compensated: Required[bool]
    sign: Literal["indicated-minus-true", "true-minus-indicated"]
    x: str
    y: str
    z: str
    squareness: Sequence[float | str] | NDArray[Any]
    u_translation: float | str
    u_rotation: float | str

class _Probe(TypedDict, total=False):
    noise: float | str | Sequence[float | str] | NDArray[Any]
    radius: float | str
    lobing: float | str
    offset: float | str
    tip: Sequence[float | str] | NDArray[Any]

class _Geometry(TypedDict, total=False):
    scale: float | str | Sequence[Any]
    squareness: float | str | Sequence[Any]
    field: float | str
    positioning: float | str | Sequence[Any]
    straightness: float | str | Sequence[Any]
    roll: float | str | Sequence[Any]
    pitch: float | str | Sequence[Any]
    yaw: float | str | Sequence[Any]
    travel: Sequence[float | str] | NDArray[Any]
    stack: Literal["xyz", "xzy", "yxz", "yzx", "zxy", "zyx"]

class _SurfaceErrors(TypedDict, total=False):
    roughness: float | str

class _Structure(TypedDict, total=False):
    model: Required[Literal["exponential", "gaussian", "spherical"]]
    sill: Required[float | str]
    range: Required[float | str]
    across: float | str
    lay: float | str
    period: float | str

class _Slope(TypedDict, total=False):
    angles: Required[Sequence[float | str] | NDArray[Any]]
    factors: Required[Sequence[float] | NDArray[Any]]

class _Variogram(TypedDict, total=False):
    model: Required[Literal["exponential", "gaussian", "spherical"]]
    sill: Required[float | str]
    range: Required[float | str]
    across: float | str
    lay: float | str
    period: float | str
    nugget: float | str
    nested: Sequence[_Structure]
    slope: _Slope
    origin: Literal["single-scan", "repeated-scans", "published"]

class _Scale(TypedDict, total=False):
    vertical: float | str
    lateral: float | str

class _Offset(TypedDict, total=False):
    scan: Data
    tile: float | str

class _Tilt(TypedDict, total=False):
    scan: Data
    tile: float | str

class _Stitching(TypedDict, total=False):
    offset: float | str
    tilt: float | str

class _Translation(TypedDict, total=False):
    u: Required[float | str]
    model: Literal["exponential", "gaussian", "spherical"]
    range: float | str

class _Rotation(TypedDict, total=False):
    u: Required[float | str]
    model: Literal["exponential", "gaussian", "spherical"]
    range: float | str

class _Perturbation(TypedDict, total=False):
    x: _Translation
    y: _Translation
    z: _Translation
    rx: _Rotation
    ry: _Rotation
    rz: _Rotation

class _Correlated(TypedDict, total=False):
    u: Required[float | str]
    range: Required[float | str]
    model: Literal["exponential", "gaussian", "spherical"]

class _TwoCameras(TypedDict, total=False):
    a: Required[float | str]
    b1: float | str
    b2: float | str

class _Joint(TypedDict, total=False):
    theta: float | str
    d: float | str
    a: float | str
    alpha: float | str
    home: float | str

class _Arm(TypedDict, total=False):
    joints: Required[Sequence[_Joint]]
    tip: Sequence[float | str] | NDArray[Any]

class _MechanismProbe(TypedDict, total=False):
    noise: float | str

class _Parameter(TypedDict, total=False):
    value: float | str
    u: Required[float | str]
    correlation: Mapping[str, float]

class _Edge(TypedDict, total=False):
    threshold: float | str
    u_threshold: float | str
    blur: float

class _Target(TypedDict, total=False):
    pitch: Required[float | str]
    u_pitch: float | str

class _Residual(TypedDict, total=False):
    u: Required[float | str]
    range: Required[float | str]

class _CameraParameter(TypedDict, total=False):
    value: Required[float]
    u: float
    scale: float
    distribution: Literal["normal", "t", "uniform", "triangular"]
    dof: float

class _Camera(TypedDict, total=False):
    size: Required[Sequence[int]]
    pixel_size: float | str
    u_pixel_size: float | str
    target: _Target
    covered: Sequence[Sequence[float] | NDArray[Any]] | NDArray[Any]
    residual: _Residual
    parameters: Mapping[str, _CameraParameter]
    covariance: Sequence[Sequence[float] | NDArray[Any]] | NDArray[Any]
    draws: Data
    refitted: bool

class _Stage(TypedDict, total=False):
    mpe: str | float
    u_position: float | str
    u_scale: float | str
    u_squareness: float | str
    u_yaw: float | str
    local: _Residual
    rotation: float | str
    u_rotation: float | str

@dataclass(frozen=True, kw_only=True)
class PointFeature(Feature):
    size: Sequence[float | str] | NDArray[Any] | str | None = None
    boundary: float | str | None = None
    distance: float | str | None = None
    shape: Literal["point", "line", "plane", "circle", "sphere", "cylinder", "cone"]
    side: Literal["inner", "outer"] | None = None
    normal: Sequence[float] | NDArray[Any] | None = None
    stylus: str | Sequence[str] | None = None
    roughness: float | str | None = None
    filter: _Filter | None = None
    form: _Form | float | str | None = None
    points: Data
    units: str | None = None
    columns: Sequence[str | int] | Mapping[str, str | int] | None = None
    sheet: str | None = None
    select: str | int | None = None
    count: int | None = None
    nominals: Sequence[Mapping[Any, float | str]] | NDArray[Any] | Mapping[Any, float | str] | None = None
    probe_radius: float | str | None = None
    region: _Rectangle | Sequence[_Rectangle] | None = None
    section: Sequence[Sequence[float | str] | NDArray[Any]] | NDArray[Any] | None = None
    outliers: float | None = None

@dataclass(frozen=True, kw_only=True)
class ImageFeature(Feature):
    size: Sequence[float | str] | NDArray[Any] | str | None = None
    boundary: float | str | None = None
    distance: float | str | None = None
    shape: Literal["line-scale", "circle", "line"]
    images: Data | Sequence[Data]
    positions: (
        Sequence[float | str] | NDArray[Any] | Sequence[Sequence[float | str] | NDArray[Any]] | None
    ) = None
    region: _PixelRegion | Sequence[_PixelRegion] | None = None
    side: Literal["inner", "outer"] | None = None

@dataclass(frozen=True, kw_only=True)
class NominalFeature(Feature):
    size: Sequence[float | str] | NDArray[Any] | str | None = None
    boundary: float | str | None = None
    distance: float | str | None = None
    shape: Literal["point", "line", "plane", "circle", "sphere", "cylinder", "cone"]
    side: Literal["inner", "outer"] | None = None
    normal: Sequence[float] | NDArray[Any] | None = None
    stylus: str | None = None
    roughness: float | str | None = None
    filter: _Filter | None = None
    form: _Form | float | str | None = None
    sampling: (
        _Sampling
        | int
        | Sequence[int]
        | Literal["even", "grid", "helix", "low-discrepancy", "iso-10360", "raster", "spread", "rings"]
    )
    centre: Sequence[float | str] | NDArray[Any] | None = None
    direction: Sequence[float] | NDArray[Any] | None = None
    diameter: float | str | None = None
    length: float | str | None = None
    width: float | str | None = None
    angle: float | str | None = None
    arc: Sequence[float | str] | NDArray[Any] | None = None
    cap: float | str | None = None

@dataclass(frozen=True, kw_only=True)
class FaceFeature(Feature):
    size: Sequence[float | str] | NDArray[Any] | str | None = None
    boundary: float | str | None = None
    distance: float | str | None = None
    shape: Literal["point", "line", "plane", "circle", "sphere", "cylinder", "cone"] | None = None
    side: Literal["inner", "outer"] | None = None
    normal: Sequence[float] | NDArray[Any] | None = None
    stylus: str | None = None
    roughness: float | str | None = None
    filter: _Filter | None = None
    form: _Form | float | str | None = None
    faces: str | Sequence[str]
    at: Sequence[float | str] | NDArray[Any] | None = None
    within: _Avoided | None = None
    sampling: (
        _Sampling
        | int
        | Sequence[int]
        | Literal["even", "grid", "helix", "low-discrepancy", "iso-10360", "raster", "spread", "rings"]
        | None
    ) = None

@dataclass(frozen=True, kw_only=True)
class ConstructedFeature(Feature):
    size: Sequence[float | str] | NDArray[Any] | str | None = None
    boundary: float | str | None = None
    distance: float | str | None = None
    construction: Literal[
        "axis", "mid-point", "mid-plane", "intersection", "bolt-circle", "common", "targets", "pattern"
    ]
    features: Sequence[str] | str
    offsets: Sequence[float | str] | NDArray[Any] | None = None
    nominals: Sequence[Mapping[Any, float | str]] | NDArray[Any] | Mapping[Any, float | str] | None = None

@dataclass(frozen=True, kw_only=True)
class Sa(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    s_filter: float | str | None = None
    l_filter: float | str | None = None

@dataclass(frozen=True, kw_only=True)
class Sq(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    s_filter: float | str | None = None
    l_filter: float | str | None = None

@dataclass(frozen=True, kw_only=True)
class Sz(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    s_filter: float | str | None = None
    l_filter: float | str | None = None

@dataclass(frozen=True, kw_only=True)
class Angle(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    features: Sequence[str]
    nominal: float | str | None = None
    cone: Literal["surface", "axis"] | None = None

@dataclass(frozen=True, kw_only=True)
class Coaxiality(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"] | None
    ) = None
    length: float | str | None = None
    ends: Sequence[Sequence[float | str] | NDArray[Any]] | NDArray[Any] | None = None
    projected: float | str | None = None
    projected_from: str | None = None
    tangent: bool | None = None
    material: Literal["maximum", "least"] | None = None
    size: Sequence[float | str] | NDArray[Any] | str | None = None

@dataclass(frozen=True, kw_only=True)
class Concentricity(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"] | None
    ) = None
    length: float | str | None = None
    ends: Sequence[Sequence[float | str] | NDArray[Any]] | NDArray[Any] | None = None
    projected: float | str | None = None
    projected_from: str | None = None
    tangent: bool | None = None
    material: Literal["maximum", "least"] | None = None
    size: Sequence[float | str] | NDArray[Any] | str | None = None

@dataclass(frozen=True, kw_only=True)
class ConeAngle(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None

@dataclass(frozen=True, kw_only=True)
class Coordinate(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"] | None
    ) = None
    axis: Literal["x", "y", "z"]

@dataclass(frozen=True, kw_only=True)
class Distance(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"]
        | Sequence[Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"]]
        | None
    ) = None
    to: Literal["primary", "secondary", "tertiary"] | None = None
    along: Sequence[float] | NDArray[Any] | None = None

@dataclass(frozen=True, kw_only=True)
class Diameter(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed", "two-point"]
        | None
    ) = None
    envelope: bool | None = None
    statistic: Literal["min", "max"] | None = None

@dataclass(frozen=True, kw_only=True)
class Radius(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed", "two-point"]
        | None
    ) = None
    envelope: bool | None = None
    statistic: Literal["min", "max"] | None = None

@dataclass(frozen=True, kw_only=True)
class Ssk(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    s_filter: float | str | None = None
    l_filter: float | str | None = None

@dataclass(frozen=True, kw_only=True)
class Sku(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    s_filter: float | str | None = None
    l_filter: float | str | None = None

@dataclass(frozen=True, kw_only=True)
class Straightness(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"]
        | Literal["minimum-zone"]
        | None
    ) = None
    along: Sequence[float] | NDArray[Any] | None = None
    material: Literal["maximum", "least"] | None = None
    size: Sequence[float | str] | NDArray[Any] | str | None = None
    per: float | str | Sequence[float | str] | NDArray[Any] | None = None
    area: Literal["rectangular", "round"] | None = None

@dataclass(frozen=True, kw_only=True)
class Flatness(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"]
        | Literal["minimum-zone"]
        | None
    ) = None
    along: Sequence[float] | NDArray[Any] | None = None
    material: Literal["maximum", "least"] | None = None
    size: Sequence[float | str] | NDArray[Any] | str | None = None
    per: float | str | Sequence[float | str] | NDArray[Any] | None = None
    area: Literal["rectangular", "round"] | None = None

@dataclass(frozen=True, kw_only=True)
class Roundness(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"] | None
    ) = None
    along: Sequence[float] | NDArray[Any] | None = None

@dataclass(frozen=True, kw_only=True)
class Cylindricity(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"] | None
    ) = None
    along: Sequence[float] | NDArray[Any] | None = None

@dataclass(frozen=True, kw_only=True)
class Sphericity(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"] | None
    ) = None
    along: Sequence[float] | NDArray[Any] | None = None

@dataclass(frozen=True, kw_only=True)
class LineDistance(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    lines: Sequence[int]

@dataclass(frozen=True, kw_only=True)
class LineTable(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    lines: Sequence[int] | None = None

@dataclass(frozen=True, kw_only=True)
class LineWidth(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    line: int

@dataclass(frozen=True, kw_only=True)
class MeanPitch(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    lines: Sequence[int] | None = None

@dataclass(frozen=True, kw_only=True)
class Parallelism(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"] | None
    ) = None
    length: float | str | None = None
    ends: Sequence[Sequence[float | str] | NDArray[Any]] | NDArray[Any] | None = None
    projected: float | str | None = None
    projected_from: str | None = None
    tangent: bool | None = None
    material: Literal["maximum", "least"] | None = None
    size: Sequence[float | str] | NDArray[Any] | str | None = None
    angle: float | str | None = None
    zone: Literal["cylinder", "primary", "secondary", "tertiary"] | None = None

@dataclass(frozen=True, kw_only=True)
class Perpendicularity(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"] | None
    ) = None
    length: float | str | None = None
    ends: Sequence[Sequence[float | str] | NDArray[Any]] | NDArray[Any] | None = None
    projected: float | str | None = None
    projected_from: str | None = None
    tangent: bool | None = None
    material: Literal["maximum", "least"] | None = None
    size: Sequence[float | str] | NDArray[Any] | str | None = None
    angle: float | str | None = None
    zone: Literal["cylinder", "primary", "secondary", "tertiary"] | None = None

@dataclass(frozen=True, kw_only=True)
class Angularity(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"] | None
    ) = None
    length: float | str | None = None
    ends: Sequence[Sequence[float | str] | NDArray[Any]] | NDArray[Any] | None = None
    projected: float | str | None = None
    projected_from: str | None = None
    tangent: bool | None = None
    material: Literal["maximum", "least"] | None = None
    size: Sequence[float | str] | NDArray[Any] | str | None = None
    angle: float | str | None = None
    zone: Literal["cylinder", "primary", "secondary", "tertiary"] | None = None

@dataclass(frozen=True, kw_only=True)
class Position(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None
    lower: _Segment | None = None
    simultaneous: bool | str | None = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"] | None
    ) = None
    length: float | str | None = None
    ends: Sequence[Sequence[float | str] | NDArray[Any]] | NDArray[Any] | None = None
    projected: float | str | None = None
    projected_from: str | None = None
    tangent: bool | None = None
    material: Literal["maximum", "least"] | None = None
    size: Sequence[float | str] | NDArray[Any] | str | None = None
    direction: Sequence[float] | NDArray[Any] | Literal["radial"] | None = None
    across: Sequence[float] | NDArray[Any] | None = None
    nominal: Mapping[Any, float | str] | None = None
    rule: Literal["max", "mean", "measured", "quadrature"] | None = None
    nominals: Sequence[Mapping[Any, float | str]] | NDArray[Any] | Mapping[Any, float | str] | None = None
    directions: Sequence[Sequence[float] | NDArray[Any]] | NDArray[Any] | None = None

@dataclass(frozen=True, kw_only=True)
class Profile(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None
    lower: _Segment | None = None
    simultaneous: bool | str | None = None
    nominal: Data | None = None
    best_fit: bool | Literal["minimum-zone"] | None = None
    offset: float | str | None = None
    outside: float | str | None = None
    statistic: Literal["min", "max"] | None = None

@dataclass(frozen=True, kw_only=True)
class LineProfile(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None
    lower: _Segment | None = None
    simultaneous: bool | str | None = None
    nominal: Data | None = None
    best_fit: bool | Literal["minimum-zone"] | None = None
    offset: float | str | None = None
    outside: float | str | None = None
    section: Sequence[float] | NDArray[Any] | None = None

@dataclass(frozen=True, kw_only=True)
class Ra(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    s_filter: float | str | None = None
    l_filter: float | str | None = None
    sections: int | None = None
    diameter: float | str | None = None

@dataclass(frozen=True, kw_only=True)
class Rq(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    s_filter: float | str | None = None
    l_filter: float | str | None = None
    sections: int | None = None
    diameter: float | str | None = None

@dataclass(frozen=True, kw_only=True)
class Rz(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    s_filter: float | str | None = None
    l_filter: float | str | None = None
    sections: int | None = None
    diameter: float | str | None = None

@dataclass(frozen=True, kw_only=True)
class Rt(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    s_filter: float | str | None = None
    l_filter: float | str | None = None
    sections: int | None = None
    diameter: float | str | None = None

@dataclass(frozen=True, kw_only=True)
class CircularRunout(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None

@dataclass(frozen=True, kw_only=True)
class TotalRunout(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None

@dataclass(frozen=True, kw_only=True)
class StepHeight(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    features: Sequence[str]
    signed: bool | None = None

@dataclass(frozen=True, kw_only=True)
class Symmetry(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    feature: str | None = None
    features: Sequence[str] | str | None = None
    datums: Sequence[str] | None = None
    association: (
        Literal["least-squares", "outer-tangent"] | Sequence[Literal["least-squares", "outer-tangent"]] | None
    ) = None
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed"] | None
    ) = None
    length: float | str | None = None
    ends: Sequence[Sequence[float | str] | NDArray[Any]] | NDArray[Any] | None = None
    projected: float | str | None = None
    projected_from: str | None = None
    tangent: bool | None = None
    material: Literal["maximum", "least"] | None = None
    size: Sequence[float | str] | NDArray[Any] | str | None = None
    to: Literal["primary", "secondary", "tertiary"] | None = None

@dataclass(frozen=True, kw_only=True)
class Width(Characteristic):
    tolerance: float | str | None = None
    limits: Sequence[float | str | None] | str | None = None
    terms: Mapping[str, _Term | float | str] | None = None
    nominal_value: float | str | None = None
    balloon: str | int | None = None
    drawing_zone: str | int | None = None
    features: Sequence[str]
    criterion: (
        Literal["least-squares", "minimum-zone", "maximum-inscribed", "minimum-circumscribed", "two-point"]
        | None
    ) = None
    envelope: bool | None = None
    statistic: Literal["min", "max"] | None = None

@dataclass(frozen=True, kw_only=True)
class Cmm(Instrument):
    format: Literal[1, 2] | None = None
    units: str | None = None
    name: str | None = None
    certificate: _Certificate | None = None
    warnings: Sequence[str] | None = None
    off: Sequence[str] | None = None
    random: Sequence[str] | None = None
    systematic: Sequence[str] | None = None
    thermal: _Thermal | None = None
    mpe: str | float | None = None
    mpe_by_temperature: Sequence[_RatedMpe] | None = None
    b: float | None = None
    mpe_probing: float | str | None = None
    mpe_scanning: float | str | None = None
    measured: _Measured | None = None
    length_test: _LengthTest | None = None
    map: _ErrorMap | None = None
    probe: _Probe | None = None
    styli: Mapping[str, _Probe] | None = None
    geometry: _Geometry | None = None
    surface: _SurfaceErrors | None = None

@dataclass(frozen=True, kw_only=True)
class Microscope(Instrument):
    format: Literal[1, 2] | None = None
    units: str | None = None
    name: str | None = None
    certificate: _Certificate | None = None
    warnings: Sequence[str] | None = None
    off: Sequence[str] | None = None
    random: Sequence[str] | None = None
    systematic: Sequence[str] | None = None
    variogram: _Variogram | str | FileName | None = None
    contributors: Mapping[str, float | str] | str | FileName | None = None
    combination: Literal["variances", "moroni-2018"] | None = None
    scale: _Scale | None = None
    residual_flatness: float | str | None = None
    offset: _Offset | None = None
    tilt: _Tilt | None = None
    stitching: _Stitching | None = None
    tile: Sequence[float | str] | NDArray[Any] | None = None
    perturbation: _Perturbation | None = None

@dataclass(frozen=True, kw_only=True)
class Scanner(Instrument):
    format: Literal[1, 2] | None = None
    units: str | None = None
    name: str | None = None
    certificate: _Certificate | None = None
    warnings: Sequence[str] | None = None
    off: Sequence[str] | None = None
    random: Sequence[str] | None = None
    systematic: Sequence[str] | None = None
    thermal: _Thermal | None = None
    noise: float | str | None = None
    correlated: _Correlated | Sequence[_Correlated] | None = None
    scale: float | str | None = None
    surface_offset: float | str | None = None

@dataclass(frozen=True, kw_only=True)
class Mechanism(Instrument):
    format: Literal[1, 2] | None = None
    units: str | None = None
    name: str | None = None
    certificate: _Certificate | None = None
    warnings: Sequence[str] | None = None
    off: Sequence[str] | None = None
    random: Sequence[str] | None = None
    systematic: Sequence[str] | None = None
    thermal: _Thermal | None = None
    cameras: _TwoCameras | None = None
    arm: _Arm | None = None
    encoders: float | str | Sequence[Any] | None = None
    probe: _MechanismProbe | None = None
    parameters: Mapping[str, _Parameter] | None = None
    unidentified: Mapping[str, Mapping[str, float]] | None = None
    postures: Data | None = None

@dataclass(frozen=True, kw_only=True)
class OpticalCmm(Instrument):
    format: Literal[1, 2] | None = None
    units: str | None = None
    name: str | None = None
    certificate: _Certificate | None = None
    warnings: Sequence[str] | None = None
    off: Sequence[str] | None = None
    random: Sequence[str] | None = None
    systematic: Sequence[str] | None = None
    thermal: _Thermal | None = None
    hypothesis: Literal["normal", "kernel-density", "named", "refits"] | None = None
    edge: _Edge | None = None
    camera: _Camera
    stage: _Stage | None = None

"""A CMM's geometry errors as sources: the 21 errors of three stacked carriages, to first order.

Each carriage has a translation error t (positioning, and two of straightness) and a rotation error r (roll, pitch
and yaw), which are smooth functions of its own position. With X carrying Y carrying Z and a stylus offset p,

    e = tX(x) + tY(y) + tZ(z) + rX(x) × ((0, y, z) + p) + rY(y) × ((0, 0, z) + p) + rZ(z) × p.

The three squareness errors W add (-Wxy y - Wxz z, -Wyz z, 0). Where only the MPE is known, an isotropic random
field stands for the smooth functions.
"""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.polynomial.legendre import legvander
from pydantic import BeforeValidator, WithJsonSchema, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.fields.scattered import brownian_factor, matern_factor
from probecast.instruments.cmm.data_sheet import FIELD_LENGTH, LOCAL_CORRELATION
from probecast.instruments.cmm.error_sizes import GeometrySizes
from probecast.instruments.gaussian_sources import IsotropicField, joined, mode_source, white_parts
from probecast.instruments.source import Source, error_size, labelled
from probecast.messages import Messages
from probecast.schema import Angle, Length, NotNegative, Positive, Ratio, Size, Table
from probecast.shown_units import Unit, length_text, wording_unit
from probecast.tolerancing.probing import Probing

PAIRS = ((0, 1), (0, 2), (1, 2))  # the axes of the squareness errors xy, xz and yz
_ARCSEC = math.pi / 648000
_IN_ARCSEC, _IN_PPM = Unit("arcsec", 1 / _ARCSEC), Unit("ppm", 1e6)
# Beyond 1 %, a scale or an angle is a number that lacks its unit.
LARGEST_RATIO = 0.01
_LEVELLED = 3.5  # correlation lengths in `wave_reach`, where the waves have 86 % of their full variance

# The errors that vary along a carriage's travel.
_AxisError = Literal["positioning", "straightness", "roll", "pitch", "yaw"]
_TRANSLATIONS: tuple[_AxisError, ...] = ("positioning", "straightness")
_ROTATIONS: tuple[_AxisError, ...] = ("roll", "pitch", "yaw")


def _each(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,) * 3


_ONE_OR_THREE = BeforeValidator(_each), WithJsonSchema({"type": ["number", "string", "array"]})
_Ratio = Annotated[Ratio, NotNegative]
_Angle = Annotated[Angle, NotNegative]
_Travel = Annotated[Length, Positive]
Ratios = Annotated[tuple[_Ratio, _Ratio, _Ratio], *_ONE_OR_THREE]
Angles = Annotated[tuple[_Angle, _Angle, _Angle], *_ONE_OR_THREE]
Sizes = Annotated[tuple[Size, Size, Size], *_ONE_OR_THREE]


class Geometry(Table):
    """Each error takes one value, or three: for the x, y and z carriages, or for squareness xy, xz and yz."""

    scale: Ratios | None = None
    squareness: Angles | None = None
    field: Size | None = None
    positioning: Sizes | None = None
    straightness: Sizes | None = None
    roll: Angles | None = None
    pitch: Angles | None = None
    yaw: Angles | None = None
    travel: tuple[_Travel, _Travel, _Travel] | None = None
    stack: Literal["xyz", "xzy", "yxz", "yzx", "zxy", "zyx"] = "xyz"

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.travel is None and any(
            (self.positioning, self.straightness, self.roll, self.pitch, self.yaw)
        ):
            raise InputError("errors along the axes need their lengths: travel = [x, y, z]")
        for key in ("scale", "squareness", "roll", "pitch", "yaw"):
            if max(getattr(self, key) or (0,)) > LARGEST_RATIO:
                raise InputError(
                    f'{key} is too large; give its unit, as in "{"2 ppm" if key == "scale" else "2 arcsec"}"'
                )
        return self

    @property
    def has_rotations(self) -> bool:
        return any(getattr(self, name) is not None for name in _ROTATIONS)

    def sources(
        self, probing: Probing, tips: Floats, derived: GeometrySizes, messages: Messages
    ) -> list[Source]:
        """The geometry errors at the probed points, with the `derived` sizes where this table gives none.

        `tips` (N, 3) are the stylus offsets, in the machine's axes.
        """
        missing = (key for key in ("scale", "squareness") if getattr(self, key) is None)
        complete = self.model_copy(update={key: getattr(derived, key) for key in missing})
        placed = probing.placement.transform
        positions = self._positions(probing, tips, messages)
        sources: list[Source] = [
            mode_source(
                labelled(f"geometry.{name}", text),
                placed.directions_to_inner(np.array(modes)),
                probing.points,
            )
            for name, (text, modes) in complete._modes(positions, tips).items()
            if np.any(modes)
        ]
        return sources + _field(probing, derived if self.field is None else GeometrySizes(field=self.field))

    def _positions(self, probing: Probing, tips: Floats, messages: Messages) -> Floats:
        """The carriages' positions (N, 3) at each point. A part with no origin is centred if it must be moved."""
        origin = probing.placement.origin
        positions = probing.placement.transform.to_outer(probing.points) - tips
        if self.travel is None or ((positions >= 0) & (positions <= self.travel)).all():
            return positions
        low, high = positions.min(axis=0), positions.max(axis=0)
        if origin is not None or (high - low > self.travel).any():
            raise InputError(
                "the part, as placed, reaches beyond the machine's travel", key="geometry.travel"
            )
        messages.note(
            "placement-assumed",
            "the part is taken to lie in the middle of the machine; [placement] can say otherwise",
        )
        centred: Floats = positions + (np.array(self.travel) - low - high) / 2
        return centred

    def _modes(self, positions: Floats, tips: Floats) -> dict[str, tuple[str, list[Floats]]]:
        """For each error that is given, its description and its displacements (N, 3) in the machine's axes."""
        unit = np.eye(3)
        found = {}
        if self.scale:
            modes = [size * positions[:, axis, None] * unit[axis] for axis, size in enumerate(self.scale)]
            found["scale"] = f"scale of each axis, {_listed(self.scale, _IN_PPM)} ppm", modes
        if self.squareness:
            modes = [
                size * squareness_effect(PAIRS[i], positions, self.stack)
                for i, size in enumerate(self.squareness)
            ]
            found["squareness"] = (
                f"squareness of each pair of axes, {_listed(self.squareness, _IN_ARCSEC)} arcsec",
                modes,
            )
        for name in _TRANSLATIONS + _ROTATIONS:
            if sizes := getattr(self, name):
                modes = [
                    sizes[axis] * mode
                    for axis in range(3)
                    for mode in self._along(name, axis, positions, tips)
                ]
                shown = wording_unit(small=True) if name in _TRANSLATIONS else _IN_ARCSEC
                size = f"{_listed(sizes, shown)} {shown.symbol}"
                found[name] = f"{name} of each axis, {size} rms over its travel", modes
        return found

    def _along(self, name: _AxisError, axis: int, positions: Floats, tips: Floats) -> list[Floats]:
        """The modes (N, 3) of one error of one carriage, for an rms of one over its travel.

        A translation error starts at degree 2, since its linear trend is a scale or a squareness error, and
        would count twice. A rotation error starts at degree 1.
        """
        assert self.travel is not None
        others = [other for other in range(3) if other != axis]
        if name in _TRANSLATIONS:
            effects = list(np.eye(3)[[axis] if name == "positioning" else others])
        else:
            about = {"roll": axis, "pitch": others[0], "yaw": others[1]}[name]
            effects = [rotation_effect(axis, about, positions, tips, self.stack)]
        lowest = 2 if name in _TRANSLATIONS else 1
        functions = smooth_functions(positions[:, axis], self.travel[axis], lowest)
        return [function[:, None] * effect for effect in effects for function in functions]


def _field(probing: Probing, sizes: GeometrySizes) -> list[Source]:
    """The random fields that stand for the errors along the axes.

    With the first, a length L has the standard uncertainty `field` √(L / FIELD_LENGTH). The others level off: at
    `local`, and a little above `waves`. What their modes leave is independent from point to point.
    """
    factors, texts = [], []
    if sizes.field:
        factors.append((sizes.field / math.sqrt(FIELD_LENGTH), *brownian_factor(probing.points)))
        texts.append(f"{error_size(sizes.field)} over {length_text(FIELD_LENGTH, '.4g')}, growing as √L")
    if sizes.local and (directed := probing.normals.any(axis=1)).any():
        # Where the probing direction is unknown, the tip radius moves each feature by its whole share.
        modes, left = matern_factor(probing.points, LOCAL_CORRELATION)
        factors.append((sizes.local, modes * directed, left * directed))
        texts.append(f"{error_size(sizes.local)} in short waves")
    if sizes.waves:
        size = sizes.waves / math.sqrt(1 - (1 + _LEVELLED) * math.exp(-_LEVELLED))
        factors.append((size, *matern_factor(probing.points, sizes.wave_reach / _LEVELLED)))
        texts.append(f"{error_size(sizes.waves)} over {length_text(sizes.wave_reach, '.0f')}, levelling off")
    if sizes.short_waves:
        texts.append(f"{error_size(sizes.short_waves)} from point to point")
    label = labelled(
        "geometry.field", f"the other geometry errors, as an isotropic field: {'; '.join(texts)}"
    )
    white = np.full(len(probing.points), sizes.short_waves**2) + sum(
        size**2 * left for size, _, left in factors
    )
    smooth = [size * modes for size, modes, _ in factors if modes.any()]
    parts: list[Source] = [IsotropicField(**label, modes=np.concatenate(smooth))] if smooth else []
    return joined(label, parts + white_parts(label, probing.normals, np.sqrt(white)))


def rotation_effect(axis: int, about: int, positions: Floats, tips: Floats, stack: str) -> Floats:
    """The error (N, 3) for a unit rotation of the carriage `axis` about the axis `about`.

    The arm is the stylus, plus the travel of the carriages that follow this one in `stack` and so ride on it.
    """
    carried = ["xyz".index(name) for name in stack[stack.index("xyz"[axis]) + 1 :]]
    arm = tips.copy()
    arm[:, carried] += positions[:, carried]
    return np.cross(np.eye(3)[about], arm)


def squareness_effect(pair: tuple[int, int], positions: Floats, stack: str) -> Floats:
    """The error (N, 3) for a unit squareness error: the carried axis leans along the carrying one."""
    carrying, carried = sorted(pair, key=lambda axis: stack.index("xyz"[axis]))
    effect: Floats = -positions[:, carried, None] * np.eye(3)[carrying]
    return effect


def smooth_functions(position: Floats, travel: float, lowest: int) -> Floats:
    """Three Legendre polynomials (3, N) from degree `lowest`, whose random sum has rms one over the travel.

    The polynomial of degree n has the mean square 1 / (2n + 1), so each is scaled by √((2n + 1) / 3).
    """
    degrees = np.arange(lowest, lowest + 3)
    polynomials = legvander(2 * position / travel - 1, degrees[-1])[:, degrees]
    functions: Floats = (polynomials * np.sqrt((2 * degrees + 1) / 3)).T
    return functions


def _listed(sizes: tuple[float, ...], unit: Unit) -> str:
    """The sizes in this unit, for a description. Equal ones are shown once."""
    return ", ".join(unit.number(size) for size in (sizes if len(set(sizes)) > 1 else sizes[:1]))

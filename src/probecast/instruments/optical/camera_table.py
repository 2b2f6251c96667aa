"""The `camera` table of an instrument file: the parameters, and what is known of their distribution.

The parameters are strongly correlated. Their joint distribution is a Gaussian copula, whose marginals are normal,
kernel densities of the calibration's draws, or named distributions: the three hypotheses of Caja et al. (2016).
Draws that come from refitting can also be used as they are, which `refit_source` does.
"""

import base64
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, WithJsonSchema, model_validator

from probecast.arrays import Floats
from probecast.errors import InputError, located, unknown
from probecast.fields.low_rank import pivoted_factor
from probecast.imaging.camera import PARAMETERS, Camera
from probecast.schema import Length, Positive, Size, Table
from probecast.statistics.copula import GaussianCopula, split_covariance
from probecast.statistics.marginals import FEWEST_DRAWS, Family, KernelDensity, Named, fit_named
from probecast.units import LARGEST

Hypothesis = Literal["normal", "kernel-density", "named", "refits"]
MAX_DRAWS = 100_000
_COUNT = len(PARAMETERS)
_PIXEL_SIZES = [PARAMETERS.index(name) for name in ("K11", "K22")]
_SCALING = np.array(
    [name.startswith("K") for name in PARAMETERS]
)  # those that are proportional to the pixel size
_SAME_U = 0.05  # the share by which a parameter's stated u may differ from the covariance's
_Side = Annotated[int, Field(ge=16, le=100_000)]
_Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]
_Spread = Annotated[float, Field(ge=0, le=LARGEST)]


class CameraParameter(Table):
    value: _Number
    u: _Spread | None = None  # the standard deviation
    scale: _Spread | None = None  # of a t distribution; the half-width of a uniform or triangular one
    distribution: Family = "normal"
    dof: float | None = None

    @model_validator(mode="after")
    def _one_spread(self) -> Self:
        if self.u is not None and self.scale is not None:
            raise InputError("give u (the standard deviation) or scale, not both")
        self.marginal(0.0)
        return self

    def marginal(self, otherwise: float) -> Named:
        """Its distribution, with the standard deviation `otherwise` if none is given."""
        if self.scale is not None:
            return Named.from_scale(self.distribution, self.value, self.scale, self.dof)
        return Named(self.distribution, self.value, otherwise if self.u is None else self.u, self.dof)


class Residual(Table):
    """Distortion that the model leaves: a field with this standard deviation in x and in y."""

    u: Size
    range: Annotated[Length, Positive]  # at which its correlation has fallen to 1/e

    def modes(self, points: Floats) -> Floats:
        """Modes (k, n) at `points` (n, 2) that give the covariance u² exp(-(distance / range)²)."""
        places = (points @ [1, 1j]) / self.range
        return self.u * pivoted_factor(np.exp(-(np.abs(places[:, None] - places) ** 2)), 1e-8).T


class Target(Table):
    """A record of the grid. Its uncertainty is already in the covariance and the draws."""

    pitch: Annotated[Length, Positive]
    u_pitch: Size | None = None


class CameraTable(Table):
    size: tuple[_Side, _Side]  # columns and rows
    pixel_size: Annotated[Length, Positive] | None = None  # with u_pixel_size, in place of the parameters
    u_pixel_size: Size = 0.0
    target: Target | None = None
    covered: tuple[tuple[float, float], tuple[float, float]] | None = None  # columns and rows with dots
    residual: Residual | None = None
    parameters: dict[str, CameraParameter] = Field(default_factory=dict)
    covariance: tuple[tuple[_Number, ...], ...] | None = None
    draws: Annotated[Any, WithJsonSchema({"type": ["string", "array"]})] = Field(None, repr=False)
    refitted: bool = False  # whether each draw is a fit of the full model, and not of a linearised one

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.pixel_size is not None:
            if self.parameters or self.covariance is not None or self.draws is not None:
                raise InputError("give pixel_size, or parameters with their covariance and draws, not both")
        else:
            for name in self.parameters:
                if name not in PARAMETERS:
                    raise unknown("parameter", name, PARAMETERS)
            if not {"K11", "K22"} <= self.parameters.keys() or self.u_pixel_size:
                raise InputError("give the parameters K11 and K22 at least, or pixel_size and u_pixel_size")
        if np.abs(self.model.values[_PIXEL_SIZES]).min() < 1e-9:
            raise InputError("the pixel size (K11 and K22) cannot be zero")
        if self.model.folds():
            raise InputError("the distortion folds the image over; its terms are in powers of pixels")
        with located("covariance"):
            self._stated()
        with located("draws"):
            self._samples()
        if self.refitted and self.draws is None:
            raise InputError("refitted = true describes the draws, but there are none")
        return self

    @cached_property
    def model(self) -> Camera:
        values = Camera.ideal(self.pixel_size or 0.0, self.size).values
        for name, parameter in self.parameters.items():
            values[PARAMETERS.index(name)] = parameter.value
        return Camera(values, self.size)

    @property
    def pitch_known(self) -> bool:
        """Whether the table states an uncertainty of the scale, even one of zero."""
        if self.target is not None:
            return self.target.u_pitch is not None
        return "u_pixel_size" in self.model_fields_set or self._stated().marginals[0].u > 0

    @property
    def hypotheses(self) -> tuple[Hypothesis, ...]:
        """Those for which the table has the data."""
        if self.draws is None:
            return ("normal", "named")
        return ("normal", "kernel-density", "named", *(("refits",) if self.refitted else ()))

    def refits(self) -> Floats:
        """The parameters (n, 13) of the calibration's refits."""
        samples = self._samples()
        if samples is None or not self.refitted:
            raise InputError(
                'hypothesis = "refits" needs draws that were refitted; calibrate the camera again'
            )
        return samples

    def distribution(self, hypothesis: Hypothesis) -> GaussianCopula:
        """The parameters' joint distribution under one hypothesis about their marginals."""
        stated, samples = self._stated(), self._samples()
        if hypothesis == "normal":
            return GaussianCopula(
                tuple(Named("normal", m.mean, m.u) for m in stated.marginals), stated.factor
            )
        if hypothesis == "refits":
            raise ValueError("the refits are used as they are, and have no copula")
        if samples is not None:
            return GaussianCopula.from_draws(
                samples, fit_named if hypothesis == "named" else KernelDensity.of
            )
        if hypothesis == "named":
            return stated
        raise InputError("kernel-density marginals need the camera's draws")

    def _stated(self) -> GaussianCopula:
        """The distribution that `parameters` and `covariance` state. The draws stand in for a missing covariance."""
        values = self.model.values
        if self.pixel_size is not None:
            effect = np.where(_SCALING, values, 0.0) * self.u_pixel_size / self.pixel_size
            return GaussianCopula.normal(values, np.outer(effect, effect))
        u: Floats = np.zeros(_COUNT)
        correlation: Floats = np.eye(_COUNT)
        if self.covariance is not None:
            if {len(self.covariance), *map(len, self.covariance)} != {_COUNT}:
                raise InputError(f"expected {_COUNT} rows of {_COUNT}, in the order {', '.join(PARAMETERS)}")
            u, correlation = split_covariance(np.array(self.covariance))
        elif (samples := self._samples()) is not None:
            u, correlation = split_covariance(np.cov((samples - samples[0]).T))
        given = [
            self.parameters.get(n, CameraParameter(value=v)) for n, v in zip(PARAMETERS, values, strict=True)
        ]
        copula = GaussianCopula.of([p.marginal(own) for p, own in zip(given, u, strict=True)], correlation)
        for name, parameter, own in zip(PARAMETERS, given, u, strict=True):
            if u.any() and parameter.u is not None and abs(parameter.u - own) > _SAME_U * own:
                raise InputError(
                    f"it gives {name} a u of {own:.3g}, but parameters.{name}.u is {parameter.u:.3g}"
                )
        return copula

    def _samples(self) -> Floats | None:
        """The calibration's draws (n, 13), from rows of numbers or from the text of `pack_draws`."""
        if self.draws is None:
            return None
        samples: Floats
        try:
            if isinstance(self.draws, str):
                packed = np.frombuffer(base64.b64decode(self.draws, validate=True), "<f4").reshape(-1, _COUNT)
                samples = self.model.values + packed
            else:
                samples = np.array(self.draws, dtype=float).reshape(len(self.draws), _COUNT)
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"expected rows of {_COUNT} numbers, or the text that the calibration wrote"
            ) from None
        if not FEWEST_DRAWS <= len(samples) <= MAX_DRAWS or not (np.abs(samples) <= LARGEST).all():
            raise InputError(f"expected {FEWEST_DRAWS} to {MAX_DRAWS} draws, all finite")
        return samples


def pack_draws(draws: Floats, values: Floats) -> str:
    """Base64 of the draws' differences from `values`, row by row, as little-endian 32-bit floats."""
    return base64.b64encode((draws - values).astype("<f4").tobytes()).decode()

"""The instrument file of a mechanism: its nominal geometry, its noise, and what a calibration found."""

from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, ValidationInfo, WithJsonSchema, field_validator, model_validator

from probecast.arrays import Floats, given_floats
from probecast.errors import InputError, located, unknown
from probecast.formats.mechanism_readings import read_postures
from probecast.instruments.mechanism.arm import Arm
from probecast.instruments.mechanism.base import AnyMechanism
from probecast.instruments.mechanism.kinematics import Kinematics
from probecast.instruments.mechanism.machine import MOST_POINTS, Machine
from probecast.instruments.mechanism.two_cameras import TwoCameras
from probecast.schema import Angle, NotNegative, Size, Table, context_of
from probecast.units import LARGEST, quantity

_Quantity = Annotated[float, WithJsonSchema({"type": ["number", "string"]})]
_Share = Annotated[float, Field(ge=-LARGEST, le=LARGEST)]


class Parameter(Table):
    value: _Quantity | None = None  # by default the nominal one
    u: Annotated[_Quantity, NotNegative]
    correlation: dict[str, Annotated[float, Field(ge=-1, le=1)]] = Field(default_factory=dict)


class MechanismProbe(Table):
    noise: Size = 0.0


class Mechanism(AnyMechanism):
    file_keys: ClassVar[tuple[str, ...]] = ("postures",)

    cameras: TwoCameras | None = None
    arm: Arm | None = None
    encoders: Annotated[
        tuple[Annotated[Angle, NotNegative], ...], WithJsonSchema({"type": ["number", "string", "array"]})
    ] = (0.0,)
    probe: MechanismProbe = Field(default_factory=MechanismProbe)
    parameters: dict[str, Parameter] = Field(default_factory=dict)
    unidentified: dict[str, dict[str, _Share]] = Field(default_factory=dict)
    postures: Annotated[Any, WithJsonSchema({"type": ["string", "array"]})] = None

    @property
    def kinematics(self) -> Kinematics:
        return _kinematics(self.cameras, self.arm)

    def machine(self) -> Machine:
        kinematics = self.kinematics
        names, values = list(kinematics.parameters), kinematics.nominal.copy()
        u = np.zeros(len(names))
        for name, parameter in self.parameters.items():
            u[names.index(name)] = parameter.u
            if parameter.value is not None:
                values[names.index(name)] = parameter.value
        encoders = np.zeros(len(kinematics.home)) + self.encoders
        covariance = self._correlation(names) * np.outer(u, u)
        return Machine(
            kinematics=kinematics,
            values=values,
            covariance=covariance,
            encoders=encoders,
            probing=self.probe.noise,
            unidentified=self.unidentified,
            postures=self.postures,
        )

    def _correlation(self, names: list[str]) -> Floats:
        """The correlation matrix of the parameters `names`. Refuses one that is not positive semi-definite."""
        matrix = np.eye(len(names))
        for name, parameter in self.parameters.items():
            for other, r in parameter.correlation.items():
                with located(f"parameters.{name}.correlation"):
                    if other not in self.parameters or other == name:
                        raise unknown("other parameter", other, self.parameters.keys() - {name})
                    if self.parameters[other].correlation.get(name, r) != r:
                        raise InputError(f"{other} states another correlation with {name}; give it once")
                i, j = names.index(name), names.index(other)
                matrix[i, j] = matrix[j, i] = r
        if np.linalg.eigvalsh(matrix)[0] < -1e-9:
            raise InputError("these correlations cannot hold together; were they rounded?", key="parameters")
        return matrix

    @field_validator("encoders", mode="before")
    @classmethod
    def _one_for_all(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) or np.ndim(value) else (value,)

    @field_validator("parameters", mode="before")
    @classmethod
    def _read_parameters(cls, given: Any, info: ValidationInfo) -> Any:
        """Convert each value and u, whose dimension depends on the parameter's name."""
        if not isinstance(given, dict):
            return given
        if not info.data.keys() >= {"cameras", "arm"}:
            return {}  # the geometry has a fault of its own, which is the one to report
        kinds = _kinematics(info.data["cameras"], info.data["arm"]).parameters
        read = dict(given)
        for name, table in given.items():
            if name not in kinds:
                raise unknown("parameter", name, kinds)
            if isinstance(table, dict):
                with located(name):
                    keys = table.keys() & {"value", "u"}
                    read[name] = table | {
                        k: quantity(table[k], kinds[name], context_of(info).units) for k in keys
                    }
        return read

    @field_validator("postures", mode="before")
    @classmethod
    def _read_postures(cls, rows: Any, info: ValidationInfo) -> Floats:
        if isinstance(rows, str | Path):
            context = context_of(info)
            rows = read_postures(context.file(rows), context.messages)
        try:
            degrees = given_floats(rows)
        except (ValueError, TypeError, OverflowError):
            degrees = np.zeros(0)
        if degrees.ndim != 2 or len(degrees) > MOST_POINTS or not (np.abs(degrees) <= LARGEST).all():
            raise InputError(f"expected a file, or up to {MOST_POINTS} rows of readings in degrees")
        radians: Floats = np.radians(degrees)
        return radians

    @model_validator(mode="after")
    def _fits_the_geometry(self) -> Self:
        kinematics = self.kinematics
        joints = len(kinematics.home)
        if len(self.encoders) not in (1, joints):
            raise InputError(
                f"give one standard uncertainty, or one for each of the {joints} readings", key="encoders"
            )
        if self.postures is not None and self.postures.shape[1] != joints:
            raise InputError(
                f"{self.postures.shape[1]} readings a row, but the mechanism has {joints}", key="postures"
            )
        for name in (name for held, by in self.unidentified.items() for name in (held, *by)):
            if name not in kinematics.parameters:
                with located("unidentified"):
                    raise unknown("parameter", name, kinematics.parameters)
        self._correlation(list(kinematics.parameters))
        return self


def _kinematics(cameras: TwoCameras | None, arm: Arm | None) -> Kinematics:
    given = [table for table in (cameras, arm) if table is not None]
    if len(given) != 1:
        raise InputError("a mechanism needs its nominal geometry in one table, either cameras or arm")
    return given[0].kinematics()

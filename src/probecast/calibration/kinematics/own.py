"""Calibration of a mechanism that the user supplies as one Python function."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from probecast.arrays import Floats
from probecast.calibration.kinematics.fit import fit
from probecast.calibration.kinematics.observations import Observations
from probecast.errors import InputError
from probecast.instruments.mechanism.base import AnyMechanism
from probecast.instruments.mechanism.kinematics import Kinematics
from probecast.instruments.mechanism.machine import Machine
from probecast.units import LARGEST, uncertainty

MOST_PARAMETERS, MOST_READINGS = 500, 50


class OwnMechanism(AnyMechanism):
    calibrated: Any  # a Machine

    def machine(self) -> Machine:
        return self.calibrated


@dataclass(frozen=True)
class Calibration:
    """What `calibrate_kinematics` found. Parameters are in the units of the forward function."""

    values: Mapping[str, float]
    u: Mapping[str, float]  # of the identified parameters
    covariance: Floats  # in the order of `values`; zero for the unidentified
    unidentified: Mapping[str, str]  # held at their nominal values, with the reason
    residuals: Floats  # (n, 2 or 3), mm
    chi_square: float
    degrees_of_freedom: int
    warnings: tuple[str, ...]
    instrument: OwnMechanism  # for `make_task` and `load_task`

    def size_u(self, reference: ArrayLike, points: ArrayLike) -> Floats:
        """The u of the distance from `reference` to each of `points`; NaN at the reference and out of reach."""
        machine = self.instrument.machine()
        start, ends = _numbers("reference", reference), np.atleast_2d(_numbers("points", points))
        if start.shape != (machine.dimensions,) or ends.shape[1:] != start.shape:
            raise InputError(f"the reference and each of the points need {machine.dimensions} coordinates")
        return machine.size_u(start, ends)


def calibrate_kinematics(
    forward: Callable[..., ArrayLike],
    parameters: Mapping[str, float],
    readings: ArrayLike,
    artefact: ArrayLike,
    *,
    u_readings: ArrayLike,
    u_probing: float | str,
    u_artefact: float | str,
    u_scale: float | str = 0.0,
    poses: Sequence[object] | None = None,
    postures: ArrayLike | None = None,
) -> Calibration:
    """Calibrate any mechanism by generalised least squares, with the artefact's poses unknown.

    `forward(readings, **parameters)` takes readings (n, joints) to points (n, 2 or 3) in mm; `parameters` are
    the nominal values. Row i of `readings` probed the point `artefact[i]`, in the pose named `poses[i]`.
    `u_readings` is in the readings' units, one for all or one a joint. `postures` are the readings that were
    logged on the part, which matter if there are more joints than coordinates.
    """
    names, nominal = list(parameters), _numbers("parameters", list(parameters.values()))
    seen = Observations.of(
        _numbers("readings", readings), _numbers("artefact", artefact), poses,
        uncertainty("u_artefact", u_artefact), uncertainty("u_scale", u_scale, "ratio"),
    )  # fmt: skip
    joints, encoders = seen.readings.shape[1], _numbers("u_readings", u_readings)
    if nominal.ndim != 1 or not 1 <= len(names) <= MOST_PARAMETERS or not 1 <= joints <= MOST_READINGS:
        raise InputError(f"give 1 to {MOST_PARAMETERS} parameters, and 1 to {MOST_READINGS} readings a row")
    if encoders.shape not in ((), (joints,)) or (encoders < 0).any():
        raise InputError(
            f"give one standard uncertainty, or one for each of the {joints} readings", argument="u_readings"
        )
    logged = None if postures is None else _numbers("postures", postures)
    if logged is not None and (logged.shape[1:] != (joints,) or not len(logged)):
        raise InputError(f"expected rows of {joints} readings", argument="postures")
    kinematics = Kinematics(
        getattr(forward, "__name__", "mechanism"),
        lambda values, rows: np.asarray(forward(rows, **dict(zip(names, values, strict=True)))),
        dict.fromkeys(names, "ratio"),
        nominal,
        home=seen.readings[np.argmin(np.abs(seen.readings - np.median(seen.readings, axis=0)).sum(axis=1))],
    )
    found = fit(kinematics, seen, np.zeros(joints) + encoders, uncertainty("u_probing", u_probing))
    machine = found.machine
    if logged is None and joints <= machine.dimensions:
        logged = seen.readings  # only as starts, from which the one posture at each point is found
    u = dict(zip(names, np.sqrt(np.diag(machine.covariance)).tolist(), strict=True))
    return Calibration(
        values=dict(zip(names, machine.values.tolist(), strict=True)),
        u={name: size for name, size in u.items() if name not in found.unidentified},
        covariance=machine.covariance.copy(),
        unidentified=found.unidentified,
        residuals=found.residuals,
        chi_square=found.chi_square,
        degrees_of_freedom=found.degrees_of_freedom,
        warnings=found.warnings,
        instrument=OwnMechanism(name=kinematics.name, calibrated=replace(machine, postures=logged)),
    )


def _numbers(name: str, given: Any) -> Floats:
    try:
        array = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: expected numbers, in rows of equal length") from None
    if not (np.abs(array) <= LARGEST).all():
        raise InputError(f"{name}: not all are finite numbers of a usable size")
    return array

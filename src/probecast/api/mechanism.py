"""Calibrating a mechanism: one of the built-in kinds, or one that the user supplies as a Python function."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from probecast.api.options import FileData, Quantity, chosen_units, finite_numbers
from probecast.api.outputs import check_outputs, write_calibration
from probecast.api.results import KinematicsCalibration, MechanismCalibration
from probecast.arrays import Floats
from probecast.calibration.kinematics import record
from probecast.calibration.kinematics.fit import fit
from probecast.calibration.kinematics.observations import Observations
from probecast.errors import InputError, argument, located
from probecast.files import FileName, OpenFile, as_file, checksum, checksums, is_file
from probecast.formats.mechanism_readings import read_probings
from probecast.instruments.mechanism.instrument import Mechanism
from probecast.instruments.mechanism.kinematics import Kinematics
from probecast.instruments.mechanism.own import OwnMechanism
from probecast.process_state import single_threaded_blas
from probecast.results.header import listed
from probecast.schema import ReadContext
from probecast.tasks import entries
from probecast.tasks.instrument_file import instrument_table, read_instrument, with_warnings
from probecast.units import quantity, uncertainty

MOST_PARAMETERS, MOST_READINGS = 500, 50


@single_threaded_blas()
def calibrate_mechanism(
    readings: FileData,
    *,
    instrument: FileName | OpenFile | Mapping[str, Any] | entries.Instrument,
    u_artefact: Quantity,
    u_scale: Quantity = 0.0,
    units: str | None = None,
    map_from: str | Sequence[Quantity] | None = None,
    out: FileName | None = None,
) -> MechanismCalibration:
    """Find the parameters of an arm or of two line cameras, from readings on a calibrated artefact.

    This is the command ``calibrate kinematics``. For any other mechanism, use `calibrate_kinematics`.

    Parameters
    ----------
    readings : path, open file or DataFrame
        A table with the readings q1, q2, ..., the artefact's own x, y (and z), and optionally its pose.
    instrument : path, mapping or spec.Mechanism
        The nominal mechanism, with the noise of its encoders and of probing.
    u_artefact : quantity
        The standard uncertainty of each of the artefact's coordinates, as in ``"2 um"``.
    u_scale : quantity, default 0
        The standard uncertainty of the whole artefact's scale, as in ``"1 ppm"``.
    units : str, optional
        Of lengths that state none, in the table and in the arguments. The default is mm.
    map_from : sequence of quantities, optional
        Where the lengths of the size map start. By default at the most central calibration point.
    out : path, optional
        Write the instrument file here.

    Returns
    -------
    MechanismCalibration

    Raises
    ------
    InputError
        If a file cannot be read, or the calibration does not converge.

    Notes
    -----
    The method is that of Takamasu et al. (2008).
    """
    file, context = as_file(readings), ReadContext()
    nominal_file = as_file(instrument) if is_file(instrument) else None
    units = chosen_units(units)
    u_points, u_size = (
        uncertainty("u_artefact", u_artefact, units=units),
        uncertainty("u_scale", u_scale, "ratio"),
    )
    nominal = read_instrument(nominal_file or instrument, context)
    check_outputs(out, inputs=[file, *context.inputs])
    with located(nominal_file):
        if not isinstance(nominal, Mechanism):
            raise InputError('this takes an instrument with kind = "mechanism"')
        machine = nominal.machine()
        if not machine.probing:
            raise InputError("probe.noise is required, since it weights the observations")
    start = None if map_from is None else _point(map_from, machine.dimensions, units)
    rows = read_probings(file, len(machine.encoders), machine.dimensions, units)
    with located(file):
        seen = Observations.of(rows.readings, rows.artefact, rows.poses, u_points, u_size, rows.lines)
        found = fit(machine.kinematics, seen, machine.encoders, machine.probing)
    sizes = record.size_map(found, start)
    written = (
        instrument_table(nominal_file) if nominal_file else entries.instrument_entry(instrument).to_table()
    )
    written.pop("warnings", None)  # they belong to the calibration that this one replaces
    result = MechanismCalibration.model_validate(
        {
            **record.summary(found),
            "size_map": {
                "reference": sizes.reference.tolist(),
                "x": sizes.x.tolist(),
                "y": sizes.y.tolist(),
                "u": [[u if math.isfinite(u) else None for u in row] for row in listed(sizes.u)],
            },
            "probed": listed(found.points),
            "instrument": with_warnings(
                record.instrument_table(found, written), (*rows.messages, *found.messages)
            ),
            "messages": (*rows.messages, *found.messages),
            "inputs": checksums([file, *context.inputs]),
        }
    )
    if out is not None:
        origin = f"Calibrated from {file.name}, SHA-256 {checksum(file)}"
        write_calibration(result, out, result.instrument, origin)
    return result


def _point(given: str | Sequence[Quantity], dimensions: int, units: str) -> Floats:
    coordinates = given.split(",") if isinstance(given, str) else given
    with located(argument("map_from")):
        if len(coordinates) != dimensions:
            raise InputError(f"expected {dimensions} coordinates with commas between")
        return np.array([quantity(each, "length", units) for each in coordinates])


@single_threaded_blas()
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
) -> KinematicsCalibration:
    """Calibrate any mechanism by generalised least squares, with the artefact's poses unknown.

    Parameters
    ----------
    forward : callable
        ``forward(readings, **parameters)`` takes readings (n, joints) to points (n, 2 or 3) in mm.
    parameters : mapping of str to float
        The nominal values.
    readings : array_like, shape (n, joints)
    artefact : array_like, shape (n, 2 or 3)
        The calibrated point that each row of `readings` probed, in the artefact's own frame.
    u_readings : float or array_like
        The standard uncertainty of a reading, in its own unit: one for all, or one a joint.
    u_probing, u_artefact : quantity
        The standard uncertainties of a probing, and of each of the artefact's coordinates.
    u_scale : quantity, default 0
        The standard uncertainty of the whole artefact's scale, as in ``"1 ppm"``.
    poses : sequence, optional
        The name of the artefact's pose in each row. By default there is one pose.
    postures : array_like, shape (m, joints), optional
        The readings that were logged on the part. They matter if there are more joints than coordinates.

    Returns
    -------
    KinematicsCalibration

    Raises
    ------
    InputError
        If the arrays do not agree, or the calibration does not converge.
    """
    names, nominal = list(parameters), finite_numbers(list(parameters.values()), "parameters")
    seen = Observations.of(
        finite_numbers(readings, "readings"), finite_numbers(artefact, "artefact"), poses,
        uncertainty("u_artefact", u_artefact), uncertainty("u_scale", u_scale, "ratio"),
    )  # fmt: skip
    joints, encoders = seen.readings.shape[1], finite_numbers(u_readings, "u_readings")
    if nominal.ndim != 1 or not 1 <= len(names) <= MOST_PARAMETERS or not 1 <= joints <= MOST_READINGS:
        raise InputError(f"give 1 to {MOST_PARAMETERS} parameters, and 1 to {MOST_READINGS} readings a row")
    if encoders.shape not in ((), (joints,)) or (encoders < 0).any():
        raise InputError(
            f"give one standard uncertainty, or one for each of the {joints} readings", argument="u_readings"
        )
    logged = None if postures is None else finite_numbers(postures, "postures")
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
    return KinematicsCalibration(
        values=dict(zip(names, machine.values.tolist(), strict=True)),
        u={name: size for name, size in u.items() if name not in found.unidentified},
        covariance=machine.covariance.copy(),
        unidentified=found.unidentified,
        residuals=found.residuals,
        chi_square=found.chi_square,
        degrees_of_freedom=found.degrees_of_freedom,
        messages=found.messages,
        instrument=OwnMechanism(name=kinematics.name, calibrated=replace(machine, postures=logged)),
    )

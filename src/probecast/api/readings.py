"""Repeated readings of calibrated parts: the test of a stated U, and U by substitution."""

from dataclasses import asdict, dataclass
from typing import get_args

import numpy as np

from probecast.api.options import Data, Quantity, chosen_units, table_file
from probecast.api.results import ReadingsTest, Substitution
from probecast.arrays import Floats
from probecast.errors import InputError, argument, located, unknown
from probecast.files import File, checksums
from probecast.formats.readings import ReadingsFile, read_readings
from probecast.instruments.thermal import REFERENCE, ThermalBody
from probecast.messages import Messages
from probecast.results.header import changed, with_messages
from probecast.results.validation import Independent
from probecast.schema import parse
from probecast.studies.validation import readings as study
from probecast.studies.validation import substitution
from probecast.units import quantity, uncertainty

_FACTORS = (0.1, 100)  # the range of a coverage factor
_SMALLEST_U = 1e-12  # mm


@dataclass(frozen=True)
class _Given:
    """A table of readings, with each row's reference value and that value's U."""

    file: File
    table: ReadingsFile
    reference: Floats
    reference_expanded: Floats
    messages: Messages

    def amount(self, name: str, given: Quantity | None) -> float | None:
        return None if given is None else uncertainty(name, given, units=self.table.units)


def _read(
    readings: Data,
    *,
    reference: Quantity | None,
    reference_expanded: Quantity | None,
    factors: tuple[float, float],
    units: str | None,
    column: str | int | None,
) -> _Given:
    if not all(_FACTORS[0] <= factor <= _FACTORS[1] for factor in factors):
        raise InputError(f"`k` and `reference_k` must lie between {_FACTORS[0]} and {_FACTORS[1]}")
    units = chosen_units(units)
    with located(argument("reference")):
        value = None if reference is None else quantity(reference, "length", units)
    expanded = (
        None
        if reference_expanded is None
        else uncertainty("reference_expanded", reference_expanded, units=units)
    )
    file = table_file(readings, "readings", ["value"])
    table = read_readings(file, units, column)
    messages = Messages(table.table.messages)
    return _Given(
        file=file,
        table=table,
        reference=table.each("reference", value, messages),
        reference_expanded=table.each("reference_expanded", expanded, messages),
        messages=messages,
    )


def validate_readings(
    readings: Data,
    *,
    reference: Quantity | None = None,
    reference_expanded: Quantity | None = None,
    expanded: Quantity | None = None,
    u_random: Quantity | None = None,
    independent: Independent | None = None,
    k: float = 2.0,
    reference_k: float = 2.0,
    units: str | None = None,
    column: str | int | None = None,
) -> ReadingsTest:
    """Test a stated U against repeated measurements of calibrated parts: is it too small, or too large?

    Parameters
    ----------
    readings : path, open file, array or DataFrame
        Columns named reference, reference_expanded and expanded give each row its own.
    reference, reference_expanded : quantity, optional
        The calibrated value, and the calibration's U, as in ``"0.4 um"``.
    expanded : quantity, optional
        The U under test.
    u_random : quantity, optional
        The random part of u, as ``evaluate(task, only="random")`` gives it. It makes the test sharper.
    independent : {"readings", "parts"}, optional
        What met errors of its own, because the place, the styli and the conditions were changed for it. By default
        all readings may share their systematic errors, and then they can seldom prove that U is too large.
    k, reference_k : float, default 2
        The coverage factors of the measurement's U and of the calibration's.
    units : str, optional
        Of lengths that state none, in the table and in the arguments. The default is mm.
    column : str or int, optional
        The column of the readings, by its name or its number from 1.

    Returns
    -------
    ReadingsTest

    Raises
    ------
    InputError
        If the table cannot be read, or a value is given by neither a column nor an argument.

    Notes
    -----
    This is the physical test of ISO/TS 15530-4, with the two-sided test of Wojtyła et al. (2023).
    """
    if independent is not None and independent not in get_args(Independent):
        with located(argument("independent")):
            raise unknown("choice", str(independent), get_args(Independent))
    given = _read(
        readings,
        reference=reference,
        reference_expanded=reference_expanded,
        factors=(k, reference_k),
        units=units,
        column=column,
    )
    stated = given.table.each("expanded", given.amount("expanded", expanded), given.messages)
    if stated.min() < _SMALLEST_U:
        raise InputError("must be greater than zero", argument="expanded")
    rows = study.Readings(given.table.values, given.reference, given.reference_expanded, stated)
    random = given.amount("u_random", u_random)
    with located(argument("u_random")):
        verdict = study.judge(rows, k, reference_k, random, independent)
    return ReadingsTest.model_validate(
        {
            **{name: array.tolist() for name, array in vars(rows).items()},
            "passed": verdict.passed,
            "fraction": verdict.fraction,
            "scatter": verdict.scatter and asdict(verdict.scatter),
            "means": [asdict(mean) for mean in verdict.means],
            "two_sided": verdict.two_sided,
            "independent": independent,
            "en": verdict.en.tolist(),
            "messages": (*given.messages, *verdict.messages),
            "inputs": checksums([given.file]),
        }
    )


def substitute(
    readings: Data,
    *,
    reference: Quantity | None = None,
    reference_expanded: Quantity | None = None,
    temperature: Quantity | None = None,
    u_expansion: Quantity | None = None,
    u_bias: Quantity = 0.0,
    u_workpiece: Quantity = 0.0,
    k: float = 2.0,
    reference_k: float = 2.0,
    units: str | None = None,
    column: str | int | None = None,
) -> Substitution:
    """Give U from repeated measurements of a calibrated workpiece.

    Parameters
    ----------
    readings : path, open file, array or DataFrame
        At least 20 readings.
    reference, reference_expanded : quantity, optional
        The calibrated value, and the calibration's U, as in ``"0.4 um"``. Columns of these names may give them.
    temperature : float, optional
        The calibrated workpiece's mean temperature, in °C.
    u_expansion : quantity, optional
        The standard uncertainty of its expansion coefficient, as in ``"1 ppm/K"``. It goes with `temperature`.
    u_bias : quantity, default 0
        Any further standard uncertainty of the bias.
    u_workpiece : quantity, default 0
        The standard uncertainty from the production parts' spread in expansion, form and roughness.
    k, reference_k, units, column : optional
        As for `validate_readings`.

    Returns
    -------
    Substitution

    Raises
    ------
    InputError
        If the table cannot be read, or its rows are of several parts or have different references.

    Notes
    -----
    Following ISO 15530-3:2011, U = k √(u_cal² + u_p² + u_b² + u_w²), and the bias is corrected.
    """
    given = _read(
        readings,
        reference=reference,
        reference_expanded=reference_expanded,
        factors=(k, reference_k),
        units=units,
        column=column,
    )
    given.table.require_one_part()
    if np.ptp(given.reference) or np.ptp(given.reference_expanded):
        raise InputError(
            "the rows have different references; the method takes one calibrated workpiece", file=given.file
        )
    if (temperature is None) != (u_expansion is None):
        raise InputError("`temperature` and `u_expansion` go together")
    keys = {"temperature": REFERENCE if temperature is None else temperature, "u_expansion": u_expansion or 0}
    workpiece = parse(ThermalBody, {**keys, "compensated": True})
    length = float(given.reference[0])
    u_b = substitution.bias_uncertainty(length, workpiece, given.amount("u_bias", u_bias) or 0.0)
    u_w = given.amount("u_workpiece", u_workpiece) or 0.0
    with located(given.file):
        u_cal = float(given.reference_expanded[0]) / reference_k
        found = substitution.substitute(given.table.values, length, u_cal=u_cal, u_b=u_b, u_w=u_w, k=k)
    traced = changed(found, inputs=checksums([given.file]))
    return Substitution._of(with_messages(traced, first=given.messages))

"""Calibrating a tactile CMM from its length test."""

import datetime
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from probecast.api.options import Data, Quantity, checked_arguments, chosen_mpe, chosen_units, table_file
from probecast.api.outputs import check_outputs, write_calibration
from probecast.api.results import LengthTest
from probecast.arrays import Mask
from probecast.calibration import length_test as calibration
from probecast.errors import located
from probecast.files import FileName, checksum, checksums
from probecast.formats.length_test import LengthResults, read_length_results
from probecast.instruments.cmm.certificate import Measured
from probecast.instruments.cmm.data_sheet import TESTED_OFFSET
from probecast.instruments.instrument import Certificate
from probecast.instruments.mpe import Mpe
from probecast.messages import Messages
from probecast.results.calibration import Gauge, LengthError
from probecast.tasks.instrument_file import with_warnings
from probecast.units import uncertainty

_LEAST_OFFSET = 50.0  # mm: with less, a stylus counts as lying on the ram's axis


def calibrate_length_test(
    results: Data,
    *,
    mpe: str | float,
    expanded: Quantity = 0.0,
    probing_form: Quantity | None = None,
    scanning_form: Quantity | None = None,
    repeatability: Quantity | None = None,
    e150: Quantity | None = None,
    date: datetime.date | str | None = None,
    units: str | None = None,
    out: FileName | None = None,
) -> LengthTest:
    """Judge an ISO 10360-2 length test against the MPE, and describe the machine by its certificate.

    Parameters
    ----------
    results : path, open file, array or DataFrame
        A table with the columns length (calibrated), measured or error, and optionally position, the
        line's direction i, j, k, expanded and offset. An array has the two columns length and measured.
    mpe : str
        The maximum permissible error, in µm with L in mm, as in ``"1.8 + L/300"``.
    expanded : quantity, default 0
        The test's own expanded uncertainty, which narrows the limits and counts in every U.
    probing_form, scanning_form : quantity, optional
        The form errors that the certificate's probing and scanning tests found.
    repeatability : quantity, optional
        The certificate's R0. By default it is taken from the table's repeats.
    e150 : quantity, optional
        The largest error of the length test with a stylus offset of 150 mm, unless the table has those rows.
    date : date or str, optional
        Of the test, as in ``"2026-03-01"``.
    units : str, optional
        Of lengths that state none, in the table and in the arguments. The default is mm.
    out : path, optional
        Write the instrument file here.

    Returns
    -------
    LengthTest

    Raises
    ------
    InputError
        If the table cannot be read, or its errors are implausibly large or small.
    """
    file = table_file(results, "results", ["length", "measured"])
    check_outputs(out, inputs=[file])
    limit, units = chosen_mpe(mpe), chosen_units(units)
    guard = uncertainty("expanded", expanded, units=units)
    rows = read_length_results(file, units)
    figures = {
        "probing_form": probing_form,
        "scanning_form": scanning_form,
        "repeatability": repeatability,
        "e150": e150,
    }
    measured = checked_arguments(Measured, figures, units).model_dump(exclude_none=True)
    certificate = checked_arguments(Certificate, {"date": date}).model_dump(exclude_unset=True)
    has_offset = np.zeros(len(rows.errors), bool) if rows.offsets is None else rows.offsets >= _LEAST_OFFSET
    with located(file):
        test = calibration.checked(_part_of(rows, ~has_offset, limit, guard))
    messages = Messages((*rows.messages, *test.messages()))
    offset_failure = _offset_failure(test, _part_of(rows, has_offset, limit, guard), measured.get("e150"))
    passed = test.passed and not offset_failure
    if rows.offsets is not None and has_offset.any():
        at_150 = np.abs(rows.errors[has_offset]) * TESTED_OFFSET / rows.offsets[has_offset]
        measured["e150"] = max(measured.get("e150", 0.0), float(at_150.max()))
        messages.note(
            "length-test-offset-rows",
            f"{has_offset.sum()} measurements with a stylus offset count in the verdict and give e150; "
            "the other figures are of those without",
        )
    instrument = _instrument(test, measured, certificate if passed else {**certificate, "passed": False})
    instrument = with_warnings(instrument, messages)
    if not passed:
        text = f"the machine failed the test{offset_failure}, so the test narrows no U"
        messages.warn("length-test-failed", text)
    positions = test.positions or [None] * len(test.errors)
    errors = tuple(
        LengthError(length=length, error=error, position=position, outside=outside)
        for length, error, position, outside in zip(
            test.lengths.tolist(), test.errors.tolist(), positions, test.outside.tolist(), strict=True
        )
    )
    ratios = np.abs(test.ratios)
    result = LengthTest(
        mpe=str(limit),
        passed=passed,
        b=test.b,
        measurements=len(errors),
        outside=int(test.outside.sum()),
        largest_ratio=float(ratios.max()),
        largest=errors[ratios.argmax()],
        expanded=guard,
        gauges=_gauges(test),
        errors=errors,
        instrument=instrument,
        messages=tuple(messages),
        inputs=checksums([file]),
    )
    if out is not None:
        verdict = "passed" if passed else "FAILED"
        origin = f"From the length test in {file.name} ({verdict}), SHA-256 {checksum(file)}"
        write_calibration(result, out, result.instrument, origin)
    return result


def _part_of(rows: LengthResults, chosen: Mask, mpe: Mpe, expanded: float) -> calibration.LengthTest:
    """The test that the `chosen` measurements make. None of them is less uncertain than `expanded`."""
    own = np.zeros(len(chosen)) if rows.expanded is None else rows.expanded
    return calibration.LengthTest(
        mpe=mpe,
        lengths=rows.lengths[chosen],
        errors=rows.errors[chosen],
        positions=None if rows.positions is None else tuple(compress(rows.positions, chosen)),
        expanded=np.maximum(own[chosen], expanded),
        directions=None if rows.directions is None else rows.directions[chosen],
    )


def _offset_failure(test: calibration.LengthTest, offset: calibration.LengthTest, e150: float | None) -> str:
    """The words for the worst error with a stylus offset, if it fails. `e150` is allowed the longest gauge's MPE."""
    if not offset.passed:
        worst = np.argmax(np.abs(offset.errors) + offset.expanded - offset.limits)
        error, length = offset.errors[worst], offset.lengths[worst]
        return f" with a stylus offset, by an error of {1e3 * error:.3g} µm at {length:.3f} mm"
    if e150 is not None and replace(test, errors=np.full(len(test.errors), e150)).outside.all():
        return f" with a stylus offset, by an E150 of {1e3 * e150:.3g} µm"
    return ""


def _instrument(
    test: calibration.LengthTest, measured: dict[str, float], certificate: dict[str, Any]
) -> dict[str, Any]:
    table: dict[str, Any] = {"kind": "cmm", "mpe": str(test.mpe), "b": float(f"{test.b:.4g}")}
    if certificate:
        table["certificate"] = certificate
    if measured:
        table["measured"] = {key: calibration.in_micrometres(size) for key, size in measured.items()}
    return {**table, "length_test": test.table()}


def _gauges(test: calibration.LengthTest) -> tuple[Gauge, ...]:
    gauges, numbers, outside = [], test.gauges, test.outside
    for number, (length, b) in enumerate(test.b_by_length().items()):
        own = numbers == number
        errors = test.errors[own]
        gauges.append(
            Gauge(
                length=length,
                measurements=len(errors),
                mpe=float(test.mpe(length)),
                lowest=float(errors.min()),
                highest=float(errors.max()),
                b=b,
                outside=int(outside[own].sum()),
            )
        )
    return tuple(gauges)

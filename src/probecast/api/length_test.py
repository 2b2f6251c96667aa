"""Calibrating a tactile CMM from its length test."""

from pathlib import Path

import numpy as np

from probecast.api.options import Data, Quantity, chosen_mpe, chosen_units, table_file
from probecast.api.outputs import check_outputs
from probecast.api.results import LengthTest
from probecast.calibration import length_test as calibration
from probecast.errors import located
from probecast.files import FileName, checksum, checksums
from probecast.formats.length_test import read_length_results
from probecast.results.calibration import Gauge, LengthError
from probecast.tasks.instrument_file import write_instrument
from probecast.units import uncertainty


def calibrate_length_test(
    results: Data,
    *,
    mpe: str | float,
    expanded: Quantity = 0.0,
    units: str | None = None,
    out: FileName | None = None,
) -> LengthTest:
    """Judge an ISO 10360-2 length test against the MPE, and find the factor b in u = b × MPE.

    Parameters
    ----------
    results : path, open file, array or DataFrame
        A table with the columns length (calibrated), measured or error, and optionally position. An array has
        the two columns length and measured.
    mpe : str
        The maximum permissible error, in µm with L in mm, as in ``"1.8 + L/300"``.
    expanded : quantity, default 0
        The test's own expanded uncertainty, which narrows the limits.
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
    with located(file):
        test = calibration.length_test(limit, rows.lengths, rows.errors, rows.positions, guard)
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
        passed=test.passed,
        b=test.b,
        measurements=len(errors),
        outside=int(test.outside.sum()),
        largest_ratio=float(ratios.max()),
        largest=errors[ratios.argmax()],
        expanded=guard,
        gauges=_gauges(test),
        errors=errors,
        instrument={"kind": "cmm", "mpe": str(limit), "b": float(f"{test.b:.4g}")},
        messages=(*rows.messages, *test.messages()),
        inputs=checksums([file]),
    )
    if out is not None:
        verdict = "passed" if test.passed else "FAILED"
        origin = f"From the length test in {file.name} ({verdict}), SHA-256 {checksum(file)}"
        write_instrument(Path(out), result.instrument, "\n".join([origin, *result.warnings]))
    return result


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

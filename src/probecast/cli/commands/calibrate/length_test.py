"""`probecast calibrate length-test`"""

from pathlib import Path

import numpy as np

from probecast.calibration.length_test import length_test
from probecast.cli.options import InstrumentOut, JsonFile, RequiredMpe, Units, chosen_mpe, chosen_units
from probecast.cli.output import check_outputs, deliver
from probecast.errors import located
from probecast.files import checksum
from probecast.formats.length_test import read_length_results
from probecast.messages import texts
from probecast.report.length_test import plot_length_test, print_length_test
from probecast.tasks.instrument_file import write_instrument
from probecast.units import uncertainty


def command(
    file: Path,
    /,
    *,
    mpe: RequiredMpe,
    expanded: str = "0",
    units: Units = None,
    out: InstrumentOut = None,
    plot: Path | None = None,
    json: JsonFile = None,
) -> None:
    """Judge an ISO 10360-2 length test against the MPE, and find the factor b in u = b x MPE.

    Parameters
    ----------
    file
        A table with the columns length (calibrated), measured or error, and optionally position.
    expanded
        The test's own expanded uncertainty, which narrows the limits: "0.3 um".
    plot
        Draw the errors against the MPE in this PNG, SVG or PDF file.
    """
    check_outputs(out, json, plot=plot, inputs=[file])
    limit, units = chosen_mpe(mpe), chosen_units(units)
    guard = uncertainty("--expanded", expanded, units=units)
    results = read_length_results(file, units)
    with located(file):
        test = length_test(limit, results.lengths, results.errors, results.positions, guard)
    warnings = [*results.warnings, *texts(test.messages(), "warning")]
    if out is not None:
        verdict = "passed" if test.passed else "FAILED"
        origin = f"From the length test in {file.name} ({verdict}), SHA-256 {checksum(file)}"
        table = {"kind": "cmm", "mpe": str(limit), "b": float(f"{test.b:.4g}")}
        with located(out):
            write_instrument(out, table, "\n".join([origin, *warnings]))
    if plot is not None:
        plot_length_test(test, plot)
    data = {
        "format": 1,
        "mpe": str(limit),
        "passed": test.passed,
        "b": test.b,
        "measurements": len(test.errors),
        "outside": int(test.outside.sum()),
        "largest_ratio": float(np.abs(test.ratios).max()),
        "warnings": warnings,
    }
    deliver(data, json, lambda console: print_length_test(console, test), warnings)

"""`probecast substitute`"""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from probecast.cli.options import JsonFile
from probecast.cli.output import check_outputs, deliver
from probecast.cli.reading_options import ReadingOptions
from probecast.errors import InputError, located
from probecast.instruments.thermal import ThermalBody
from probecast.messages import Messages
from probecast.report.readings import print_substitution
from probecast.schema import parse
from probecast.studies.validation.readings import substitute


def command(
    file: Path,
    /,
    *,
    options: ReadingOptions | None = None,
    temperature: str | None = None,
    u_expansion: str | None = None,
    u_bias: str = "0",
    u_workpiece: str = "0",
    json: JsonFile = None,
) -> None:
    """Give U from repeated measurements of a calibrated workpiece (ISO 15530-3).

    Parameters
    ----------
    file
        A table of at least 20 readings.
    temperature
        The calibrated workpiece's mean temperature, in °C.
    u_expansion
        The standard uncertainty of its expansion coefficient, such as "1 ppm/K".
    u_bias
        Any further standard uncertainty of the bias.
    u_workpiece
        The standard uncertainty from the production parts' spread in expansion, form and roughness.
    """
    options = options or ReadingOptions()
    check_outputs(json, inputs=[file])
    table, references, expanded = options.read(file, messages := Messages())
    if np.ptp(references) or np.ptp(expanded):
        raise InputError(
            "the rows have different references; the method takes one calibrated workpiece", file=file
        )
    if (temperature is None) != (u_expansion is None):
        raise InputError("--temperature and --u-expansion go together")
    body = parse(
        ThermalBody, {"temperature": temperature or 20, "u_expansion": u_expansion or 0, "compensated": True}
    )
    u_b = np.hypot(body.from_expansion * references[0], options.amount("u-bias", u_bias) or 0.0)
    u_w = options.amount("u-workpiece", u_workpiece) or 0.0
    with located(file):
        found = substitute(
            table.values,
            float(references[0]),
            float(expanded[0]) / options.reference_k,
            float(u_b),
            u_w,
            options.k,
        )
    warnings = [*messages.warnings, *found.warnings]
    deliver(
        {"format": 1, **asdict(found), "warnings": warnings},
        json,
        lambda o: print_substitution(o, found),
        warnings,
    )

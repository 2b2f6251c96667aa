"""An edge threshold's calibration as text."""

from rich.console import Console

from probecast.report.rounding import with_unit
from probecast.report.text.console import say, table
from probecast.results.threshold import ThresholdRecord


def threshold_summary(found: ThresholdRecord) -> list[str]:
    return [
        f"The standard's {found.quantity} of {found.size:.7g} mm (u {with_unit(found.u_size)}) reads "
        f"{found.measured:.7g} mm at the middle of the step, with a blur of {found.blur:.2f} px.",
        f"It reads true at a threshold of {100 * found.threshold:.2f} %, with u = {100 * found.u_threshold:.2g} %.",
        f"At this light and focus, the threshold adds u = {with_unit(found.u_later_size)} to a size.",
    ]


def print_threshold(out: Console, found: ThresholdRecord) -> None:
    say(out, "\n".join(threshold_summary(found)) + "\n")
    largest_first = sorted(found.budget.items(), key=lambda item: -item[1])
    out.print(
        table(["Source", "u of the threshold (%)"], [(name, f"{100 * u:.2g}") for name, u in largest_first])
    )

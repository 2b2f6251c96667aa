"""The computer-aided test in the terminal."""

from rich.console import Console

from probecast.report.rounding import with_unit
from probecast.report.text.console import plain, say, table
from probecast.results.validation import Coverage, Share, Validation

_HEADINGS = ["Characteristic", "Interval holds, %", "y ± U holds, %", "Mean error", "Mean U", "Verdict"]


def print_validation(out: Console, validation: Validation) -> None:
    out.print(table(_HEADINGS, (_row(*item) for item in validation.characteristics.items()), left=(0, 5)))
    say(
        out,
        f"\n{validation.trials} trials of {validation.runs} runs, seed {validation.seed}. "
        "In brackets are the 95 % confidence limits.",
    )
    for name, reason in validation.skipped.items():
        say(out, f"Not tested: {name}: {reason}")
    for note in validation.notes:
        say(out, f"note: {note}", "dim")
    if validation.passed:
        say(out, "Passed: no interval holds the truth significantly less often than 95 %.", "bold green")
    else:
        failed = [name for name, each in validation.characteristics.items() if not each.passed]
        say(out, f"Failed: the stated uncertainty of {', '.join(failed)} is not validated.", "bold red")


def _row(name: str, found: Coverage) -> list[object]:
    means = ("" if size is None else with_unit(size, found.unit) for size in (found.mean_error, found.mean_U))
    lost = f", {found.failed_trials} trials without a result" if found.failed_trials else ""
    verdict = plain(f"passed{lost}") if found.passed else plain(f"FAILED{lost}", "red")
    return [name, _share(found.interval), _share(found.expanded), *means, verdict]


def _share(share: Share) -> str:
    low, high = share.limits
    return (
        "" if share.coverage is None else f"{100 * share.coverage:.1f} ({100 * low:.1f} … {100 * high:.1f})"
    )

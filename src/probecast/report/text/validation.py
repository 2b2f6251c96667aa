"""The tests of a stated U, and the budget of a substitution, as text."""

from collections import Counter
from collections.abc import Mapping

from rich.console import Console

from probecast.report.rounding import Style, shown_in, with_unit
from probecast.report.text.console import plain, say, table
from probecast.results.validation import (
    Coverage,
    ReadingsRecord,
    Share,
    SimulationRecord,
    SubstitutionRecord,
    TwoSidedTest,
    TwoSidedVerdict,
)
from probecast.shown_units import TaskUnit

_HEADINGS = ["Characteristic", "Interval holds, %", "y ± U holds, %", "Mean error", "Mean U", "Verdict"]
_MOST_ROWS = 60
_MOST_MEANS = 10  # those that come closest to their limits, or exceed them most
_PART_HEADINGS = ["Reference, mm", "Readings", "RMS error", "Over the expected", "95 % limits", "U is"]
# What a pass means, by the verdict of the two-sided test.
_PASSED: Mapping[TwoSidedVerdict, str] = {
    "consistent": "Passed: the readings are consistent with the stated U.",
    "too large": "Passed, but the stated U is too large: the errors are significantly smaller than it expects.",
    "possibly too large": "Passed, but the stated U is possibly too large. Do not lower it on these readings: "
    "errors that they share may have been small by chance.",
    "possibly too small": "Passed, but the stated U is possibly too small: the errors are larger than it expects, "
    "though chance may explain it, since their scatter and means are within their limits.",
}


def print_validation(out: Console, validation: SimulationRecord) -> None:
    rows = (_row(name, each, validation.task_unit) for name, each in validation.characteristics.items())
    out.print(table(_HEADINGS, rows, left=(0, 5)))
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


def _row(name: str, found: Coverage, task_unit: TaskUnit) -> list[object]:
    unit = shown_in(found.unit, task_unit)
    means = ("" if size is None else with_unit(size, unit) for size in (found.mean_error, found.mean_U))
    lost = f", {found.failed_trials} trials without a result" if found.failed_trials else ""
    verdict = plain(f"passed{lost}") if found.passed else plain(f"FAILED{lost}", "red")
    return [name, _share(found.interval), _share(found.expanded), *means, verdict]


def _share(share: Share) -> str:
    low, high = share.limits
    return (
        "" if share.coverage is None else f"{100 * share.coverage:.1f} ({100 * low:.1f} … {100 * high:.1f})"
    )


def print_readings(out: Console, verdict: ReadingsRecord) -> None:
    style = Style.suiting(1.0, min(verdict.expanded))
    by_size = sorted(range(len(verdict.en)), key=lambda row: -verdict.en[row])
    rows = []
    for row in sorted(by_size[:_MOST_ROWS]):
        value, error = verdict.values[row], verdict.values[row] - verdict.reference[row]
        rows.append([row + 1, style.number(value), style.number(error), f"{verdict.en[row]:.2f}"])
    out.print(table(["Reading", "Value, mm", "Error, mm", "E_n"], rows, left=()))
    largest = f" The {_MOST_ROWS} largest are shown." if len(verdict.en) > _MOST_ROWS else ""
    say(out, f"\nE_n is at most 1 for {verdict.fraction:.0%} of {len(verdict.en)} readings.{largest}")
    if scatter := verdict.scatter:
        say(
            out,
            f"Scatter: {scatter.ratio:.2f} times what U allows, with {scatter.dof} degrees of freedom "
            f"(chi-square p = {scatter.p:.2g}): {_outcome(scatter.passed)}",
        )
    for mean in sorted(verdict.means, key=lambda test: -abs(test.error) / test.limit)[:_MOST_MEANS]:
        say(
            out,
            f"Mean error at {mean.reference:.10g} mm: {with_unit(mean.error)}, "
            f"against ±{with_unit(mean.limit)}: {_outcome(mean.passed)}",
        )
    if verdict.two_sided:
        _print_two_sided(out, verdict, verdict.two_sided)
    finding = verdict.two_sided.verdict if verdict.two_sided else "consistent"
    if verdict.passed:
        say(out, _PASSED[finding], "bold green" if finding == "consistent" else "bold yellow")
    else:
        say(out, "Failed: the stated U is too small for these readings.", "bold red")
    if finding == "possibly too large" and verdict.independent != "readings":
        say(
            out,
            "If the place, the styli and the conditions changed with every reading, set `independent` to readings.",
        )


def _print_two_sided(out: Console, record: ReadingsRecord, test: TwoSidedTest) -> None:
    line = (
        f"Two-sided test: the rms error of {with_unit(test.rms_error)} is {test.ratio:.2f} times what U expects "
        f"(95 % limits {_limits(test)}), with {test.dof:.1f} degrees of freedom (p = {test.p:.2g}"
    )
    say(
        out,
        line
        + (
            ")"
            if record.independent == "readings"
            else f"; {test.p_independent:.2g} if all were independent)"
        ),
    )
    parts = [(mean, mean.two_sided) for mean in record.means if mean.two_sided]
    if not parts:
        return
    shown = sorted(parts, key=lambda part: part[1].p_independent)[:_MOST_ROWS]
    rows = (
        [
            f"{mean.reference:.10g}",
            mean.readings,
            with_unit(own.rms_error),
            f"{own.ratio:.2f}",
            _limits(own),
            own.verdict,
        ]
        for mean, own in sorted(shown, key=lambda part: part[0].reference)
    )
    out.print()
    out.print(table(_PART_HEADINGS, rows, left=(5,)))
    counts = ", ".join(
        f"{word} for {count}" for word, count in Counter(own.verdict for _, own in parts).most_common()
    )
    most = f" The {_MOST_ROWS} that differ most are shown." if len(parts) > _MOST_ROWS else ""
    say(
        out, f"\nOf {len(parts)} parts, U is {counts}. Chance alone marks some, at least one in twenty.{most}"
    )


def _limits(test: TwoSidedTest) -> str:
    return " … ".join(f"{limit:.2f}" for limit in test.limits)


def _outcome(passed: bool) -> str:
    return "passed" if passed else "FAILED"


def print_substitution(out: Console, found: SubstitutionRecord) -> None:
    inputs = {
        "u_cal": "the calibration", "u_p": f"the procedure, from {found.readings} readings",
        "u_b": "the bias", "u_w": "the production parts' spread",
    }  # fmt: skip
    rows = ([name, text, with_unit(getattr(found, name))] for name, text in inputs.items())
    out.print(table(["Input", "Of", "u"], rows, left=(0, 1)))
    style = Style.suiting(1.0, found.U)
    say(out, f"\nU = {style.number(found.U)} mm (k = {found.k:g}), following ISO 15530-3:2011.", "bold")
    say(out, f"It holds once the bias of {style.number(found.bias)} mm is subtracted from each result.")

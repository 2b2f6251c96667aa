"""The results of many parts as one table in the terminal."""

from rich.console import Console

from probecast.report.console import say, table
from probecast.report.terminal import summary_cells
from probecast.results.evaluation import Result

_COLUMNS = ("Characteristic", "Value ± U", "95 % interval", "Limits", "Decision")


def print_batch(out: Console, results: dict[str, Result], failed: dict[str, str]) -> None:
    rows: list[list[object]] = []
    for part, result in results.items():
        for name, estimate in result.characteristics.items():
            cells = summary_cells(name, estimate)
            rows.append([part, *(cells[column] for column in _COLUMNS)])
        rows += [[part, name, "", "", "", "not evaluated"] for name in result.skipped]
    rows += [[part, "", "", "", "", "not evaluated"] for part in failed]
    out.print(table(["Part", *_COLUMNS], rows, left=(0, 1, 5)))
    say(out, f"\n{len(results)} parts evaluated, {len(failed)} not.")

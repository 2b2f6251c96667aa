"""`probecast init`"""

from pathlib import Path

from rich.console import Console

from probecast.cli.options import JsonFile, MpeText, Units, chosen_mpe
from probecast.cli.output import check_outputs, deliver
from probecast.errors import InputError
from probecast.files import write_whole
from probecast.geometry.element import Shape
from probecast.report.text.console import say, table
from probecast.tasks.draft import draft_task


def command(
    *files: Path,
    out: Path = Path("task.toml"),
    mpe: MpeText = None,
    shape: Shape | None = None,
    units: Units = None,
    json: JsonFile = None,
) -> None:
    """Write a commented task file for your point files.

    Parameters
    ----------
    files
        Point files, each with one feature, or with several that a column names.
    out
        The task file to write. It must not exist.
    shape
        The shape of every feature. By default each is guessed.
    """
    if not files:
        raise InputError("name at least one point file, as in `probecast init bore.csv`")
    check_outputs(out, json, inputs=files)
    if out.exists():
        raise InputError("exists already; give another name with --out", file=out)
    formula = None if mpe is None else chosen_mpe(mpe)
    draft = draft_task(files, out.parent, formula, shape, units)
    write_whole(out, draft.text.encode(errors="replace"))

    def show(console: Console) -> None:
        console.print(table(["Feature", "Shape"], draft.shapes.items(), left=(0, 1)))
        todo = "Check the shapes" if formula else "Fill in your machine's mpe, check the shapes"
        say(console, f"\nWrote {out}. {todo}, add the limits, and run: probecast evaluate {out}")

    deliver(
        {"format": 1, "task": str(out), "features": draft.shapes, "warnings": draft.warnings},
        json,
        show,
        draft.warnings,
    )

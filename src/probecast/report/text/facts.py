"""Plain lists of facts: a fitted element, a file's contents, and a first task."""

from collections.abc import Iterable
from typing import Any

from rich.console import Console

from probecast.report.rounding import Style, small_unit
from probecast.report.text.console import counted, say, table
from probecast.report.text.model_tables import MODEL_TABLES, print_model_tables
from probecast.results.contents import ContentsRecord, DraftRecord
from probecast.results.fit import FitRecord
from probecast.results.header import Header

_MOST_LISTED = 40
_KINDS = {
    "points": "a list of points", "profile": "a planar profile", "height-map": "a height map",
    "cloud": "a point cloud", "image": "an image", "qif": "a QIF file", "model": "a CAD model",
    "results": "results without points", "task": "a task", "instrument": "an instrument", "result": "a result",
}  # fmt: skip


def print_fit(out: Console, fit: FitRecord) -> None:
    def numbers(values: Iterable[float], places: int) -> str:
        return ", ".join(f"{value:z.{places}f}" for value in values)

    rows = [("centre" if fit.shape in ("circle", "sphere") else "point", f"{numbers(fit.point, 6)} mm")]
    if fit.direction is not None:
        rows.append(
            ("normal" if fit.shape in ("plane", "circle") else "direction", numbers(fit.direction, 8))
        )
    if fit.normal is not None:
        rows.append(("normal", numbers(fit.normal, 8)))
    if fit.diameter is not None:
        where = " at that point" if fit.shape == "cone" else ""
        rows.append(("diameter", f"{fit.diameter:.6f} mm{where}"))
    if fit.angle is not None:
        rows.append(("full angle", f"{fit.angle:.6f}°"))
    rows.append(("form", f"{fit.form:.6f} mm ({fit.form * 1e3:.3f} µm)"))
    _print(out, f"{fit.criterion} {fit.shape} of {counted(fit.points, 'point')}", rows, fit.notes)


def print_draft(out: Console, draft: DraftRecord) -> None:
    out.print(table(["Feature", "Shape"], draft.features.items(), left=(0, 1)))
    todo = "Check the shapes" if draft.mpe else "Fill in your machine's mpe, check the shapes"
    say(out, f"\nWrote {draft.task}. {todo}, add the limits, and run: probecast evaluate {draft.task}")


def print_contents(out: Console, contents: ContentsRecord) -> None:
    rows = []
    is_model = contents.tolerances is not None
    apart = {*Header.model_fields, "file", "kind", *(MODEL_TABLES if is_model else ())}
    for key, value in contents.model_dump(mode="json", exclude=apart).items():
        if key == "extent":
            rows += [(axis, f"{low:.9g} … {high:.9g} mm") for axis, (low, high) in value.items()]
        elif value not in (None, [], {}):
            rows.append((key.replace("_", " "), _shown(key, value)))
    _print(out, f"{contents.file}: {_KINDS[contents.kind]}", rows, contents.notes)
    if is_model:
        print_model_tables(out, contents)


def _shown(key: str, value: Any) -> str:
    if key in ("rms", "rms_levelled", "resolution"):
        return _length(value)
    if key in ("pitch", "probe_radii"):
        return (" × " if key == "pitch" else ", ").join(map(_length, value[:_MOST_LISTED]))
    if key == "standard":
        return str(value).upper()
    if key == "solids":
        return _listed([f"{name}: {counted(faces, 'face')}" for name, faces in value.items()], "\n")
    if key == "grey":
        return f"{value[0]:g} … {value[1]:g}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return _listed([f"{name}: {_entry(entry)}" for name, entry in value.items()], "\n")
    return _listed(value, ", ") if isinstance(value, list) else str(value)


def _entry(entry: Any) -> str:
    if not isinstance(entry, dict):
        return str(entry)
    style = Style.suiting(entry["value"], entry["U"], entry["unit"])
    return f"{style.number(entry['value'])} ± {style.number(entry['U'])} {style.unit} (k = {entry['k']:.3g})"


def _listed(items: list[str], separator: str) -> str:
    more = [f"and {len(items) - _MOST_LISTED} more"] if len(items) > _MOST_LISTED else []
    return separator.join(items[:_MOST_LISTED] + more)


def _length(size: float) -> str:
    unit, scale = small_unit(size)
    return f"{size * scale:.7g} {unit}"


def _print(out: Console, title: str, rows: list[tuple[str, str]], notes: Iterable[str]) -> None:
    width = max(len(name) for name, _ in rows)
    say(out, title, "bold")
    for name, value in rows:
        say(out, f"  {name:{width}}  " + value.replace("\n", "\n" + " " * (width + 4)))
    for note in notes:
        say(out, f"note: {note}", "dim")

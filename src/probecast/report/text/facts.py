"""Plain lists of facts for the terminal: a fitted element, and a file's contents."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console

from probecast.report.rounding import Style, small_unit
from probecast.report.text.console import say

if TYPE_CHECKING:
    from probecast.api.inspection import Contents

_MOST_LISTED = 40
_KINDS = {
    "points": "a list of points", "profile": "a planar profile", "height-map": "a height map",
    "cloud": "a point cloud", "image": "an image", "qif": "a QIF file", "task": "a task",
    "instrument": "an instrument", "result": "a result",
}  # fmt: skip


def print_fit(out: Console, fit: Mapping[str, Any]) -> None:
    def numbers(values: Iterable[float], places: int) -> str:
        return ", ".join(f"{round(value, places) + 0.0:.{places}f}" for value in values)

    shape, count = fit["shape"], fit["points"]
    rows = [("centre" if shape in ("circle", "sphere") else "point", f"{numbers(fit['point'], 6)} mm")]
    if "direction" in fit:
        name = "normal" if shape in ("plane", "circle") else "direction"
        rows.append((name, numbers(fit["direction"], 8)))
    if "normal" in fit:
        rows.append(("normal", numbers(fit["normal"], 8)))
    if "diameter" in fit:
        rows.append(("diameter", f"{fit['diameter']:.6f} mm" + " at that point" * (shape == "cone")))
    if "angle" in fit:
        rows.append(("full angle", f"{fit['angle']:.6f}°"))
    rows.append(("form", f"{fit['form']:.6f} mm ({fit['form'] * 1e3:.3f} µm)"))
    _print(out, f"{fit['criterion']} {shape} of {count} point{'s' * (count > 1)}", rows, fit["notes"])


def print_contents(out: Console, path: Path, contents: "Contents") -> None:
    rows = []
    for key, value in contents.facts.items():
        if key == "extent":
            rows += [(axis, f"{low:.9g} … {high:.9g} mm") for axis, (low, high) in value.items()]
        elif key != "kind" and value not in (None, [], {}):
            rows.append((key.replace("_", " "), _shown(key, value)))
    _print(out, f"{path}: {_KINDS[contents.facts['kind']]}", rows, contents.notes)


def _shown(key: str, value: Any) -> str:
    if key in ("rms", "rms_levelled", "resolution"):
        return _length(value)
    if key in ("pitch", "probe_radii"):
        return (" × " if key == "pitch" else ", ").join(map(_length, value[:_MOST_LISTED]))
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
    more = [f"and {len(items) - _MOST_LISTED} more"] * (len(items) > _MOST_LISTED)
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

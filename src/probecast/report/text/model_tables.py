"""The tables of a CAD model's datums, tolerances and dimensions."""

from collections.abc import Iterable, Mapping, Sequence

from rich.console import Console

from probecast.report.text.console import counted, say, table
from probecast.results.contents import ContentsRecord
from probecast.results.model_contents import ListedDimension, ListedOnGeometry, ListedTarget

MODEL_TABLES = (
    "datums",
    "datum_faces",
    "targets",
    "tolerances",
    "dimensions",
    "others",
)  # the keys that are shown here

_MOST_NAMED = 4  # faces in a cell; the JSON has all


def print_model_tables(out: Console, model: ContentsRecord) -> None:
    datums = model.datum_faces or {}
    targets, tolerances, dimensions = model.targets or (), model.tolerances or (), model.dimensions or ()
    datum_rows = [
        (label, _named(faces), "\n".join(_target(each) for each in targets if each.datum == label))
        for label, faces in datums.items()
    ]
    _print_table(out, ("Datum", "Faces", "Targets (mm)"), datum_rows)
    tolerance_rows = [
        (each.name, each.type, _number(each.tolerance), " | ".join(each.datums), *_last_cells(each))
        for each in tolerances
    ]
    _print_table(out, ("Tolerance", "Type", "mm", "Datums", "Modifiers", "On"), tolerance_rows)
    dimension_rows = [
        (each.name, each.caption, each.type, _nominal(each), _limits(each), *_last_cells(each))
        for each in dimensions
    ]
    _print_table(
        out, ("Dimension", "Caption", "Type", "Nominal", "Limits", "Modifiers", "On"), dimension_rows
    )
    every = (*tolerances, *dimensions, *(model.others or ()))
    _print_clauses(out, "Cannot be evaluated as it stands", {each.name: each.obstacles for each in every})
    _print_clauses(out, "Remarks", {each.name: each.remarks for each in every})


def _print_table(out: Console, headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Without the columns that are empty."""
    if not rows:
        return
    kept = [column for column in range(len(headings)) if any(row[column] for row in rows)]
    cells = ([row[column] for column in kept] for row in rows)
    say(out, "")
    out.print(table([headings[column] for column in kept], cells, left=range(len(kept))))


def _print_clauses(out: Console, title: str, clauses: Mapping[str, Sequence[str]]) -> None:
    if any(clauses.values()):
        say(out, f"\n{title}", "bold")
    for name, each in clauses.items():
        if each:
            say(out, f"  {name}: {'; '.join(each)}")


def _number(value: float | None) -> str:
    return "" if value is None else f"{value:z.7g}"


def _numbers(values: Iterable[float], separator: str) -> str:
    return separator.join(map(_number, values))


def _named(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return " ".join(names[:_MOST_NAMED]) + more


def _target(target: ListedTarget) -> str:
    parts = (
        f"{target.name}: {target.kind}",
        _numbers(target.size, " × "),
        f"at {_numbers((round(each, 3) for each in target.centre), ', ')}" if target.centre else "",
        f"on {_named(target.faces)}" if target.faces else "",
    )
    return " ".join(filter(None, parts))


def _last_cells(annotation: ListedOnGeometry) -> tuple[str, str]:
    """Its modifiers, and what it points to."""
    parts = (
        _named(annotation.faces),
        counted(len(annotation.edges), "edge") if annotation.edges else "",
        counted(annotation.curves, "curve") if annotation.curves else "",
    )
    return ", ".join(annotation.modifiers), ", ".join(filter(None, parts))


def _nominal(dimension: ListedDimension) -> str:
    return "" if dimension.nominal is None else _number(dimension.nominal) + _unit(dimension)


def _limits(dimension: ListedDimension) -> str:
    lower, upper = _number(dimension.lower), _number(dimension.upper)
    if not (lower or upper):
        return ""
    limits = f"{lower} … {upper}" if lower and upper else f"at least {lower}" if lower else f"at most {upper}"
    return limits + _unit(dimension)


def _unit(dimension: ListedDimension) -> str:
    return " mm" if dimension.unit == "mm" else "°"

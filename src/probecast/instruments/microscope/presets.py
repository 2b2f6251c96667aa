"""Published variograms, and a user's own, by name."""

from typing import Any

from probecast.errors import InputError, unknown
from probecast.formats.toml_file import read_toml
from probecast.schema import ReadContext

MAX_PRESET_BYTES = 50_000

# Moroni, Syam and Petrò (2018), from single scans on one focus-variation instrument. The paper labels the
# sills µm, but they are variances. The wire was scanned with a 10x lens, and the others with a 5x.
PRESETS = {
    name: {"model": model, "sill": f"{sill} um^2", "range": f"{length} um", "origin": "published"}
    for name, model, sill, length in (
        ("aluminium", "exponential", 31, 114),
        ("stainless-steel", "exponential", 2.8, 56),
        ("titanium", "gaussian", 3.9, 18),
        ("steel-wire", "gaussian", 34.4, 14.8),
    )
}


def named_table(key: str, name: str, context: ReadContext) -> tuple[Any, str]:
    """The table `key` of a preset or of another instrument file, and the units of its bare numbers."""
    if not name.lower().endswith(".toml"):
        if key != "variogram":
            raise InputError("expected a table, or the name of an instrument file (.toml) that has one")
        if name not in PRESETS:
            raise InputError(f"{unknown('preset', name, PRESETS)} (a file of your own must end in .toml)")
        return PRESETS[name], "mm"
    path = context.file(name)
    document = read_toml(path, MAX_PRESET_BYTES)
    inner = document.get("instrument")
    table = inner if isinstance(inner, dict) else document
    if not isinstance(table.get(key), dict):
        raise InputError(f"there is no {key} table in it", file=path)
    return table[key], str(table.get("units", document.get("units", "mm")))


def warnings_in(name: str, context: ReadContext) -> list[Any]:
    """The warnings of the instrument file `name`. One that cannot be read has none; `named_table` says why."""
    if not name.lower().endswith(".toml"):
        return []
    try:
        document = read_toml(context.file(name), MAX_PRESET_BYTES)
    except InputError:
        return []
    inner = document.get("instrument")
    warnings = (inner if isinstance(inner, dict) else document).get("warnings")
    return warnings if isinstance(warnings, list) else []

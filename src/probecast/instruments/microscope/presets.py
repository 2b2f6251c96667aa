"""Published variograms and contributors, and a user's own, by name."""

from collections.abc import Mapping
from typing import Any

from probecast.errors import InputError, unknown
from probecast.formats.commented_findings import with_commented_findings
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

# The same paper's ranges of the residual sigma, in µm, for the influences that it found significant.
_CONTRIBUTORS = {
    "peak or valley shape": 2.2,
    "lateral resolution": 3,
    "exposure time": 0.3,
    "contrast": 0.2,
    "stitching": 0.9,
    "magnification": 1.3,
    "orientation": 3,
    "drift": 2,
}
CONTRIBUTOR_PRESETS = {
    f"moroni-2018-{surface}": {
        name: f"{size} um" for name, size in {"illumination": light, **_CONTRIBUTORS}.items()
    }
    for surface, light in (("diffuse", 0.5), ("specular", 1))
}


def named_table(key: str, name: str, context: ReadContext) -> tuple[Any, str]:
    """The table `key` of a preset or of another instrument file, and the units of its bare numbers."""
    if not name.lower().endswith(".toml"):
        presets = PRESETS if key == "variogram" else CONTRIBUTOR_PRESETS
        if name not in presets:
            raise InputError(f"{unknown('preset', name, presets)} (a file of your own must end in .toml)")
        return presets[name], "mm"
    path = context.file(name)
    document = read_toml(path, MAX_PRESET_BYTES)
    inner = document.get("instrument")
    table = inner if isinstance(inner, dict) else document
    if not isinstance(table.get(key), dict):
        raise InputError(f"there is no {key} table in it", file=path)
    return table[key], str(table.get("units", document.get("units", "mm")))


def is_contributor_preset(contributors: Mapping[str, float]) -> bool:
    """Whether these names and sizes in mm are a preset's. They are told by value, so also in a copied table."""
    written = {name: f"{1e3 * size:.6g} um" for name, size in contributors.items()}
    return written in CONTRIBUTOR_PRESETS.values()


def warnings_in(name: str, context: ReadContext) -> list[Any]:
    """The warnings of the instrument file `name`. One that cannot be read has none; `named_table` says why."""
    if not name.lower().endswith(".toml"):
        return []
    try:
        file = context.file(name)
        document = read_toml(file, MAX_PRESET_BYTES)
        inner = document.get("instrument")
        warnings = with_commented_findings(inner if isinstance(inner, dict) else document, file).get(
            "warnings"
        )
    except InputError:
        return []
    return warnings if isinstance(warnings, list) else []

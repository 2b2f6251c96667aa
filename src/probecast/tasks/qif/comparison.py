"""Which of our results a QIF file's own values are compared with."""

from dataclasses import replace

from probecast.errors import InputError
from probecast.formats.qif.document import numbers, text
from probecast.tasks.qif.conversion import Converted
from probecast.tasks.qif.entries import Entry
from probecast.tasks.qif.writer import Places
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.model import build_model
from probecast.tolerancing.part import Features

_MOST_DECIMALS = 20


def as_in_the_file(ruled: Converted, plain: Converted, features: Features) -> dict[str, Characteristic]:
    """Further results without limits, by the file's own criteria, to which `ruled` then refers the file's values.

    A standard's rule gives another value than the file's, and that is no disagreement. `plain` is the same
    part without those rules.
    """
    affected = [name for name in ruled.placed if _may_differ(ruled.entries[name]) and name in plain.placed]
    own = plain.characteristics(features)
    wanted = {key: own[key] for name in affected for key in plain.placed[name].values}
    try:
        evaluable = build_model(features, wanted, lenient=True, warns=False).characteristics if wanted else {}
    except InputError:
        return {}
    found = {}
    for name in affected:
        values = {}
        for key, value in plain.placed[name].values.items():
            further = f"{key} (file's criteria)"
            if key in evaluable and further not in ruled.placed:
                found[further] = own[key].model_copy(update={"tolerance": None, "limits": None})
                values[further] = value
        if values:
            ruled.placed[name] = replace(ruled.placed[name], values=values)
    return found


def _may_differ(entry: Entry) -> bool:
    """Whether a standard's rules can change its value. They leave alone what lies in the file's coordinates."""
    is_as_probed = not (entry.datums or entry.moves) and entry.table["type"] in ("coordinate", "profile")
    return entry.rules.standard is not None and not is_as_probed


def reported_values(places: Places) -> tuple[dict[str, float], dict[str, float]]:
    """The file's own values and their rounding, by the names of our results, in millimetres or radians."""
    values = [(placed, name, value) for placed in places.placed for name, value in placed.values.items()]
    # Writers drop trailing zeros, so the longest value decides.
    written = [len(text(value, ".").partition(".")[2]) for _, _, value in values]
    decimals = min(max(written, default=0), _MOST_DECIMALS)
    reported, steps = {}, {}
    for placed, name, value in values:
        scale = places.document.scale(value, placed.callout.unit_kind, pmi=True)
        reported[name] = float(numbers(value, placed.callout.measurements[0], 1)[0] * scale)
        steps[name] = scale / 10**decimals
    return reported, steps

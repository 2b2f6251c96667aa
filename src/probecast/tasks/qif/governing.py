"""The further results by the rules of the standard that a QIF file itself names, such as "NAME (ASME)"."""

from collections.abc import Mapping
from dataclasses import replace

from probecast.errors import InputError
from probecast.messages import Messages
from probecast.schema import Standard
from probecast.tasks.qif.conversion import Converted
from probecast.tasks.qif.entries import Entry
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.model import build_model
from probecast.tolerancing.part import Features

_SAME = 1e-5  # mm: values that are nearer than this differ only by the solvers' steps


def by_own_standard(
    main: Converted, ruled: Converted, standard: Standard, features: Features, messages: Messages
) -> dict[str, Characteristic]:
    """The results of `ruled` that have limits, and whose values are not those of `main`.

    `ruled` is the same part under the standard's rules for axes, datums and material. What is added, or cannot
    be, is entered in the statuses of `main`.
    """
    plain, own = main.characteristics(features), ruled.characteristics(features)
    governed = {
        key: own[key]
        for name, entry in ruled.entries.items()
        if _is_governed(entry)
        for key in entry.results(name)
        if key in plain and (own[key].tolerance is not None or own[key].limits)
    }
    before = _values(features, {key: plain[key] for key in governed}, Messages())
    after = _values(features, governed, messages)
    # One that the rule cannot evaluate stays, and is listed with its reason.
    added = {
        key: governed[key] for key in before if key not in after or abs(after[key] - before[key]) > _SAME
    }
    skipped = {key: reason for key, reason in ruled.skipped.items() if key not in main.skipped}
    names = {key: f"{key} ({standard.upper()})" for key in (*added, *skipped)}
    if clash := sorted({*plain, *main.skipped}.intersection(names.values())):
        raise InputError(f"the name {clash[0]!r} of an added result is that of another characteristic")
    main.skipped.update({names[key]: reason for key, reason in skipped.items()})
    for name, placed in main.placed.items():
        by_rule = ruled.placed[name].statuses if name in ruled.placed else {}
        statuses = {
            owner: (*parts, *(names[key] for key in by_rule.get(owner, (name,)) if key in names))
            for owner, parts in placed.statuses.items()
        }
        main.placed[name] = replace(placed, statuses=statuses)
    return {names[key]: each for key, each in added.items()}


def _is_governed(entry: Entry) -> bool:
    """Whether a rule for axes, datums or material bears on it. Sizes are added by themselves."""
    kind: str = entry.table["type"]
    is_related = bool(entry.datums) or kind == "position"
    return is_related and kind != "coordinate"


def _values(
    features: Features, characteristics: Mapping[str, Characteristic], messages: Messages
) -> dict[str, float]:
    """The measured values of those that have one. Where a rule cannot be applied, `messages` gets the warning."""
    if not characteristics:
        return {}
    try:
        model = build_model(features, characteristics, lenient=True)
    except InputError:
        return {}
    messages.extend(each for each in model.setup.messages if each.code == "rule-not-applied")
    return dict(zip(model.characteristics, model.values.tolist(), strict=True))

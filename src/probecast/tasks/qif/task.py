"""A QIF results file as a task, built from the same tables as a task file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from probecast.errors import InputError, located, unknown
from probecast.files import File, checksums, folder_of
from probecast.formats.qif.document import Document, text
from probecast.formats.toml_file import FIRST_FORMAT
from probecast.messages import Messages
from probecast.schema import ReadContext
from probecast.shown_units import is_inch
from probecast.simulation.settings import Progress
from probecast.tasks.build import LoadedTask, build_task
from probecast.tasks.instrument_file import read_instrument
from probecast.tasks.qif.callouts import read_callouts
from probecast.tasks.qif.comparison import as_in_the_file, reported_values
from probecast.tasks.qif.conversion import Converted, convert
from probecast.tasks.qif.drawing import Drawing
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.frames import Frames
from probecast.tasks.qif.governing import by_own_standard
from probecast.tasks.qif.standard import has_envelope_principle, named_standard
from probecast.tasks.qif.stated import LONGEST_NAME
from probecast.tasks.qif.unreported import with_unreported
from probecast.tasks.qif.writer import Places
from probecast.tasks.spec import Conditions, spec_of

LARGEST_PART_WITHOUT_UNITS = 5000.0  # mm; a larger part suggests that the numbers are not metres


@dataclass(frozen=True, kw_only=True, repr=False)
class QifTask(LoadedTask):
    places: Places  # where `write_qif` puts the results


def load_qif(
    path: File,
    instrument: Any = None,
    *,
    datums: Sequence[str] = (),
    part: str | None = None,
    progress: Progress | None = None,
    conditions: Conditions | None = None,
) -> QifTask:
    """The task of one measured part.

    `datums` names the features that set up the file's coordinates. `part` is a number or a serial number.
    """
    document, messages, instrument_context = Document(path), Messages(), ReadContext()
    chosen = None if instrument is None else read_instrument(instrument, instrument_context)
    with located(path), np.errstate(all="ignore"):
        features = PartFeatures(document, _chosen_part(document, part, messages), messages)
        callouts = with_unreported(features, list(read_callouts(document, features.part, messages)))
        for lists in (document.root.find("Characteristics"), features.part):
            if lists is not None:
                document.understood(lists)
        named = (conditions or {}).get("standard")
        own = None if named else named_standard(document, messages)
        drawing = Drawing(
            features,
            callouts,
            named or own or "iso",
            by_standard=bool(named),
            keeps_algorithms=not named,
            has_envelope_principle=has_envelope_principle(document),
        )
        frames = Frames(drawing, datums)
        converted = convert(frames)
        converted.require_any()
        if datums and frames.takers.isdisjoint(converted.entries):
            messages.warn(
                "qif-datums-unused",
                "the given datums are not used: no evaluated characteristic lacks its own",
            )
        # The same part by the other criteria: the file's under the user's standard, or else its own standard's.
        otherwise = replace(drawing, by_standard=not named, keeps_algorithms=True)
        other = convert(Frames(otherwise, datums)) if named or own else Converted()
        entries = [*converted.entries.values(), *other.entries.values()]
        _check_units(features)
        model = text(document.root, "Product/PartSet/Part/ModelNumber")[:LONGEST_NAME]
        title = f"{model} ({path.name})" if model else path.name
        keys = {
            "format": FIRST_FORMAT,  # so that no standard replaces the file's criteria unless the user names it
            "assume": "cautious",
            "name": title,
            "features": features.needed(name for entry in entries for name in entry.features),
            "characteristics": {name: converted.entries[name].table for name in converted.placed},
        }
        task = build_task(spec_of(keys, folder_of(path), path), chosen, progress, conditions)
        characteristics = converted.characteristics(task.features)
        if named:
            characteristics |= as_in_the_file(converted, other, task.features)
        elif own:
            characteristics |= by_own_standard(converted, other, own, task.features, messages)
        skipped = [callout for callout in callouts if callout.name not in converted.placed]
        places = Places(document, features.part, list(converted.placed.values()), skipped)
        reported, steps = reported_values(places)
    task = replace(
        task,
        characteristics=characteristics,
        inputs={**task.inputs, **checksums(instrument_context.inputs, folder_of(path))},
        path=path if isinstance(path, Path) else None,
        spec=None,
        in_inches=is_inch(document.scale(document.root, pmi=True)),
        lenient=True,
        skipped=converted.skipped,
        reported=reported,
        reported_steps=steps,
        messages=(*messages, *task.messages, *instrument_context.messages),
    )
    return QifTask(**vars(task), places=places)


def _chosen_part(document: Document, wanted: str | None, messages: Messages) -> Element:
    """The MeasurementResults of the `wanted` part, or else of the first that has points."""
    parts = document.parts
    if not parts:
        raise InputError(
            "the file holds no measurement results, and so no points; export the results with points"
        )
    with_points = [
        part
        for part in parts
        if any(part.find(f".//{tag}") is not None for tag in ("MeasuredPointSet", "MeasurePoint"))
    ]
    if not with_points:
        count = sum(len(results) for part in parts for results in part.iter("CharacteristicMeasurements"))
        raise InputError(
            f"the file holds {count} results but no measured points, from which an uncertainty could be found; "
            "export it again with the points"
        )
    if wanted is None:
        if len(parts) > 1:
            number = parts.index(with_points[0]) + 1
            messages.warn(
                "qif-several-parts",
                f"the file holds {len(parts)} parts, and only number {number} is evaluated; see `part`",
            )
        return with_points[0]
    names = {str(number): part for number, part in enumerate(parts, 1)}
    for part in parts:
        component = document.lookup(part.findtext("ActualComponentIds/Id"), "ActualComponent")
        names.setdefault(text(component, "SerialNumber"), part)
    names.pop("", None)
    if wanted not in names:
        raise unknown("part", wanted, names)
    if names[wanted] not in with_points:
        raise InputError(f"part {wanted} has no measured points")
    messages.note("qif-part-chosen", f"part {parts.index(names[wanted]) + 1} of the {len(parts)} in the file")
    return names[wanted]


def _check_units(features: PartFeatures) -> None:
    if features.document.length_unit:
        return
    reach = max(
        np.abs(table["points"][:, :3]).max() for table in features.tables.values() if "points" in table
    )
    if reach > LARGEST_PART_WITHOUT_UNITS:
        raise InputError(
            f"the file declares no unit of length, which in QIF means metres, but its points then reach "
            f"{reach / 1000:.4g} m; add FileUnits with the LinearUnit"
        )
    features.messages.warn(
        "qif-unit-missing", "the file declares no unit of length, so lengths without one are taken as metres"
    )

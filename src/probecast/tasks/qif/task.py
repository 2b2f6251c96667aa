"""A QIF results file as a task, built from the same tables as a task file."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError, located, unknown
from probecast.files import File, checksums, folder_of
from probecast.formats.qif.document import Document
from probecast.formats.toml_file import FIRST_FORMAT
from probecast.messages import Messages
from probecast.schema import ReadContext
from probecast.shown_units import is_inch, wording_in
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
from probecast.tasks.qif.outlines import has_points
from probecast.tasks.qif.records import drawn_in, model_number, qif_stamp, serial_of, with_part_number
from probecast.tasks.qif.standard import has_envelope_principle, named_standard
from probecast.tasks.qif.unreported import with_unreported
from probecast.tasks.qif.without_points import read_without_points
from probecast.tasks.qif.writer import Places
from probecast.tasks.reported.task import Supplied, ending_on_faulty_sampling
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
    sampling: Any = None,
    geometry: LoadedTask | None = None,
) -> QifTask:
    """The task of one measured part.

    `datums` names the features that set up the file's coordinates. `part` is a number or a serial number.
    A part without points keeps the file's values. `sampling`, a TOML file or a mapping, then says how its features
    were probed, and `geometry` supplies those that the file does not describe.
    """
    document, messages, instrument_context = Document(path), Messages(), ReadContext()
    chosen = None if instrument is None else read_instrument(instrument, instrument_context)
    with located(path):
        results = _chosen_part(document, part, messages)
    if not has_points(results):
        supplied = Supplied.of(chosen, instrument_context, sampling, geometry, conditions)
        return _without_points(path, document, results, messages, datums, supplied)
    if sampling is not None or geometry is not None:
        raise InputError(
            "`sampling` and `geometry` go with results without points, and it has points", file=path
        )
    with located(path), np.errstate(all="ignore"):
        features = PartFeatures(document, results, messages)
        callouts = with_unreported(features, list(read_callouts(document, features.part, messages)))
        document.check_lists(features.part)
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
        _check_units(
            document, [table["points"] for table in features.tables.values() if "points" in table], messages
        )
        keys = {
            "format": FIRST_FORMAT,  # so that no standard replaces the file's criteria unless the user names it
            "assume": "cautious",
            "name": _title(document, path),
            "features": features.needed(name for entry in entries for name in entry.features),
            "characteristics": {name: converted.entries[name].table for name in converted.placed},
        }
        task = build_task(
            spec_of(keys, folder_of(path), path),
            chosen,
            progress,
            conditions,
            stamp=qif_stamp(document, results),
        )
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
        in_inches=_is_in_inches(document),
        lenient=True,
        skipped=converted.skipped,
        reported=reported,
        reported_steps=steps,
        messages=(*messages, *task.messages, *instrument_context.messages),
    )
    return _with_records(task, places)


def _with_records(task: LoadedTask, places: Places) -> QifTask:
    with wording_in(task.shown_unit):
        drawn = drawn_in(places, [*task.characteristics, *task.skipped])
    task = replace(task, head=with_part_number(task.head, places.document), drawn=drawn)
    return QifTask(**vars(task), places=places)


def _without_points(
    path: File,
    document: Document,
    part: Element,
    messages: Messages,
    datums: Sequence[str],
    supplied: Supplied,
) -> QifTask:
    with ending_on_faulty_sampling(), located(path), np.errstate(all="ignore"):
        in_inches = _is_in_inches(document)
        with wording_in("in" if in_inches else "mm"):
            reported, places = read_without_points(document, part, messages, datums, supplied)
        _check_units(document, [each.feature.points for each in reported.stand_ins.laid.values()], messages)
        task = reported.task(
            path,
            title=_title(document, path),
            inputs=[path],
            in_inches=in_inches,
            stamp=qif_stamp(document, part),
        )
    return _with_records(task, places)


def _title(document: Document, path: File) -> str:
    model = model_number(document)
    return f"{model} ({path.name})" if model else path.name


def _is_in_inches(document: Document) -> bool:
    return is_inch(document.scale(document.root, pmi=True))


def _chosen_part(document: Document, wanted: str | None, messages: Messages) -> Element:
    """The MeasurementResults of the `wanted` part, or else of the first that has points, or else the first."""
    parts = document.parts
    if not parts:
        raise InputError(
            "the file holds no measurement results, and so no points; export the results with points"
        )
    if wanted is None:
        first = next((part for part in parts if has_points(part)), parts[0])
        if len(parts) > 1:
            number = parts.index(first) + 1
            messages.warn(
                "qif-several-parts",
                f"the file holds {len(parts)} parts, and only number {number} is evaluated; see `part`",
            )
        return first
    names = {str(number): part for number, part in enumerate(parts, 1)}
    for part in parts:
        names.setdefault(serial_of(document, part), part)
    names.pop("", None)
    if wanted not in names:
        raise unknown("part", wanted, names)
    messages.note("qif-part-chosen", f"part {parts.index(names[wanted]) + 1} of the {len(parts)} in the file")
    return names[wanted]


def _check_units(document: Document, points: Iterable[Floats], messages: Messages) -> None:
    if document.length_unit:
        return
    reach = max((np.abs(each[:, :3]).max() for each in points), default=0.0)
    if reach > LARGEST_PART_WITHOUT_UNITS:
        raise InputError(
            f"the file declares no unit of length, which in QIF means metres, but its points then reach "
            f"{reach / 1000:.4g} m; add FileUnits with the LinearUnit"
        )
    messages.warn(
        "qif-unit-missing", "the file declares no unit of length, so lengths without one are taken as metres"
    )

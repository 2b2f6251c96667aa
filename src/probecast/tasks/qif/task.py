"""A QIF results file as a task, built from the same tables as a task file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from probecast.errors import InputError, located, unknown
from probecast.files import File, checksums, folder_of
from probecast.formats.qif.document import Document, Kind, NotEvaluable, flag, text
from probecast.formats.toml_file import FIRST_FORMAT
from probecast.messages import Messages
from probecast.schema import ReadContext, parse
from probecast.shown_units import is_inch
from probecast.simulation.settings import Progress
from probecast.tasks.build import LoadedTask, build_task, read_characteristic
from probecast.tasks.instrument_file import read_instrument
from probecast.tasks.qif import characteristics as tables
from probecast.tasks.qif.alignment import FileCoordinate
from probecast.tasks.qif.callouts import Callout, read_callouts
from probecast.tasks.qif.datums import supplied_datums
from probecast.tasks.qif.features import PartFeatures
from probecast.tasks.qif.pairs import PAIRS, pair_table
from probecast.tasks.qif.related import RELATED, RelatedTables
from probecast.tasks.qif.stated import LONGEST_NAME
from probecast.tasks.qif.writer import Places
from probecast.tasks.spec import Conditions, spec_of

LARGEST_PART_WITHOUT_UNITS = 5000.0  # mm; a larger part suggests that the numbers are not metres
_MOST_REASONS = 10  # in the error of a file of which nothing can be evaluated
_MOST_DECIMALS = 20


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
        callouts = list(read_callouts(document, features.part, messages))
        related = RelatedTables(features, callouts, supplied_datums(features, datums))
        found, skipped = _all_tables(related)
        used = [name for table in found.values() for name in _features_of(table)]
        _check_units(features)
        model = text(document.root, "Product/PartSet/Part/ModelNumber")[:LONGEST_NAME]
        title = f"{model} ({path.name})" if model else path.name
        keys = {
            "format": FIRST_FORMAT,  # so that no standard replaces the file's criteria unless the user names it
            "assume": "cautious",
            "name": title,
            "features": features.needed(used),
            "characteristics": found,
        }
        task = build_task(spec_of(keys, folder_of(path), path), chosen, progress, conditions)
        file_coordinates = {
            name: parse(FileCoordinate, own) for name, own in related.coordinates.items() if name in found
        }
        places = Places(document, features.part)
        reported = {}
        for callout in callouts:
            # Under a material requirement the file's value is the deviation, before the bonus is taken off.
            name = f"{callout.name}.deviation" if "material" in found.get(callout.name, ()) else callout.name
            if callout.measurement is not None and name in task.characteristics:
                places.measurements[callout.name], places.values[callout.name] = callout.measurement, name
                if (value := tables.reported(features, callout)) is not None:
                    reported[name] = value
        steps = _steps(places, {callout.name: callout.unit_kind for callout in callouts})
    task = replace(
        task,
        characteristics={**task.characteristics, **file_coordinates},
        inputs={**task.inputs, **checksums(instrument_context.inputs, folder_of(path))},
        path=path if isinstance(path, Path) else None,
        spec=None,
        in_inches=is_inch(document.scale(document.root, pmi=True)),
        lenient=True,
        skipped=skipped,
        reported=reported,
        reported_steps=steps,
        messages=(*messages, *task.messages, *instrument_context.messages),
    )
    return QifTask(**vars(task), places=places)


def _features_of(table: tables.Table) -> list[str]:
    """The features that a characteristic's table names, with its datums."""
    toleranced = table["features"] if "features" in table else [table["feature"]]
    return [*toleranced, *table.get("datums", ())]


def _all_tables(related: RelatedTables) -> tuple[dict[str, tables.Table], dict[str, str]]:
    """The tables of the characteristics that can be evaluated, and the reasons of the others."""
    found: dict[str, tables.Table] = {}
    skipped = {}
    for callout in related.callouts:
        try:
            found |= dict(_tables(related, callout))
        except NotEvaluable as reason:
            skipped[callout.name] = str(reason)
            continue
        if further := tables.further_requirement(callout.definition(related.features.document)):
            skipped[f"{callout.name} (further requirement)"] = f"not supported: {further}"
    if not found:
        reasons = "; ".join(f"{name}: {reason}" for name, reason in list(skipped.items())[:_MOST_REASONS])
        raise InputError(f"no characteristic can be evaluated: {reasons or 'the file has none'}")
    if related.supplied and all(table.get("datums") is not related.supplied for table in found.values()):
        related.features.messages.warn(
            "qif-datums-unused", "the given datums are not used: no evaluated characteristic lacks its own"
        )
    return found, skipped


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


def _tables(related: RelatedTables, callout: Callout) -> Iterator[tuple[str, tables.Table]]:
    """The name and table of a callout, and then those of its envelope requirement if it has one."""
    features, document, kind = related.features, related.features.document, callout.kind
    definition = callout.definition(document)
    own = [features.of(element) for element in callout.features(document)]
    tables.check_supported(definition, callout.nominal(document))
    if not own:
        raise NotEvaluable("the file does not say which feature it applies to")
    if kind in PAIRS and (len(own) > 1 or kind != "Width"):
        table = pair_table(features, callout, own)
    elif len(own) > 1:
        raise NotEvaluable(f"one result for {len(own)} features is not supported")
    elif kind in tables.FORMS:
        table = tables.form_table(features, callout, own[0])
    elif kind in tables.SIZES:
        table = tables.size_table(features, callout, own[0])
    elif kind in RELATED:
        table = related.table(callout, own[0])
    elif kind == "Angle" and own[0].shape == "cone":
        table = tables.cone_angle_table(features, callout, own[0])
    else:
        raise NotEvaluable(f"the type {kind!r:.60} on a feature of type {own[0].kind!r:.60} is not supported")
    yield callout.name, _checked(table)
    if definition.find("LimitsAndFitsSpecification") is not None:
        features.messages.warn(
            "qif-fit-class",
            "its limits are given only as a fit class, so there is no decision",
            characteristic=callout.name,
        )
    if flag(definition, "EnvelopeRequirement") and table["type"] in ("diameter", "width"):
        plain = {key: value for key, value in table.items() if key not in ("criterion", "statistic")}
        yield f"{callout.name} (envelope)", _checked(plain | {"envelope": True})


def _steps(places: Places, kinds: dict[str, Kind]) -> dict[str, float]:
    """The rounding of each reported value. Writers drop trailing zeros, so the longest value decides."""
    found = {name: measurement.find("Value") for name, measurement in places.measurements.items()}
    values = {name: value for name, value in found.items() if value is not None}
    written = [len(text(value, ".").partition(".")[2]) for value in values.values()]
    decimals = min(max(written, default=0), _MOST_DECIMALS)
    return {
        places.values[name]: places.document.scale(value, kinds[name], pmi=True) / 10**decimals
        for name, value in values.items()
    }


def _checked(table: tables.Table) -> tables.Table:
    """The table, if it is valid. Otherwise its characteristic is skipped, not the file."""
    try:
        read_characteristic(table, ReadContext(), "")
    except InputError as error:
        raise NotEvaluable(str(error)) from None
    return table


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

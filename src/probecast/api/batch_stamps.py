"""Which part each file of a batch holds, and when that was measured."""

import datetime
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from probecast.messages import Messages, listed
from probecast.results.evaluation import EvaluationRecord
from probecast.results.process import FEWEST_PARTS, PartStamp
from probecast.tasks.batch import data_files

_MOST_NOTES = 10  # each part's own are in its result


def stamps_of(
    parts: Mapping[str, EvaluationRecord], folder: Path, messages: Messages
) -> dict[str, PartStamp]:
    """Each part's stamp: in the order of their times if all files state one, and else of their names."""
    stamps = {name: _stamp(part, folder / name) for name, part in parts.items()}
    if repeated := [
        serial for serial, count in Counter(each.serial for each in stamps.values()).items() if count > 1
    ]:
        messages.warn(
            "serial-repeated",
            f"several files have the serial number {listed(repeated)}, and each counts as a part",
        )
    unread = [
        each.about(file=name)
        for name, part in parts.items()
        for each in part.messages
        if each.code == "stamp-unread"
    ]
    messages.extend(unread[:_MOST_NOTES])
    if undated := [name for name, stamp in stamps.items() if stamp.date_from == "changed"]:
        which = "each file" if len(undated) == len(stamps) else f"each of {listed(undated)}"
        if len(stamps) >= FEWEST_PARTS:  # with fewer, nothing rests on their order
            messages.note(
                "parts-undated",
                f"{which} has no date, so its time is that of its last change, and the parts go by their names",
            )
        return stamps
    return dict(sorted(stamps.items(), key=lambda entry: (entry[1].date, entry[1].time or datetime.time())))


def _stamp(part: EvaluationRecord, measurement: Path) -> PartStamp:
    document = part.document
    serial = document.serial or (measurement.name if measurement.is_dir() else measurement.stem)
    date, time = document.date, document.time
    if date is None:
        changed = _last_change(measurement)
        date, time = changed.date(), changed.time()
    return PartStamp(
        serial=serial,
        serial_from="file" if document.serial else "name",
        date=date,
        time=time,
        date_from="stated" if document.date else "changed",
    )


def _last_change(measurement: Path) -> datetime.datetime:
    times = []
    for file in data_files([measurement]):
        with suppress(OSError, ValueError, OverflowError):  # it is gone, or its time is damaged
            times.append(datetime.datetime.fromtimestamp(int(file.stat().st_mtime)))
    return max(times, default=datetime.datetime.now().replace(microsecond=0))

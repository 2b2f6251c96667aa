"""The frozen sample files of each format, and walks over their tables."""

import copy
import shutil
from pathlib import Path

SAMPLES = Path(__file__).parents[1] / "samples" / "format-1"
FORMATS = (SAMPLES, SAMPLES.with_name("format-2"))
TASKS, INSTRUMENTS, RESULTS = (
    [path for own in FORMATS for path in sorted((own / folder).iterdir())]
    for folder in ("tasks", "instruments", "results")
)
ABSENT = object()


def copy_samples(folder):
    """The samples of all formats in one folder. Their names differ."""
    for own in FORMATS:
        shutil.copytree(own, folder, dirs_exist_ok=True)
    return folder


def entries(table, most=None, place=()):
    """The place and the value of everything in nested tables and lists; of a list, the first `most` items."""
    if isinstance(table, dict):
        items = table.items()
    else:
        items = enumerate(table[:most]) if isinstance(table, list | tuple) else ()
    for key, value in items:
        yield (*place, key), value
        yield from entries(value, most, (*place, key))


def replaced(table, place, value):
    """A copy with `value` at `place`. ABSENT removes the entry."""
    table = copy.copy(table)
    if len(place) > 1:
        table[place[0]] = replaced(table[place[0]], place[1:], value)
    elif value is ABSENT:
        del table[place[0]]
    else:
        table[place[0]] = value
    return table

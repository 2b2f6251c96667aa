"""The frozen sample files of format 1, and walks over their tables."""

import copy
from pathlib import Path

SAMPLES = Path(__file__).parents[1] / "samples" / "format-1"
TASKS, INSTRUMENTS, RESULTS = (
    sorted((SAMPLES / folder).iterdir()) for folder in ("tasks", "instruments", "results")
)
ABSENT = object()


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

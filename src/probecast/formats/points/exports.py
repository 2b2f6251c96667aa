"""What particular measuring programs mean by their exports."""

from collections.abc import Iterable
from dataclasses import replace

from probecast.errors import InputError
from probecast.formats.format import Columns
from probecast.formats.table import Table
from probecast.messages import warning

_MARKED_WITHIN = 3  # the first remarks, in which a program puts its mark


def recognise(table: Table, columns: Columns | None) -> tuple[Table, Columns | None]:
    """The table and the columns to read, completed by what its program's format says."""
    for line in (*table.remarks[:_MARKED_WITHIN], " ".join(table.headings)):
        if line.upper().startswith("XYZIJK"):
            return _xyzijk(table, columns, metric="METRIC" in line.upper())
    return _roundpak(table, columns) if _is_roundpak(table) else (table, columns)


def is_filtered_profile(table: Table, columns: Iterable[int]) -> bool:
    """Whether one of these columns, from 0, holds heights that the instrument has already filtered."""
    return table.names[-1:] == ("Delete Flag",) and any(
        table.names[column] == "Profile" for column in columns
    )


def _is_roundpak(table: Table) -> bool:
    return table.names[:2] == ("Curve No.", "Point No.") and table.names[-1] == "Delete Flag"


def _xyzijk(table: Table, columns: Columns | None, *, metric: bool) -> tuple[Table, Columns | None]:
    """A PC-DMIS export: x, y, z and perhaps the normal, in inches unless it is marked METRIC."""
    width = len(table.kinds)
    if columns is None:
        if width in (4, 7):
            raise InputError("in an XYZIJK file, rows of 4 or 7 numbers are circles, not probed points")
        columns = (1, 2, 3, 4, 5, 6) if width >= 6 else (1, 2, 3)
    note = "PC-DMIS XYZIJK file, " + (
        "marked METRIC" if metric else "in inches since it is not marked METRIC"
    )
    stated = "mm" if metric else "in"
    return replace(table, headings=("",) * width, stated_unit=stated, notes=(note, *table.notes)), columns


def _roundpak(table: Table, columns: Columns | None) -> tuple[Table, Columns | None]:
    """A Mitutoyo ROUNDPAK export: numbered curves, whose last column flags deleted points."""
    note = "Mitutoyo ROUNDPAK export"
    if columns is None:
        if table.find("Profile") is None or table.unit(2) != "mm":
            raise InputError(
                f"this {note} is no straightness trace; pick Cartesian coordinates with `columns`"
            )
        columns = (3, "Profile")
        note += ": read the position and the instrument's filtered profile, not the raw trace"
    if len(set(table.texts(0))) > 1:
        table = replace(table, headings=("Feature", *table.headings[1:]))
        note += "; each curve is a feature, named by its number"
    kept = table.numbers(len(table.kinds) - 1) == 0
    if not kept.any():
        raise InputError("every point is flagged as deleted")
    if not kept.all():
        deleted = warning(
            "points-deleted",
            f"left out {(~kept).sum()} points that the instrument flags as deleted",
            file=table.path,
        )
        table = replace(table.only(kept), messages=(*table.messages, deleted))
    return replace(table, notes=(note, *table.notes)), columns

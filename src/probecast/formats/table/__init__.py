"""Tables as people save them: delimited text or xlsx, with titles, comments and units.

    table = read_table(path)
    lengths = table.lengths(table.column("nominal"))    # mm; an unknown name is an InputError
    if (operator := table.find("operator", "who")) is not None:
        names = table.texts(operator)
    raise table.error(row, "the cause")                 # names the file and the row's line

A bare column of readings is a table with one column and no headings.
"""

from probecast.formats.table.columns import Table
from probecast.formats.table.reader import read_table

__all__ = ["Table", "read_table"]

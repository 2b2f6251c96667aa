"""The points of a report's blocks as one list, in which each block's name is a feature's."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from probecast.arrays import Integers
from probecast.errors import InputError
from probecast.formats.format import ReadOptions
from probecast.formats.points import report_lines as report
from probecast.formats.points.ball_remarks import radii_in, state_in
from probecast.formats.points.blocks import FEWEST_IN_BLOCK, Block, Line
from probecast.formats.points.nominals import have_counterparts, nominals_left_out
from probecast.formats.points.passed_over import nominal_title, telling_remarks
from probecast.formats.points.point_list import PointList
from probecast.formats.points.table_points import points_of
from probecast.formats.table.lines import Comment, Lines
from probecast.formats.table.qualifiers import meanings_in
from probecast.formats.table.reader import as_remarks, table_of
from probecast.formats.table.stated_units import unit_for_all, units_by_axis, units_in_order
from probecast.messages import Message, listed, warning

_MOST_DOUBTS = 3  # in one warning
# What a remark may state. It holds for the blocks below it, until another remark states the same thing anew.
_TOPICS: dict[str, Callable[[str], object]] = {
    "unit": lambda remark: unit_for_all([remark]) or units_in_order([remark]),
    "x": lambda remark: "x" in units_by_axis([remark]),
    "z": lambda remark: units_by_axis([remark]).keys() & {"y", "z"},
    "state": lambda remark: state_in([remark]),
    "size": radii_in,
    "hint": lambda remark: re.search(r"(?i)\binch|\bzoll|\bunits?\b|XYZIJK|\bcart in\b", remark),
}


def points_of_report(
    lines: Lines, separator: str, blocks: list[Block], trailer: list[Line], options: ReadOptions
) -> PointList:
    """The points of the blocks. Those of nominals are left out, if there are others."""
    is_kept = [not _is_of_nominals(blocks, at) for at in range(len(blocks))]
    messages = (
        [] if all(is_kept) else [nominals_left_out(f"{is_kept.count(False)} of its {len(blocks)} blocks")]
    )
    titles = (block.title[1] for block in compress(blocks, is_kept) if block.title)
    if options.columns is None:
        messages += nominal_title(titles, ())
    # Blocks with the same header and the same remarks are read as one table.
    groups: dict[tuple[tuple[str, ...], str, str], list[Block]] = {}
    for block, remarks in compress(zip(blocks, _remarks(blocks, trailer), strict=True), is_kept):
        header = "\n".join(line.text for line in block.header)
        groups.setdefault((remarks, block.kinds, header), []).append(block)
    parts = [_read(lines, separator, group, remarks, options) for (remarks, _, _), group in groups.items()]
    found, numbers = _joined(parts)

    kept, given = list(compress(blocks, is_kept)), list(compress(_given_names(blocks, is_kept), is_kept))
    (names, of_names), starts = _names(kept, given), [block.rows[0].number for block in kept]
    of_points = tuple(names[at] for at in np.searchsorted(starts, numbers, side="right") - 1)
    # Blocks that only comments part may be the levels of one feature.
    is_parted = any(not line.is_comment for block in kept[1:] for line in _own_lines(block))
    found = _with_names(
        found, of_points, are_features=is_parted or all(name and name.is_feature for name in given)
    )

    others = [*(line for block in blocks for line in block.above), *trailer]
    messages += of_names + _skipped_rows(others)
    messages += telling_remarks(as_remarks(line.text for line in others))
    notes = [f"{len(kept)} blocks of points"] if len(kept) > 1 else []
    if others:
        notes.append(
            f"skipped the titles, comments and results in line {listed([str(line.number) for line in others])}"
        )
    located = (message.about(file=lines.path) for message in messages)
    return replace(
        found, notes=(*found.notes, *notes), messages=tuple(dict.fromkeys((*found.messages, *located)))
    )


def _is_of_nominals(blocks: list[Block], at: int) -> bool:
    """Whether a block's title calls it nominal, and a block beside it has the measured points."""
    title = blocks[at].title
    if title is None or title[0] != "nominal":
        return False
    # "Nominal points" is bare, and "Nominal size 20 H7" is not.
    is_bare = report.name_in(title[1]) is None and not re.search(r"\d", title[1])
    own = [row.cells for row in blocks[at].rows]
    for other in blocks[max(at - 1, 0) : at] + blocks[at + 1 : at + 2]:
        said = other.title and other.title[0]
        if is_bare and said == "actual" and len(other.rows) == len(own):
            return True
        if said != "nominal" and have_counterparts(own, [row.cells for row in other.rows]):
            return True
    return False


def may_start_feature(comment: str) -> bool:
    """Whether a comment between points names a feature, or says what the points below it mean."""
    name = report.name_in(comment)
    return bool(
        (name and name.is_feature)
        or meanings_in(comment)
        or any(states(comment) for states in _TOPICS.values())
    )


def _own_lines(block: Block) -> list[Line]:
    return block.above + (block.header if block.has_own_header else [])


def _given_names(blocks: list[Block], is_kept: list[bool]) -> list[report.Name | None]:
    """Each block's name. That of a block of nominals holds for the measured points that follow it."""
    names = [block.name for block in blocks]
    for at in range(1, len(blocks)):
        if is_kept[at] and not is_kept[at - 1] and names[at] is None:
            names[at] = names[at - 1]
    return names


def _names(blocks: list[Block], given: list[report.Name | None]) -> tuple[list[str], list[Message]]:
    """A name for each block: its own, with a number if that is repeated; or else its number.

    There is a warning wherever the file leaves open whether a block belongs to the feature before it.
    """
    # If the first block has no name, each name may as well follow its points. If only it has one, that is a title.
    are_named = given[0] is not None and (given[0].is_feature or any(given[1:]))
    names, uses, doubts = list[str](), Counter[str](), list[str]()
    last_given = None
    for at, (block, own) in enumerate(zip(blocks, given, strict=True)):
        start = f"the points from line {block.rows[0].number} on"
        if at and own in (None, last_given):
            goes_on = _goes_on(blocks[at - 1], block)
            if goes_on is None and are_named and own is None:
                goes_on = True
                doubts.append(f"{start} have no name of their own, and are read as part of {names[-1]!r}")
            if goes_on:
                names.append(names[-1])
                continue
        name, last_given = own.text if own and are_named else str(uses.total() + 1), own
        uses[name] += 1
        names.append(name if uses[name] == 1 else f"{name} ({uses[name]})")
        if are_named and (own is None or uses[name] > 1):
            doubts.append(f"{start} have no name of their own, and are a feature called {names[-1]!r}")
    return names, [warning("block-unnamed", "; ".join(doubts[:_MOST_DOUBTS]))] if doubts else []


def _goes_on(before: Block, block: Block) -> bool | None:
    """Whether the block continues the one before, as after a page break; None if nothing tells."""
    if any(report.is_result(line.text) or line.kinds.count("n") > 2 for line in block.above):
        return False
    ends = (before.rows[-2:][0], before.rows[-1], block.rows[0])
    earlier, last, first = (re.fullmatch(r"(\D*)([0-9]{1,9})", row.cells[0]) for row in ends)
    if earlier and last and first and int(last[2]) - int(earlier[2]) in (0, 1):  # the points are numbered
        return last[1] == first[1] and int(last[2]) + 1 == int(first[2])
    return any(report.continues(line.text) for line in block.above) or None


def _remarks(blocks: list[Block], trailer: list[Line]) -> list[tuple[str, ...]]:
    """The remarks that hold for each block. What only the trailer states holds for all."""
    stated = [_stated(block.above) for block in blocks]
    current = {
        topic: each for topic, each in _stated(trailer).items() if not any(topic in own for own in stated)
    }
    found = []
    for own in stated:
        current |= own
        found.append(tuple(dict.fromkeys(remark for remarks in current.values() for remark in remarks)))
    return found


def _stated(lines: list[Line]) -> dict[str, list[str]]:
    remarks = as_remarks(line.text for line in lines)
    by_topic = {topic: [remark for remark in remarks if states(remark)] for topic, states in _TOPICS.items()}
    return {topic: found for topic, found in by_topic.items() if found}


def _read(
    lines: Lines, separator: str, blocks: list[Block], remarks: tuple[str, ...], options: ReadOptions
) -> tuple[PointList, Integers]:
    """The points of blocks that share their header, and the line of each."""
    header = blocks[0].header
    own = [line for line in header if not line.is_comment] + [row for block in blocks for row in block.rows]
    part = replace(
        lines,
        texts=[line.text for line in own],
        numbers=np.array([line.number for line in own]),
        comments=tuple(Comment(line.number, line.text) for line in header if line.is_comment),
        comment_count=0,
    )
    table = table_of(part, separator)
    remarks = (*remarks, *table.remarks)
    return points_of(replace(table, remarks=remarks, stated_unit=unit_for_all(remarks)), options)


def _joined(parts: list[tuple[PointList, Integers]]) -> tuple[PointList, Integers]:
    """One list of the points in the order of their lines, and those lines."""
    if len(parts) == 1:
        return parts[0]
    lists, numbers = [part[0] for part in parts], np.concatenate([part[1] for part in parts])
    order = np.argsort(numbers, kind="stable")
    for each, (_, own) in zip(lists, parts, strict=True):
        if (each.planar, each.form_only) != (lists[0].planar, lists[0].form_only):
            raise InputError(
                "this block has other coordinates than the first; put each in a file of its own", line=own[0]
            )

    def column(name: str, default: Any) -> Any:
        """One attribute of all lists, with `default` for the points of those that lack it."""
        if all(getattr(each, name) is None for each in lists):
            return None
        own = [getattr(each, name) for each in lists]
        whole = [
            [default] * len(each.points) if part is None else part
            for each, part in zip(lists, own, strict=True)
        ]
        joined = np.concatenate(whole)[order]
        return tuple(joined.tolist()) if isinstance(default, str) else joined

    found = replace(
        lists[0],
        points=column("points", None),
        normals=column("normals", [np.nan] * 3),
        radii=column("radii", 0.0),
        unsettled=column("unsettled", False),
        features=column("features", ""),
        styli=column("styli", ""),
        labels=column("labels", ""),
        steps=tuple(np.max([each.steps for each in lists], axis=0).tolist()),
        units_assumed=any(each.units_assumed for each in lists),
        beside_deviations=any(each.beside_deviations for each in lists),
        notes=tuple(dict.fromkeys(note for each in lists for note in each.notes)),
        messages=tuple(message for each in lists for message in each.messages),
    )
    return found, numbers[order]


def _with_names(found: PointList, names: tuple[str, ...], *, are_features: bool) -> PointList:
    """The list with its blocks' names. A column of features goes before them, unless it only says "Point"."""
    if found.features and not all(map(report.POINT_NAME.fullmatch, set(found.features))):
        found = replace(
            found, features=tuple(own or name for own, name in zip(found.features, names, strict=True))
        )
        is_in_several = len(set(zip(found.features or (), names, strict=True))) > len(
            set(found.features or ())
        )
        return as_one_feature(found, names) if are_features and is_in_several else found
    if are_features and len(set(names)) > 1:
        return replace(found, features=names)
    # One feature has normals for all its points, or for none.
    whole = replace(found, blocks=names).only(np.ones(len(names), dtype=bool))
    return as_one_feature(whole, names)


def as_one_feature(found: PointList, blocks: Sequence[str]) -> PointList:
    """The list with names for its blocks, and a warning that they count as one unless one is selected."""
    counts = Counter(blocks)
    if len(counts) < 2 or max(counts.values()) < FEWEST_IN_BLOCK:
        return found
    text = (
        f"its {len(counts)} blocks of points ({listed(list(counts))}) are read together; "
        "if they are different features or parts, select one"
    )
    merged = warning("blocks-merged", text, file=found.source)
    return replace(found, blocks=tuple(blocks), messages=(*found.messages, merged))


def _skipped_rows(lines: list[Line]) -> list[Message]:
    """A warning of the skipped lines that have as many numbers as a point, and are under no header of results."""
    rows, is_under_header = [], False
    for line in lines:
        is_under_header = line.heads_results or (is_under_header and line.is_row)
        if (
            line.is_row
            and line.kinds.count("n") > 2
            and not is_under_header
            and not report.is_result(line.text)
        ):
            rows.append(line)
    if not rows:
        return []
    first = " ".join(rows[0].text.split())
    more = f", and so is line {listed([str(line.number) for line in rows[1:]])}" if len(rows) > 1 else ""
    return [warning("line-skipped", f"line {rows[0].number}: {first!r:.60} is skipped as a result{more}")]

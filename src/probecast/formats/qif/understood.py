"""The check of a QIF element against `understood.toml`, the table of what the reader understands."""

import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any, Literal
from xml.etree.ElementTree import Element

Standing = Literal["honoured", "harmless", "skipped", "further"]
ENTRIES = "entries"  # stands for the parent of an entry in one of the document's lists
_STANDINGS: tuple[Standing, ...] = ("honoured", "harmless", "skipped", "further")
_TRUE, _FALSE = ("true", "1"), ("false", "0")
_VALIDITIES = ("validity", "xValidity", "yValidity", "zValidity")
_ARBITRARY = ("DUMMY", "MOOT")
_GEOMETRY = re.compile(r".+Feature(Nominal|Measurement)|Axis")  # whose arbitrary vectors count as missing
_DEEPEST = 20  # levels below an entry; the schema lets a common datum hold itself
_LONGEST_WORD = 80  # characters of a tag or a value that a reason shows


@dataclass(frozen=True)
class Row:
    """One name in the table. `under`, `tag` and `values` are regular expressions."""

    under: str
    tag: str
    values: str | None  # None if it holds for any content
    is_flag: bool
    standing: Standing
    reason: str
    version: int  # of the schema that has it


@dataclass(frozen=True)
class Obstacle:
    """An element that is not evaluated."""

    text: str  # the element, and the reason
    is_further: bool  # whether it is a requirement of its own, so that the rest can be evaluated


@cache
def _table() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("understood.toml").read_text(encoding="utf-8"))


@lru_cache(maxsize=256)
def attribute_class(name: str) -> tuple[Standing, str] | None:
    """The class of an XML attribute, and the reason; None if the table does not name it."""
    for standing in _STANDINGS:
        for names, reason in _table()["attributes"].get(standing, {}).items():
            if any(re.fullmatch(pattern, name) for pattern in names.split()):
                return standing, reason
    return None


def invalidity(element: Element | None, words: tuple[str, ...] = _ARBITRARY) -> str | None:
    """The attribute by which a point, a vector or a point set has coordinates that mean nothing, if it has one."""
    stated = ((name, "" if element is None else element.get(name, "").strip()) for name in _VALIDITIES)
    return next((f"{name} {word}" for name, word in stated if word in words), None)


@cache
def rows() -> tuple[Row, ...]:
    found = []
    for rule in _table()["rule"]:
        for standing in _STANDINGS:
            for names, reason in rule.get(standing, {}).items():
                for name in names.split():
                    tag, _, values = name.partition("=")
                    # After a group, the question mark is that of a regular expression.
                    is_flag = tag.endswith("?") and not tag.endswith(")?")
                    found.append(
                        Row(
                            under=rule["under"],
                            tag=tag.removesuffix("?") if is_flag else tag,
                            values=values or None,
                            is_flag=is_flag,
                            standing=standing,
                            reason=reason,
                            version=rule.get("version", 3),
                        )
                    )
    return tuple(found)


@lru_cache(maxsize=4096)
def rows_of(parent: str, tag: str) -> tuple[Row, ...]:
    """The rows that name this child of this parent, from the last one of the table."""
    if max(len(parent), len(tag)) > _LONGEST_WORD or tag.startswith("{"):  # another namespace's
        return ()
    return tuple(
        row for row in reversed(rows()) if re.fullmatch(row.tag, tag) and re.fullmatch(row.under, parent)
    )


def row_of(parent: str, element: Element) -> Row | None:
    """The row that sorts this element; None if it is in no class."""
    for row in rows_of(parent, element.tag):
        if row.is_flag and _value(element).lower() not in _TRUE + _FALSE:
            return None
        if row.values is None or re.fullmatch(row.values, _value(element)):
            return row
    return None


def obstacles(element: Element, parent: str = ENTRIES, depth: int = 0) -> Iterator[Obstacle]:
    """All that is not evaluated in an entry of the document, in the file's order."""
    row = row_of(parent, element)
    if row is None or depth > _DEEPEST:
        yield Obstacle(f"{_shown(parent, element)} is not known, and may change its meaning", False)
    elif row.standing == "honoured":
        if element.attrib:
            yield from _of_attributes(element, parent)
        for child in element:
            yield from obstacles(child, element.tag, depth + 1)
    elif row.standing != "harmless" and not (row.is_flag and _value(element).lower() in _FALSE):
        yield Obstacle(f"{_shown(parent, element)}: {row.reason}", row.standing == "further")


def _of_attributes(element: Element, parent: str) -> Iterator[Obstacle]:
    for name in element.attrib:
        if (found := attribute_class(name)) and found[0] == "skipped":
            yield Obstacle(f"{element.tag} with {name}: {found[1]}", False)
    if element.tag == "MeasuredPointSet":
        if stated := invalidity(element, (*_ARBITRARY, "SET")):
            yield Obstacle(f"{element.tag} with {stated}: its coordinates were not all measured", False)
    elif not _GEOMETRY.fullmatch(parent) and (stated := invalidity(element)):
        yield Obstacle(f"{element.tag} with {stated}: its coordinates are arbitrary", False)


def _value(element: Element) -> str:
    return (element.text or "").strip()[:_LONGEST_WORD]


def _shown(parent: str, element: Element) -> str:
    """How a reason names an element: with its value, if the table goes by that."""
    tag = element.tag[:_LONGEST_WORD]
    by_value = any(row.values for row in rows_of(parent, element.tag)) and _value(element)
    return f"{tag} {_value(element)!r}" if by_value else tag

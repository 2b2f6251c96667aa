"""The values of an entity instance, from text whose syntax has been checked (ISO 10303-21)."""

import re
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Pointer:
    number: int


@dataclass(frozen=True)
class Choice:
    """A value of an enumeration, in lower case, as "t" for .T."""

    word: str


@dataclass(frozen=True)
class Typed:
    """Values under a keyword, as in LENGTH_MEASURE(2.)."""

    keyword: str
    values: tuple["Value", ...]


# None stands for a value that is left out ($), or is derived (*).
Value: TypeAlias = float | str | Pointer | Choice | Typed | tuple["Value", ...] | None

_TOKEN = re.compile(
    r"""(?P<comment>/\*.*?\*/)|(?P<text>(?:'[^']*')+)|(?P<pointer>#\d+)|(?P<keyword>!?[A-Za-z_][\w-]*)"""
    r"""|(?P<choice>\.\w+\.)|(?P<number>[-+.\d][-+.\dEe]*)|(?P<open>\()|(?P<close>\))|(?P<none>[$*]|"\w*")""",
    re.DOTALL,
)
_ESCAPE = re.compile(
    r"\\(?:X2\\(?P<utf_16_be>(?:[0-9A-F]{4})*)\\X0\\|X4\\(?P<utf_32_be>(?:[0-9A-F]{8})*)\\X0\\"
    r"|X\\(?P<latin_1>[0-9A-F]{2})|S\\(?P<upper>[ -~])|P(?P<page>[A-I])\\|(?P<backslash>\\))",
    re.IGNORECASE,
)


def parse_records(body: str) -> dict[str, tuple[Value, ...]]:
    """The values under each keyword of one instance."""
    lists: list[tuple[str, list[Value]]] = [("", [])]  # those that are open, each with its keyword
    keyword = ""
    for token in _TOKEN.finditer(body):
        kind = token.lastgroup
        if kind == "keyword":
            keyword = token[0].upper()
        elif kind == "open":
            lists.append((keyword, []))
            keyword = ""
        elif kind == "close":
            name, values = lists.pop()
            lists[-1][1].append(Typed(name, tuple(values)) if name else tuple(values))
        elif kind != "comment":
            lists[-1][1].append(_plain(kind, token[0]))
    whole = lists[0][1][0]
    parts = whole if isinstance(whole, tuple) else (whole,)
    return {part.keyword: part.values for part in parts if isinstance(part, Typed)}


def _plain(kind: str | None, token: str) -> Value:
    if kind == "number":
        return float(token)
    if kind == "pointer":
        return Pointer(int(token[1:]))
    if kind == "choice":
        return Choice(token[1:-1].lower())
    return unescaped(token[1:-1]) if kind == "text" else None


def unescaped(written: str) -> str:
    """The text that stands between two apostrophes."""
    page = 1  # the part of ISO 8859 from whose upper half \S\ takes a character

    def character(escape: re.Match[str]) -> str:
        nonlocal page
        kind = str(escape.lastgroup)
        code = escape[kind]
        if kind == "page":
            page = ord(code.upper()) - ord("A") + 1
            return ""
        if kind == "upper":
            return bytes([ord(code) + 128]).decode(f"iso8859-{page}", errors="replace")
        return code if kind == "backslash" else bytes.fromhex(code).decode(kind, errors="replace")

    return _ESCAPE.sub(character, written.replace("''", "'"))

"""Stand-ins for the symbols that a stream's encoding lacks, as on Windows when output goes to a file or a pipe."""

import unicodedata

_STAND_INS = {
    "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "±": "+/-", "×": "x", "·": "*", "−": "-", "–": "-", "—": "-",
    "√": "sqrt", "∛": "cbrt", "→": "->", "←": "<-", "…": "...", "█": "#", "⌀": "dia.", "∅": "dia.", "Ø": "dia.",
    "°": "deg", "µ": "u", "μ": "u", "²": "^2", "³": "^3", "⁴": "^4", "⁻": "^-", "½": "1/2", "″": '"',
    "‘": "'", "’": "'", "“": '"', "”": '"', "„": '"',
}  # fmt: skip


def encodable(text: str, encoding: str | None) -> str:
    """`text` with ASCII in place of each character that the encoding lacks."""
    if encoding is None or _can_encode(text, encoding):
        return text
    return "".join(each if _can_encode(each, encoding) else _stand_in(each) for each in text)


def _can_encode(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _stand_in(character: str) -> str:
    """A symbol's usual spelling, a Greek letter's name, a letter without its accent, or else the code point."""
    if character in _STAND_INS:
        return _STAND_INS[character]
    words = unicodedata.name(character, "").split()
    if len(words) == 4 and (words[0], words[2]) == ("GREEK", "LETTER"):
        name = words[3].lower().replace("lamda", "lambda")
        return name.capitalize() if words[1] == "CAPITAL" else name
    letters = unicodedata.normalize("NFKD", character).encode("ascii", errors="ignore")
    return (letters or character.encode("ascii", errors="backslashreplace")).decode()

"""The words by which exports tell measured values from nominal ones and from deviations."""

import re
from typing import Literal

# An "intended" value is likely a nominal, but the word also names measured things, such as a reference face.
Meaning = Literal["actual", "nominal", "intended", "deviation"]

_WORDS: dict[Meaning, re.Pattern[str]] = {
    "actual": re.compile(
        r"act(?:l|s|u|uals?)?|mea|meas(?:d|ur|ured?|urements?)?|ms[dr]|msrd|mes(?:ur(?:e|é|ée|ed))?"
        r"|ist(?:werte?|mass)?|gem|gemessen|mess(?:werte?|punkte?)?|r[eé][ae]le?|medid[oa]|misurat[oa]"
        r"|obs(?:erved)?|probed|found"
    ),
    "nominal": re.compile(
        r"noms?|nom(?:l|i|in|inals?|inale)|nml|nmnl|theos?|theor(?:y|et|etical)?|th[eé]orique|te[oó]ric[oa]"
        r"|soll(?:werte?|mass|punkte?)?|nenn(?:werte?|mass)?"
    ),
    "intended": re.compile(
        r"cad|design|targ(?:et)?|tgt|ref(?:erence)?|ideal|model|spec|planned|prog(?:rammed)?|cmd|commanded|basic"
        r"|drawing|vorgabe|zeichnung"
    ),
    "deviation": re.compile(
        r"dev(?:n|s|iations?)?|diff(?:erence|erenz)?|delta|δ|err(?:or)?|abw(?:eichung)?|resid(?:ual)?s?|[eé]cart"
        r"|(?:u|l|o|up|lo|upper|lower|plus|minus|out)?tol(?:erance|eranz)?|oot"
    ),
}
# Beside an axis, as in "Xa" or "TX", one letter is enough.
_LETTERS: dict[str, Meaning] = {"a": "actual", "m": "actual", "t": "intended", "d": "deviation"}
_LONGEST = 30  # characters


def meaning_of(word: str, *, beside_axis: bool = False) -> Meaning | None:
    """What a word such as "Act.", "THEO" or "Sollwert" says of a value, if it is one of these words."""
    if len(word) > _LONGEST:
        return None
    bare = re.sub(r"[\W_]+", "", word).casefold()
    if beside_axis and bare in _LETTERS:
        return _LETTERS[bare]
    return next((meaning for meaning, words in _WORDS.items() if words.fullmatch(bare)), None)


def meanings_in(text: str) -> set[Meaning]:
    """The meanings of all such words in a label or a title, such as "P1_nom" or "Actual points"."""
    found = map(meaning_of, re.findall(r"[^\W\d_]+", text))
    return {meaning for meaning in found if meaning is not None}

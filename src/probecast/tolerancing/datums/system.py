"""A datum system as a feature control frame states it."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from probecast.errors import InputError
from probecast.schema import NO_RULES, Rules
from probecast.tolerancing.association import Association
from probecast.tolerancing.material import Material

_MODIFIED = re.compile(r"(?P<name>.+?)\s*(?:\(\s*(?P<letter>[MLml])\s*\)|(?P<symbol>[ⓂⓁ])\ufe0f?)")
_MATERIALS: dict[str, Material] = {"M": "maximum", "Ⓜ": "maximum", "L": "least", "Ⓛ": "least"}


def read_datum(text: str, features: Collection[str]) -> tuple[str, Material | None]:
    """The feature and the modifier of a datum such as "B(M)". A feature of that very name has no modifier."""
    found = None if text in features else _MODIFIED.fullmatch(text)
    if found is None:
        return text, None
    if _MODIFIED.fullmatch(found["name"]) and found["name"] not in features:
        raise InputError(f"datum {text!r} has two modifiers", key="datums")
    return found["name"], _MATERIALS[(found["letter"] or found["symbol"]).upper()]


def written(name: str, modifier: Material | None) -> str:
    return name if modifier is None else f"{name}({modifier[0].upper()})"


@dataclass(frozen=True)
class DatumSystem:
    """All that decides a datum frame. Modifiers do not: they let the part move in it."""

    names: tuple[str, ...]
    associations: tuple[Association, ...]
    rules: Rules = NO_RULES

    @classmethod
    def by_least_squares(cls, names: tuple[str, ...]) -> "DatumSystem":
        association: Association = "least-squares"
        return cls(names, (association,) * len(names))

    def up_to(self, rank: int) -> "DatumSystem":
        """The system of the datums up to and including this one."""
        return DatumSystem(self.names[: rank + 1], self.associations[: rank + 1], self.rules)

    @property
    def association_text(self) -> str:
        return " | ".join(self.associations) if len(set(self.associations)) > 1 else self.associations[0]

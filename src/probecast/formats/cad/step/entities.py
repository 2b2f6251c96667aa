"""A STEP file's entities, with their attributes by name, whether an instance is simple or complex."""

import math
from collections import defaultdict
from collections.abc import Iterator

from probecast.errors import InputError
from probecast.formats.cad.step.part21 import Exchange
from probecast.formats.cad.step.schema import is_known, lineage, own_attributes
from probecast.formats.cad.step.values import Choice, Pointer, Typed, Value

# No length, direction or count of a real model comes near it, and products of such numbers cannot overflow.
_LARGEST = 1e30


class NotUnderstood(Exception):
    """An entity that is not as expected. It stops only the annotation that needs it. The text is a clause."""

    def __init__(self, entity: "Entity", cause: str) -> None:
        super().__init__(f"{entity} {cause}")
        self.entity = entity

    def refusal(self) -> InputError:
        """The error, for where the model cannot be read without the entity."""
        return InputError(str(self), line=self.entity.line)


class Entity:
    def __init__(self, entities: "Entities", number: int) -> None:
        self._entities = entities
        self.number = number
        self.id = f"#{number}"
        records = entities.exchange.records(number)
        self.kinds = frozenset(kind for keyword in records for kind in lineage(keyword))
        above = {kind for keyword in records for kind in lineage(keyword)[:-1]}
        self.keywords = tuple(keyword for keyword in records if keyword not in above)  # the most special
        self._values: dict[str, Value] = {}
        for keyword, values in records.items():
            # A simple instance has its supertypes' attributes too; a complex one has each under its own keyword.
            owners = lineage(keyword) if len(records) == 1 else (keyword,)
            names = (name for owner in owners for name in own_attributes(owner))
            self._values.update(zip(names, values, strict=False))

    def __str__(self) -> str:
        return f"{self.id} ({', '.join(map(words, self.keywords))[:100]})"

    @property
    def line(self) -> int:
        return self._entities.exchange.line(self.number)

    @property
    def unknown_kinds(self) -> list[str]:
        return [words(keyword) for keyword in self.keywords if not is_known(keyword)]

    def is_a(self, *kinds: str) -> bool:
        return not self.kinds.isdisjoint(kinds)

    def has(self, name: str) -> bool:
        return self._values.get(name) is not None

    def text(self, name: str) -> str:
        """Empty if it is left out."""
        value = self._values.get(name)
        return value if isinstance(value, str) else ""

    def term(self, name: str) -> str:
        """A text that has an agreed meaning, in lower case and with single spaces."""
        return " ".join(words(self.text(name)).split())

    def choices(self, name: str) -> list[str]:
        """The values of an enumeration that it holds, as words."""
        return [words(value.word) for value in self._flat(name) if isinstance(value, Choice)]

    def figures(self, name: str) -> list[float]:
        found = [value for value in self._flat(name) if isinstance(value, float)]
        if not all(math.fabs(value) < _LARGEST for value in found):
            raise NotUnderstood(self, "has a number that is too large")
        return found

    def figure(self, name: str) -> float:
        found = self.figures(name)
        if len(found) != 1:
            raise NotUnderstood(self, f"has no number as its {words(name)}")
        return found[0]

    def many(self, name: str) -> list["Entity"]:
        return [self._entities[value.number] for value in self._flat(name) if isinstance(value, Pointer)]

    def cited(self, name: str) -> list[int]:
        """The numbers of the entities that `many` would read."""
        return [value.number for value in self._flat(name) if isinstance(value, Pointer)]

    def one(self, name: str, kind: str | None = None) -> "Entity":
        found = self.many(name)
        if len(found) != 1:
            raise NotUnderstood(self, f"has no single entity as its {words(name)}")
        if kind and not found[0].is_a(kind):
            raise NotUnderstood(self, f"has {found[0]} as its {words(name)}, which is no {words(kind)}")
        return found[0]

    def _flat(self, name: str) -> Iterator[Value]:
        """The attribute's plain values, out of any lists and keywords."""
        waiting = [self._values.get(name)]
        while waiting:
            value = waiting.pop()
            if isinstance(value, Typed | tuple):
                waiting += reversed(value.values if isinstance(value, Typed) else value)
            else:
                yield value


class Entities:
    def __init__(self, exchange: Exchange) -> None:
        self.exchange = exchange
        self._read: dict[int, Entity] = {}
        self._users: dict[tuple[str, str], dict[int, list[Entity]]] = {}

    def __getitem__(self, number: int) -> Entity:
        if number not in self._read:
            self._read[number] = Entity(self, number)
        return self._read[number]

    def numbers(self, *kinds: str) -> list[int]:
        """Of the instances of these kinds and of their subtypes, in rising order."""
        listed = self.exchange.by_keyword.items()
        wanted = set(kinds)
        return sorted(
            {each for keyword, numbers in listed if wanted & {*lineage(keyword)} for each in numbers}
        )

    def every(self, *kinds: str) -> list[Entity]:
        return [self[number] for number in self.numbers(*kinds)]

    def users(self, entity: Entity, kind: str, name: str) -> list[Entity]:
        """The instances of `kind` that have `entity` in their attribute `name`."""
        if (kind, name) not in self._users:
            index = self._users[kind, name] = defaultdict(list)
            for user in self.every(kind):
                for number in user.cited(name):
                    index[number].append(user)
        return self._users[kind, name].get(entity.number, [])

    def representations(self, definition: Entity) -> list[Entity]:
        """Of a property."""
        links = self.users(definition, "PROPERTY_DEFINITION_REPRESENTATION", "definition")
        return [each for link in links for each in link.many("representation")]

    def properties(self, entity: Entity) -> list[Entity]:
        return self.users(entity, "PROPERTY_DEFINITION", "definition")


def words(keyword: str) -> str:
    return keyword.lower().replace("_", " ")

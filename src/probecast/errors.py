"""The one error that users see, which carries its place as data."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

_MOST_LISTED = 40
_LONGEST_NAME = 200


@dataclass(frozen=True)
class Place:
    """One step on the way to a fault. An "item" is anything else that has a name, such as a column."""

    kind: Literal["file", "line", "key", "argument", "item"]
    name: str

    def __str__(self) -> str:
        return f"line {self.name}" if self.kind == "line" else self.name


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the cause.

    Attributes
    ----------
    cause : str
        What is wrong, without the place.
    file : str or None
        The file that holds the fault. If one file names another, it is the one that was named.
    line : int or None
        The line of that file, from 1.
    key : str or None
        The key of a task or an instrument, as in ``"features.bore.points"``.
    argument : str or None
        The argument of the function that was called.
    """

    def __init__(
        self,
        cause: str = "",
        *,
        file: object = None,
        line: object = None,
        key: str | None = None,
        argument: str | None = None,
        code: str | None = None,
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.code = code  # only where a caller has to tell this fault from others
        given = (
            Place("argument", argument or ""),
            Place("file", "" if file is None else str(file)),
            Place("line", "" if line is None else str(line)),
            Place("key", key or ""),
        )
        self.places = tuple(place for place in given if place.name)  # from the outermost to the innermost
        self.args = (str(self),)

    def __str__(self) -> str:
        return ": ".join([*map(str, self.places), str(self.cause)])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"

    @property
    def file(self) -> str | None:
        return self._innermost("file")

    @property
    def line(self) -> int | None:
        line = self._innermost("line")
        return None if line is None else int(line)

    @property
    def key(self) -> str | None:
        return ".".join(place.name for place in self.places if place.kind == "key") or None

    @property
    def argument(self) -> str | None:
        return self._innermost("argument")

    def _innermost(self, kind: str) -> str | None:
        return next((place.name for place in reversed(self.places) if place.kind == kind), None)


def placed(cause: str, places: Iterable[Place]) -> InputError:
    """The error with this cause at these places, of which the outermost comes first."""
    error = InputError(cause)
    error.places = tuple(place for place in places if place.name)
    error.args = (str(error),)
    return error


def within(place: object, error: InputError) -> InputError:
    """`error` with a further place in front. A text is a key, a Place is itself, and all else is a file."""
    if not isinstance(place, Place):
        place = Place("key", place) if isinstance(place, str) else Place("file", str(place or ""))
    if not place.name or error.places[:1] == (place,):
        return error
    outer = placed(error.cause, (place, *error.places))
    outer.code = error.code
    return outer


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError that is raised inside, as `within` does."""
    try:
        yield
    except InputError as error:
        raise within(place, error) from None


def argument(name: str) -> Place:
    """The place of a fault in a function's argument."""
    return Place("argument", name)


def in_file(name: str) -> Place:
    """The place of a fault in a file of which only the name is at hand."""
    return Place("file", name)


def item(name: str) -> Place:
    """The place of a fault in something that is neither a file nor a key, such as "column 3"."""
    return Place("item", name)


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one."""
    names = sorted(known)
    if isinstance(name, str) and len(name) > _LONGEST_NAME:
        name = f"{name[:_LONGEST_NAME]}..."
    near = get_close_matches(str(name), names, n=1) or get_close_matches(str(name).lower(), names, n=1)
    if near:
        return InputError(f"unknown {kind} {name!r}; did you mean {near[0]!r}?")
    listed = ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")
    return InputError(f"unknown {kind} {name!r}; " + (f"known: {listed}" if names else "there are none"))

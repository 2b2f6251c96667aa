"""What a result has to say beside its numbers.

Programs go by a message's code and subject, and never by its words. docs/messages.md lists the codes.
A text names an argument or a key in backticks, as in `max_points`, and never a flag of the command line.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypedDict, Unpack

Severity = Literal["note", "warning"]

# From this many features or characteristics on, one warning stands for all even if their figures differ.
_MANY = 4
# The codes of a test that the instrument failed, or that does not hold on the day. Every document repeats them.
UNFIT_INSTRUMENT = ("calibration-failed", "calibration-outdated", "calibration-later", "probe-test-failed")


@dataclass(frozen=True)
class Message:
    """A note, which records a choice or an assumption, or a warning, which says why a number may mislead.

    Attributes
    ----------
    code : str
        The kind of message, such as ``"few-runs"``. It stays the same when the words change.
    severity : {"note", "warning"}
    subject : str
        What it is about: ``"features.NAME"``, ``"characteristics.NAME"``, a file's name, or empty for the whole.
    text : str
        The message in words.
    parts : tuple of Message
        If it is said once for several subjects, the message of each. `subject` then lists them all.
    """

    code: str
    severity: Severity
    subject: str
    text: str
    parts: tuple["Message", ...] = ()

    def about(self, **subject: Unpack["Subject"]) -> "Message":
        """This message with a subject, whose name is put in front of the text."""
        if "feature" in subject:
            name = subject["feature"]
            return replace(self, subject=f"features.{name}", text=f"feature {name!r}: {self.text}")
        if "characteristic" in subject:
            name = subject["characteristic"]
            return replace(self, subject=f"characteristics.{name}", text=f"{name}: {self.text}")
        if "file" in subject:
            return replace(self, subject=str(subject["file"]), text=f"{subject['file']}: {self.text}")
        return replace(self, subject=subject.get("subject", self.subject))


class Subject(TypedDict, total=False):
    """What a message is about: at most one of these."""

    feature: str
    characteristic: str
    file: object
    subject: str  # as `Message.subject`, for a text that already names it


def warning(code: str, text: str, **subject: Unpack[Subject]) -> Message:
    return Message(code, "warning", "", text).about(**subject)


def note(code: str, text: str, **subject: Unpack[Subject]) -> Message:
    return Message(code, "note", "", text).about(**subject)


def texts(messages: Iterable[Message], severity: Severity) -> tuple[str, ...]:
    """The words of the messages that have this severity."""
    return tuple(message.text for message in messages if message.severity == severity)


def listed(names: Sequence[str], most: int = 6) -> str:
    """The first of the names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


class Warned:
    """A base for data that carry `messages`."""

    messages: tuple[Message, ...]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The words of the warnings."""
        return texts(self.messages, "warning")


class Messages:
    """Gathers messages in their order, each once."""

    def __init__(self, messages: Iterable[Message] = ()) -> None:
        self._gathered = dict.fromkeys(messages)

    def __iter__(self) -> Iterator[Message]:
        return iter(self._gathered)

    def add(self, message: Message) -> None:
        self._gathered[message] = None

    def extend(self, messages: Iterable[Message]) -> None:
        self._gathered.update(dict.fromkeys(messages))

    def note(self, code: str, text: str, **subject: Unpack[Subject]) -> None:
        self.add(note(code, text, **subject))

    def warn(self, code: str, text: str, **subject: Unpack[Subject]) -> None:
        self.add(warning(code, text, **subject))

    @property
    def notes(self) -> tuple[str, ...]:
        return texts(self, "note")

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self, "warning")


def separated(messages: Iterable[Message]) -> Iterator[Message]:
    """The messages one subject at a time, as they were before `merged`."""
    for message in messages:
        yield from message.parts or (message,)


def merged(messages: Iterable[Message]) -> tuple[Message, ...]:
    """The messages, with what concerns several features or many characteristics said once."""
    single = list(dict.fromkeys(separated(messages)))
    subjects: dict[tuple[str, str], set[str]] = {}
    for message in single:
        subjects.setdefault((message.code, _table(message)), set()).add(message.subject)

    groups: dict[object, list[Message]] = {}
    for message in single:
        kind = (message.code, _table(message))
        key: object = message
        if _table(message) and message.severity == "warning" and len(subjects[kind]) >= _MANY:
            key = kind
        elif _table(message) == "features":
            key = (*kind, _words(message))
        groups.setdefault(key, []).append(message)
    return tuple(group[0] if len(group) == 1 else _said_once(group) for group in groups.values())


def _table(message: Message) -> str:
    """The table of a task that holds the subject, or an empty text if it is in none."""
    table, dot, _ = message.subject.partition(".")
    return table if dot and table in ("features", "characteristics") else ""


def _name(message: Message) -> str:
    return message.subject.partition(".")[2]


def _words(message: Message) -> str:
    """The text without the name that `Message.about` put in front of it."""
    name = _name(message)
    return message.text.removeprefix(f"feature {name!r}: " if _table(message) == "features" else f"{name}: ")


def differing_parts(message: Message) -> tuple[Message, ...]:
    """The parts of a merged message, if their words differ, so that its own text does not say them all."""
    return message.parts if len({_words(part) for part in message.parts}) > 1 else ()


def _said_once(group: list[Message]) -> Message:
    first = group[0]
    names = list(dict.fromkeys(repr(_name(message)) for message in group))
    subjects = ", ".join(dict.fromkeys(message.subject for message in group))
    message = Message(first.code, first.severity, subjects, first.text, parts=tuple(group))
    if differing_parts(message):
        return replace(message, text=f"{first.text}. Similar warnings apply to {', '.join(names[1:])}")
    return replace(message, text=f"each of {', '.join(names)}: {_words(first)}")

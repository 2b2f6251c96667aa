"""What a result has to say beside its numbers."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Remarks:
    """Notes record choices and assumptions. Warnings say why a number may mislead. Each is kept once."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


def merged(remarks: Iterable[str]) -> tuple[str, ...]:
    """What is said of several features in the same words is said once."""
    groups: dict[tuple[str, bool], list[str]] = {}
    for remark in remarks:
        match = re.fullmatch(r"feature ('[^']*'): (.*)", remark, re.DOTALL)
        groups.setdefault((match[2] if match else remark, bool(match)), []).append(match[1] if match else "")
    return tuple(
        f"{'each of ' if len(names) > 1 else 'feature '}{', '.join(names)}: {text}" if named else text
        for (text, named), names in groups.items()
    )

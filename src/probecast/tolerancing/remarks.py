"""What a result has to say beside its numbers."""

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

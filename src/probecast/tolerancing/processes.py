"""What a task can say of a feature's form without a model of it: how the surface was made.

Sizes are in ISO 286's standard tolerance factor i = 0.45 ∛D + 0.001 D µm, so they grow with the feature as
tolerances do. IT6 is 10 i, IT7 is 16 i, and each further grade is 1.6 times as much.
"""

from dataclasses import dataclass
from typing import Literal

# "none" asks about the probed points alone. "unknown" infers the form under the widest prior.
FormChoice = Literal[
    "none", "unknown", "lapped", "honed", "ground", "reamed", "turned", "bored", "milled", "drilled"
]


@dataclass(frozen=True)
class Process:
    """The rms form that is expected at most, in i. Points that show more override it."""

    largest: float
    description: str


def _typical(name: str, grade: int) -> Process:
    """A process that usually holds this tolerance grade, with a form of up to half the tolerance.

    A form's peak-to-valley is about four times its rms.
    """
    tolerance = 10 * 1.6 ** (grade - 6)
    return Process(tolerance / 2 / 4, f"typical values for {name} surfaces, which hold about IT{grade}")


_GRADES = {
    "lapped": 3,
    "honed": 4,
    "ground": 5,
    "reamed": 7,
    "turned": 7,
    "bored": 7,
    "milled": 8,
    "drilled": 11,
}
PROCESSES: dict[str, Process] = {
    "unknown": Process(_typical("", 9).largest, "a wide prior for machined surfaces, up to about IT9"),
    **{name: _typical(name, grade) for name, grade in _GRADES.items()},
}


def tolerance_factor(size: float) -> float:
    """ISO 286's i for a nominal size, both in millimetres."""
    return 1e-3 * (0.45 * float(size ** (1 / 3)) + 0.001 * size)

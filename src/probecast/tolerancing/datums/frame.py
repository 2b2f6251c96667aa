"""A datum frame: three perpendicular planes in each run, and what the datums leave free."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.tolerancing.datums.leverage import Lever
from probecast.tolerancing.situation import Kind

AXES = ("x", "y", "z")
RANKS = ("primary", "secondary", "tertiary")
Flags = tuple[bool, bool, bool]
ALL: Flags = (True, True, True)


@dataclass(frozen=True, kw_only=True)
class FrameDefinition:
    """What the measured datums settle for all runs. Flags are for x, y and z."""

    datums: tuple[str, ...] = ()
    primary: Kind = "plane"  # what the datum that gives z stands for
    planes: tuple[int, ...] = (2, 0, 1)  # the axis normal to the primary, secondary and tertiary plane
    oriented: Flags = ALL
    located: Flags = ALL
    signed: Flags = ALL  # whether the sign rule decides which way the axis points
    signs: tuple[float, ...] = (1.0, 1.0, 1.0)
    has_axis: bool = False  # z runs through a datum's axis or centre
    idle: tuple[str, ...] = ()  # datums that fix nothing
    levers: tuple[Lever, ...] = ()

    @property
    def label(self) -> str:
        return " | ".join(self.datums)

    def axis(self, name: str) -> int:
        """The index of x, y or z, or of the axis normal to the primary, secondary or tertiary plane."""
        return AXES.index(name) if name in AXES else self.planes[RANKS.index(name)]

    def fixes(self, axis: int) -> bool:
        return self.oriented[axis] and self.located[axis]

    def plane_name(self, axis: int) -> str:
        return f"the {RANKS[self.planes.index(axis)]} plane" if self.datums else f"the plane {AXES[axis]} = 0"

    def require(self, axes: Iterable[int]) -> None:
        """Refuse if the part could still move so that these coordinates change."""
        for axis in axes:
            if not self.fixes(axis):
                raise self.refusal(f"{self.plane_name(axis)} ({AXES[axis]} = 0)")

    def require_signs(self, axes: Iterable[int]) -> None:
        for axis in axes:
            if not self.signed[axis]:
                raise InputError(
                    f"datums {self.label} do not say which way {AXES[axis]} points: no datum lies to one side "
                    f"of {self.plane_name(axis)}; give the datum planes' normals, or use unsigned distances"
                )

    def refusal(self, needed: str) -> InputError:
        """The error for datums that do not fix what is `needed`."""
        turns = "turn about " + ("z" if self.oriented[2] else "any axis")
        slides = " and ".join(name for name, fixed in zip(AXES, self.located, strict=True) if not fixed)
        free = [turns] * (not all(self.oriented)) + [f"slide along {slides}"] * bool(slides)
        why = f": the part can still {' and '.join(free)}" if free else ""
        idle = "".join(f"; {name!r} adds nothing to the datums before it" for name in self.idle)
        return InputError(f"datums {self.label} do not fix {needed}{why}{idle}")


@dataclass(frozen=True)
class Frame:
    """Right-handed. Where the datums leave it free, it lies anyhow, but alike in all runs."""

    origin: Floats  # (runs, 3)
    axes: Floats  # (runs, 3, 3): the rows are x, y and z
    definition: FrameDefinition

    def coordinates(self, points: Floats) -> Floats:
        """Points (runs, n, 3) in the frame."""
        return np.matmul(points - self.origin[:, None], self.axes.transpose(0, 2, 1))

    def components(self, vectors: Floats) -> Floats:
        """Directions (runs, 3) in the frame."""
        return np.einsum("rij,rj->ri", self.axes, vectors)

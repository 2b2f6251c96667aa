"""A datum frame: three perpendicular planes in each run, and what the datums leave free."""

from collections.abc import Iterable
from dataclasses import dataclass

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.geometry.transform import Transform
from probecast.tolerancing.datums.leverage import Lever
from probecast.tolerancing.nominal_places import AXES, RANKS
from probecast.tolerancing.situation import Kind

Flags = tuple[bool, bool, bool]
ALL: Flags = (True, True, True)


@dataclass(frozen=True, kw_only=True)
class Lock:
    """The degrees of freedom that one datum takes, by the indices of the frame's axes."""

    translations: tuple[int, ...]
    rotations: tuple[int, ...]
    is_by_direction: bool  # whether its own direction locks those rotations, and not its place
    # Where it holds the part by its place: a measured point, and the direction in which that cannot move.
    stops: tuple[tuple[Floats, Floats], ...]


@dataclass(frozen=True, kw_only=True)
class FrameDefinition:
    """Which degrees of freedom the datums constrain, and how the frame's planes and axes are named.

    It is decided on the measured points, and holds for all runs. Each triple is for x, y and z, where z is
    the first direction that the datums give. A drawing's `axes` may call these by other `names`.
    """

    datums: tuple[str, ...] = ()
    primary: Kind = "plane"  # what the datum that gives z stands for
    planes: tuple[int, ...] = (2, 0, 1)  # the axis normal to the primary, secondary and tertiary plane
    oriented: Flags = ALL  # whether the datums fix the axis's direction
    located: Flags = ALL  # whether they fix the origin along the axis
    signed: Flags = ALL  # whether the sign rule decides which way the axis points
    signs: tuple[float, ...] = (1.0, 1.0, 1.0)
    has_axis: bool = False  # z runs through a datum's axis or centre
    idle: tuple[str, ...] = ()  # datums that constrain no further degree of freedom
    levers: tuple[Lever, ...] = ()
    locks: tuple[Lock, ...] = ()  # one for each datum
    flat_rotations: tuple[int, ...] = ()  # those that the plane of two-dimensional profiles rules out
    names: tuple[str, ...] = AXES  # in cyclic order, so that both systems are right-handed

    @property
    def label(self) -> str:
        return " | ".join(self.datums)

    def axis(self, name: str) -> int:
        """The index of x, y or z, or of the axis normal to the primary, secondary or tertiary plane."""
        return self.names.index(name) if name in AXES else self.planes[RANKS.index(name)]

    def from_drawing(self, vectors: Floats) -> Floats:
        """The frame's components of vectors (..., 3) that are given along the drawing's x, y and z."""
        return vectors[..., [AXES.index(name) for name in self.names]]

    def to_drawing(self, vectors: Floats) -> Floats:
        return vectors[..., [self.names.index(name) for name in AXES]]

    def fixes(self, axis: int) -> bool:
        """Whether the datums fix both the direction and the place of the plane that is normal to `axis`."""
        return self.oriented[axis] and self.located[axis]

    def plane_name(self, axis: int) -> str:
        return f"the {RANKS[self.planes.index(axis)]} plane" if self.datums else f"the plane {AXES[axis]} = 0"

    def require(self, axes: Iterable[int]) -> None:
        """Refuse if the part could still move so that these coordinates change."""
        for axis in axes:
            if not self.fixes(axis):
                raise self.refusal(f"{self.plane_name(axis)} ({self.names[axis]} = 0)")

    def require_signs(self, axes: Iterable[int]) -> None:
        """Refuse if the datums do not decide which way these axes point."""
        for axis in axes:
            if not self.signed[axis]:
                raise InputError(
                    f"datums {self.label} do not say which way {self.names[axis]} points: no datum lies to one side "
                    f"of {self.plane_name(axis)}; give `axes` or the datum planes' normals, or use unsigned distances"
                )

    def refusal(self, needed: str) -> InputError:
        """The error for datums that do not fix what is `needed`."""
        free = []
        if not all(self.oriented):
            free.append(f"turn about {self.names[2]}" if self.oriented[2] else "turn about any axis")
        if slides := [name for name, fixed in zip(self.names, self.located, strict=True) if not fixed]:
            free.append(f"slide along {' and '.join(slides)}")
        why = f": the part can still {' and '.join(free)}" if free else ""
        idle = "".join(f"; {name!r} adds nothing to the datums before it" for name in self.idle)
        return InputError(f"datums {self.label} do not fix {needed}{why}{idle}")


@dataclass(frozen=True)
class Frame:
    """The right-handed coordinate system of a datum system, in each run.

    Unconstrained degrees of freedom are arbitrary, but follow the same rule in every run. `definition` says
    which they are.
    """

    transform: Transform  # one for each run: the frame (inner) in the points' coordinates (outer)
    definition: FrameDefinition

    @property
    def origin(self) -> Floats:
        """(runs, 3), in the points' coordinates."""
        return self.transform.origin

    @property
    def axes(self) -> Floats:
        """(runs, 3, 3): the rows are the unit vectors x, y and z, in the points' coordinates."""
        return self.transform.axes

    def coordinates(self, points: Floats) -> Floats:
        """The coordinates of points (runs, n, 3) in the frame."""
        return self.transform.to_inner(points)

    def components(self, vectors: Floats) -> Floats:
        """The components of directions (runs, 3) in the frame."""
        return self.transform.directions_to_inner(vectors)

"""From the datums to a frame with named planes and signed axes.

`Precedence` finds the three perpendicular planes. This module decides which of them are x = 0, y = 0 and
z = 0, and which way each axis points. Those decisions are made on the measured points, and hold for all runs.
"""

from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import cross, dot, perpendiculars, reject, unit
from probecast.shown_units import wording_unit
from probecast.tolerancing.datums.frame import Frame, FrameDefinition, Lock
from probecast.tolerancing.datums.precedence import FrameAxis, Precedence, Role, is_planar
from probecast.tolerancing.datums.system import DatumSystem
from probecast.tolerancing.nominal_places import AXES
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import extent, nearness, outward_of, relation

_UP = np.array([0.0, 0.0, 1.0])
# The cosine of 75°. A frame's axis that is further from the drawing's axis of its name takes another's name.
_ACROSS = 0.26


def datum_frame(part: Part, datums: DatumSystem) -> Frame:
    """The frame of each run. With no datums, it is the points' own coordinate system."""
    return part.memo(("frame", datums), lambda: _establish(part, datums) if datums.names else _identity(part))


def _identity(part: Part) -> Frame:
    axes = np.broadcast_to(np.eye(3), (part.runs, 3, 3))
    return Frame(Transform(np.zeros((part.runs, 3)), axes), FrameDefinition())


def _establish(part: Part, datums: DatumSystem) -> Frame:
    system = Precedence(part, datums)
    drawn = None if datums.rules.axes is None else np.array(datums.rules.axes)
    z = np.broadcast_to(_UP if drawn is None else drawn[2], (part.runs, 3)) if system.z is None else system.z
    names, drawn = part.once(("drawn axes", datums), lambda: _named(drawn, z[0], system))
    if system.clock is None:
        guide, clocked = part.once(("guide", datums), lambda: _guide(system, z[0], drawn))
        clock = unit(reject(guide, z))
    else:
        clock, clocked = system.clock, True
    planes = part.once(("planes", datums), lambda: _planes(system, clock[0], drawn))
    third = cross(z, clock)
    order: tuple[FrameAxis, ...]
    if system.clock_rank is not None and planes[system.clock_rank] == 0:
        order = ("clock", "third", "z")
        axes = np.stack([clock, third, z], axis=1)
    else:
        order = ("third", "clock", "z")
        axes = np.stack([-third, clock, z], axis=1)

    def define() -> FrameDefinition:
        definition = FrameDefinition(
            datums=datums.names,
            primary=system.primary,
            planes=planes,
            oriented=(clocked, clocked, system.z is not None),
            located=(order[0] in system.located, order[1] in system.located, "z" in system.located),
            has_axis=system.has_axis,
            idle=tuple(system.idle),
            levers=tuple(system.levers),
            locks=tuple(_lock(role, order) for role in system.roles),
            flat_rotations=(2,) if clocked and system.clock is None else (),
            names=names,
        )
        frame = Frame(Transform(system.origin, axes), definition)
        if not system.has_pattern:
            definition = _with_signs(part, frame) if drawn is None else _with_drawn_signs(frame, drawn)
        _report(part, definition, datums.association_text, system.origin[0], axes[0])
        return definition

    definition = part.once(("definition", datums), define)
    return Frame(Transform(system.origin, axes * np.array(definition.signs)[:, None]), definition)


def _lock(role: Role, order: tuple[FrameAxis, ...]) -> Lock:
    return Lock(
        translations=tuple(order.index(axis) for axis in role.located),
        rotations=(*((0, 1) if role.gives_z else ()), *((2,) if role.gives_clock else ())),
        is_by_direction=not role.is_by_place,
        stops=tuple(role.stops),
    )


def _named(drawn: Floats | None, z: Floats, system: Precedence) -> tuple[tuple[str, ...], Floats | None]:
    """The drawing's names for the frame's axes, and the drawing's axes (3, 3) in that order."""
    if drawn is None or system.has_pattern or abs(drawn[2] @ z) > _ACROSS:
        return AXES, drawn
    order = (np.arange(1, 4) + np.abs(drawn @ z).argmax()) % 3
    return tuple(AXES[axis] for axis in order), drawn[order]


def _with_drawn_signs(frame: Frame, drawn: Floats) -> FrameDefinition:
    """The frame's definition, with the right-handed signs that bring its axes nearest to the drawing's."""
    cosines = dot(frame.axes[0], drawn)
    signs = np.where(cosines < 0, -1.0, 1.0)
    signs[np.abs(cosines).argmin()] *= signs.prod()
    return replace(frame.definition, signs=tuple(signs.tolist()))


def _guide(system: Precedence, z: Floats, drawn: Floats | None) -> tuple[Floats, bool]:
    """A direction to use as `clock` when no datum stops the rotation about z, and whether it means anything.

    It is arbitrary, except for two-dimensional profiles, whose own plane stops that rotation.
    """
    planar = all(is_planar(system.part, name) for name in system.datums)
    if planar and system.z is not None and relation(z, _UP) == "perpendicular":
        return _UP, True
    return (perpendiculars(z)[0] if drawn is None else drawn[1]), False


def _planes(system: Precedence, clock: Floats, drawn: Floats | None) -> tuple[int, ...]:
    """The indices of the axes that are normal to the primary, the secondary and the tertiary plane.

    The plane z = 0 has the rank of the datum that locates it. The other two ranks go to x and y, in order,
    unless the drawing has these two the other way round.
    """
    z_rank = system.z_rank
    if z_rank is None or z_rank == system.clock_rank:
        z_rank = 1 if system.clock_rank == 2 else 2
    planes = [0, 1]
    planes.insert(z_rank, 2)
    rank = system.clock_rank
    if drawn is not None and rank is not None and abs(drawn[planes[rank]] @ clock) < _ACROSS:
        planes = [axis if axis == 2 else 1 - axis for axis in planes]
    return tuple(planes)


def _with_signs(part: Part, frame: Frame) -> FrameDefinition:
    """The frame's definition, with the sign of each axis.

    An axis points towards the last datum that lies wholly on one side of the axis's plane. Failing that, it
    points into the material of a datum that is normal to it. The first two axes that are decided in this
    way, in the order z, x, y, give the third, since the frame is right-handed.
    """
    definition = frame.definition
    near = nearness(part, definition.datums)
    clouds = [frame.coordinates(extent(part, name))[0] for name in reversed(definition.datums)]
    normals = [outward_of(part, name) for name in definition.datums]
    by_place = [
        (axis, sign)
        for axis in (2, 0, 1)
        for cloud in clouds
        for sign in (1.0, -1.0)
        if definition.fixes(axis)
        and (sign * cloud[:, axis]).min() > -near
        and sign * cloud[:, axis].mean() > near
    ]
    by_material = [
        (axis, -float(np.sign(normal @ frame.axes[0, axis])))
        for axis in (2, 0, 1)
        for normal in normals
        if definition.oriented[axis]
        and normal is not None
        and relation(normal, frame.axes[0, axis]) == "parallel"
    ]
    decided: dict[int, float] = {}
    for axis, sign in by_place + by_material:
        if len(decided) < 2:
            decided.setdefault(axis, sign)
    signs = [decided.get(axis, 1.0) for axis in range(3)]
    # An undecided axis takes the sign that keeps the product of all three positive.
    signs[min({0, 1, 2} - decided.keys())] = float(np.prod(signs))
    x, y, z = (len(decided) == 2 or axis in decided for axis in range(3))
    return replace(definition, signs=tuple(signs), signed=(x, y, z))


def _report(part: Part, definition: FrameDefinition, association: str, origin: Floats, axes: Floats) -> None:
    """Note where the measured frame lies, and warn of each datum that constrains nothing."""

    def shown(vector: Floats) -> str:
        return "({:g}, {:g}, {:g})".format(*(vector.round(3) + 0.0))

    facts = [f"{association} association"]
    if all(definition.located):
        facts.append(f"origin at {shown(origin * wording_unit().scale)}")
    for name in AXES:
        if definition.oriented[axis := definition.axis(name)]:
            sign = "" if definition.signed[axis] else "±"
            facts.append(f"{name} along {sign}{shown(axes[axis] * definition.signs[axis])}")
    part.note("datum-frame", f"datums {definition.label}: {', '.join(facts)}")
    for name in definition.idle:
        part.warn(
            "datum-unused",
            f"datums {definition.label}: {name!r} adds nothing to the datums before it, and is not used",
            subject=f"features.{name}",
        )

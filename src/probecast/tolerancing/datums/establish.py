"""From the datums to a frame with named planes and signed axes.

`Precedence` finds the three perpendicular planes. This module decides which of them are x = 0, y = 0 and
z = 0, and which way each axis points. Those decisions are made on the measured points, and hold for all runs.
"""

from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.transform import Transform
from probecast.geometry.vectors import cross, perpendiculars, reject, unit
from probecast.tolerancing.association import Association
from probecast.tolerancing.datums.frame import AXES, Frame, FrameDefinition
from probecast.tolerancing.datums.precedence import FrameAxis, Precedence, is_planar
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import extent, nearness, outward_of, relation

_UP = np.array([0.0, 0.0, 1.0])


def datum_frame(part: Part, datums: tuple[str, ...], association: Association = "least-squares") -> Frame:
    """The frame of each run. With no datums, it is the points' own coordinate system."""
    key = ("frame", datums, association)
    return part.memo(key, lambda: _establish(part, datums, association) if datums else _identity(part))


def _identity(part: Part) -> Frame:
    axes = np.broadcast_to(np.eye(3), (part.runs, 3, 3))
    return Frame(Transform(np.zeros((part.runs, 3)), axes), FrameDefinition())


def _establish(part: Part, datums: tuple[str, ...], association: Association) -> Frame:
    key = (datums, association)
    system = Precedence(part, datums, tangent=association == "outer-tangent")
    z = np.broadcast_to(_UP, (part.runs, 3)) if system.z is None else system.z
    if system.clock is None:
        guide, clocked = part.once(("guide", key), lambda: _guide(system, z[0]))
        clock = unit(reject(guide, z))
    else:
        clock, clocked = system.clock, True
    planes = _planes(system)
    third = cross(z, clock)
    x_and_y: tuple[FrameAxis, FrameAxis]
    if system.clock_rank is not None and planes[system.clock_rank] == 0:
        x_and_y = ("clock", "third")
        axes = np.stack([clock, third, z], axis=1)
    else:
        x_and_y = ("third", "clock")
        axes = np.stack([-third, clock, z], axis=1)

    def define() -> FrameDefinition:
        definition = FrameDefinition(
            datums=datums,
            primary=system.primary,
            planes=planes,
            oriented=(clocked, clocked, system.z is not None),
            located=(x_and_y[0] in system.located, x_and_y[1] in system.located, "z" in system.located),
            has_axis=system.has_axis,
            idle=tuple(system.idle),
            levers=tuple(system.levers),
        )
        definition = _with_signs(part, Frame(Transform(system.origin, axes), definition))
        _report(part, definition, association, system.origin[0], axes[0])
        return definition

    definition = part.once(("definition", key), define)
    return Frame(Transform(system.origin, axes * np.array(definition.signs)[:, None]), definition)


def _guide(system: Precedence, z: Floats) -> tuple[Floats, bool]:
    """A direction to use as `clock` when no datum stops the rotation about z, and whether it means anything.

    It is arbitrary, except for two-dimensional profiles, whose own plane stops that rotation.
    """
    planar = all(is_planar(system.part, name) for name in system.datums)
    if planar and system.z is not None and relation(z, _UP) == "perpendicular":
        return _UP, True
    return perpendiculars(z)[0], False


def _planes(system: Precedence) -> tuple[int, ...]:
    """The indices of the axes that are normal to the primary, the secondary and the tertiary plane.

    The plane z = 0 has the rank of the datum that locates it. The other two ranks go to x and y, in order.
    """
    z_rank = system.z_rank
    if z_rank is None or z_rank == system.clock_rank:
        z_rank = 1 if system.clock_rank == 2 else 2
    planes = [0, 1]
    planes.insert(z_rank, 2)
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


def _report(
    part: Part, definition: FrameDefinition, association: Association, origin: Floats, axes: Floats
) -> None:
    """Note where the measured frame lies, and warn of each datum that constrains nothing."""

    def shown(vector: Floats) -> str:
        return "({:g}, {:g}, {:g})".format(*(vector.round(3) + 0.0))

    facts = [f"{association} association"]
    if all(definition.located):
        facts.append(f"origin at {shown(origin)}")
    facts += [
        f"{AXES[axis]} along {'' if definition.signed[axis] else '±'}{shown(axes[axis] * definition.signs[axis])}"
        for axis in range(3)
        if definition.oriented[axis]
    ]
    part.note("datum-frame", f"datums {definition.label}: {', '.join(facts)}")
    for name in definition.idle:
        part.warn(
            "datum-unused",
            f"datums {definition.label}: {name!r} adds nothing to the datums before it, and is not used",
            subject=f"features.{name}",
        )

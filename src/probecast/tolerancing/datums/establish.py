"""From the datums to a frame with named planes and signed axes."""

from dataclasses import replace

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.vectors import cross, perpendiculars, reject, unit
from probecast.tolerancing.association import Association
from probecast.tolerancing.datums.frame import AXES, Frame, FrameDefinition
from probecast.tolerancing.datums.precedence import Precedence, is_planar
from probecast.tolerancing.part import Part
from probecast.tolerancing.situation import extent, nearness, outward_of, relation

_UP = np.array([0.0, 0.0, 1.0])


def datum_frame(part: Part, datums: tuple[str, ...], association: Association = "least-squares") -> Frame:
    """The frame of each run. With no datums, it is the points' own coordinate system."""
    key = ("frame", datums, association)
    return part.memo(key, lambda: _establish(part, datums, association) if datums else _own(part))


def _own(part: Part) -> Frame:
    return Frame(np.zeros((part.runs, 3)), np.broadcast_to(np.eye(3), (part.runs, 3, 3)), FrameDefinition())


def _establish(part: Part, datums: tuple[str, ...], association: Association) -> Frame:
    key = (datums, association)
    state = Precedence(part, datums, association == "outer-tangent")
    z = np.broadcast_to(_UP, (part.runs, 3)) if state.z is None else state.z
    clock, clocked = state.clock, state.clock is not None
    if clock is None:
        guide, clocked = part.once(("guide", key), lambda: _guide(state, z[0]))
        clock = unit(reject(guide, z))
    planes = _planes(state)
    clock_axis = 1 if state.clock_rank is None else planes[state.clock_rank]
    third = cross(z, clock)
    axes = np.stack([clock, third, z] if clock_axis == 0 else [-third, clock, z], axis=1)

    def define() -> FrameDefinition:
        order = ("clock", "third") if clock_axis == 0 else ("third", "clock")
        definition = FrameDefinition(
            datums=datums,
            primary=state.primary,
            planes=planes,
            oriented=(clocked, clocked, state.z is not None),
            located=(order[0] in state.located, order[1] in state.located, "z" in state.located),
            has_axis=state.has_axis,
            idle=tuple(state.idle),
            levers=tuple(state.levers),
        )
        definition = _with_signs(part, Frame(state.origin, axes, definition))
        _remark(part, definition, association, state.origin[0], axes[0])
        return definition

    definition = part.once(("definition", key), define)
    return Frame(state.origin, axes * np.array(definition.signs)[:, None], definition)


def _guide(state: Precedence, z: Floats) -> tuple[Floats, bool]:
    """A stand-in for the missing clocking plane, and whether it is real: a profile's own plane is."""
    planar = all(is_planar(state.part, name) for name in state.datums)
    if planar and state.z is not None and relation(z, _UP) == "perpendicular":
        return _UP, True
    return perpendiculars(z)[0], False


def _planes(state: Precedence) -> tuple[int, ...]:
    """Each plane is named after the datum that it holds. Those left over are x and y, in order."""
    z_rank = state.z_rank
    if z_rank is None or z_rank == state.clock_rank:
        z_rank = 1 if state.clock_rank == 2 else 2
    planes = [0, 1]
    planes.insert(z_rank, 2)
    return tuple(planes)


def _with_signs(part: Part, frame: Frame) -> FrameDefinition:
    """An axis points to the last datum that lies to one side of its plane, or else into the material.

    The first two that are decided, in the order z, x, y, give the third.
    """
    definition, near = frame.definition, nearness(part, frame.definition.datums)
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
    signs[min({0, 1, 2} - decided.keys())] = float(np.prod(signs))
    x, y, z = (len(decided) == 2 or axis in decided for axis in range(3))
    return replace(definition, signs=tuple(signs), signed=(x, y, z))


def _remark(
    part: Part, definition: FrameDefinition, association: Association, origin: Floats, axes: Floats
) -> None:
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
            "datum-idle",
            f"datums {definition.label}: {name!r} adds nothing to the datums before it, and is not used",
            subject=f"features.{name}",
        )

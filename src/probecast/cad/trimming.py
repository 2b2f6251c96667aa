"""From a boundary representation to a Solid, without a CAD kernel."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from probecast.arrays import Floats
from probecast.cad.boundary import Boundary, Loop, Trimmed
from probecast.cad.charts import Chart, grid
from probecast.cad.curves import Curve, Unbuildable, chord_ends, segment_distances
from probecast.cad.meshing import mesh
from probecast.cad.solid import Edge, Face, Solid
from probecast.cad.surfaces import Torus
from probecast.errors import InputError
from probecast.geometry.vectors import norm

_DEFLECTION = 5e-5  # of the model's size; the mesh only has to tell faces apart
_GAP = 20  # deflections, by which a face's boundary may miss its edges, as in a healed model
_SIZE_SAMPLES = 17  # along each parameter of a face that has no edges
_TESTED_PLACES = 5  # of each edge
_START_CELLS, _NEWTON_STEPS = 24, 12  # of the search for a place's parameters


def solid_of_boundary(boundary: Boundary) -> Solid:
    """The faces that can be built, with their edges."""
    # A damaged file may hold any number, and what comes of it is checked.
    with np.errstate(all="ignore"):
        deflection = _DEFLECTION * _size(boundary)
        places: dict[str, Floats] = {}
        for name, curve in boundary.edges.items():
            with suppress(Unbuildable):
                places[name] = curve.at(chord_ends(curve, deflection))
        faces: dict[str, Face] = {}
        users: dict[str, tuple[str, ...]] = {}
        borders: list[Edge] = []
        for name, given in boundary.faces.items():
            with suppress(Unbuildable):
                if not isinstance(given, Trimmed):
                    from probecast.cad.facets import face_of_mesh

                    faces[name] = face_of_mesh(name, given)
                    continue
                faces[name] = _face(name, given, places, deflection)
                borders += _borders(name, given, deflection)
                for edge in (each.edge for loop in given.loops for each in loop if each.edge in places):
                    users[str(edge)] = (*users.get(str(edge), ()), name)
    if not faces:
        raise InputError("none of its faces can be built; repair the model, or export it again")
    return Solid(faces, (*(Edge(name, places[name], users[name]) for name in users), *borders), deflection)


def _size(boundary: Boundary) -> float:
    """Roughly the diagonal of the part's bounding box."""
    places = [np.empty((0, 3)), *(curve.spread(2) for curve in boundary.edges.values())]
    for face in boundary.faces.values():
        if not isinstance(face, Trimmed):
            places.append(face.reshape(-1, 3))
            continue
        if any(each.edge is None for loop in face.loops for each in loop):
            places.append(
                face.chart.at(
                    grid(*(np.linspace(low, high, _SIZE_SAMPLES) for low, high in face.chart.domain.T))
                )
            )
    every = np.concatenate(places)
    every = every[np.isfinite(every).all(axis=1)]
    size = float(norm(np.ptp(every, axis=0))) if len(every) else 0.0
    if not 0 < size < np.inf:
        raise InputError("it has no face with an extent")
    return size


def _face(name: str, face: Trimmed, places: Mapping[str, Floats], deflection: float) -> Face:
    chart = face.chart
    try:
        loops = [_traced(chart, loop, places, deflection) for loop in face.loops]
    except Unbuildable:
        loops = _projected(chart, face.loops, places, deflection)
    surface = chart.surface
    if isinstance(surface, Torus):
        # Where a tube cuts itself, the face may lie on the part beyond the axis.
        on_it = chart.at(np.concatenate(loops))
        sides = (surface, replace(surface, radius=-surface.radius))
        surface = min(sides, key=lambda side: np.abs(side.feet(on_it).heights(on_it)).sum())
    corners = mesh(replace(chart, surface=surface), loops, deflection)
    if not len(corners):
        raise Unbuildable("it has no area")
    return Face.oriented(name, surface, corners[:, ::-1].copy() if face.is_turned else corners)


def _traced(chart: Chart, loop: Loop, places: Mapping[str, Floats], deflection: float) -> Floats:
    """The loop's polygon (n, 2), from the curves that the file gives in the surface's parameters."""
    pieces = []
    for each in loop:
        if each.trace is None:
            raise Unbuildable("an edge is not given in the surface's parameters")
        piece = each.trace.at(chord_ends(each.trace.mapped(chart.at), deflection))
        if each.edge in places:
            edge, line = places[str(each.edge)], chart.at(piece)
            tested = edge[np.linspace(0, len(edge) - 1, _TESTED_PLACES).astype(int), None]
            if not segment_distances(tested, line[:-1], line[1:]).min(axis=1).max() <= _GAP * deflection:
                raise Unbuildable("an edge is not where the surface's parameters put it")
        pieces.append(piece)
    ends, starts = (
        np.array([piece[-1] for piece in pieces]),
        np.roll([piece[0] for piece in pieces], -1, axis=0),
    )
    # The parameters may jump along a pole, where the place stays the same.
    for share in (0.5, 1):
        if not norm(chart.at(ends + share * (starts - ends)) - chart.at(ends)).max() <= _GAP * deflection:
            raise Unbuildable("a loop is not closed")
    # Two curves that miss each other by a little would cross, so they share one end.
    is_jump = norm((starts - ends) / np.ptp(np.concatenate(pieces), axis=0)) > _GAP * _DEFLECTION
    return np.concatenate(
        [piece if jump else piece[:-1] for piece, jump in zip(pieces, is_jump, strict=True)]
    )


def _projected(
    chart: Chart, loops: tuple[Loop, ...], places: Mapping[str, Floats], deflection: float
) -> list[Floats]:
    """The loops' polygons, from the edges in space. A face that reaches a pole is not always found in this way."""
    closed: list[Floats] = []
    around: list[Floats] = []
    periods = np.array(chart.periods)
    for loop in loops:
        if any(each.edge not in places for each in loop):
            closed.append(_traced(chart, loop, places, deflection))
            continue
        lines = [places[str(each.edge)][:: -1 if each.is_turned else 1] for each in loop]
        gaps = np.roll([line[0] for line in lines], -1, axis=0) - np.array([line[-1] for line in lines])
        if not norm(gaps).max() <= _GAP * deflection:
            raise Unbuildable("a loop is not closed")
        polygon = _parameters(
            chart, np.concatenate([*(line[:-1] for line in lines), lines[0][:1]]), deflection
        )
        for axis in np.flatnonzero(periods):
            polygon[:, axis] = np.unwrap(polygon[:, axis], period=periods[axis])
        is_around = ((np.abs(polygon[-1] - polygon[0]) > periods / 2) & (periods > 0)).any()
        (around if is_around else closed).append(polygon)
    # A face on a torus that goes around it could be either of two bands.
    if around and (len(around) != 2 or periods.all()):
        raise Unbuildable("its loops do not close in the surface's parameters")
    polygons = [_band(*around), *closed] if around else closed
    # All loops must lie in the same turn as the widest one.
    middles = np.array([(each.min(axis=0) + each.max(axis=0)) / 2 for each in polygons])
    widest = int(np.argmax([np.ptp(each, axis=0).prod() for each in polygons]))
    turns = np.round((middles - middles[widest]) / np.where(periods > 0, periods, np.inf))
    return [each - shift for each, shift in zip(polygons, turns * periods, strict=True)]


def _band(first: Floats, second: Floats) -> Floats:
    """The polygon between two lines that each go once around the surface, cut open where the first starts."""
    turn = first[-1] - first[0]
    second = second if (second[-1] - second[0]) @ turn > 0 else second[::-1]
    lead = (second[:-1] - first[0]) @ turn / (turn @ turn)
    start = int(np.abs(lead - np.round(lead)).argmin())
    second = np.concatenate([second[start:-1], second[: start + 1] + turn]) - np.round(lead[start]) * turn
    return np.concatenate([first, second[::-1]])


def _parameters(chart: Chart, places: Floats, deflection: float) -> Floats:
    """The parameters (n, 2) of places on the surface, by Gauss-Newton steps from the nearest of a grid."""
    shares = (np.arange(_START_CELLS) + 0.5) / _START_CELLS
    starts = chart.domain[0] + grid(shares, shares) * np.ptp(chart.domain, axis=0)
    start_places = chart.at(starts)
    if not np.isfinite(start_places).all():
        raise Unbuildable("its surface is not finite")
    found: Floats = starts[KDTree(start_places).query(places)[1]]
    for _ in range(_NEWTON_STEPS):
        tangents = np.nan_to_num(np.stack(chart.tangents(found), axis=2), posinf=0, neginf=0)
        found = found + (np.linalg.pinv(tangents, 1e-8) @ (places - chart.at(found))[:, :, None])[:, :, 0]
        if not np.isfinite(found).all():
            break
    if not norm(chart.at(found) - places).max() <= _GAP * deflection:
        raise Unbuildable("an edge does not lie on its surface")
    return found


def _borders(name: str, face: Trimmed, deflection: float) -> Iterator[Edge]:
    """The edges of a face that the file has none for. Two that are one line are a seam, and a pole is none."""
    traces: list[Curve] = [each.trace for loop in face.loops for each in loop if not each.edge and each.trace]
    curves = [trace.mapped(face.chart.at) for trace in traces]
    marks = [curve.over(0, 1).at(np.linspace(0, 1, _TESTED_PLACES)) for curve in curves]
    for number, (curve, own) in enumerate(zip(curves, marks, strict=True)):
        twins = [at for at, other in enumerate(marks) if norm(own - other[::-1]).max() <= deflection]
        if not twins or min(twins) > number:
            yield Edge("", curve.at(chord_ends(curve, deflection)), (name,) * (2 if twins else 1))

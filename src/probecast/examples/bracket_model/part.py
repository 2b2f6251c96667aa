"""A synthetic bracket: its CAD model with tolerances, and points on the part as it was made."""

import math

import numpy as np

from probecast.arrays import Floats
from probecast.examples.step_writer import StepWriter, Wall, hole
from probecast.examples.synthetic_parts import UM, Probed, Z

HEIGHT = 20.0
# The chamfer and the curved wall leave the part only one way to lie on its model.
OUTLINE = (
    Wall("front", (0, 0), (120, 0)),
    Wall("right", (120, 0), (120, 40)),
    Wall("curved wall", (120, 40), (80, 80), centre=(80, 40)),
    Wall("back", (80, 80), (15, 80)),
    Wall("chamfer", (15, 80), (0, 65)),
    Wall("left", (0, 65), (0, 0)),
)
# Each with its centre and diameter.
BORES = {
    "bore": ((84.0, 34.0), 32.0),
    "hole 1": ((16.0, 14.0), 8.0),
    "hole 2": ((46.0, 14.0), 8.0),
    "hole 3": ((46.0, 54.0), 8.0),
    "hole 4": ((16.0, 54.0), 8.0),
}
HOLES = tuple(name for name in BORES if name != "bore")

# The faults that are planted, in µm. For each bore: its shift in x and y, and the excess of its diameter.
BORE_FAULTS = {
    "bore": (6, -8, 14),
    "hole 1": (12, -9, 40),
    "hole 2": (-18, 24, 55),
    "hole 3": (30, 40, 48),
    "hole 4": (-5, -12, 36),
}
TOP_BOW = 6  # how much higher the top is at both its ends than in its middle
RIGHT_LEAN = 8  # how much further out the right wall is at the top than at the bottom
WALL_BULGE = 15  # how far the middle of the curved wall stands out; its ends are nominal

_MARGIN = 2.0  # that the points keep from every edge
_FEWEST_POINTS = 24  # on a face


def solid(*, in_inches: bool = False) -> StepWriter:
    """The model without datums or tolerances."""
    model = StepWriter("Synthetic bracket", in_inches=in_inches)
    model.plate(OUTLINE, [hole(name, *BORES[name]) for name in BORES], HEIGHT)
    return model


def model_text(*, in_inches: bool = False) -> str:
    """The model with its drawing, as STEP AP242."""
    model = solid(in_inches=in_inches)
    model.standard("ISO 1101")
    for label, face in (("A", "bottom"), ("B", "front"), ("C", "left")):
        model.datum(label, face)
    bore, holes, frame = model.feature("bore"), model.pattern(*HOLES), ("A", "B", "C")
    cylinder = "cylindrical or circular"
    model.tolerance("top flatness", "FLATNESS", 0.02, model.feature("top"))
    model.tolerance("right perpendicularity", "PERPENDICULARITY", 0.03, model.feature("right"), ["A"])
    model.tolerance("bore position", "POSITION", 0.05, bore, frame, zone=cylinder)
    at_maximum = ["MAXIMUM_MATERIAL_REQUIREMENT"]
    model.tolerance("holes position", "POSITION", 0.1, holes, frame, modifiers=at_maximum, zone=cylinder)
    model.tolerance("wall profile", "SURFACE_PROFILE", 0.08, model.feature("curved wall"), frame)
    model.dimension("diameter", [bore], BORES["bore"][1], (0, 0.039))
    model.dimension("diameter", [holes], BORES[HOLES[0]][1], (0, 0.09))
    return model.text()


def surface_points(
    rng: np.random.Generator, *, per_square_mm: float = 0.05, noise: float = 0.3 * UM, faults: bool = True
) -> dict[str, Probed]:
    """Random points on each face by its name, with their nominal normals, in the model's coordinates.

    The faces of the datums are perfect. `noise` is the standard deviation along the normals, in mm.
    """

    def count(area: float) -> int:
        return max(_FEWEST_POINTS, round(area * per_square_mm))

    faces = {wall.name: _on_wall(wall, rng, count(_length(wall) * HEIGHT)) for wall in OUTLINE}
    for name, (centre, diameter) in BORES.items():
        spokes = _spokes(rng.uniform(0, math.tau, count(math.pi * diameter * HEIGHT)))
        faces[name] = _raised(centre + spokes * diameter / 2, -spokes, rng)
    for name, z, normal in (("top", HEIGHT, Z), ("bottom", 0.0, -Z)):
        places = rng.uniform((0, 0), (120, 80), (count(120 * 80), 2))
        places = places[_clearance(places) >= _MARGIN]
        faces[name] = np.column_stack([places, np.full(len(places), z)]), np.tile(normal, (len(places), 1))
    made: dict[str, Probed] = {}
    for name, (points, normals) in faces.items():
        moves = _fault(name, points, normals) * UM if faults else 0.0
        made[name] = points + moves + normals * rng.normal(0, noise, (len(points), 1)), normals
    return made


def _fault(name: str, points: Floats, normals: Floats) -> Floats:
    """How far each nominal point is moved, in µm."""
    if name in BORE_FAULTS:
        x, y, excess = BORE_FAULTS[name]
        return np.asarray((x, y, 0) - normals * excess / 2)
    heights = {
        "top": TOP_BOW * (points[:, 0] / 60 - 1) ** 2,
        "right": RIGHT_LEAN * points[:, 2] / HEIGHT,
        "curved wall": WALL_BULGE * np.sin(2 * np.arctan2(normals[:, 1], normals[:, 0])),
    }
    return np.asarray(normals * heights.get(name, np.zeros(len(points)))[:, None])


def _spokes(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _length(wall: Wall) -> float:
    """The one arc is the quarter of a circle between the directions of x and y."""
    return (
        math.dist(wall.start, wall.centre) * math.pi / 2 if wall.centre else math.dist(wall.start, wall.end)
    )


def _on_wall(wall: Wall, rng: np.random.Generator, count: int) -> Probed:
    along = rng.uniform(_MARGIN, _length(wall) - _MARGIN, count)
    if wall.centre:
        radius = math.dist(wall.start, wall.centre)
        spokes = _spokes(along / radius)
        return _raised(wall.centre + radius * spokes, spokes, rng)
    x, y = np.subtract(wall.end, wall.start) / _length(wall)
    return _raised(wall.start + np.outer(along, (x, y)), np.tile((y, -x), (count, 1)), rng)


def _raised(places: Floats, normals: Floats, rng: np.random.Generator) -> Probed:
    """Places on an outline, each at a random height."""
    heights = rng.uniform(_MARGIN, HEIGHT - _MARGIN, len(places))
    return np.column_stack([places, heights]), np.column_stack([normals, np.zeros(len(places))])


def _clearance(places: Floats) -> Floats:
    """How far each place lies within the outline, which is convex, and outside the bores."""
    gaps = [np.linalg.norm(places - centre, axis=1) - diameter / 2 for centre, diameter in BORES.values()]
    for wall in OUTLINE:
        if wall.centre:
            beyond = np.maximum(places - wall.centre, 0)
            gaps.append(math.dist(wall.start, wall.centre) - np.linalg.norm(beyond, axis=1))
        else:
            x, y = np.subtract(wall.end, wall.start) / _length(wall)
            gaps.append((places - wall.start) @ (-y, x))
    return np.asarray(np.min(gaps, axis=0))

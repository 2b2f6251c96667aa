"""A synthetic block as a QIF document, with deviations that are known."""

import math

import numpy as np
from scipy.spatial.transform import Rotation
from support.qif import Qif, ring

X, Y, Z = np.eye(3)
ROUND = {"DiametricalZone": ""}
TURN = Rotation.from_rotvec([0.4, -2.0, 1.1]).as_matrix()
SLOPE = np.array([0, -math.sin(math.radians(30)), math.cos(math.radians(30))])


def grid(corner, first, second):
    return np.array([corner + a * first + b * second for a in (0.1, 0.5, 0.9) for b in (0.1, 0.5, 0.9)])


def block(*, turned=False, askew=False):
    """`turned` draws it in other coordinates; `askew` sets the part down a little off the nominal."""
    turn = TURN if turned else np.eye(3)
    shift = np.array([200, -70, 30]) * turned
    tilt = Rotation.from_rotvec(np.array([2e-3, -1e-3, 3e-3]) * askew).as_matrix()
    document = Qif()

    def add(name, kind, points, location, way, constructed=None, **definition):
        place, way = np.array(location) @ turn + shift, way @ turn
        nominal = {
            "Location": place,
            "Direction" if kind == "Line" else "Normal": way,
            "Constructed": constructed,
        }
        if kind == "Cylinder":
            nominal = {"Axis": {"AxisPoint": place, "Direction": way}}
        points = None if points is None else (points @ tilt + 0.2 * askew) @ turn + shift
        document.feature(name, kind, points, nominal=nominal, definition=definition)

    add("base", "Plane", grid(0, 100 * X, 60 * Y), [0, 0, 0], -Z)
    add("side", "Plane", grid(0, 100 * X, 20 * Z), [0, 0, 0], -Y)
    add("end", "Plane", grid(0, 60 * Y, 20 * Z), [0, 0, 0], -X)
    add("top", "Plane", grid(20.002 * Z, 100 * X + 0.01 * Z, 60 * Y), [0, 0, 20], Z)
    add("ramp", "Plane", grid(20 * Z, 50 * X + 0.01 * SLOPE, 10 * np.cross(SLOPE, X)), [0, 0, 20], SLOPE)
    add("spot", "Point", np.array([[50, 30, 19.98]]), [50, 30, 20], Z)
    hole = {"InternalExternal": "INTERNAL", "Diameter": 10}
    add("hole", "Circle", ring(5.01, [30.03, 19.96, 12]), [30, 20, 20], Z, **hole)
    add("low", "Circle", ring(4, [30.03, 19.97, 2]), [30, 20, 2], Z, InternalExternal="INTERNAL", Diameter=8)
    add(
        "bore",
        "Cylinder",
        np.vstack([ring(5, [70, 40, 5]), ring(5, [70, 40.01, 15])]),
        [70, 40, 0],
        Z,
        Length=20,
        **hole,
    )
    add("through", "Line", None, [30, 20, 0], Z, {"BestFit": document.bases("low", "hole")})
    return document


def drawing(**placing):
    """The document, and the value that each characteristic must have."""
    document, expected = block(**placing), {}
    full, base = document.frame("base", "side", "end"), document.frame("base")

    def add(value, kind, *features, frame=full, **keys):
        name = f"{kind} {len(expected)}"
        document.characteristic(
            name, kind, *features, DatumReferenceFrameId=frame, **{"ToleranceValue": 0.2, **keys}
        )
        expected[name] = value

    add(0.1, "Position", "hole", ZoneShape=ROUND)
    add(0.03, "Position", "bore", ZoneShape=ROUND)  # over the drawn 20 mm, not the probed 10
    add(0.04, "Position", "spot", ZoneShape={"SphericalZone": ""})
    add(0.022, "Position", "top", frame=base, ZoneShape={"NonDiametricalZone": ""})
    add(0.018, "Position", "ramp", ZoneShape={"NonDiametricalZone": ""})
    add(
        2 * math.hypot(0.03, 0.035),
        "Position",
        "low",
        frame=document.frame("base", "bore", "side"),
        ZoneShape=ROUND,
    )
    add(0.008, "Parallelism", "top", frame=base)
    add(0.02, "Perpendicularity", "bore", frame=base, ZoneShape=ROUND)
    add(0.01, "Perpendicularity", "through", frame=base, ZoneShape=ROUND)
    add(0.008, "Angularity", "ramp", frame=document.frame("base", "side"), nominal={"Angle": 30})
    add(0.02, "Concentricity", "low", frame=document.frame("base", "hole"))
    add(0.02, "CircularRunout", "low", frame=document.frame("base", "hole"))
    add(-0.02, "PointProfile", "spot")
    add(0.022, "SurfaceProfile", "top", frame=base)
    add(0.0, "SurfaceProfile", "top", frame=None)
    return document, expected

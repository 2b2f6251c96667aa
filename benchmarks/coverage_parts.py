"""The synthetic parts and instruments of the coverage study, as the tables of a task."""

import tomllib
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path

import numpy as np
from common import probing_test_directions

import probecast
from probecast.calibration.camera import calibrate_camera, camera_instrument
from probecast.examples import synthetic_images as synthetic

X, Y, Z = np.eye(3)
ABC = ["base", "side", "end"]
TANGENT = {"association": "outer-tangent"}
CMM = {"kind": "cmm", "mpe": "1.8 + L/300"}


def of(kind: str, feature: str, *datums: str, **keys: object) -> dict:
    return {"type": kind, "feature": feature, **({"datums": datums} if datums else {}), **keys}


def between(kind: str, *features: str, **keys: object) -> dict:
    return {"type": kind, "features": features, **keys}


def nominal(shape: str, sampling: object, centre: tuple, **keys: object) -> dict:
    plain = {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in keys.items()}
    return {"shape": shape, "sampling": sampling, "centre": centre, **plain}


def points_of(feature: dict) -> np.ndarray:
    task = probecast.make_task(features={"it": feature}, characteristics={"it": of("Sq", "it")})
    return task.features["it"].points


def arm() -> dict:
    """The demo's arm, with the uncertainties that a calibration leaves."""
    table = tomllib.loads(files("probecast.examples.arm").joinpath("nominal.toml").read_text())
    sizes = {"theta": "3 arcsec", "alpha": "3 arcsec", "d": "8 um", "a": "8 um"}
    parameters = {f"{key}{joint}": {"u": u} for key, u in sizes.items() for joint in range(1, 7)}
    return {**table, "parameters": parameters}


def block(many: bool, noise: float) -> tuple[dict, dict]:
    """A block of 60 x 40 x 30 mm. The seat is off its place by 20 times the noise; all else is on it."""
    face, ring, wall = ([7, 6], 64, [16, 3]) if many else ([3, 3], 8, [6, 2])
    features = {
        "base": nominal("plane", face, (30, 20, 0), normal=-Z, direction=X, length=56, width=36),
        "top": nominal("plane", face, (30, 20, 30), normal=Z, direction=X, length=56, width=36),
        "side": nominal("plane", [3, 2], (0, 20, 15), normal=-X, direction=Y, length=36, width=26),
        "end": nominal("line", 32 if many else 6, (30, 0, 15), normal=-Y, direction=X, length=56),
        "ramp": nominal("plane", [2, 2], (57, 20, 27), normal=X + 3**0.5 * Z, direction=Y, length=36, width=20),
        "bore": nominal("cylinder", wall, (30, 20, 12), diameter=20, length=20, side="inner"),
        "seat": nominal("circle", ring, (30 + 20 * noise, 20, 27), diameter=26, side="inner"),
        "pin": nominal("circle", ring, (50, 10, 32), diameter=8, side="outer"),
        "ball": nominal("sphere", 50 if many else 9, (10, 30, 36), diameter=10, side="outer"),
        "taper": nominal("cone", [6, 2], (30, 20, 40), diameter=20, length=12, angle=30, side="outer"),
        "cross": nominal("circle", 4, (10, 0, 15), diameter=6, normal=Y, side="inner"),
        "middle": {"construction": "mid-plane", "features": ["base", "top"]},
    }  # fmt: skip
    ball = points_of(features["ball"])
    outline = np.hstack([ball, ball - (10, 30, 36)])
    pin = {"nominal": {"x": 50, "y": 10}}
    characteristics = {
        "diameter": of("diameter", "seat"),
        "diameter cylinder": of("diameter", "bore"),
        "radius": of("radius", "ball"),
        "width": between("width", "base", "top"),
        "distance": between("distance", "pin", "ball"),
        "distance datum": of("distance", "bore", *ABC, to="secondary"),
        "coordinate": of("coordinate", "ball", *ABC, axis="y"),
        "angle": between("angle", "ramp", "base"),
        "cone-angle": of("cone-angle", "taper"),
        "inscribed": of("diameter", "seat", criterion="maximum-inscribed"),
        "inscribed cylinder": of("diameter", "bore", criterion="maximum-inscribed"),
        "circumscribed": of("diameter", "pin", criterion="minimum-circumscribed"),
        "minimum-zone size": of("diameter", "seat", criterion="minimum-zone"),
        "two-point": of("diameter", "seat", criterion="two-point"),
        "envelope": between("width", "base", "top", envelope=True),
        "straightness": of("straightness", "end"),
        "flatness": of("flatness", "base"),
        "roundness": of("roundness", "seat"),
        "roundness least-squares": of("roundness", "seat", criterion="least-squares"),
        "roundness inscribed": of("roundness", "seat", criterion="maximum-inscribed"),
        "roundness circumscribed": of("roundness", "pin", criterion="minimum-circumscribed"),
        "cylindricity": of("cylindricity", "bore"),
        "sphericity": of("sphericity", "ball"),
        "parallelism": of("parallelism", "top", "base"),
        "perpendicularity": of("perpendicularity", "bore", "base"),
        "angularity": of("angularity", "ramp", "base", angle=30),
        "position": of("position", "pin", *ABC, **pin),
        "position off": of("position", "seat", *ABC, nominal={"x": 30, "y": 20}),
        "coaxiality": of("coaxiality", "taper", "bore"),
        "concentricity": of("concentricity", "seat", "bore"),
        "symmetry": of("symmetry", "cross", "middle"),
        "circular-runout": of("circular-runout", "seat", "bore"),
        "total-runout": of("total-runout", "top", "bore"),
        "profile": of("profile", "ball", *ABC, nominal=outline),
        "profile best fit": of("profile", "ball", nominal=outline, best_fit=True, statistic="min"),
        "position tangent": of("position", "pin", *ABC, **pin, **TANGENT),
        "distance tangent": of("distance", "ball", "base", **TANGENT),
        "parallelism tangent": of("parallelism", "top", "base", **TANGENT),
        "position material": of("position", "pin", *ABC, **pin, material="maximum", size=[7, 9]),
    }
    return features, characteristics


def plate(many: bool, noise: float) -> tuple[dict, dict]:
    """The block's cheaper features, since a run on dense surfaces has hundreds of points for each."""
    return _only(*block(many, noise), "base", "end", "seat")


def step(count: int, pitch: float) -> tuple[dict, dict]:
    features, characteristics = _only(*scan(count, pitch), "flat", "step")
    return features, {name: each for name, each in characteristics.items() if not name.startswith("S")}


def _only(features: dict, characteristics: dict, *names: str) -> tuple[dict, dict]:
    kept = {name: each for name, each in characteristics.items() if set(_needs(each)) <= set(names)}
    return {name: features[name] for name in names}, kept


def _needs(characteristic: dict) -> list[str]:
    return [
        *characteristic.get("features", [characteristic.get("feature")]),
        *characteristic.get("datums", ()),
    ]


def probing_test() -> tuple[dict, dict]:
    ball = {"shape": "sphere", "points": 12.5 * probing_test_directions(), "side": "outer"}
    return {"ball": ball}, {"sphericity": of("sphericity", "ball"), "diameter": of("diameter", "ball")}


def awkward_rings(noise: float) -> tuple[dict, dict]:
    """Fixed shapes that are hard on a bound: ties, lone peaks, and peaks that noise just hides."""
    angle = np.arange(32) * np.pi / 16
    shapes = {
        "perfect": 0 * angle,
        "lobed": 5 * np.cos(3 * angle),
        "dented": -5.0 * (angle == 0),
        "stepped": 8 * np.sign(np.cos(4 * angle + 0.1)),
    }
    features, characteristics = {}, {}
    for name, shape in shapes.items():
        radius = (10 + noise * shape)[:, None]
        points = radius * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
        features[name] = {"shape": "circle", "points": points, "side": "inner"}
        characteristics |= {
            f"roundness {name}": of("roundness", name),
            f"roundness inscribed {name}": of("roundness", name, criterion="maximum-inscribed"),
            f"inscribed {name}": of("diameter", name, criterion="maximum-inscribed"),
            f"minimum-zone size {name}": of("diameter", name, criterion="minimum-zone"),
        }
    return features, characteristics


def microscope(pitch: float) -> dict:
    noise = {"sill": "0.0016 um^2", "nugget": "0.0009 um^2", "range": 4 * pitch, "origin": "repeated-scans"}
    return {
        "kind": "microscope",
        "variogram": {"model": "exponential", **noise},
        "scale": {"vertical": 1e-3, "lateral": 5e-4},
    }


def stitching_microscope(pitch: float) -> dict:
    """The same with a lay, noise that grows with the slope, and tiles of 7 by 6 pixels."""
    table = microscope(pitch)
    lay = {"model": "gaussian", "sill": "0.0009 um^2", "range": 60 * pitch, "across": 6 * pitch, "lay": 70}
    table["variogram"] |= {
        "nested": [lay | {"period": 4 * pitch}],
        "slope": {"angles": [0, 30, 60], "factors": [1, 1.5, 4]},
    }
    return table | {
        "tile": [7 * pitch, 6 * pitch],
        "tilt": {"scan": "50 urad", "tile": "300 urad"},
        "stitching": {"offset": "0.02 um", "tilt": "100 urad"},
    }


SCANNER = {
    "kind": "scanner",
    "noise": "3 um",
    "correlated": [{"u": "3 um", "range": 8}, {"u": "2 um", "range": 60, "model": "gaussian"}],
    "scale": "0.005 %",
    "surface_offset": "2 um",
}


def _raster(count: int, pitch: float, place: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """x, y, and the offsets from the middle of the patch."""
    x, y = (steps.ravel() * pitch for steps in np.meshgrid(np.arange(count), np.arange(count)))
    return x + place * count * pitch, y, np.array([x - x.mean(), y - y.mean()])


def scan(count: int, pitch: float) -> tuple[dict, dict]:
    """Four patches of one scan: a flat, a step, a ball and a wire. And a line across them."""
    radius, features = 0.8 * count * pitch, {}
    for place, name in enumerate(("flat", "step", "ball", "wire")):
        x, y, (a, b) = _raster(count, pitch, place)
        shape, z = {
            "flat": ("plane", 1e-6 * np.cos(x / pitch)),  # a perfect one has no Ssk
            "step": ("plane", 0 * x + 0.01),
            "ball": ("sphere", np.sqrt(radius**2 - a**2 - b**2)),
            "wire": ("cylinder", np.sqrt(radius**2 - a**2)),
        }[name]
        side = {"normal": (0, 0, 1)} if shape == "plane" else {"side": "outer"}
        features[name] = {"shape": shape, "points": np.column_stack([x, y, z]), **side}
    x = np.arange(4 * count) * pitch
    trace = np.column_stack([x, 0 * x - pitch, 0 * x])
    features["trace"] = {"shape": "line", "points": trace, "normal": (0, 0, 1)}
    characteristics = {
        **{name: of(name, "flat") for name in ("flatness", "Sa", "Sq", "Sz", "Ssk", "Sku")},
        "step-height": between("step-height", "flat", "step"),
        "diameter": of("diameter", "wire"),
        "radius": of("radius", "ball"),
        "distance": between("distance", "ball", "wire"),
        "straightness": of("straightness", "trace"),
        "sphericity": of("sphericity", "ball"),
        "cylindricity": of("cylindricity", "wire"),
        "parallelism": of("parallelism", "step", "flat"),
        "position": of("position", "ball", "step", nominal={"primary": 0.01}),
        "distance tangent": of("distance", "step", "flat", **TANGENT),
    }
    return features, characteristics


def scanned_drawing(count: int, pitch: float) -> tuple[dict, dict]:
    """A cone that stands on a face, and a ramp beside them: what else a microscope sees from above."""
    x, y, (a, b) = _raster(2 * count, pitch, 0)
    reach, rim = np.hypot(a, b), 0.8 * count * pitch
    cone = np.column_stack([x, y, 0.5 * np.maximum(rim - reach, 0)])
    x, y, (a, _) = _raster(2 * count, pitch, 1)
    ramp, tilt = np.column_stack([x, y, a * np.tan(np.radians(20))])[::3], np.radians(20)
    features = {
        "cone": {"shape": "cone", "points": cone[reach < rim], "side": "outer"},
        "face": {"shape": "plane", "points": cone[reach > rim], "normal": (0, 0, 1)},
        "ramp": {"shape": "plane", "points": ramp, "normal": (0, 0, 1)},
    }
    outline = np.hstack([ramp, np.tile([-np.sin(tilt), 0, np.cos(tilt)], (len(ramp), 1))])
    characteristics = {
        "angle": between("angle", "face", "ramp"),
        "cone-angle": of("cone-angle", "cone"),
        "angularity": of("angularity", "ramp", "face", angle=20),
        # The form changes the extent of so flat a cone by a tenth, and the truth must be over the same length.
        "perpendicularity": of("perpendicularity", "cone", "face", length=0.5 * rim),
        "total-runout": of("total-runout", "face", "cone"),
        "profile": of("profile", "ramp", nominal=outline, best_fit=True),
    }
    return features, characteristics


def plateau(count: int, pitch: float, noise: float) -> tuple[dict, dict]:
    """A fixed, skewed surface: a plateau with grooves."""
    x, y, _ = _raster(count, pitch, 0)
    z = -6 * noise * np.maximum(np.cos((x + 0.3 * y) * 0.7 / pitch), 0) ** 4
    flat = {"shape": "plane", "points": np.column_stack([x, y, z]), "normal": (0, 0, 1)}
    return {"flat": flat}, {name: of(name, "flat") for name in ("flatness", "Sa", "Sq", "Sz", "Ssk", "Sku")}


def _calibrated() -> tuple[Callable[[synthetic.Scene], synthetic.Image], dict]:
    """A function that renders an image, and the instrument that is calibrated with it."""
    rng = np.random.default_rng(0)
    lens = synthetic.Lens(size=(640, 480), radial=(8e-8, 5e-14), off_centre=(6.0, -4.0))

    def image(scene: synthetic.Scene) -> synthetic.Image:
        return synthetic.expose(synthetic.transmission(scene, lens), rng)

    grid = synthetic.dot_grid(0.05, 0.025, rng.normal(0, 1e-5, (16, 16, 2)) @ [1, 1j])
    camera = camera_instrument(calibrate_camera([image(synthetic.placed(grid, 0.004j, 3))], 0.05, 5e-6, rng))
    return image, camera


def photographed_drawing(many: bool, folder: Path) -> tuple[dict, dict, dict]:
    """A washer between two walls and over a floor, in rendered images."""
    (image, camera), reach = _calibrated(), 120 if many else 40
    outer, inner = (0.26, 0.14) if many else (0.08, 0.03)
    scenes = {
        "rim": synthetic.disc(0, outer),
        "hole": synthetic.inverse(synthetic.disc(0, inner)),
        "frame": synthetic.rectangle(0, 0.4, 0.3),
    }
    for name, scene in scenes.items():
        (folder / f"{name}.png").write_bytes(synthetic.encode(image(scene)))

    def edge(columns: tuple[int, int], rows: tuple[int, int]) -> dict:
        return {"shape": "line", "images": folder / "frame.png", "region": {"columns": columns, "rows": rows}}

    features = {
        "rim": {"shape": "circle", "images": folder / "rim.png", "side": "outer"},
        "hole": {"shape": "circle", "images": folder / "hole.png", "side": "inner"},
        "floor": edge((320 - reach, 320 + reach), (355, 425)),
        "left": edge((80, 150), (240 - reach, 240 + reach)),
        "right": edge((490, 560), (240 - reach, 240 + reach)),
        "middle": {"construction": "mid-plane", "features": ["left", "right"]},
    }
    characteristics = {
        "radius": of("radius", "rim"),
        "angle": {**between("angle", "floor", "left"), "nominal": 90},
        "perpendicularity": of("perpendicularity", "left", "floor"),
        "concentricity": of("concentricity", "hole", "rim"),
        "symmetry": of("symmetry", "hole", "middle"),
        "envelope": of("diameter", "hole", envelope=True),
    }
    return features, characteristics, camera


def photographed(many: bool, folder: Path) -> tuple[dict, dict, dict]:
    """Two holes, two edges and a line scale in rendered images, and the calibrated camera that took them."""
    image, camera = _calibrated()
    diameter, reach = (0.14, 200) if many else (0.03, 40)
    holes = [synthetic.inverse(synthetic.disc(centre, diameter)) for centre in (-0.1, 0.1)]
    outline = synthetic.rectangle(0, 0.7, 0.3)
    (folder / "part.png").write_bytes(
        synthetic.encode(image(lambda z: np.maximum.reduce([scene(z) for scene in (outline, *holes)])))
    )
    marks = synthetic.line_scale(np.array([-0.1, 0.0, 0.1]), length=0.3 if many else 0.06, alignment=0)
    (folder / "scale.png").write_bytes(synthetic.encode(image(marks)))

    def seen(shape: str, columns: tuple[int, int], rows: tuple[int, int]) -> dict:
        return {"shape": shape, "images": folder / "part.png", "region": {"columns": columns, "rows": rows}}

    features = {
        "left": {**seen("circle", (120, 315), (140, 340)), "side": "inner"},
        "right": {**seen("circle", (335, 530), (140, 340)), "side": "inner"},
        "upper": seen("line", (320 - reach, 320 + reach), (50, 120)),
        "lower": seen("line", (320 - reach, 320 + reach), (355, 425)),
        "scale": {"shape": "line-scale", "images": folder / "scale.png"},
    }
    place = {"nominal": {"primary": 0.15}}
    characteristics = {
        "line-distance": of("line-distance", "scale", lines=(0, 2)),
        "diameter": of("diameter", "left"),
        "width": between("width", "upper", "lower"),
        "distance": between("distance", "left", "right"),
        "inscribed": of("diameter", "left", criterion="maximum-inscribed"),
        "circumscribed": of("diameter", "right", criterion="minimum-circumscribed"),
        "two-point": of("diameter", "left", criterion="two-point"),
        "straightness": of("straightness", "upper"),
        "roundness": of("roundness", "left"),
        "parallelism": of("parallelism", "upper", "lower"),
        "position": of("position", "left", "lower", **place),
        "position tangent": of("position", "left", "lower", **place, **TANGENT),
        "position material": of("position", "left", "lower", **place, material="maximum", size=[0.01, 0.2]),
    }
    return features, characteristics, camera

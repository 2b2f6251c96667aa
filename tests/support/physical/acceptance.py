"""The tests of ISO 10360-2 and ISO 10360-5, run on a synthetic machine."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri
from support.physical.carriages import TRAVEL
from support.physical.machine import REFERENCE_TIP, probe_frame
from support.physical.spheres import PROBING_TEST, directions, fit_sphere

REPEATS = 3
# The longest gauge on a line spans at least 66 % of the travel along that line.
AXIS_GAUGES = (25, 125, 250, 375, 500)
DIAGONAL_GAUGES = (25, 200, 400, 600, 800)
GAUGES = sorted({*AXIS_GAUGES, *DIAGONAL_GAUGES})
GAUGE_EXPANDED = 0.2e-3  # the expanded uncertainty of each gauge's calibration, at k = 2
# Each line passes through the middle of the travel, in this direction.
E0_LINES = {
    "x": (1, 0, 0),
    "y": (0, 1, 0),
    "z": (0, 0, 1),
    "diagonal 1": TRAVEL * (1, 1, 1),
    "diagonal 2": TRAVEL * (-1, 1, 1),
    "diagonal 3": TRAVEL * (1, -1, 1),
    "diagonal 4": TRAVEL * (-1, -1, 1),
}
# A diagonal of an upright plane, and the tip that stands 150 mm out of that plane.
E150_LINES = {"xz": (TRAVEL * (1, 0, 1), (0, 150, 0)), "yz": (TRAVEL * (0, 1, 1), (150, 0, 0))}
TEST_SPHERE_RADIUS = 12.5
TEST_SPHERE_PLACES = ((150, 150, 20), (550, 550, 300))  # anywhere: it is not the reference sphere
INCLINED_TIP = np.linalg.norm(REFERENCE_TIP) * np.array([1, 0, -1]) / np.sqrt(2)  # for the scanning test
SCAN_STEP = 0.1  # between the points of the scanning test
SCAN_SHIFT = 8.0  # of its second and fourth paths from the sphere's centre


@dataclass(frozen=True)
class Certificate:
    """What the tests found."""

    e0_table: dict  # the columns length, error, position, i, j and k; the repeats are consecutive rows
    e150_table: dict
    probing_residuals: np.ndarray
    scanning_form: float | None  # None for a touch-trigger probe
    expanded: float = GAUGE_EXPANDED

    @property
    def e150(self):
        return float(np.abs(self.e150_table["error"]).max())

    @property
    def r0(self):
        """The largest range of a length's repeats."""
        return float(np.ptp(self.e0_table["error"].reshape(-1, REPEATS), axis=1).max())

    @property
    def probing_form(self):
        return float(np.ptp(self.probing_residuals))

    def lengths(self, column):
        """One column of both length tests."""
        return np.concatenate([self.e0_table[column], self.e150_table[column]])


def run_tests(machine, rng):
    """Qualify the styli and run every test. How many random numbers it draws does not depend on any size."""
    tips = {"upright": REFERENCE_TIP} | {name: tip for name, (_, tip) in E150_LINES.items()}
    styli = machine.qualify(tips, rng)
    gauge_errors = draw_gauge_errors(rng)
    e0 = length_test(machine, styli["upright"], E0_LINES, gauge_errors, rng)
    e150 = [
        length_test(machine, styli[name], {name: line}, gauge_errors, rng)
        for name, (line, _) in E150_LINES.items()
    ]
    centre = rng.uniform(*TEST_SPHERE_PLACES)
    return Certificate(
        e0_table=e0,
        e150_table={column: np.concatenate([table[column] for table in e150]) for column in e0},
        probing_residuals=probing_test(machine, styli["upright"], centre, rng),
        scanning_form=scanning_test(machine, centre, rng) if machine.probe.scans else None,
    )


def draw_gauge_errors(rng):
    """Each gauge's true length less its calibrated one: normal, and cut off at the expanded uncertainty."""
    errors = GAUGE_EXPANDED / 2 * ndtri(rng.uniform(ndtr(-2), ndtr(2), len(GAUGES)))
    return dict(zip(GAUGES, errors, strict=True))


def length_test(machine, stylus, lines, gauge_errors, rng):
    """The table of bidirectional lengths on these lines. A line's gauges share one end, as on a step gauge."""
    rows = []
    for position, line in lines.items():
        gauges = AXIS_GAUGES if np.count_nonzero(line) == 1 else DIAGONAL_GAUGES
        direction = np.array(line) / np.linalg.norm(line)
        start = TRAVEL / 2 + stylus.tip - max(gauges) / 2 * direction
        for length in gauges:
            end = start + (length + gauge_errors[length]) * direction
            rows += [(position, length, direction, start, end)] * REPEATS
    position, length, direction, start, end = map(np.array, zip(*rows, strict=True))
    measured = machine.measure(stylus, np.vstack([start, end]), np.vstack([-direction, direction]), rng)
    first, second = np.split(measured, 2)
    error = np.sum((second - first) * direction, axis=1) - length
    i, j, k = direction.T
    return {"length": length.astype(float), "error": error, "position": position, "i": i, "j": j, "k": k}


def probing_test(machine, stylus, centre, rng):
    """The residuals of 25 points on a perfect sphere. Their range is the probing form."""
    normals = directions(PROBING_TEST)
    return fit_sphere(machine.measure(stylus, centre + TEST_SPHERE_RADIUS * normals, normals, rng))[2]


def scanning_test(machine, centre, rng):
    """The range of the residuals of four scans on a perfect sphere, with the stylus inclined by 45°."""
    stylus = machine.qualify({"inclined": INCLINED_TIP}, rng)["inclined"]
    normals = _scan_paths() @ probe_frame(INCLINED_TIP).T
    measured = machine.measure(stylus, centre + TEST_SPHERE_RADIUS * normals, normals, rng, scanned=True)
    return float(np.ptp(fit_sphere(measured)[2]))


def _scan_paths():
    """Normals of the equator, a parallel, a half circle over the pole, and a shifted one across it."""
    x, y, z = np.eye(3)
    shift = SCAN_SHIFT / TEST_SPHERE_RADIUS
    arcs = ((x, y, 0 * z, 2), (x, y, shift * z, 2), (x, z, 0 * y, 1), (y, z, shift * x, 1))
    paths = []
    for first, second, middle, half_turns in arcs:
        radius = np.sqrt(1 - middle @ middle)
        angle = np.arange(0, half_turns * np.pi, SCAN_STEP / (radius * TEST_SPHERE_RADIUS))[:, None]
        paths.append(middle + radius * (np.cos(angle) * first + np.sin(angle) * second))
    return np.vstack(paths)

"""A whole CMM: it qualifies its styli on a reference sphere, and measures points with them."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation
from support.physical.carriages import Carriages
from support.physical.probes import Scanning, TouchTrigger
from support.physical.spheres import directions, fit_sphere

BALL_RADIUS = 1.5
SPHERE_RADIUS = 12.5  # of the reference sphere, by its certificate
# From the ram's end to the ball, for the stylus that locates the reference sphere.
REFERENCE_TIP = np.array([0.0, 0.0, -100.0])
QUALIFICATION = directions(((0, 1, 0), (45, 4, 45), (90, 8, 0)))  # 13 points, in the probe's frame


def probe_frame(tip):
    """The probe's axes as columns. The head tilts the probe from the vertical, then turns about the ram."""
    tilt = np.arccos(-tip[2] / np.linalg.norm(tip))
    return Rotation.from_euler("yz", [-tilt, np.arctan2(tip[1], tip[0])]).as_matrix()


@dataclass(frozen=True)
class Stylus:
    """A stylus at one position of the head, and what its qualification found."""

    tip: np.ndarray  # nominal, from the ram's end to the ball
    offset: np.ndarray  # what is added to the scales' readings to get the ball's centre
    radius: float  # the effective radius of the ball


@dataclass(frozen=True)
class Machine:
    """Without arguments, a perfect machine."""

    carriages: Carriages = field(default_factory=Carriages)
    probe: TouchTrigger | Scanning = field(default_factory=TouchTrigger)
    indexing: float = 0.0  # the standard deviation of the head's angles, each time that it locks
    sphere_centre: np.ndarray = field(default_factory=lambda: np.array([350.0, 350.0, 100.0]))
    sphere_error: float = 0.0  # the reference sphere's true radius less the certified one

    def scaled(self, geometry, probe, lobing):
        """With each group of errors times its factor. The reference sphere stays as it is."""
        return replace(
            self,
            carriages=self.carriages.scaled(geometry),
            probe=self.probe.scaled(probe, lobing),
            indexing=probe * self.indexing,
        )

    def qualify(self, tips, rng):
        """The styli with these tips, by name.

        The reference stylus locates the sphere. Each stylus then gets the offset with which it finds the
        sphere at that place, and the radius with which it finds the certified size. Whatever the machine
        and the probe got wrong there stays in those two figures.
        """
        located = self._reference_sphere(REFERENCE_TIP, rng)[0] + REFERENCE_TIP
        styli = {}
        for name, given in tips.items():
            tip = np.array(given, dtype=float)
            centre, radius = self._reference_sphere(tip, rng)
            styli[name] = Stylus(tip, offset=located - centre, radius=radius - SPHERE_RADIUS)
        return styli

    def measure(self, stylus, points, normals, rng, scanned=False):
        """The surface points that the machine reports for these true ones. The head locks once a call.

        `scanned` is one flag, or one for each point; the scanned points are one path, in their order.
        """
        readings = self._readings(stylus.tip, points, normals, rng)
        on_path = np.broadcast_to(scanned, len(points))
        if on_path.any():
            if not self.probe.scans:
                raise ValueError("a touch-trigger probe cannot scan")
            readings[on_path] += self.probe.vibration_along(points[on_path], rng)[:, None] * normals[on_path]
        return readings + stylus.offset - stylus.radius * normals

    def _reference_sphere(self, tip, rng):
        """The centre and radius of the scales' readings, on the hemisphere that faces the stylus."""
        normals = QUALIFICATION @ probe_frame(tip).T
        points = self.sphere_centre + (SPHERE_RADIUS + self.sphere_error) * normals
        return fit_sphere(self._readings(tip, points, normals, rng))[:2]

    def _readings(self, tip, points, normals, rng):
        locked = tip + np.cross(self.indexing * rng.standard_normal(3), tip)
        frame = probe_frame(tip)
        contact = points + BALL_RADIUS * normals
        recorded = contact + self.probe.errors(normals @ frame, rng) @ frame.T
        # The periodic error's phase is taken at the error-free place, so that a reading is linear in the
        # other errors, and a machine can be scaled to a limit exactly.
        return self.carriages.places(recorded, locked) + self.carriages.periodic_error(contact - tip)

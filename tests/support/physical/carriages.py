"""The geometry of a moving-bridge CMM: three stacked carriages, with the 21 errors of rigid bodies.

The bridge runs along x on the table, the saddle along y on the bridge, and the ram along z in the saddle.
With the carriages at q, the ball of a stylus whose `tip` is t lies at

    X(q_x) Y(q_y) Z(q_z) t,

where each factor is a homogeneous transform: the move along a guideway, with its six errors at that place.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

TRAVEL = np.array([700.0, 700.0, 600.0])
# The point about which each carriage turns, from the ram's end with all axes at zero. The bridge's guideway
# lies beside the volume and the saddle's above it, which gives their rotations long arms (Abbe offsets).
PIVOTS = np.array([[0.0, -150.0, -100.0], [0.0, 0.0, 800.0], [0.0, 0.0, 0.0]])


@dataclass(frozen=True)
class Carriages:
    """Without arguments, a perfect machine.

    The 18 error curves are indexed by axis, and then by the shifts along x, y, z and the turns about them.
    Each is c₁u + c₂u² + c₃u³ + a sin(2π q / λ + φ), where u runs from −1 to 1 over the travel.
    """

    cubic: np.ndarray = field(default_factory=lambda: np.zeros((3, 6, 3)))
    wave: np.ndarray = field(default_factory=lambda: np.zeros((3, 6)))
    wavelength: np.ndarray = field(default_factory=lambda: np.ones((3, 6)))
    wave_phase: np.ndarray = field(default_factory=lambda: np.zeros((3, 6)))
    # How far the y guideway leans towards x, and the z guideway towards x and towards y.
    squareness: np.ndarray = field(default_factory=lambda: np.zeros(3))
    # Each scale reads too much by a sin(2π q / pitch + φ).
    periodic: np.ndarray = field(default_factory=lambda: np.zeros(3))
    pitch: float = 1.0
    periodic_phase: np.ndarray = field(default_factory=lambda: np.zeros(3))

    def scaled(self, factor):
        sizes = ("cubic", "wave", "squareness", "periodic")
        return replace(self, **{name: factor * getattr(self, name) for name in sizes})

    def curves(self, axis, places):
        """The six errors of one carriage at these places along its guideway: (places, 6)."""
        u = 2 * places[:, None] / TRAVEL[axis] - 1
        angle = 2 * np.pi * places[:, None] / self.wavelength[axis] + self.wave_phase[axis]
        return np.hstack([u, u * u, u * u * u]) @ self.cubic[axis].T + self.wave[axis] * np.sin(angle)

    def guideways(self):
        """The direction of each axis, as rows."""
        xy, xz, yz = self.squareness
        directions = np.array([[1, 0, 0], [xy, 1, 0], [xz, yz, 1]])
        return directions / np.linalg.norm(directions, axis=1, keepdims=True)

    def transforms(self, axis, places):
        """Of one carriage against the body that carries it: (places, 4, 4)."""
        errors = self.curves(axis, places)
        turn = Rotation.from_rotvec(errors[:, 3:]).as_matrix()
        move = places[:, None] * self.guideways()[axis] + errors[:, :3]
        matrices = np.tile(np.eye(4), (len(places), 1, 1))
        matrices[:, :3, :3] = turn
        matrices[:, :3, 3] = move + PIVOTS[axis] - turn @ PIVOTS[axis]
        return matrices

    def ball_at(self, places, tip):
        """Where the ball really is, with the carriages at `places` (points, 3)."""
        bridge, saddle, ram = (self.transforms(axis, places[:, axis]) for axis in range(3))
        return (bridge @ saddle @ ram @ np.append(tip, 1))[:, :3]

    def places(self, centres, tip):
        """Where the carriages are when the ball is really at `centres`."""
        nominal = centres - tip
        if np.any(nominal < 0) or np.any(nominal > TRAVEL):
            raise ValueError("a point lies beyond the machine's travel")
        # One Newton step. It leaves the error times its slope, which is 10 µm × 10⁻⁵ = 0.1 nm.
        return nominal - (self.ball_at(nominal, tip) - centres)

    def periodic_error(self, places):
        """By how much the scales read too much."""
        return self.periodic * np.sin(2 * np.pi * places / self.pitch + self.periodic_phase)

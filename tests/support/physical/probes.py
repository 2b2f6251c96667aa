"""A touch-trigger probe and a scanning probe.

Both work in the probe's own frame, whose z axis points from the ball to the head, so that their errors turn
with the head. Given the surface's outward normals, `errors` says how far the recorded centres of the ball
lie from those at first contact. An error that is the same in all directions is left out, since the
qualification removes it exactly.

In both, `lobing` is the part that is mostly odd in the direction, and so mostly cancels in a bidirectional
length. It can be scaled apart from the rest, to make a bad probe that a length test does not reveal.
"""

from dataclasses import dataclass, field, replace

import numpy as np

SEATS = np.radians([0, 120, 240])
# Rigid seats would give an infinite exponent and sharp corners. Real seats are elastic, and their
# resistances add, so that two which open together trigger earlier than one.
SEAT_EXPONENT = 3


def seat_force(azimuth):
    """The sideways force that triggers a probe with three seats, in units of the least such force.

    A force at the angle α from a seat's direction unloads that seat in proportion to cos α. The probe
    triggers when (Σ max(cos α, 0)ᵖ)^(1/p), times the force, reaches a threshold.
    """
    unloading = np.maximum(np.cos(np.asarray(azimuth)[..., None] - SEATS), 0)
    return np.sum(unloading**SEAT_EXPONENT, axis=-1) ** (-1 / SEAT_EXPONENT)


_FORCES = seat_force(np.radians(np.arange(120)))


@dataclass(frozen=True)
class TouchTrigger:
    """The stylus bends until the force opens a seat, and the machine moves on by that pre-travel."""

    lobing: float = 0.0  # the range of the pre-travel across the stylus
    axial: float = 0.0  # by how much the pre-travel along the stylus is less than the mean across it
    noise: float = 0.0  # the standard deviation of one trigger
    seat_azimuth: float = 0.0

    scans = False

    def scaled(self, factor, lobing):
        return replace(
            self, lobing=lobing * self.lobing, axial=factor * self.axial, noise=factor * self.noise
        )

    def errors(self, normals, rng):
        force = seat_force(np.arctan2(normals[:, 1], normals[:, 0]) - self.seat_azimuth)
        lobes = (force - _FORCES.mean()) / np.ptp(_FORCES)
        across = np.hypot(normals[:, 0], normals[:, 1])
        pre_travel = self.lobing * lobes * across - self.axial * normals[:, 2] ** 2
        pre_travel += self.noise * rng.standard_normal(len(normals))
        # The probe moves against the normal, so a late trigger records a point inside the material.
        return -pre_travel[:, None] * normals


@dataclass(frozen=True)
class Scanning:
    """The probe is deflected along the normal n by a fixed amount, and three transducers read that.

    Transducer i errs by Σ gain[i, j] nⱼ + Σ lobing[i, j, k] nⱼ nₖ: wrong gains and cross-talk, and their
    non-linearity. Both are given as lengths, at the working deflection.
    """

    gain: np.ndarray = field(default_factory=lambda: np.zeros((3, 3)))
    lobing: np.ndarray = field(default_factory=lambda: np.zeros((3, 3, 3)))
    noise: float = 0.0  # the standard deviation of each transducer
    vibration: float = 0.0  # the standard deviation that moving along the surface adds
    correlation_length: float = 1.0  # of the vibration, along the path

    scans = True

    def scaled(self, factor, lobing):
        sizes = {name: factor * getattr(self, name) for name in ("gain", "noise", "vibration")}
        return replace(self, lobing=lobing * self.lobing, **sizes)

    def errors(self, normals, rng):
        systematic = normals @ self.gain.T + np.einsum("ijk,pj,pk->pi", self.lobing, normals, normals)
        return systematic + self.noise * rng.standard_normal(normals.shape)

    def vibration_along(self, path, rng):
        """Along the normal at each point of a scan, with the correlation exp(−s / length) over a path s."""
        kept = np.exp(-np.linalg.norm(np.diff(path, axis=0), axis=1) / self.correlation_length)
        fresh = rng.standard_normal(len(path))
        values = [fresh[0]]
        for share, new in zip(kept.tolist(), (np.sqrt(1 - kept**2) * fresh[1:]).tolist(), strict=True):
            values.append(share * values[-1] + new)
        return self.vibration * np.array(values)

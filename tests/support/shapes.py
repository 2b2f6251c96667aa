"""Synthetic shapes about the z axis, as (n, 3) points in mm, and rigid motions to pose them.

`noise` is a standard deviation along the surface normal, and `arc` is in degrees.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Motion:
    rotation: np.ndarray
    shift: np.ndarray

    def __call__(self, points):
        return self.turn(points) + self.shift

    def turn(self, vectors):
        return np.asarray(vectors, dtype=float) @ self.rotation.T


def rigid_motion(rng, reach=200.0):
    """A uniformly random rotation, and a shift of up to `reach` along each axis."""
    q, r = np.linalg.qr(rng.normal(size=(3, 3)))
    q *= np.sign(np.diag(r))
    return Motion(q * np.linalg.det(q).round(), rng.uniform(-reach, reach, 3))


def line(rng, n=20, length=100.0, noise=0.0):
    """Along z, with noise in x and y."""
    return np.column_stack([rng.normal(0, noise, (n, 2)), np.linspace(-length / 2, length / 2, n)])


def plane(rng, n=30, length=100.0, width=60.0, noise=0.0):
    return np.column_stack([rng.uniform(-0.5, 0.5, (n, 2)) * [length, width], rng.normal(0, noise, n)])


def circle(rng, n=24, radius=20.0, arc=360.0, noise=0.0):
    """Evenly spaced."""
    turn = np.radians(np.linspace(0, arc, n, endpoint=arc < 360))
    radii = radius + rng.normal(0, noise, n)
    return np.column_stack([radii * np.cos(turn), radii * np.sin(turn), np.zeros(n)])


def sphere(rng, n=25, radius=15.0, cap=180.0, noise=0.0):
    """An even spiral up to `cap` degrees from the pole: 90 is a hemisphere."""
    z = 1 - (1 - np.cos(np.radians(cap))) * (np.arange(n) + 0.5) / n
    turn, ring = np.arange(n) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - z * z)
    outward = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z])
    return outward * (radius + rng.normal(0, noise, (n, 1)))


def cone(rng, n=40, radius=20.0, length=30.0, angle=40.0, arc=360.0, noise=0.0):
    """Scattered over `length` along the generator; `radius` is at z = 0, and `angle` the full one."""
    turn, along = np.radians(rng.uniform(0, arc, n)), rng.uniform(-length / 2, length / 2, n)
    sin, cos, off = np.sin(np.radians(angle / 2)), np.cos(np.radians(angle / 2)), rng.normal(0, noise, n)
    radii = radius + along * sin + off * cos
    return np.column_stack([radii * np.cos(turn), radii * np.sin(turn), along * cos - off * sin])


def cylinder(rng, n=40, radius=20.0, length=50.0, arc=360.0, noise=0.0):
    """Scattered."""
    return cone(rng, n, radius, length, 0.0, arc, noise)


def rings(rng, levels=3, each=8, radius=20.0, length=50.0, arc=360.0, noise=0.0):
    """A cylinder probed in evenly spaced circles."""
    heights = np.linspace(-length / 2, length / 2, levels)
    return np.concatenate([circle(rng, each, radius, arc, noise) + np.array([0, 0, z]) for z in heights])


def helix(rng, n=60, radius=20.0, length=50.0, turns=3.0, noise=0.0):
    turn, radii = np.linspace(0, 2 * np.pi * turns, n), radius + rng.normal(0, noise, n)
    return np.column_stack([radii * np.cos(turn), radii * np.sin(turn), np.linspace(-0.5, 0.5, n) * length])


SHAPES = {
    "line": line,
    "plane": plane,
    "circle": circle,
    "sphere": sphere,
    "cylinder": cylinder,
    "cone": cone,
}

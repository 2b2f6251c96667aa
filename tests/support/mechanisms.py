"""Synthetic calibrations of the two mechanisms."""

import numpy as np
from scipy.spatial.transform import Rotation

from probecast.calibration.kinematics.fit import fit
from probecast.calibration.kinematics.observations import Observations
from probecast.instruments.mechanism.arm import Arm
from probecast.instruments.mechanism.two_cameras import TwoCameras

GRID = np.array([(x, y) for y in range(50, 151, 25) for x in range(50, 151, 25)], dtype=float)
CAMERAS = TwoCameras(a=200).kinematics()
CAMERA_ENCODERS = np.radians([0.001, 0.001])

ARM_TABLE = {
    "joints": [
        {"d": 300, "alpha": -90},
        {"a": 40, "alpha": 90, "home": 35},
        {"d": 600, "alpha": -90},
        {"a": -30, "alpha": 90, "home": 90},
        {"d": 450, "alpha": -90},
        {"alpha": 90, "home": 45},
    ],
    "tip": [0, 0, 120],
}
ARM = Arm(**ARM_TABLE).kinematics()
ARM_ENCODERS = np.full(6, np.radians(2 / 3600))
BALLS = np.array([[0, 0, 0], [400, 0, 0], [0, 300, 0], [400, 300, 0], [200, 150, 120]], dtype=float)


def camera_readings(points, b1=0.0, b2=0.0, a=200.0):
    x, y = points.T
    return np.stack([np.arctan2(x, y) - b1, np.arctan2(x - a, y) - b2], axis=1)


def camera_fit(u_artefact=0.010, **more):
    seen = Observations.of(camera_readings(GRID), GRID, None, u_artefact, **more)
    return fit(CAMERAS, seen, CAMERA_ENCODERS, 0.010)


def arm_plan(rng, balls=BALLS, poses=6, repeats=3):
    """The rows of a calibration: each one's ball, pose, the pose's rotation and centre, and a posture."""
    pose, ball = (a.ravel() for a in np.indices((poses, len(balls), repeats))[:2])
    turns = Rotation.random(poses, random_state=rng).as_matrix()[pose]
    bearings = rng.uniform(-2, 2, poses)
    centres = np.stack([600 * np.cos(bearings), 600 * np.sin(bearings), rng.uniform(100, 500, poses)], 1)
    starts = ARM.home + rng.uniform(-1, 1, (len(pose), 6)) * [0.3, 0.4, 1.0, 0.4, 2.0, 0.8]
    starts[:, 0] += bearings[pose]
    return ball, pose, turns, centres[pose], starts


def arm_observations(rng, plan, truth, balls=BALLS, noise=1.0, u_artefact=0.004, u_scale=0.0):
    """Probe a true artefact with a true arm: 5 µm of probing noise, and the encoders'."""
    ball, pose, turns, centres, starts = plan
    real = (balls + noise * rng.normal(0, u_artefact, balls.shape)) * (1 + noise * rng.normal(0, u_scale))
    touched = centres + np.einsum("nij,nj->ni", turns, real[ball] - balls.mean(axis=0))
    readings = ARM.readings_for(truth, touched + noise * rng.normal(0, 0.005, touched.shape), starts)
    readings += noise * rng.normal(0, ARM_ENCODERS, readings.shape)
    return Observations.of(readings, balls[ball], pose, u_artefact, u_scale)

"""The camera's error as its calibration's refits give it, with no hypothesis about their distribution."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats
from probecast.imaging.camera_nodes import node_weights, nodes_to_world
from probecast.imaging.edge_points import Imaged
from probecast.instruments.optical.camera_table import CameraTable
from probecast.instruments.source import Source, labelled


@dataclass(frozen=True, kw_only=True)
class CameraRefits(Source):
    """Each run sees the points through one of the refitted cameras, by the full model.

    A refit that moves the centre of distortion makes up for it in the other terms, along a curve. Only the whole
    refit in the full model keeps that balance; a covariance matrix or a copula knows straight lines alone.
    """

    moves: Floats  # (refits, 21, 2): of the nodes of `imaging.camera_nodes`, from their mean
    weights: Floats  # (N, 21): of those nodes, at each point

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        points[:, :, :2] += self.weights @ self.moves[rng.integers(len(self.moves), size=len(points))]

    def covariance(self, gradients: Floats) -> Floats:
        effects = np.tensordot(self.weights.T @ gradients[:, :, :2], self.moves, axes=((1, 2), (1, 2)))
        covariance: Floats = effects @ effects.T / len(self.moves)
        return covariance


def camera_refits(camera: CameraTable, views: Sequence[Imaged], how: str) -> list[Source]:
    """The source of the parameters' errors in these views. `how` names their distribution."""
    refits = camera.refits()
    count = int(np.count_nonzero(np.ptp(refits, axis=0)))
    if not count:
        return []
    # The camera has one rotation against the stage, which all views share.
    nodes = views[0].placing.turned(nodes_to_world(refits, camera.size))
    pixels = np.concatenate([view.pixels for view in views])
    label = labelled("camera.parameters", f"{count} camera parameters, with the target's pitch: {how}")
    return [
        CameraRefits(**label, moves=nodes - nodes.mean(axis=0), weights=node_weights(pixels, camera.size))
    ]

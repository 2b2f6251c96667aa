"""The camera's fit again, for thousands of draws of the dots' errors at once.

The model is not linear: its terms are products of the centre of distortion, the coefficients and the matrix. But
the dots' places are linear in w, the 42 coordinates at which a camera sees the nodes of `imaging.camera_nodes`.
With the residuals r of the solution w₀ and the dots' errors e, a refit minimises

    |r + e + A (w - w₀)|² + the centre's prior,

where A holds the nodes' weights, less the small rigid motion that each view's pose absorbs. With A = U Σ Vᵀ, the
first term is |Uᵀ (r + e) + Σ Vᵀ (w - w₀)|² and a constant. So a refit has at most 42 rows, however many dots
there are, and the camera's model stays exact.
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats, Mask
from probecast.calibration.camera_fit import (
    CENTRE,
    CameraFit,
    Sightings,
    centre_in_image,
    parameter_columns,
    settled_move,
    with_origin,
)
from probecast.geometry.transform import without_rigid_motion
from probecast.imaging.camera import PARAMETERS
from probecast.imaging.camera_nodes import node_weights, nodes_to_world

_UNSEEN = 1e-11  # of A's largest singular value: the dots do not see a motion of the nodes with a smaller one
_MOST_STEPS = 500  # most refits take under ten, but a few creep along a flat valley
_DAMP, _RECOVER = 0.5, 1.2  # the factors on a refit's share of its steps, after a swing and otherwise
_BATCH = 60  # refits whose arrays fit a processor's cache
_DIFFERENCE = 1e-6  # the share of the image by which a difference quotient's step moves a pixel, at most


@dataclass(frozen=True)
class ReducedFit:
    """A fit to any number of dots, as one with m ≤ 42 rows that has the same solution."""

    fit: CameraFit
    basis: Floats  # U, (2n, m)
    lengths: Floats  # Σ, (m,)
    directions: Floats  # Vᵀ, (m, 42)

    @classmethod
    def of(cls, fit: CameraFit, dots: Sightings) -> "ReducedFit":
        weights = node_weights(dots.pixels, fit.camera.size)
        design = np.kron(weights, np.eye(2)).reshape(len(weights), 2, -1)
        placed = fit.camera.to_world(dots.pixels) - fit.residuals
        for view in np.unique(dots.view):
            own = dots.view == view
            design[own] = without_rigid_motion(placed[own], design[own])
        basis, lengths, directions = np.linalg.svd(design.reshape(2 * len(weights), -1), full_matrices=False)
        seen = lengths > _UNSEEN * lengths[0]
        return cls(fit, basis[:, seen], lengths[seen], directions[seen])

    def draw_errors(self, sigma: Floats, rng: np.random.Generator, count: int) -> Floats:
        """Draws (count, m) of Uᵀ e, for independent normal errors e with the standard deviations `sigma` (2n,)."""
        variances, axes = np.linalg.eigh((self.basis.T * sigma**2) @ self.basis)
        root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        # With the symmetric root, and scores that belong to the nodes, the signs that a linear algebra library
        # chooses for U and V cancel. So a seed gives the same refits on any computer.
        scores = rng.standard_normal((count, self.directions.shape[1]))
        errors: Floats = scores @ self.directions.T @ root
        return errors

    def refit(self, errors: Floats, centres: Floats, prior_weights: Floats) -> tuple[Floats, Mask]:
        """The parameters (count, 13) of each refit, and whether it converged.

        A refit has its row of `errors` (count, m), which is Uᵀ e, the place (count, 2) of its centre's prior, and
        that prior's weight (count,).
        """
        camera, count = self.fit.camera, len(errors)
        free, centre = parameter_columns(self.fit.free), parameter_columns(CENTRE)
        targets = self._seen(camera.values[None]) - self.fit.residuals.ravel() @ self.basis - errors
        small = settled_move(self.fit) * np.sqrt(self.fit.dof)  # the rows sum the squares of all dots' moves
        values, converged = np.tile(camera.values, (count, 1)), np.zeros(count, dtype=bool)
        damping, last_steps = np.ones((count, 1)), np.zeros((count, len(PARAMETERS)))
        going = np.arange(count)
        for _ in range(_MOST_STEPS):
            for own in np.array_split(going, len(going) // _BATCH + 1):
                steps = np.zeros((len(own), len(PARAMETERS)))
                steps[:, free], moves = self._step(
                    values[own], targets[own], centres[own], prior_weights[own]
                )
                swings = _swings(steps[:, centre], last_steps[own][:, centre])
                damping[own, 0] = np.minimum(damping[own, 0] * np.where(swings, _DAMP, _RECOVER), 1)
                values[own] = with_origin(values[own] + damping[own] * steps, camera.values[centre])
                converged[own], last_steps[own] = moves < small, steps
            going = going[~converged[going] & centre_in_image(values[going], camera.size)]
            if not len(going):
                break
        return values, converged

    def _step(
        self, values: Floats, targets: Floats, centres: Floats, prior_weights: Floats
    ) -> tuple[Floats, Floats]:
        """The Gauss-Newton steps (cameras, free) from `values`, and how far each moves the rows, in mm."""
        centre, seen, weights = parameter_columns(CENTRE), self._seen(values), prior_weights[:, None]
        prior_rows = np.equal.outer(centre, parameter_columns(self.fit.free))
        residuals = np.hstack([seen - targets, weights * (values[:, centre] - centres)])
        jacobian = np.hstack([self._jacobian(values, seen), weights[:, :, None] * prior_rows])
        steps = _least_squares(jacobian, -residuals)
        return steps, np.linalg.norm(jacobian @ steps[:, :, None], axis=(1, 2))

    def _seen(self, values: Floats) -> Floats:
        """Σ Vᵀ w, as (cameras, m): what the dots see of each camera."""
        nodes = nodes_to_world(values, self.fit.camera.size).reshape(len(values), -1)
        seen: Floats = nodes @ (self.directions.T * self.lengths)
        return seen

    def _jacobian(self, values: Floats, seen: Floats) -> Floats:
        """The slopes (cameras, m, free) of `_seen`, by differences. The map is linear in each but ur and vr."""
        side, pixel = float(max(self.fit.camera.size)), self.fit.camera.pixel_size
        # For each parameter, the change that moves a pixel by about the image's side. That of p and s is 1 / side.
        large = {
            "K11": pixel,
            "K12": pixel,
            "K22": pixel,
            "ur": side,
            "vr": side,
            "k1": side**-2,
            "k2": side**-4,
        }
        steps = _DIFFERENCE * np.array([large.get(name, 1 / side) for name in self.fit.free])
        moved = values[:, None] + steps[:, None] * np.eye(len(PARAMETERS))[parameter_columns(self.fit.free)]
        changes = self._seen(moved.reshape(-1, len(PARAMETERS))).reshape(*moved.shape[:2], -1) - seen[:, None]
        slopes: Floats = changes.swapaxes(1, 2) / steps
        return slopes


def _swings(steps: Floats, last_steps: Floats) -> Mask:
    """Whether each centre's step takes back over half of its last, as it does where the dots barely fix it."""
    return np.asarray((steps * last_steps).sum(axis=1) < -(last_steps**2).sum(axis=1) / 2)


def _least_squares(design: Floats, right: Floats) -> Floats:
    """The solutions (count, columns) of a batch of systems, whose columns differ in size by many orders."""
    transposed = design.swapaxes(1, 2)
    normal = transposed @ design
    lengths = np.sqrt(np.diagonal(normal, axis1=1, axis2=2))[:, :, None]
    scaled = np.linalg.solve(
        normal / lengths / lengths.swapaxes(1, 2), transposed @ right[:, :, None] / lengths
    )
    solutions: Floats = (scaled / lengths)[:, :, 0]
    return solutions

"""Slow, independent solvers for minimax fits. They share no code with the product.

Points are (n, d). The brute-force solvers try every set of contacts, so keep n to about a dozen.
"""

from itertools import combinations

import numpy as np
from scipy.optimize import linprog, minimize


def _subsets(count, size):
    return np.array(list(combinations(range(count), size)))


def _solve_each(matrices, vectors):
    """The solutions of the systems that have one, and which those are."""
    regular = np.linalg.cond(matrices) < 1e10
    return np.linalg.solve(matrices[regular], vectors[regular][..., None])[..., 0], regular


def _distances(points, centres):
    return np.linalg.norm(points - centres[:, None], axis=-1)


def brute_width(points):
    """The narrowest strip (d = 2) or slab (d = 3): its normal is at right angles to d - 1 chords."""
    pairs = _subsets(len(points), 2)
    chords = points[pairs[:, 0]] - points[pairs[:, 1]]
    planar = points.shape[1] == 2
    normals = chords[:, ::-1] * [1, -1] if planar else np.cross(*chords[_subsets(len(chords), 2).T])
    lengths = np.linalg.norm(normals, axis=1)
    normals = normals[lengths > 0] / lengths[lengths > 0, None]
    return np.ptp((points - points.mean(axis=0)) @ normals.T, axis=0).min()


def brute_annulus(points):
    """The narrowest ring or shell: its centre is where d perpendicular bisectors cross."""
    points = points - points.mean(axis=0)
    first, second = points[_subsets(len(points), 2).T]
    normals, offsets = first - second, ((first**2).sum(axis=1) - (second**2).sum(axis=1)) / 2
    chosen = _subsets(len(normals), points.shape[1])
    centres, _ = _solve_each(normals[chosen], offsets[chosen])
    centres = centres[np.linalg.norm(centres, axis=1) < 1e4 * np.abs(points).max()]  # beyond, digits run out
    return np.ptp(_distances(points, centres), axis=1).min()


def _circumcentres(points, size):
    """For each `size` points, the nearest centre that is equally far from them, and its barycentric weights."""
    corners = points[_subsets(len(points), size)]
    edges = corners[:, 1:] - corners[:, :1]
    shares, regular = _solve_each(edges @ edges.transpose(0, 2, 1), (edges**2).sum(axis=2) / 2)
    offsets = np.einsum("ij,ijk->ik", shares, edges[regular])
    weights = np.column_stack([1 - shares.sum(axis=1), shares])
    return corners[regular, 0] + offsets, np.linalg.norm(offsets, axis=1), weights


def brute_circumscribed(points):
    """The radius of the smallest enclosing circle or sphere, which rests on 2 to d + 1 points."""
    sizes = range(2, min(points.shape[1] + 1, len(points)) + 1)
    centres = np.concatenate([_circumcentres(points, size)[0] for size in sizes])
    return _distances(points, centres).max(axis=1).min()


def brute_inscribed(points):
    """The radius of the largest empty circle or sphere that its contacts hold in place; NaN if none does."""
    centres, radii, weights = _circumcentres(points, points.shape[1] + 1)
    held = (weights.min(axis=1) > -1e-12) & (_distances(points, centres).min(axis=1) > radii * (1 - 1e-12))
    return radii[held].max() if held.any() else np.nan


def distance_model(shape, points, point, direction):
    """(f, k): f(x) gives the points' distances from the element at `point` and `direction`, moved by k numbers."""
    frame = np.linalg.svd(np.atleast_2d(direction if shape != "sphere" else [0.0, 0.0, 1.0]))[2][::-1]
    local = (points - point) @ frame.T
    size = np.abs(local).max()

    def distances(x):
        if shape == "sphere":
            return np.linalg.norm(local - x, axis=1)
        if shape == "circle":
            return np.linalg.norm(local[:, :2] - x, axis=1)
        axis = np.array([x[-2], x[-1], size]) / np.linalg.norm([x[-2], x[-1], size])
        if shape == "plane":
            return local @ axis
        return np.linalg.norm(np.cross(local - [x[0], x[1], 0.0], axis), axis=1)

    return distances, {"plane": 2, "circle": 2, "sphere": 3}.get(shape, 4)


def objective(criterion, distances):
    """What a criterion minimises: the zone's width, the outer radius, or minus the inner one."""
    outer, inner = _sides(criterion)
    return outer * distances.max() - inner * distances.min()


def _sides(criterion):
    return float(criterion != "maximum-inscribed"), float(criterion != "minimum-circumscribed")


def highs(criterion, distances, unknowns):
    """The objective after successive linear programmes: exact where the optimum has a full set of contacts."""
    x, (outer, inner) = np.zeros(unknowns), _sides(criterion)
    for _ in range(6):
        d = distances(x)
        slopes = np.column_stack(
            [(distances(x + h) - distances(x - h)) / 2e-4 for h in 1e-4 * np.eye(unknowns)]
        )
        scale, one = np.ptp(d), np.ones((len(d), 1))  # HiGHS's tolerances suit residuals of order one
        levels = (d - d.mean()) / scale
        solution = linprog(
            [0.0] * unknowns + [outer, -inner],
            A_ub=np.block([[slopes, -one, 0 * one], [-slopes, 0 * one, one]]),
            b_ub=np.concatenate([-levels, levels]),
            bounds=(None, None),
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
        step = scale * solution.x[:unknowns]
        x = x + step
        if np.abs(step).max() < 1e-8:
            break
    return objective(criterion, distances(x))


def slsqp(criterion, distances, unknowns, rng, starts=6):
    """The best objective that a general nonlinear solver reaches, from random starts within the form."""
    (outer, inner), d = _sides(criterion), distances(np.zeros(unknowns))
    scale, middle = np.ptp(d), d.mean()
    cost = np.array([0.0] * unknowns + [outer, -inner])

    def slack(z):
        levels = (distances(scale * z[:unknowns]) - middle) / scale
        return np.concatenate([z[-2] - levels, levels - z[-1]])

    found = [
        minimize(
            lambda z: cost @ z,
            np.concatenate([rng.normal(0, 0.5, unknowns), [2.0, -2.0]]),
            jac=lambda z: cost,
            method="SLSQP",
            constraints={"type": "ineq", "fun": slack},
            options={"ftol": 1e-13, "maxiter": 60, "eps": 1e-6},
        ).x
        for _ in range(starts)
    ]
    # Outside the points an inscribed element grows without bound, and the solver may leap there.
    inside = [
        reached
        for z in found
        if (reached := distances(scale * z[:unknowns])).max() < 2 * d.max() + 10 * scale
    ]
    return min(objective(criterion, reached) for reached in inside)

"""Generalised least squares for a mechanism's parameters together with the artefact's poses.

Each probing gives the residual r = f(parameters, readings) - T((1 + s) c), between the point that the mechanism
computes and the artefact's point c, with the pose T and the artefact's scale error s. With the residuals'
covariance S and their derivatives A by the unknowns, the fit minimises rᵀ S⁻¹ r by Gauss-Newton steps, and the
unknowns have the covariance (Aᵀ S⁻¹ A)⁻¹ (Takamasu et al. 2008).

S holds the noise of the encoders and of probing, and the errors of the artefact's points, which are the same in
every pose. It is never formed: `whiten` applies an inverse square root in time and memory linear in the rows.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats, Integers
from probecast.calibration.kinematics.identifiability import unidentified
from probecast.calibration.kinematics.observations import Observations, Pose
from probecast.errors import InputError
from probecast.geometry.transform import rigid_motions, without_rigid_motion
from probecast.instruments.mechanism.kinematics import Kinematics
from probecast.instruments.mechanism.machine import Machine
from probecast.messages import Message, Warned, warning

MOST_ENTRIES = 20_000_000  # of the design matrix
_MOST_STEPS = 40
_SETTLED = 1e-3  # the fit has converged when a step is below this, in standard uncertainties
_SINGULAR = (
    1e-10  # an unknown is undetermined if less than this share of its column is independent of the others
)
_SIGNIFICANT = 1e-3  # the chance of so large a chi-square, below which the stated noise is not believed
_HOPELESS = 10.0  # residuals this many times the stated noise are a mistake, not noise
_ADVICE = "check the nominal geometry, the order, signs and units of the readings, and the artefact's points"


@dataclass(frozen=True)
class Fit(Warned):
    """The calibrated mechanism, the artefact's poses, and how well they explain the probings."""

    machine: Machine
    poses: Mapping[str, Pose]
    unidentified: Mapping[str, str]  # why each is held at its nominal value
    points: Floats  # (n, d): where the calibrated mechanism puts each probing
    residuals: Floats  # (n, d)
    chi_square: float
    degrees_of_freedom: int
    messages: tuple[Message, ...]


def fit(kinematics: Kinematics, seen: Observations, encoders: Floats, probing: float) -> Fit:
    """The calibration from the probings `seen`, given the standard uncertainties of the readings and of probing.

    Parameters that the probings cannot determine are held at their nominal values.
    """
    values = kinematics.nominal.copy()
    points = _check(kinematics, seen, probing)
    held = unidentified(kinematics, seen)
    free = np.flatnonzero([name not in held for name in kinematics.parameters])
    if not len(free):
        raise InputError("the data identify none of the parameters; probe more points, further apart")
    poses = [Pose.best_fit(seen.artefact[rows], points[rows]) for rows in seen.rows_by_pose]
    covariance = np.zeros((len(values), len(values)))
    machine = Machine(kinematics, values=values, covariance=covariance, encoders=encoders, probing=probing)
    scale = 0.0  # the artefact's scale error, in its standard uncertainties
    for _ in range(_MOST_STEPS):
        freedoms = [
            pose.freedoms(seen.artefact[rows]) for pose, rows in zip(poses, seen.rows_by_pose, strict=True)
        ]
        residuals, system = _system(
            replace(machine, values=values), seen, free=free, poses=poses, freedoms=freedoms, scale=scale
        )
        root, pull, chi_square = _solve(system)
        ends = np.cumsum([len(free), *(basis.shape[1] for basis in freedoms)])
        step, *motions, stretch = np.split(root @ pull, ends)
        values[free] += step
        poses = [pose.moved(basis @ m) for pose, basis, m in zip(poses, freedoms, motions, strict=True)]
        scale += stretch[0]
        if np.linalg.norm(pull) < _SETTLED * max(1.0, (chi_square / len(system)) ** 0.5):
            break
    else:
        raise InputError(f"the calibration does not converge; {_ADVICE}")
    dof = system.shape[0] - (system.shape[1] - 1)
    widening, warnings = _judge(chi_square, dof, residuals, seen)
    parameter_root, *pose_roots, _ = np.split(widening * root, ends)
    covariance[np.ix_(free, free)] = parameter_root @ parameter_root.T
    machine = Machine(
        kinematics,
        values=values,
        covariance=covariance,
        encoders=widening * encoders,
        probing=widening * probing,
        unidentified={name: why.hidden_by for name, why in held.items()},
    )
    return Fit(
        machine=machine,
        poses={
            name: replace(pose, covariance=basis @ part @ part.T @ basis.T)
            for name, pose, basis, part in zip(seen.pose_names, poses, freedoms, pose_roots, strict=True)
        },
        unidentified={name: why.reason for name, why in held.items()},
        points=kinematics.points(values, seen.readings),
        residuals=residuals,
        chi_square=chi_square,
        degrees_of_freedom=dof,
        messages=warnings + _weak(machine, seen.readings),
    )


def _check(kinematics: Kinematics, seen: Observations, probing: float) -> Floats:
    """The points at the nominal parameters, if a calibration can start from them."""
    if not probing > 0:
        raise InputError("the probing noise must be greater than zero, since it weights the observations")
    points = kinematics.points(kinematics.nominal, seen.readings)
    if points.shape != seen.artefact.shape:
        raise InputError(
            f"the mechanism gives {points.shape[1]} coordinates, but the artefact has {seen.artefact.shape[1]}"
        )
    if not (finite := np.isfinite(points).all(axis=1)).all():
        raise InputError(f"{seen.place(finite.argmin())}: these readings give no point; {_ADVICE}")
    if points.size * (len(kinematics.nominal) + 6 * len(seen.pose_names)) > MOST_ENTRIES:
        raise InputError(f"too many rows for so many poses: the limit is {MOST_ENTRIES} entries in the fit")
    return points


def _system(
    machine: Machine,
    seen: Observations,
    *,
    free: Integers,
    poses: list[Pose],
    freedoms: list[Floats],
    scale: float,
) -> tuple[Floats, Floats]:
    """The residuals (n, d), and the whitened linear system of one step.

    Its columns are the `free` parameters, each pose's `freedoms`, the artefact's scale, and last the residuals.
    """
    kinematics, values = machine.kinematics, machine.values
    residuals = kinematics.points(values, seen.readings)
    count, dimensions = residuals.shape
    system = np.zeros((count, dimensions, len(free) + sum(basis.shape[1] for basis in freedoms) + 2))
    system[:, :, : len(free)] = -kinematics.by_parameters(values, seen.readings)[:, :, free]
    column = len(free)
    for pose, basis, rows in zip(poses, freedoms, seen.rows_by_pose, strict=True):
        arms = pose.arms(seen.artefact[rows]) * (1 + scale * seen.u_scale)
        residuals[rows] -= pose.centre + arms
        system[rows, :, column : column + basis.shape[1]] = rigid_motions(arms) @ basis
        system[rows, :, -2] = arms * seen.u_scale
        column += basis.shape[1]
    system[:, :, -1] = residuals
    jitter = kinematics.by_readings(values, seen.readings) * machine.encoders
    own = jitter @ jitter.transpose(0, 2, 1) + machine.probing**2 * np.eye(dimensions)
    shared = seen.u_artefact * np.array([pose.rotation for pose in poses])[seen.pose]
    group = np.unique(seen.artefact + 0.0, axis=0, return_inverse=True)[
        1
    ].ravel()  # + 0.0 makes -0.0 equal 0.0
    try:
        weighted = whiten(system, own, shared, group).reshape(count * dimensions, -1)
    except np.linalg.LinAlgError:
        raise InputError(f"the calibration does not converge; {_ADVICE}") from None
    # The scale is counted in its standard uncertainties, and the certificate is one more observation of it.
    certificate = np.append(np.zeros(weighted.shape[1] - 2), [1.0, -scale])
    return residuals, np.vstack([weighted, certificate])


def _solve(system: Floats) -> tuple[Floats, Floats, float]:
    """R⁻¹, Qᵀ r and the chi-square that is left, from the factorisation A = Q R of a whitened system [A | r].

    The step is R⁻¹ Qᵀ r. The unknowns have the covariance R⁻¹ R⁻ᵀ, so |Qᵀ r| is the step's length in standard
    uncertainties.
    """
    unknowns = system.shape[1] - 1
    if np.isfinite(system).all() and len(system) >= unknowns:
        triangle = np.asarray(np.linalg.qr(system, mode="r"))
        square = triangle[:unknowns, :unknowns]
        if (np.abs(np.diag(square)) > _SINGULAR * np.linalg.norm(square, axis=0)).all():
            left = float((triangle[unknowns:, -1] ** 2).sum())
            return np.linalg.inv(square), triangle[:unknowns, -1], left
    raise InputError(f"the calibration does not converge; {_ADVICE}")


def _judge(
    chi_square: float, dof: int, residuals: Floats, seen: Observations
) -> tuple[float, tuple[Message, ...]]:
    """The factor by which to widen the stated uncertainties, and any warning.

    It is the Birge ratio √(χ² / dof) if the residuals are significantly too large, and otherwise one.
    """
    from scipy.special import chdtrc

    if dof < 1:
        return 1.0, (
            warning(
                "calibration-unchecked",
                "there are no more observations than unknowns, so nothing checks the calibration",
            ),
        )
    if chdtrc(dof, chi_square) > _SIGNIFICANT:
        return 1.0, ()
    ratio = (chi_square / dof) ** 0.5
    misses = np.linalg.norm(residuals, axis=1)
    found = (
        f"the residuals are {ratio:.3g} times as large as the stated uncertainties allow "
        f"(the largest is {1e3 * misses.max():.0f} µm, at {seen.place(misses.argmax())})"
    )
    if ratio > _HOPELESS:
        raise InputError(f"{found}; {_ADVICE}")
    return ratio, (
        warning(
            "uncertainties-widened",
            f"{found}; the u of parameters, encoders and probing were widened by as much",
        ),
    )


def _weak(machine: Machine, readings: Floats) -> tuple[Message, ...]:
    """A warning if the mechanism is not linear over its parameters' uncertainty, as the covariance assumes.

    Each parameter moves by ±2 u, and the others with it as their correlation says. The mean of the two results
    differs from the points by the second-order term, which must be small against the probing noise.
    """
    kinematics, values = machine.kinematics, machine.values
    points = kinematics.points(values, readings)
    weak = []
    for i, (name, column) in enumerate(zip(kinematics.parameters, machine.covariance, strict=True)):
        if column[i] > 0:
            step = 2 * column / column[i] ** 0.5
            mean = (
                kinematics.points(values + step, readings) + kinematics.points(values - step, readings)
            ) / 2
            bent = mean - points
            if not np.isfinite(bent).all() or without_rigid_motion(points, bent).std() > machine.probing / 2:
                weak.append(name)
    if not weak:
        return ()
    text = f"{', '.join(weak)}: so poorly determined that the covariance is only approximate; add poses"
    return (warning("parameters-poorly-determined", text),)


def whiten(columns: Floats, own: Floats, shared: Floats, group: Integers) -> Floats:
    """`columns` (n, d, k), transformed so that the errors of their rows are independent, with variance one.

    Row i has the covariance own[i] (d, d), plus the error shared[i] @ e, with one standard normal e (d,) for
    all the rows of its group: an artefact's point has the same error in every pose.
    """
    inverse = np.linalg.inv(np.linalg.cholesky(own))
    columns, shared = inverse @ columns, inverse @ shared
    across = shared.transpose(0, 2, 1)
    # With W a group's stacked `shared`, (I + W Wᵀ)^(-1/2) = I - W M Wᵀ, and M is only d × d. It has the
    # eigenvectors of Wᵀ W, and for its eigenvalue λ the eigenvalue 1 / (√(1 + λ) (√(1 + λ) + 1)).
    sizes, axes = np.linalg.eigh(_sums(across @ shared, group))
    roots = np.sqrt(1 + np.maximum(sizes, 0.0))
    middle = (axes / (roots * (roots + 1))[:, None, :]) @ axes.transpose(0, 2, 1)
    whitened: Floats = columns - shared @ (middle @ _sums(across @ columns, group))[group]
    return whitened


def _sums(values: Floats, group: Integers) -> Floats:
    """The sum of the rows of `values` in each group."""
    order = np.argsort(group, kind="stable")
    return np.add.reduceat(values[order], np.searchsorted(group[order], np.arange(group.max() + 1)))

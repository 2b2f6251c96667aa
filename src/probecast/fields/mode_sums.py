"""Weighted sums of many smooth modes at many points, for a batch of runs.

The sums are the product W M of the weights W (rows, k) and the modes M (k, N). The points of a scan follow one
another closely, so on a stretch of them the k modes are nearly mixtures of a few: M ≈ Q V, with Q (k, r) and
V (r, points). Then (W Q) V takes a small share of the work. Where that would leave out more than a millionth of
any stretch's variance, the plain product is taken.
"""

from dataclasses import dataclass

import numpy as np

from probecast.arrays import Floats

_STRETCHES = (64, 256)  # points
_RANKS = (4, 6, 8, 12, 16, 24, 32, 48, 64)
_LEFT_OUT = 1e-6  # of a stretch's variance
_LEAST_GAIN = 1.5  # the factor by which the work must fall
_NEGLIGIBLE = 1e-12  # of the largest entry


@dataclass(frozen=True)
class ModeSums:
    """The modes in single precision: those of whole stretches as Q and V, and the rest as they are."""

    mixtures: Floats  # (k, stretches · r): the Q side by side
    shapes: Floats  # (stretches, r, points): the V
    rest: Floats  # (k, the points after the stretches)

    @classmethod
    def of(cls, modes: Floats) -> "ModeSums":
        count, points = modes.shape
        ways = sorted((rank * (1 + count / length), length, rank) for length in _STRETCHES for rank in _RANKS)
        for work, length, rank in ways:
            if _LEAST_GAIN * work > count or length > points:
                continue
            end = points - points % length
            whole = modes[:, :end].reshape(count, -1, length).swapaxes(0, 1)
            # A few stretches rule most ways out.
            if _factors(whole[:: 1 + len(whole) // 4], rank) and (factors := _factors(whole, rank)):
                mixtures = factors[0].swapaxes(0, 1).reshape(count, -1)
                return cls(_single(mixtures), _single(factors[1]), _single(modes[:, end:]))
        return cls(_single(modes[:, :0]), np.empty((0, 0, 0), np.float32), _single(modes))

    def __call__(self, weights: Floats) -> Floats:
        """The sums (rows, N) for the weights (rows, k), which are in single precision."""
        stretches, rank, length = self.shapes.shape
        if not stretches:
            plain: Floats = np.dot(weights, self.rest)
            return plain
        rows, end = len(weights), stretches * length
        sums = np.empty((rows, end + self.rest.shape[1]), np.float32)
        mixed = (weights @ self.mixtures).reshape(rows, stretches, rank).swapaxes(0, 1)
        np.matmul(mixed, self.shapes, out=sums[:, :end].reshape(rows, stretches, length).swapaxes(0, 1))
        sums[:, end:] = weights @ self.rest
        return sums


def _factors(stretches: Floats, rank: int) -> tuple[Floats, Floats] | None:
    """Q and V for the modes (stretches, k, points), or None if this rank leaves out too much.

    Q is an orthonormal basis of the modes' values at `rank` even places of the stretch, and V = Qᵀ M. One step of
    subspace iteration turns it towards the best such basis.
    """
    places = np.linspace(0, stretches.shape[2] - 1, rank).round().astype(int)
    basis = np.linalg.qr(stretches[:, :, places])[0]
    basis = np.linalg.qr(stretches @ np.linalg.qr(stretches.swapaxes(1, 2) @ basis)[0])[0]
    shapes = basis.swapaxes(1, 2) @ stretches
    variances, kept = (np.einsum("skn,skn->s", each, each) for each in (stretches, shapes))
    return (basis, shapes) if (variances - kept <= _LEFT_OUT * variances).all() else None


def _single(values: Floats) -> Floats:
    """A copy in single precision. Negligible entries become zero, since subnormal numbers are slow."""
    single = np.array(values, np.float32, order="C")
    sizes = np.abs(single)
    single[sizes < _NEGLIGIBLE * sizes.max(initial=0.0)] = 0.0
    return single

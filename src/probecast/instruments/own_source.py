"""An error source that the user writes in Python."""

import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from probecast.arrays import Floats
from probecast.errors import InputError, item, located
from probecast.instruments.source import Source
from probecast.tolerancing.probing import Probing
from probecast.units import LARGEST

GROUP = "own"

# A covariance is estimated in rounds of draws, until each u has this relative standard error.
# For normal errors that is 1/√(2 n), so one round gives 1.1 %.
_U_ERROR = 0.02
_DRAWS_A_ROUND, _MOST_ROUNDS = 4000, 10
_CHECK_DRAWS = 64
_NAME = re.compile(r"[\w-]{1,100}")
# With a mean of zero, n |mean|² is about the mean of |draw|². For one normal number that all points share,
# which is the worst case, it is this many times larger with a chance of 6 in 100,000.
_MEAN_SHOWS = 16


@dataclass(frozen=True)
class ErrorSource:
    """An influence of your own, which is added to the instrument's in every simulated measurement.

    Parameters
    ----------
    name : str
        One word. The budget lists the source as ``own.NAME``.
    draw : callable
        ``draw(rng, points, normals)`` returns the errors (n, 3), in mm, of one measurement of all the task's
        `points` (n, 3). `normals` (n, 3) point out of the material, and are zero where none is known. The
        errors must have a mean of zero, and take all their randomness from the NumPy generator `rng`.
    description : str
        Its size and its reason, for the report.
    systematic : bool, default False
        Whether its errors stay the same when the measurement is repeated.

    Examples
    --------
    >>> def vibration(rng, points, normals):
    ...     return rng.normal(0, 0.0002, (len(points), 1)) * normals
    >>> source = ErrorSource("vibration", vibration, description="0.2 µm along the normal, from a test")
    """

    name: str
    draw: Callable[[np.random.Generator, Floats, Floats], ArrayLike]
    _: KW_ONLY
    description: str
    systematic: bool = False

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and _NAME.fullmatch(self.name)):
            raise InputError(f"expected one word, as in 'vibration', not {self.name!r:.60}", argument="name")
        if not callable(self.draw):
            raise InputError("expected a function of rng, points and normals", argument="draw")


@dataclass(frozen=True, kw_only=True)
class OwnSource(Source):
    """An ErrorSource, set up for the points of one task."""

    covariance_note: ClassVar[str] = (
        f"its share of u is estimated from draws, with a standard error of {100 * _U_ERROR:g} % or less"
    )

    draw: Callable[[np.random.Generator, Floats, Floats], ArrayLike]
    points: Floats
    normals: Floats

    def errors(self, rng: np.random.Generator) -> Floats:
        """One draw (N, 3), which is checked."""
        errors = np.asarray(self.draw(rng, self.points, self.normals), dtype=float)
        with located(item(f"source {self.name}")):
            if errors.shape != self.points.shape:
                raise InputError(
                    f"it returns the shape {errors.shape}, but the points have {self.points.shape}"
                )
            if not (np.abs(errors) <= LARGEST).all():
                raise InputError("it returns an error that is not a finite number of a usable size")
        return errors

    def add(self, rng: np.random.Generator, points: Floats) -> None:
        for run in points:
            run += self.errors(rng)

    def covariance(self, gradients: Floats) -> Floats:
        """Estimated from draws that are always the same, since the function tells nothing else.

        With n effects e, u² = Σe² / n, and the relative standard error of u is ½ √(Σe⁴ / (Σe²)² − 1/n).
        """
        rng, rows = np.random.default_rng(0), gradients.reshape(len(gradients), -1)
        products, fourth_powers = np.zeros((len(rows), len(rows))), np.zeros(len(rows))
        for count in range(_DRAWS_A_ROUND, _MOST_ROUNDS * _DRAWS_A_ROUND + 1, _DRAWS_A_ROUND):
            effects = np.array([rows @ self.errors(rng).ravel() for _ in range(_DRAWS_A_ROUND)])
            products += effects.T @ effects
            fourth_powers += np.sum(effects**4, axis=0)
            squares = np.diag(products)
            is_precise = (fourth_powers <= (4 * _U_ERROR**2 + 1 / count) * squares**2).all()
            if is_precise and squares.any():  # if no draw had an effect, a rare error may yet come
                break
        if not is_precise:
            with located(item(f"source {self.name}")):
                raise InputError(
                    f"its large errors are so rare that {count:,} draws do not give its share of u; "
                    "use the method monte-carlo"
                )
        return products / count


def set_up_own(given: ErrorSource, probing: Probing) -> OwnSource:
    """The source for these points, once a few draws have shown that it can serve as one."""
    points, normals = probing.points.view(), probing.normals.view()
    points.flags.writeable = normals.flags.writeable = False
    source = OwnSource(
        name=f"{GROUP}.{given.name}",
        systematic=given.systematic,
        description=given.description,
        draw=given.draw,
        points=points,
        normals=normals,
    )
    first, again = (source.errors(np.random.default_rng(0)) for _ in range(2))
    rng, total, squares = np.random.default_rng(1), np.zeros(points.shape), 0.0
    for _ in range(_CHECK_DRAWS):
        errors = source.errors(rng)
        total += errors
        squares += float(np.sum(errors**2))
    with located(item(f"source {source.name}")):
        if not np.array_equal(first, again):
            raise InputError(
                "it draws random numbers that do not come from rng, so no result could be repeated"
            )
        if np.sum(total**2) > _MEAN_SHOWS * squares:
            raise InputError(
                "its errors do not have a mean of zero. Return the errors, not the moved points, "
                "and take a known error off the points themselves"
            )
    return source

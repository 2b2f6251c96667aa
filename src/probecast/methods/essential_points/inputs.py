"""What each kind of instrument says about the inputs, which are differences of coordinates."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from probecast.arrays import Floats
from probecast.errors import InputError
from probecast.instruments.mechanism.machine import Machine
from probecast.methods.essential_points.budget import InputCovariance, Points, differences
from probecast.methods.essential_points.vectors import Pair


def from_formula(u_of_length: Callable[[float], float]) -> InputCovariance:
    """Uncorrelated inputs, each with the uncertainty of a length as long as the component itself."""
    return lambda points, pairs: np.diag(
        [u_of_length(abs(x)) ** 2 for x in differences(points, pairs).ravel()]
    )


def from_mechanism(machine: Machine, points: Points, on: Collection[str]) -> InputCovariance:
    """A mechanism has no MPE. Its sources that are `on` give the inputs' u, and their correlation too."""
    labels = list(points)
    try:
        sources = machine.sources(np.array([points[label].position for label in labels]))
    except InputError as error:
        raise InputError(f"at its essential points, {error}") from None

    def covariance(_: Points, pairs: Sequence[Pair]) -> Floats:
        signs = [[(label == end) - (label == start) for label in labels] for start, end in pairs]
        gradients = np.kron(signs, np.eye(3)).reshape(3 * len(pairs), len(labels), 3)
        parts = (source.covariance(gradients) for source in sources if source.name in on)
        return sum(parts, np.zeros((len(gradients),) * 2))

    return covariance

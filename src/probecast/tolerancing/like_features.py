"""Fitting many small features of one kind in one call, as the holes of a plate are.

A call costs as much as fifty fits of a hole. So the runs of like features are joined into one longer batch, and
each feature then finds its own elements waiting in the `Part`. They are those that it would have fitted itself.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from probecast.arrays import Floats
from probecast.geometry.element import Criterion, Element, Shape
from probecast.geometry.fitting import circle_planes, fit
from probecast.tolerancing.part import Part, PartSetup, element_key

FEWEST_FEATURES = 8  # in a group; fewer gain nothing
_MOST_POINTS = 200  # of a feature: the fit of more outweighs its call
_POINTS_A_CALL = 2**15  # so that a call's arrays stay in the processor's cache


@dataclass(frozen=True)
class LikeFeatures:
    """Features with one shape, one number of points and the same kinds of fit."""

    shape: Shape
    names: list[str]
    count: int  # of each one's points
    starts: dict[Criterion, Element]  # the measured elements, with a run for each feature
    constraints: dict[str, Floats]  # arguments of `fit`, each (features, 3)

    def fit_in(self, part: Part) -> None:
        """Leave the features' elements in a batch of runs."""
        runs = part.runs
        step = max(1, _POINTS_A_CALL // (runs * self.count))
        for first in range(0, len(self.names), step):
            some = slice(first, first + step)
            # One feature's runs follow one another.
            points = np.concatenate([part.points(name) for name in self.names[some]])
            held: dict[str, Any] = {
                key: vectors[some].repeat(runs, axis=0) for key, vectors in self.constraints.items()
            }
            for criterion, measured in self.starts.items():
                start = measured[some].repeated(runs)
                if self.shape == "circle" and "direction" not in held:  # all criteria share the plane
                    held["direction"] = circle_planes(points, start)
                found = fit(self.shape, points, criterion, start=start, **held)
                for index, name in enumerate(self.names[some]):
                    part.remember(element_key(name, criterion), found[index * runs : (index + 1) * runs])


def like_features(setup: PartSetup, evaluate: Callable[[Part], object]) -> list[LikeFeatures]:
    """The groups among the fits that `evaluate` asks of a batch of runs."""
    surfaces = setup.probing.surfaces
    small = [name for name, each in surfaces.items() if len(each.points) <= _MOST_POINTS]
    if len(small) < FEWEST_FEATURES:
        return []
    trial = Part(setup, setup.probing.points[None])
    evaluate(trial)
    members: dict[tuple[Shape, int, tuple[Criterion, ...], tuple[str, ...]], list[str]] = defaultdict(list)
    for name in small:
        surface, criteria = surfaces[name], trial.criteria_of(name)
        # The fit of ball centres by another criterion is the surface's own affair.
        criteria = tuple(
            each for each in criteria if each == "least-squares" or not surface.feature.probe_radius
        )
        if criteria and name not in setup.filters:
            members[surface.feature.shape, len(surface.points), criteria, tuple(_held(setup, name))].append(
                name
            )
    return [_group(setup, names, key[2]) for key, names in members.items() if len(names) >= FEWEST_FEATURES]


def _held(setup: PartSetup, name: str) -> dict[str, Floats]:
    """The feature's constraints, as far as they bind a fit that has a start."""
    constraints = setup.probing.surfaces[name].constraints
    return {key: vector for key, vector in constraints.items() if vector is not None and key != "near"}


def _group(setup: PartSetup, names: list[str], criteria: tuple[Criterion, ...]) -> LikeFeatures:
    first = setup.probing.surfaces[names[0]]
    return LikeFeatures(
        shape=first.feature.shape,
        names=names,
        count=len(first.points),
        starts={
            criterion: Element.joined([setup.choices[element_key(name, criterion)] for name in names])
            for criterion in criteria
        },
        constraints={
            key: np.array([_held(setup, name)[key] for name in names]) for key in _held(setup, names[0])
        },
    )

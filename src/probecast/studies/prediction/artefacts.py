"""Imperfect artefacts: the perfect points plus one draw of each feature's form."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from probecast.arrays import Floats
from probecast.errors import located
from probecast.fields.scattered import random_waves
from probecast.methods.task import Task
from probecast.simulation.blocks import stream
from probecast.studies.prediction.perfect import Direction, directions, looks_down
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.form_model import FormModel, Waves
from probecast.tolerancing.surface import prepare_surface

_LEFT_SHARE = 0.01  # of the smooth variance; if the modes leave more, waves are drawn one by one


@dataclass(frozen=True)
class _Deviations:
    vectors: Floats  # (n, 3)
    modes: Floats  # (k, n)
    white: Floats  # (n,) standard deviations
    waves: tuple[Waves, ...] = ()  # those that are too short for the modes

    @classmethod
    def of(cls, form: FormModel, direction: Direction, points: Floats) -> "_Deviations":
        modes, left, field = np.zeros((0, len(points))), np.zeros(len(points)), direction.field
        waves: tuple[Waves, ...] = ()
        if field is not None and form.smooth:
            modes, left = field.modes(points)
            if form.waves and left.mean() > _LEFT_SHARE * form.smooth**2:
                waves = form.waves
                modes, left = replace(field, model=replace(form, waves=())).modes(points)
        return cls(direction.vectors, modes, np.sqrt(left + form.white**2), waves)

    def draw(self, rng: np.random.Generator, points: Floats) -> Floats:
        amounts = rng.standard_normal(len(self.modes)) @ self.modes + self.white * rng.standard_normal(
            len(points)
        )
        for waves in self.waves:
            amounts += waves.sigma * random_waves(rng, points, math.sqrt(6) / waves.length)
        return amounts[:, None] * self.vectors


@dataclass(frozen=True)
class Artefacts:
    """An artefact depends only on the seed and its number."""

    perfect: Mapping[str, Floats]  # the points of the features that have a form model
    deviations: Mapping[str, list[_Deviations]]
    seed: int

    @classmethod
    def of(cls, task: Task, seed: int) -> "Artefacts":
        """`task` comes from `perfect_task`."""
        perfect, deviations = {}, {}
        for name, feature in task.features.items():
            if isinstance(feature, Feature) and feature.form is not None:
                with located(f"features.{name}"):
                    ways = directions(prepare_surface(feature), upward=looks_down(task))
                perfect[name] = feature.points
                deviations[name] = [_Deviations.of(feature.form, way, feature.points) for way in ways]
        return cls(perfect, deviations, seed)

    def points(self, number: int) -> dict[str, Floats]:
        result = {}
        for name, points in self.perfect.items():
            rng = stream(self.seed, f"artefact {name}", number)
            result[name] = sum((each.draw(rng, points) for each in self.deviations[name]), points)
        return result

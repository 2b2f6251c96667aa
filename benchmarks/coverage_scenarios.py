"""The scenarios of the coverage study: an instrument, a part, its form, and whether the task knows that form."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import coverage_parts as parts
import numpy as np

import probecast
from probecast.form.true_parts import TrueParts, TrueValueModel
from probecast.methods.problem import build_problem
from probecast.methods.task import Task
from probecast.studies.validation.trials import Trials, true_surfaces
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.form_model import FormModel, Lobes, Waves
from probecast.tolerancing.model import needed_features

# The form's standard deviation, over that of a point's error.
FORMS = {"below": 0.05, "near": 1.0, "above": 10.0}
NOISE = {"cmm": 0.5e-3, "mechanism": 10e-3, "microscope": 0.05e-3, "scanner": 5e-3, "optical": 0.015e-3}
PITCH = 0.02


@dataclass(frozen=True)
class Scenario:
    name: str
    task: Callable[[], Task]
    form: float = 0.0  # drawn anew for each trial; without it, the task's points are the truth
    modelled: bool = False  # whether the task has the form model, so that the truth is the surface's
    white: bool = False
    runs: int = 200
    trials: int = 1000

    def set_up(self, seed: int, only: tuple[str, ...] = ()) -> Trials:
        task = self.task()
        characteristics = {name: task.characteristics[name] for name in only or task.characteristics}
        needed = needed_features(characteristics.values(), task.features)
        features = {name: feature for name, feature in task.features.items() if name in needed}
        task = replace(task, characteristics=characteristics, features=features)
        formed = replace(task, features={name: self._formed(feature) for name, feature in features.items()})
        trials = Trials.of(formed if self.modelled else task, None, self.runs, seed)
        if self.modelled or not self.form:
            return trials
        # The task knows no form, so its results are about the probed points, and so is the truth.
        as_probed = TrueValueModel.of(trials.problem.model, whole={})
        return replace(trials, parts=TrueParts(true_surfaces(build_problem(formed)), (as_probed,)))

    def _formed(self, feature: Feature) -> Feature:
        """Harmonics on a circle and waves on all else. Unless the task knows it, a third is white."""
        if not self.form or not isinstance(feature, Feature) or feature.shape == "point":
            return feature
        if self.white:
            return replace(feature, form=FormModel(white=self.form))
        if feature.shape == "circle":
            sizes = np.r_[0, 0, 1 / np.arange(2, 9)]
            model = FormModel(lobes=(Lobes(tuple(sizes / np.linalg.norm(sizes))),))
        else:
            size = float(np.linalg.norm(np.ptp(feature.points, axis=0)))
            model = FormModel(waves=(Waves(1.0, size * (0.4 if feature.shape == "line" else 0.8)),))
        model = model if self.modelled else replace(model, white=0.7)
        return replace(feature, form=model.scaled(self.form / model.sigma))


def _task(part: Callable[[], tuple[dict, dict]], instrument: dict, **keys: object) -> Task:
    features, characteristics = part()
    return probecast.make_task(
        features=features, characteristics=characteristics, instrument=instrument, **keys
    )


def _optical(part: Callable[[bool, Path], tuple[dict, dict, dict]], many: bool) -> Task:
    with tempfile.TemporaryDirectory() as folder:
        features, characteristics, camera = part(many, Path(folder))
        return probecast.make_task(features=features, characteristics=characteristics, instrument=camera)


def _tactile(instrument: str, part: Callable[..., tuple[dict, dict]], many: bool) -> Task:
    tables = partial(part, many, NOISE[instrument])
    if instrument == "cmm":
        return _task(tables, parts.CMM)
    return _task(tables, parts.arm(), placement={"origin": (600, -20, 100)})


def _scanned(part: Callable[..., tuple[dict, dict]], count: int, *more: float) -> Task:
    return _task(partial(part, count, PITCH, *more), parts.microscope(PITCH))


def scenarios() -> Iterator[Scenario]:
    yield from _special()
    for points, many in (("few", False), ("many", True)):
        tasks = {
            "cmm": partial(_tactile, "cmm", parts.block, many),
            "mechanism": partial(_tactile, "mechanism", parts.block, many),
            "microscope": partial(_scanned, parts.scan, 16 if many else 5),
            "microscope-drawing": partial(_scanned, parts.scanned_drawing, 10 if many else 4),
            "optical": partial(_optical, parts.photographed, many),
            "optical-drawing": partial(_optical, parts.photographed_drawing, many),
        }
        for instrument, task in tasks.items():
            for label, ratio in FORMS.items():
                form, runs = ratio * NOISE[instrument.split("-")[0]], 100 if many else 200
                yield Scenario(f"{instrument}-{points}-{label}", task, form, runs=runs)
    modelled = {
        "cmm-many": partial(_tactile, "cmm", parts.plate, True),
        "mechanism-few": partial(_tactile, "mechanism", parts.plate, False),
        "microscope-many": partial(_scanned, parts.step, 12),
    }
    for name, task in modelled.items():
        for label, ratio in FORMS.items():
            form = ratio * NOISE[name.split("-")[0]]
            yield Scenario(f"{name}-{label}-surface", task, form, modelled=True)
    for label, part in (("below", parts.plate), ("near", parts.block), ("above", parts.block)):
        task = partial(_tactile, "cmm", part, False)
        yield Scenario(f"cmm-few-{label}-surface", task, FORMS[label] * NOISE["cmm"], modelled=True, runs=64)


def _special() -> Iterator[Scenario]:
    noise = NOISE["cmm"]
    white = {"probe": {"noise": noise}}
    yield Scenario(
        "cmm-probing-test", partial(_task, parts.probing_test, white), 10 * noise, white=True, runs=2000
    )
    rings = partial(parts.awkward_rings, noise)
    yield Scenario("cmm-awkward", partial(_task, rings, white))
    yield Scenario("cmm-awkward-64-runs", partial(_task, rings, white), runs=64)
    yield Scenario(
        "cmm-awkward-lobing", partial(_task, rings, {"probe": {"lobing": noise, "noise": noise / 20}})
    )
    yield Scenario("cmm-white-surface", partial(_tactile, "cmm", parts.block, False), 3 * noise, True, True)
    for label, ratio in FORMS.items():
        block = partial(_task, partial(parts.block, True, NOISE["scanner"]), parts.SCANNER)
        yield Scenario(f"scanner-many-{label}", block, ratio * NOISE["scanner"], runs=100, trials=500)
        tiled = partial(_task, partial(parts.scan, 16, PITCH), parts.stitching_microscope(PITCH))
        yield Scenario(
            f"microscope-stitched-{label}", tiled, ratio * NOISE["microscope"], runs=100, trials=500
        )
    grooves = partial(_scanned, parts.plateau)
    yield Scenario("microscope-grooves", partial(grooves, 36, NOISE["microscope"]), runs=64)
    yield Scenario("microscope-megapixel", partial(grooves, 1000, NOISE["microscope"]), runs=16, trials=20)

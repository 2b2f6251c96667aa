"""The shortcuts of a block of runs give what the long way gives."""

import numpy as np
import pytest

import probecast
from probecast.instruments.gaussian_sources import Affine, Modes, mode_source
from probecast.instruments.source import labelled
from probecast.methods.problem import build_problem
from probecast.simulation.blocks import Block, Simulation, stream
from probecast.simulation.executors import Serial
from probecast.simulation.sampler import Sample, Sampler
from probecast.tolerancing.part import Part


def plate(holes):
    """The simulation of a synthetic plate, whose holes have 12 or 9 points."""
    rng, features, characteristics = np.random.default_rng(0), {}, {}
    for hole in range(holes):
        angles = np.linspace(0, 2 * np.pi, 12 if hole % 3 else 9, endpoint=False)
        ring = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        points = 4 * ring + rng.normal(0, 1e-3, ring.shape) + [15 * hole, 0, 0]
        features[f"h{hole}"] = {"shape": "circle", "points": points, "side": "inner"}
        for kind in ("diameter", "roundness"):
            characteristics[f"{kind}{hole}"] = {"type": kind, "feature": f"h{hole}"}
    instrument = {"mpe": "1.8 + L/300"}
    task = probecast.make_task(features=features, characteristics=characteristics, instrument=instrument)
    problem = build_problem(task)
    return Simulation(problem.model, problem.all_sources, seed=0)


def test_like_features_get_the_values_of_their_own_fits():
    simulation = plate(27)
    model, batch = simulation.model, simulation.displaced(simulation.points, Block(0, 30))
    assert sorted(len(group.names) for group in model._like_features) == [9, 18]
    one_by_one = [each.values(Part(model.setup, batch)) for each in model.characteristics.values()]
    np.testing.assert_allclose(model.evaluate(batch), np.transpose(one_by_one), rtol=0, atol=1e-12)


def test_many_small_features_do_not_shrink_a_block():
    assert plate(250).block_size == 256


def test_sources_in_one_pass_equal_each_in_turn():
    simulation = plate(3)
    assert sum(isinstance(source, Affine) for source in simulation.sources) > 1
    wanted = np.tile(simulation.points, (5, 1, 1))
    for source in simulation.sources:
        source.add(stream(0, source.name, 2), wanted)
    np.testing.assert_allclose(
        simulation.displaced(simulation.points, Block(2, 5)), wanted, rtol=0, atol=1e-9
    )


@pytest.mark.parametrize("thickness", [0.0, 1e-3, 30.0])
def test_modes_are_affine_only_if_they_are_linear_in_the_points(thickness):
    rng, label = np.random.default_rng(1), labelled("test", "")
    points = rng.normal(size=(40, 3)) * [50, 20, thickness] + 500
    modes, gradients = points @ rng.normal(0, 1e-6, (4, 3, 3)) + 1e-4, rng.normal(size=(2, 40, 3))
    affine, plain = mode_source(label, modes, points), Modes(**label, modes=modes)
    assert isinstance(affine, Affine)
    assert affine.covariance(gradients) == pytest.approx(plain.covariance(gradients), rel=1e-8)
    drawn = np.zeros((2, 6, 40, 3))
    for source, batch in zip((affine, plain), drawn, strict=True):
        source.add(np.random.default_rng(2), batch)
    np.testing.assert_allclose(*drawn, rtol=0, atol=1e-12)
    modes[0, 7] += 1e-9
    assert isinstance(mode_source(label, modes, points), Modes)


@pytest.mark.parametrize(("runs", "of_bounds"), [(600, 560), (400, 400), (300, 256)])
def test_the_bounds_are_the_same_with_known_plain_runs(runs, of_bounds):
    sampler = Sampler(plate(200), Serial())
    sample = sampler.fixed(runs)
    unknown = Sample(runs, sample.moments, sample.changes[:0])
    np.testing.assert_allclose(
        sampler.bounds(of_bounds, sample), sampler.bounds(of_bounds, unknown), atol=1e-12
    )

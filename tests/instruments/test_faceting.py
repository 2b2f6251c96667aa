"""A profile against a mesh, whose interval must hold the profile against the smooth surface."""

from dataclasses import replace

import numpy as np
import pytest
from support.meshes import KNOWN, single
from support.tasks import assert_draws_match_covariances, one

import probecast
from probecast.cad.facets import solid_of_mesh
from probecast.instruments.faceting_source import NAME
from probecast.methods.problem import build_problem

QUIET = {"kind": "cmm", "probe": {"noise": "0.01 um"}}


def against_mesh(solid, points, instrument=QUIET, **keys):
    feet = solid.feet(points)
    features = {"skin": {"shape": "point", "points": np.hstack([points, feet.normals])}}
    profile = {"type": "profile", "feature": "skin", "nominal": np.hstack([feet.places, feet.normals])}
    task = one(features, profile | keys, instrument)
    return replace(task, features={"skin": replace(task.features["skin"], faceting=feet.faceting)})


def on_ball(instrument=QUIET):
    points = KNOWN["ball"].scattered(30, np.random.default_rng(0))[0]
    return against_mesh(solid_of_mesh(KNOWN["ball"].mesh(60)), points, instrument)


def evaluated(task, **options):
    return probecast.evaluate(task, runs=400, seed=1, workers=1, **options).characteristics["it"]


@pytest.mark.parametrize("name", KNOWN)
def test_the_interval_holds_the_true_profile(name):
    rng, held = np.random.default_rng(0), []
    for facets in (16, 40, 120):
        solid = solid_of_mesh(single(KNOWN[name].mesh(facets)))
        for form in (0, 0.3, 1, 10):
            for count in (12, 200):
                places, normals = KNOWN[name].scattered(count, rng)
                sag = np.abs(solid.feet(places).heights(places)).max()
                deviations = rng.normal(0, form * sag / 2, count)
                found = evaluated(against_mesh(solid, places + deviations[:, None] * normals))
                held.append(found.interval[0] <= 2 * np.abs(deviations).max() <= found.interval[1])
                # The profile's error can reach twice the sag. So U must, but need not be many times that.
                assert 6 * sag > found.U
    # Of 24 trials at 95 %, more than 3 miss in 3 % of all cases.
    assert sum(held) >= 21


@pytest.mark.parametrize("best_fit", [True, "minimum-zone"])
def test_a_fit_gains_nothing_from_turning_a_ball_along_its_facets(best_fit):
    solid, rng = solid_of_mesh(single(KNOWN["ball"].mesh(100))), np.random.default_rng(0)
    for _ in range(3):
        places, normals = KNOWN["ball"].scattered(40, rng)
        points = places + rng.normal(0, 0.12, (40, 1)) * normals
        exact = {
            "type": "profile",
            "feature": "skin",
            "nominal": np.hstack([places, normals]),
            "best_fit": best_fit,
        }
        true = evaluated(
            one({"skin": {"shape": "point", "points": np.hstack([points, normals])}}, exact, QUIET)
        )
        low, high = evaluated(against_mesh(solid, points, best_fit=best_fit)).interval
        assert low <= true.value <= high


def test_without_the_source_it_does_not():
    assert evaluated(on_ball(QUIET | {"off": ["nominal"]})).interval[0] > 0.05
    assert evaluated(on_ball()).interval[0] == 0


def test_it_draws_as_its_covariance_says():
    rng, problem = np.random.default_rng(0), build_problem(on_ball(), (NAME,))
    assert [(source.name, source.systematic) for source in problem.sources] == [(NAME, True)]
    assert NAME not in [source.name for source in problem.acting_sources]
    assert_draws_match_covariances(problem.sources, rng.normal(size=(3, 30, 3)), rng, 4000)


@pytest.mark.parametrize("instrument", [QUIET, {"kind": "scanner", "noise": "1 um"}])
def test_it_is_a_line_of_any_instruments_budget(instrument):
    assert evaluated(on_ball(instrument)).budget[NAME] > 0.01


def test_off_may_name_it_where_there_is_no_mesh():
    task = on_ball(QUIET | {"off": [NAME]})
    exact = replace(task, features={"skin": replace(task.features["skin"], faceting=None)})
    assert [source.name for source in build_problem(exact).sources] == ["probe.noise"]

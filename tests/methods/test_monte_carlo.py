import numpy as np
import pytest
from scipy import stats
from support.tasks import DATA_SHEET, NOISE, estimate, gauge_block, one, ring, sampling_error

import probecast
from probecast import InputError

DIAMETER = {"type": "diameter", "feature": "f"}
ROUNDNESS = {"type": "roundness", "feature": "f"}
BORE = {"f": {"shape": "circle", "points": ring(60, 10, lambda a: 0.003 * np.cos(3 * a)), "side": "inner"}}


@pytest.mark.parametrize("runs", [None, 5001])
def test_one_seed_gives_the_same_result_at_any_thread_count(runs):
    task = one(BORE, ROUNDNESS, DATA_SHEET)
    first, *others = (probecast.evaluate(task, runs=runs, seed=7, workers=count) for count in (1, 2, 5))
    assert all(other == first for other in others)
    assert probecast.evaluate(task, runs=first.runs, seed=7).characteristics == first.characteristics
    assert probecast.evaluate(task, runs=runs, seed=8).characteristics != first.characteristics


def test_the_value_is_the_measured_one_and_the_bias_is_apart():
    found = estimate({"f": {"shape": "circle", "points": ring(100)}}, ROUNDNESS, runs=2000)
    assert found.value < 1e-12
    assert 4 * 0.5e-3 < found.bias < 5.02 * 0.5e-3  # under the expected range of 100 normal values
    assert found.interval[0] == 0
    assert 2 * found.u == found.U


def test_a_source_keeps_its_draws_when_the_others_are_off():
    whole = estimate(BORE, DIAMETER, DATA_SHEET, 2000)
    assert estimate(BORE, DIAMETER, DATA_SHEET, 2000, only="probe.lobing").u == whole.budget["probe.lobing"]
    assert np.hypot.reduce(list(whole.budget.values())) == pytest.approx(whole.u, rel=sampling_error(2000))


def test_sources_switch_by_group_and_kind():
    def names(instrument=DATA_SHEET, **keys):
        return set(estimate(BORE, DIAMETER, instrument, **keys).budget)

    assert names(only="random") == {"probe.noise"}
    assert names(only="systematic") == names() - {"probe.noise"}
    assert names(only="probe.radius,geometry") == {"probe.radius", *names({**DATA_SHEET, "off": ["probe"]})}
    assert names({**DATA_SHEET, "random": ["probe.radius"]}, only="random") == {"probe.noise", "probe.radius"}
    with pytest.raises(InputError, match=r"did you mean 'probe\.noise'"):
        names(only="probe.nosie")


def test_the_monte_carlo_error_is_the_scatter_of_u():
    found = [estimate(BORE, ROUNDNESS, runs=400, seed=seed) for seed in range(100)]
    assert np.std([e.u for e in found]) == pytest.approx(
        np.mean([e.u_error for e in found]), rel=sampling_error(100)
    )


def test_adaptive_runs_reach_their_tolerance():
    result = probecast.evaluate(one(*gauge_block(10), {"probe": {"noise": "0.6 um"}}))
    found = result.characteristics["it"]
    assert 2 * found.u_error <= 0.01 * found.u
    assert found.u == pytest.approx(np.sqrt(2) * 0.6e-3, abs=4 * found.u_error)
    assert result.runs < 40000


@pytest.mark.parametrize(
    ("term", "u", "reach"),
    [
        ("1 mm", 1, 1.96),
        ({"expanded": 3, "k": 3}, 1, 1.96),
        ({"half_width": 1, "distribution": "rectangular"}, 3**-0.5, 0.95),
        ({"half_width": 1, "distribution": "triangular"}, 6**-0.5, 1 - np.sqrt(0.05)),
        ({"half_width": 1, "distribution": "arcsine"}, 2**-0.5, np.sin(0.95 * np.pi / 2)),
        ({"u": 1, "dof": 4}, 1, stats.t.ppf(0.975, 4)),
    ],
)
def test_a_term_of_the_users(term, u, reach):
    found = estimate(BORE, {**DIAMETER, "terms": {"clamp": term}})
    assert found.budget["terms.clamp"] == pytest.approx(u)
    assert found.u == pytest.approx(u, rel=1e-6)
    assert np.diff(found.interval)[0] / 2 == pytest.approx(reach, rel=0.02)


def test_degrees_of_freedom_give_k_on_request():
    characteristic = {**DIAMETER, "terms": {"a": {"u": 3, "dof": 4}, "b": {"u": 4, "dof": 9}}}
    found = estimate(BORE, characteristic, coverage=0.95)
    assert found.dof == pytest.approx(625 / (81 / 4 + 256 / 9))
    assert found.k == pytest.approx(stats.t.ppf(0.975, found.dof))
    assert any(
        "degrees of freedom" in w for w in probecast.evaluate(one(BORE, characteristic), runs=200).warnings
    )


def test_failed_fits_are_counted_and_never_averaged_in():
    def bore(beyond):  # the points span `beyond` more than half a turn
        angle = np.linspace(0, np.pi + beyond, 9)
        return {"f": {"shape": "circle", "points": np.column_stack([np.cos(angle), np.sin(angle)])}}

    inscribed, sideways = {**DIAMETER, "criterion": "maximum-inscribed"}, {"probe": {"noise": ["1 um"] * 3}}
    with pytest.raises(InputError, match="unbounded"):
        estimate(bore(-0.5), inscribed)
    with pytest.raises(InputError, match=r"a fit failed in \d+ of 2000 runs"):
        estimate(bore(0.001), inscribed, sideways, 2000)
    results = [
        probecast.evaluate(one(bore(beyond), inscribed, sideways), runs=4000) for beyond in (0.055, 0.5)
    ]
    assert [result.characteristics["it"].failed_runs > 0 for result in results] == [True, False]
    assert any("a fit failed" in text for text in results[0].warnings)


def test_a_short_arc_gives_a_warning():
    features = {"f": {"shape": "circle", "points": ring(12, arc=0.3)}}
    assert any("arc" in text for text in probecast.evaluate(one(features, DIAMETER), runs=200).warnings)


def test_units_do_not_change_the_result():
    metres = {"f": {**BORE["f"], "points": BORE["f"]["points"] / 1000}}
    found = estimate(metres, ROUNDNESS, {"probe": {"noise": 0.5e-6}}, units="m")
    expected = estimate(BORE, ROUNDNESS, NOISE)
    assert (found.value, found.u, *found.interval) == pytest.approx(
        (expected.value, expected.u, *expected.interval)
    )


def test_an_instrument_without_sources_is_refused():
    with pytest.raises(InputError, match="no error source"):
        estimate(BORE, DIAMETER, {"kind": "cmm"})

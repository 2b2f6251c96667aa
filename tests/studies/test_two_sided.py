"""The two-sided test of a budget against readings. All readings are synthetic."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

import probecast
from probecast import InputError
from probecast.cli.main import run
from probecast.studies.validation.readings import Readings, judge
from probecast.studies.validation.two_sided import Errors, two_sided_test

TRIALS, ONES = 300, np.ones(40)


def verdicts(stated, *, random, per_part=0.0, shared=0.0, parts=1, **keys):
    """Of 40 readings on drawn machines, against references whose u is a tenth of a right u of 1."""
    rng, part, found = np.random.default_rng(1), np.arange(40) % parts, Counter()
    for _ in range(TRIALS):
        errors = rng.normal(0, random, 40) + rng.normal(0, np.hypot(per_part, 0.1), parts)[part]
        readings = Readings(part + errors + rng.normal(0, shared), part * 1.0, 0.2 * ONES, stated * ONES)
        found[judge(readings, **keys).two_sided.verdict] += 1
    return found


def validated(errors, **keys):
    keys = {"reference": 10, "reference_expanded": 0, "expanded": 0.002} | keys
    return probecast.validate_readings(keys["reference"] + np.asarray(errors), **keys)


def test_independent_readings_give_the_chi_square_test_of_the_tables():
    # With 20 degrees of freedom, the 2.5 % and 97.5 % points are 9.591 and 34.170.
    signs = np.resize([1e-3, -1e-3], 20)
    for statistic, verdict in (
        (9.58, "too large"),
        (9.60, "consistent"),
        (34.16, "consistent"),
        (34.18, "possibly too small"),
    ):
        test = validated(signs * np.sqrt(statistic / 20), independent="readings").two_sided
        assert (test.verdict, test.dof, test.p) == (verdict, pytest.approx(20), pytest.approx(0.05, abs=5e-4))
        assert test.limits == pytest.approx(np.sqrt(statistic / np.array([34.170, 9.591])), rel=1e-4)
    assert validated(2 * signs, independent="readings").two_sided.verdict == "too small"


@pytest.mark.parametrize("parts_independent", [False, True])
def test_the_degrees_of_freedom_are_those_of_the_full_correlation_matrix(parts_independent):
    rng = np.random.default_rng(0)
    u, part = rng.uniform(1, 2, 30), rng.integers(4, size=30)
    errors = Errors(rng.normal(size=30), u, u * rng.random(30), rng.random(30), part)
    same = part[:, None] == part
    covariance = np.outer(errors.u_shared, errors.u_shared) * (same | (not parts_independent))
    covariance += np.outer(errors.u_reference, errors.u_reference) * same + np.diag(u**2 - errors.u_shared**2)
    correlation = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    test = two_sided_test(errors, parts_independent=parts_independent, failed=False)
    assert test.dof == pytest.approx(30**2 / (correlation**2).sum())


@pytest.mark.parametrize(
    "machine",
    [
        {"random": 1},
        {"random": 1, "independent": "readings"},
        {"random": 0.3, "shared": 0.954},
        {"random": 0.3, "shared": 0.954, "parts": 8},
        {"random": 0.8, "shared": 0.6, "u_random": 0.8},
        {"random": 0.3, "per_part": 0.954, "parts": 8, "independent": "parts"},
    ],
    ids=str,
)
def test_a_right_u_is_called_too_large_at_most_one_time_in_forty(machine):
    count = verdicts(2, **machine)["too large"]
    assert stats.binomtest(count, TRIALS, 0.025, alternative="greater").pvalue > 0.001


def test_the_test_of_independent_readings_alone_would_condemn_a_right_u_that_is_mostly_systematic():
    assert verdicts(2, random=0.3, shared=0.954)["possibly too large"] > 0.4 * TRIALS


def test_a_u_that_is_too_large_is_found():
    assert verdicts(4, random=1, independent="readings")["too large"] > 0.99 * TRIALS
    assert verdicts(6, random=0.3, per_part=0.954, parts=8, independent="parts")["too large"] > 0.95 * TRIALS
    assert verdicts(4, random=1)["possibly too large"] > 0.99 * TRIALS


def test_each_part_is_judged_by_its_own_readings(tmp_path, capsys):
    scatter = np.resize([1, -1], 20)
    sizes = {10: 0.0002, 20: 0.001, 30: 0.002}
    rows = [f"{part + size * sign},{part}" for sign in scatter for part, size in sizes.items()]
    (file := tmp_path / "r.csv").write_text("\n".join(["value,reference", *rows]))
    keys = {"reference_expanded": 0, "expanded": 0.002}
    result = probecast.validate_readings(file, independent="readings", **keys)
    assert [mean.two_sided.ratio for mean in result.means] == pytest.approx([0.2, 1, 2])
    assert [mean.two_sided.verdict for mean in result.means] == ["too large", "consistent", "too small"]
    # The others' scatter does not show that the first part's u is random.
    assert probecast.validate_readings(file, **keys).means[0].two_sided.verdict == "possibly too large"
    line = "validate readings --reference-expanded 0 --expanded 0.002 --independent readings"
    assert run([*line.split(), str(file)]) == 0
    assert "too large for 1, consistent for 1, too small for 1" in capsys.readouterr().out


def test_a_large_u_still_passes_and_says_so():
    result = validated(np.resize([2e-4, -2e-4], 20), independent="readings")
    assert result.passed and not result.warnings
    assert "Passed, but the stated U is too large" in str(result)


def test_equal_readings_prove_nothing():
    result = validated(np.zeros(20), independent="readings")
    assert result.two_sided.verdict == "possibly too large"
    assert [message.code for message in result.messages] == ["readings-equal"]


def test_units_and_order_do_not_matter():
    errors = np.random.default_rng(3).normal(2e-4, 5e-4, 25)
    plain = validated(errors, reference_expanded=4e-4).two_sided
    other = validated(
        1e3 * errors[::-1], reference=1e4, reference_expanded=0.4, expanded=2, units="um"
    ).two_sided
    assert (other.ratio, other.dof, other.rms_error) == pytest.approx(
        (plain.ratio, plain.dof, plain.rms_error)
    )


def test_bad_arguments():
    with pytest.raises(InputError, match="independent.*'reading'"):
        validated([0, 1e-3], independent="reading")
    with pytest.raises(InputError, match="u_random.*all of u is random"):
        validated([0, 1e-3], independent="readings", u_random=1e-4)

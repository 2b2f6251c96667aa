import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from probecast.cli.main import run
from probecast.studies.validation.readings import Readings, judge

TRIALS = 600


def rejections(random, systematic, stated, parts=1, **keys):
    """Of 50 readings on drawn machines, against references with a U of a fifth of the stated one."""
    rng, part, ones = np.random.default_rng(1), np.arange(50) % parts, np.ones(50)
    count = 0
    for _ in range(TRIALS):
        errors = (
            rng.normal(0, random, 50) + rng.normal(0, systematic) + rng.normal(0, stated / 10, parts)[part]
        )
        count += not judge(
            Readings(part + errors, part * 1.0, stated / 5 * ones, stated * ones), **keys
        ).passed
    return count


@pytest.mark.parametrize(("random", "systematic"), [(1, 0), (0.8, 0.6), (0.1, 0.995)])
@pytest.mark.parametrize("parts", [1, 5, 50])
@pytest.mark.parametrize("split", [False, True])
def test_a_right_u_is_rejected_at_most_one_time_in_twenty(random, systematic, parts, split):
    count = rejections(
        random, systematic, 2 * np.hypot(random, systematic), parts, u_random=random if split else None
    )
    assert stats.binomtest(count, TRIALS, 0.05, alternative="greater").pvalue > 0.001


def test_half_the_right_u_is_rejected():
    assert rejections(1, 0, 1) >= 0.995 * TRIALS
    assert rejections(1, 0, 1, parts=50) > 0.95 * TRIALS
    assert rejections(0.1, 0.995, 1, u_random=0.05) >= 0.995 * TRIALS


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(text, line, status=0):
        Path("r.csv").write_text(text)
        assert run([*line.split(), "r.csv", "--json", "-"]) == status
        printed = capsys.readouterr()
        return json.loads(printed.out) if status == 0 else printed.err

    return command


def test_en_and_rows_with_their_own_reference(command):
    text = "no,value,reference,U_cal [um],U [um]\n1,10.004,10,3,4\n2,19.99,20,3,\n3,30,30,3,4\n"
    found = command(text, "validate readings --expanded 0.004 --plot p.svg")
    assert found["en"] == pytest.approx([0.8, 2, 0])
    assert (found["fraction"], found["passed"]) == (pytest.approx(2 / 3), False)
    assert "line 3" in command(text, "validate readings", 2)
    assert "standard uncertainty" in command(text.replace("U [", "u ["), "validate readings", 2)


def test_a_shared_offset_fails_though_the_scatter_is_small(command):
    text = "\n".join(f"{10.0025 + 1e-5 * (i % 3):.5f}" for i in range(30))
    found = command(text, "validate readings --reference 10 --reference-expanded 0.0004 --expanded 0.002")
    assert (found["scatter"]["passed"], found["passed"]) == (True, False)


def test_the_substitution_budget(command):
    values = np.random.default_rng(2).normal(100.002, 0.001, 20).round(5)
    line = "substitute --reference 100 --reference-expanded 0.0008"
    rows = [f"{i + 1};{value}" for i, value in enumerate(values)]
    found = command("\n".join(rows), f"{line} --temperature 22 --u-expansion 1ppm/K --u-workpiece 0.3um")
    u_p = stats.tstd(values)
    assert [found[key] for key in ("bias", "u_p", "u_cal", "u_b")] == pytest.approx(
        [values.mean() - 100, u_p, 4e-4, 2e-4]
    )
    assert found["U"] == pytest.approx(2 * np.sqrt(u_p**2 + 4e-4**2 + 2e-4**2 + 3e-4**2))
    assert not found["warnings"]
    assert "at least 20" in command("\n".join(rows[:19]), line)["warnings"][0]
    assert "one reading" in command("100.001\n", line, 2)


@pytest.mark.parametrize("line", ["substitute", "validate readings --expanded 0.002"])
def test_an_unused_option_and_deviations_in_place_of_values_are_pointed_out(command, line):
    rows = [f"{10 + 0.001 * (i % 3 - 1):.3f}" for i in range(21)]
    plain, own = "\n".join(rows), "value,reference\n" + "\n".join(f"{row},10" for row in rows)

    def warnings(text, reference):
        return command(text, f"{line} --reference {reference} --reference-expanded 0.0004")["warnings"]

    assert warnings(plain, 10) == warnings(own, 10) == []
    assert warnings(own, 10.001)[0].startswith("`reference` is not used")
    assert "not deviations" in warnings(plain, 0)[0]

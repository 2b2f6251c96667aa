"""Known synthetic points in random layouts: each file is read right, or refused by its cause."""

import re
from collections import Counter

import numpy as np
import pytest
from support.fuzz import fuzz
from support.point_layouts import export

import probecast

SEEDS, CHUNK = 600, 100


def check(seed, folder):
    """Whether the file of this seed is read. Only one that leaves its meaning open may be refused."""
    given = export(seed)
    path = folder / f"{seed}{given.suffix}"
    path.write_bytes(given.content)
    try:
        found = probecast.read_points(path)
    except probecast.InputError as error:
        assert given.cause and re.search(given.cause, error.cause), f"{error}\n{given.choices}"
        return False
    assert not given.cause, given.choices
    assert set(found.features or [""]) == set(given.features), given.choices
    for name, points in given.features.items():
        own = found.select(name) if name else found
        np.testing.assert_allclose(own.points, points, atol=2e-5, err_msg=str(given.choices))
        assert own.probe_radius == pytest.approx(given.radius), given.choices
        assert (own.normals is not None) == given.choices["normals"], given.choices
    codes = {message.code for message in found.messages if message.severity == "warning"}
    assert codes == set(given.says), (found.warnings, given.choices)
    return True


@pytest.mark.parametrize("first", range(0, SEEDS, CHUNK))
def test_each_layout_is_read_right_or_refused_by_its_cause(first, tmp_path):
    assert {check(seed, tmp_path) for seed in range(first, first + CHUNK)} == {True, False}


def test_the_seeds_meet_every_kind_often():
    counts = Counter(choice for seed in range(300) for choice in export(seed).choices.items())
    assert len(counts) == 42
    assert min(counts.values()) >= 10


@pytest.mark.parametrize("seed", range(30))
def test_mutated_layouts(seed, tmp_path):
    given = export(seed)
    path = tmp_path / f"p{given.suffix}"
    path.write_bytes(given.content)
    for found in fuzz(probecast.read_points, path, 10 if given.suffix == ".xlsx" else 40, seed):
        assert np.isfinite(found.points).all()

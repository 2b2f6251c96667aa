"""Characteristics share a choice or a fit only where they evaluate the same thing."""

import pickle

import numpy as np
import pytest
from support.parts import CORNER, X, Y, Z, block, bore, face

import probecast
from probecast.tolerancing import part as part_module
from probecast.tolerancing.characteristics import texture
from probecast.tolerancing.characteristics.position import Position
from probecast.tolerancing.characteristics.registry import CHARACTERISTICS
from probecast.tolerancing.model import build_model
from probecast.tolerancing.part import Part

SPECIFICATION = {"tolerance", "limits", "terms", "nominal_value", "balloon", "drawing_zone"}
FIELDS = [
    pytest.param(kind, name, id=f"{kind.__name__}.{name}")
    for kind in CHARACTERISTICS
    for name in kind.model_fields
]


def model_of(features, **characteristics):
    task = probecast.make_task(features=features, characteristics=characteristics)
    return build_model(task.features, task.characteristics)


def rough(features):
    rng = np.random.default_rng(0)
    for feature in features.values():
        feature["points"][:, :3] += rng.normal(0, 0.005, (len(feature["points"]), 3))
    return features


def calls_of(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *args, **keys: calls.append(args) or function(*args, **keys))
    return calls


@pytest.mark.parametrize(("kind", "name"), FIELDS)
def test_a_choice_is_shared_only_if_no_field_but_the_specification_differs(kind, name):
    first = kind.model_construct(**dict.fromkeys(kind.model_fields, "one value"))
    second = first.model_copy(update={name: "another"})
    part = model_of(block(), it={"type": "flatness", "feature": "base"}).measured()
    assert part.once(first.own_key("use"), lambda: "first") == "first"
    chosen = part.once(second.own_key("use"), lambda: "second")
    assert chosen == ("first" if name in SPECIFICATION else "second")
    assert part.once(first.own_key("another use"), lambda: "third") == "third"


def test_tables_and_arrays_count_by_their_content_and_order():
    def key(nominal):
        return Position.model_construct(type="position", feature="f", nominal=nominal).own_key("use")

    rows = np.arange(12.0).reshape(2, 6)
    nominals = [
        {"x": 1.0, "y": 2.0},
        {"y": 2.0, "x": 1.0},
        {"x": 1.0, "y": 3.0},
        rows,
        rows + 1,
        rows.ravel(),
    ]
    assert len({key(nominal) for nominal in nominals}) == len(nominals)
    assert all(key(pickle.loads(pickle.dumps(nominal))) == key(nominal) for nominal in nominals)


def test_like_characteristics_are_together_what_they_are_alone_also_after_pickling():
    features = rough(
        {
            **block(),
            "hole": bore([20, 20, 2], [20.03, 20.04, 18]),
            "ramp": face([9, 5, 2], 30 * X + 9 * Z, 50 * Y),
        }
    )
    position = {"type": "position", "feature": "hole", "datums": CORNER, "nominal": {"x": 20, "y": 20}}
    angularity = {"type": "angularity", "feature": "ramp", "datums": ["base"], "angle": 16.7}
    angle = {"type": "angle", "features": ["base", "ramp"]}
    tables = {
        "position": position,
        "elsewhere": position | {"nominal": {"x": 20.1, "y": 20}},
        "tangent": position | {"association": "outer-tangent"},
        "angularity": angularity,
        "steeper": angularity | {"angle": 17},
        "acute": angle | {"limits": [16, 17]},
        "obtuse": angle | {"limits": [163, 164]},
    }
    model = pickle.loads(pickle.dumps(model_of(features, **tables)))
    points = model.probing.points
    batch = points + np.random.default_rng(1).normal(0, 1e-3, (3, *points.shape))
    alone = [model_of(features, it=table).evaluate(batch)[:, 0] for table in tables.values()]
    together = model.evaluate(batch)
    assert pytest.approx(np.array(alone), abs=1e-12) == together.T
    assert len(set(together[0])) == len(tables)


def test_a_zone_and_its_deviation_share_one_width(monkeypatch):
    features = rough({**block(), "hole": bore([20, 20, 2], [20, 20, 18])})
    keys = {"feature": "hole", "datums": CORNER, "nominal": {"x": 20, "y": 20}, "tolerance": 0.1}
    model = model_of(features, it={"type": "position", "material": "maximum", "size": [9.9, 10.1], **keys})
    widths, fits = calls_of(monkeypatch, Position, "width"), calls_of(monkeypatch, part_module.Surface, "fit")
    assert model.evaluate(model.probing.points[None]).shape == (1, 3)
    assert len(widths) == 1
    criteria = [criterion for surface, _, criterion in fits if surface is model.probing.surfaces["hole"]]
    assert sorted(criteria) == ["least-squares", "maximum-inscribed"]


def test_the_two_ends_of_a_size_share_their_local_sizes():
    model = model_of(
        rough({"hole": bore([0, 0, 0], 9 * Z)}),
        it={"type": "diameter", "feature": "hole", "criterion": "two-point"},
    )
    part = Part(model.setup, model.probing.points[None])
    smallest, largest = model.characteristics.values()
    assert smallest.local(part) is largest.local(part)


def test_the_two_ends_of_a_profile_share_one_best_fit():
    nominal = block()["base"]["points"]
    table = {
        "type": "profile",
        "feature": "base",
        "nominal": nominal,
        "best_fit": True,
        "limits": [-0.1, 0.1],
    }
    model = model_of(rough(block()), it=table)
    assert list(model.characteristics) == ["it.min", "it.max"]
    assert len(model.setup.choices) == 1


def test_height_parameters_share_one_surface(monkeypatch):
    tables = {name: {"type": name, "feature": "base"} for name in ("Sa", "Sq")}
    model = model_of(rough(block()), **tables)
    calls = calls_of(monkeypatch, texture, "height_parameters")
    model.evaluate(model.probing.points[None])
    assert len(calls) == 1

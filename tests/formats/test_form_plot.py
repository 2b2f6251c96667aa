"""ZEISS form plots."""

import numpy as np
import pytest
from support.form_plots import form_plot, pltx
from support.fuzz import fuzz, mutate, mutate_member

import probecast
from probecast.errors import InputError

ANGLES = np.linspace(-np.pi, np.pi, 24, endpoint=False)
LOBES = 0.002 * np.cos(3 * ANGLES)
TRACE = np.column_stack([ANGLES, LOBES])
BORE = np.column_stack([ANGLES, np.arange(24) % 3 / 2, LOBES])
OUTWARD = np.column_stack([np.cos(ANGLES), np.sin(ANGLES), np.zeros(24)])


@pytest.fixture
def write(tmp_path):
    def write(*arguments, **keywords):
        (tmp_path / "a.pltx").write_bytes(pltx(*arguments, **keywords))
        return tmp_path / "a.pltx"

    return write


def codes(points):
    return {message.code for message in points.messages} - {"form-plot-unplaced"}


@pytest.mark.parametrize(
    ("name", "excluded", "is_filtered", "form", "diameter"),
    [
        ("DIN_Zylinderform3", 0, True, 0.009089, 30.1145),
        ("DIN_Zylinderform2", 2, False, 0.024141, 30.1119),
        ("DIN_Zylinderform_Mantel", 1321, True, 0.065169, 59.9746),
        ("DIN_Zylinderform_nur_Helix", 421, True, 0.076088, 59.9716),
        ("Rundheit_1", 0, False, 0.103059, 26.8994),
        ("Rundheit_2", 76, False, 0.098965, 12.1006),
    ],
)
def test_zeiss_samples(data, name, excluded, is_filtered, form, diameter):
    path = data / "cmm-exports" / "zeiss-formplots" / f"{name}.pltx"
    shape, expected, reported = form_plot(data, name)
    got = probecast.read_points(path)
    np.testing.assert_allclose(got.points, expected, atol=1e-12)
    assert (got.filtered, got.form_only, got.radii) == (is_filtered, False, None)
    assert sum(f"left out {excluded:,} of" in text for text in got.warnings) == bool(excluded)
    assert f"the plot reports {reported:.6g} mm" in got.notes
    # ZEISS prints the diameter of the minimum zone's middle, to 0.1 µm.
    fitted = probecast.fit(path, shape=shape, criterion="minimum-zone")
    assert (fitted.form, fitted.diameter) == (
        pytest.approx(form, abs=1e-6),
        pytest.approx(diameter, abs=1e-4),
    )


@pytest.mark.parametrize(
    ("name", "shape", "kind", "form"),
    [
        ("Rundheit_2", "circle", "roundness", 0.098965),
        ("DIN_Zylinderform_nur_Helix", "cylinder", "cylindricity", 0.076088),
    ],
)
def test_zeiss_samples_are_evaluated(data, name, shape, kind, form):
    path = data / "cmm-exports" / "zeiss-formplots" / f"{name}.pltx"
    result = probecast.evaluate(path, shape=shape, mpe="2 + L/300", runs=20, workers=1)
    assert result.characteristics[kind].value == pytest.approx(form, abs=1e-6)
    assert "form-plot-unplaced" in {message.code for message in result.messages}


@pytest.mark.parametrize(
    ("kind", "rows", "geometry", "expected"),
    [
        ("Roundness", TRACE, {"Radius": 7}, (7 + LOBES)[:, None] * OUTWARD),
        ("Cylindricity", BORE, {"Radius": 7, "Height": 20},
         (7 + LOBES)[:, None] * OUTWARD + np.outer(BORE[:, 1], [0, 0, 20])),
        ("Flatness", [[0.5, 1, 0.01], [1, 0, -0.02]], {"Length1": 40, "Length2": 10}, [[20, 10, 0.01], [40, 0, -0.02]]),
        ("Straightness", [[0.25, 0.01], [1, -0.02]], {"Length": 80}, [[20, 0.01, 0], [80, -0.02, 0]]),
        ("CurveProfile", [[1, 2, 3, 0, 0.6, -0.8, 0.1]], {}, [[1, 2.06, 2.92]]),
    ],
)  # fmt: skip
def test_each_type_of_plot(write, kind, rows, geometry, expected):
    got = probecast.read_points(write(kind, rows, geometry=geometry))
    np.testing.assert_allclose(got.points, expected, atol=1e-12)
    assert (codes(got), got.form_only, got.filtered) == (set(), False, False)


@pytest.mark.parametrize(
    ("printed", "tolerance"),
    [
        ({"actDia": 121006, "upperTol": 200}, 0.02),
        ({"actDia": 1210060, "upperTol": 2000}, 0.02),
        ({"actDia": 12.1006, "upperTol": 0.02}, 0.02),
        ({"actDia": 121006, "actual": 40}, None),
    ],
)
def test_a_printed_diameter_with_any_number_of_decimals(write, printed, tolerance):
    path = write("Roundness", TRACE, geometry={"Radius": 1}, properties=printed, tolerance=tolerance)
    assert probecast.fit(path, shape="circle").diameter == pytest.approx(12.1006, abs=1e-9)
    assert codes(probecast.read_points(path)) == {"size-from-header"}


@pytest.mark.parametrize(
    ("offset", "printed"),
    [
        (0, {}),
        (0, {"actDia": 121006}),  # in an unknown unit
        (0, {"actDia": 4764, "upperTol": 8}),  # in inches
        (-0.002, {"actDia": 121006, "upperTol": 200}),  # of the enclosing circle, or of another
    ],
)
def test_a_circle_without_a_sure_size_gives_only_its_roundness(write, offset, printed):
    path = write(
        "Roundness", TRACE + np.array([0, offset]), geometry={"Radius": 1}, properties=printed, tolerance=0.02
    )
    result = probecast.evaluate(path, shape="circle", mpe=2, runs=20, workers=1)
    assert list(result.characteristics) == ["roundness"]
    assert result.characteristics["roundness"].value == pytest.approx(0.004, abs=1e-7)


def states(**spans):
    return (
        "<States>"
        + "".join(f'<State Points="{span}">{name}</State>' for name, span in spans.items())
        + "</States>"
    )


def test_excluded_points_and_a_filter(write):
    marks = states(**{"Outlier, Overlap": "0-2;5", "AirScanning": "2-3", "Gap": "9"})
    printed = {"filterMethod": "Gauss", "filter": "50 UPR", "actual": 90, "upperTol": 200}
    got = probecast.read_points(write("Flatness", BORE, points=marks, properties=printed, tolerance=0.02))
    np.testing.assert_allclose(got.points, np.delete(BORE, [0, 1, 2, 3, 5], axis=0))
    assert (
        "left out 5 of 24 points, which the file excludes (outliers, overlap, no contact)" in got.warnings[0]
    )
    assert "reports 0.009 mm, but its deviations span 0.004 mm" in got.warnings[1]
    assert got.filtered
    assert "filtered already: Gauss 50 UPR" in got.notes


@pytest.mark.parametrize(
    ("kind", "rows", "keywords", "cause"),
    [
        ("Fourier", TRACE, {}, "a Fourier plot, which is not read"),
        ("BorePattern", TRACE, {}, "bore pattern, which is not read"),
        ("Novel", TRACE, {}, "type 'Novel', which is not read"),
        ("Cylindricity", BORE, {"points": '<Segments><Segment Type="Axis"/></Segments>'}, "plot of an axis"),
        ("Cylindricity", BORE, {"geometry": {"Radius": 1}}, "does not give its cylinder's radius"),
        ("Cylindricity", BORE * [1, 0, 1], {"geometry": {"Radius": 7}}, "at one height"),
        ("CurveProfile", [[1, 2, 3, 0, 0, 1, 0]], {}, "may be nominal"),
        ("Flatness", TRACE, {}, "claims 24 points, which plotpoints.dat does not hold"),
        ("Flatness", BORE * np.nan, {}, "no numbers"),
        ("Flatness", BORE, {"points": states(Novel="1")}, "state 'Novel'"),
        ("Flatness", BORE, {"points": states(Outlier="20-24")}, "'20-24' is no range"),
        ("Flatness", BORE, {"points": states(Outlier="0-23")}, "excludes every point"),
    ],
)
def test_refusals(write, kind, rows, keywords, cause):
    with pytest.raises(InputError, match=f"a.pltx: .*{cause}"):
        probecast.inspect(write(kind, rows, **keywords))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("mutator", [mutate, mutate_member])
@pytest.mark.parametrize(("kind", "rows", "radius"), [("Roundness", TRACE, 1), ("Cylindricity", BORE, 7)])
def test_mutants(write, kind, rows, radius, mutator):
    printed = {"actDia": 121006, "upperTol": 200, "actual": 40}
    path = write(
        kind,
        rows,
        geometry={"Radius": radius},
        properties=printed,
        points=states(Overlap="1-2"),
        tolerance=0.02,
    )
    assert all(
        np.isfinite(got.points).all() for got in fuzz(probecast.read_points, path, 200, mutator=mutator)
    )


def test_a_plot_gives_no_place_and_no_decision_on_a_printed_size(data):
    def result(**characteristics):
        plots = data / "cmm-exports" / "zeiss-formplots"
        features = {
            f"c{n}": {"shape": "circle", "points": plots / f"Rundheit_{n}.pltx", "form": "none"}
            for n in (1, 2)
        }
        instrument = {"kind": "cmm", "mpe": "2 + L/300"}
        task = probecast.make_task(features=features, characteristics=characteristics, instrument=instrument)
        return probecast.evaluate(task, runs=100, workers=1)

    found = result(
        size={"type": "diameter", "feature": "c1", "limits": [26, 28]},
        form={"type": "roundness", "feature": "c1", "tolerance": 1},
    )
    assert [each.conformity.decision for each in found.characteristics.values()] == ["undecided", "conforms"]
    with pytest.raises(probecast.InputError, match="only a form and a size"):
        result(gap={"type": "distance", "features": ["c1", "c2"]})

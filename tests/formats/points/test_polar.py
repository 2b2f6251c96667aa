"""Tables of angles with radii or deviations. All traces are synthetic."""

import numpy as np
import pytest
from support import tasks

import probecast

DEGREES = np.arange(0, 360, 5.0)
# Three lobes with a roundness of 6 µm, 200 µm off the spindle's axis.
TRACE = 200 * np.cos(np.radians(DEGREES)) + 3 * np.cos(3 * np.radians(DEGREES))
AS_TRACE = {"columns": "angle=1,deviation=2", "units": "um"}


def table(folder, *columns, header=""):
    path = folder / "trace.csv"
    np.savetxt(
        path,
        np.column_stack(columns),
        fmt="%.6f",
        delimiter=",",
        header=header,
        comments="",
        encoding="utf-8",
    )
    return path


@pytest.mark.parametrize("header", ["", "Angle [deg],Value [um]", "Angle,Radius [um]"])
@pytest.mark.parametrize(
    "angles", [DEGREES, DEGREES - 180, DEGREES[::-1], np.linspace(0, 360, 72), np.radians(DEGREES)]
)
def test_a_trace_that_may_be_of_radii_is_refused_with_the_option_that_reads_it(tmp_path, angles, header):
    with pytest.raises(probecast.InputError, match="angle=1,deviation=2"):
        probecast.read_points(table(tmp_path, angles, TRACE, header=header))


@pytest.mark.parametrize(
    ("header", "angles", "warnings"),
    [
        ("Angle [deg],Deviation [um]", DEGREES, []),
        ("Winkel,Abweichung (µm)", DEGREES, []),
        ("Winkel [Grad],Abweichung [um]", DEGREES, []),
        ("theta [rad],dR [um]", np.radians(DEGREES), []),
        ("Angle [gon],Dev [um]", DEGREES / 0.9, []),
        ("phi,deviation [um]", np.radians(DEGREES), ["units-assumed"]),
    ],
)
def test_a_trace_with_clear_headings_needs_no_option(tmp_path, header, angles, warnings):
    found = probecast.fit(table(tmp_path, angles, TRACE, header=header), "circle", criterion="minimum-zone")
    assert found.form == pytest.approx(0.006, abs=1e-6)
    codes = [message.code for message in found.messages if message.severity == "warning"]
    assert codes == [*warnings, "size-not-measured"]


@pytest.mark.parametrize("header", ["R,A,Z", "PR,PA,Z", "Radius actual,Angle,Height"])
def test_radii_angles_and_heights_give_the_cylinder(tmp_path, header):
    radii, heights = 12.5 + 0.002 * np.cos(3 * np.radians(DEGREES)), np.arange(72) // 24 * 5.0
    path = table(tmp_path, radii, 3 * DEGREES, heights, header=header)
    expected = np.column_stack(
        [radii * np.cos(np.radians(3 * DEGREES)), radii * np.sin(np.radians(3 * DEGREES)), heights]
    )
    np.testing.assert_allclose(probecast.read_points(path).points, expected, atol=1e-6)


def test_a_straight_profile_is_still_read(tmp_path):
    assert probecast.read_points(table(tmp_path, DEGREES, TRACE), columns=[1, 2]).points[1, 0] == 5
    assert probecast.read_points(table(tmp_path, DEGREES * 0.9, TRACE)).points[1, 0] == 4.5


def test_a_trace_gives_its_roundness_and_no_size(tmp_path):
    path = table(tmp_path, DEGREES, TRACE)
    found = probecast.fit(path, "circle", criterion="minimum-zone", **AS_TRACE)
    assert found.form == pytest.approx(0.006, abs=1e-7)
    assert "size-not-measured" in {message.code for message in found.messages}
    result = probecast.evaluate(path, shape="circle", instrument=tasks.NOISE, runs=100, seed=1, **AS_TRACE)
    assert result.characteristics["roundness"].value == pytest.approx(0.006, abs=1e-7)
    assert list(result.skipped) == ["diameter"]
    feature = {"shape": "circle", "points": path, "columns": {"angle": 1, "deviation": 2}}
    with pytest.raises(probecast.InputError, match="neither the size nor the centre"):
        tasks.estimate({"bore": feature}, {"type": "diameter", "feature": "bore"})


def test_radii_give_the_circle(tmp_path):
    angles = np.radians(DEGREES)
    radii = 2 * np.cos(angles) + np.sqrt(100 - (2 * np.sin(angles)) ** 2)  # a circle about (2, 0)
    path = table(tmp_path, radii, angles, header="r,phi [rad]")
    found = probecast.fit(path, "circle", columns="angle=phi,radius=r")
    assert (found.diameter, *found.point) == pytest.approx((20, 2, 0, 0), abs=1e-5)
    with pytest.raises(probecast.InputError, match="is this column a deviation"):
        probecast.fit(table(tmp_path, DEGREES, TRACE), "circle", columns="angle=1,radius=2")

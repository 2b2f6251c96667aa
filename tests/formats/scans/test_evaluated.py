"""Whatever `inspect` reads, `evaluate` takes."""

import numpy as np
import pytest
from support import scan_files, scan_texts
from support.form_plots import pltx

import probecast

PITCH = (0.002, 0.002)
# A checkerboard on a tilted plane, whose flatness is its step of 0.1 µm along the plane's normal.
ROW, COLUMN = np.indices((6, 10))
HEIGHTS = 5e-5 * (-1.0) ** (ROW + COLUMN) + 1e-6 * COLUMN
POINTS = scan_files.xyz_of(HEIGHTS, PITCH)
FILES = {
    **{name: scan_texts.exported(name, HEIGHTS, PITCH) for name in scan_texts.EXPORTS},
    "s.x3p": scan_files.x3p(HEIGHTS, PITCH),
    "s.al3d": scan_files.al3d(HEIGHTS, PITCH),
    "s.plu": scan_files.plu(HEIGHTS, PITCH),
    "s.dat": scan_files.metropro(HEIGHTS, PITCH),
    "s.ply": scan_files.ply(POINTS, "ascii"),
    "s.sdf": scan_files.sdf(HEIGHTS, PITCH),
    "s.gwy": scan_files.gwy([("Height", "m", HEIGHTS / 1e3)], PITCH),
    "plane.pltx": pltx("Flatness", POINTS),
}
LINES = {
    "even.xlsx": scan_files.surftest(POINTS[:10, 0] + PITCH[0], HEIGHTS[0]),
    "uneven.xlsx": scan_files.surftest(np.delete(POINTS[:10, 0], 4), np.delete(HEIGHTS[0], 4)),
    "line.pltx": pltx("Straightness", POINTS[:10, ::2]),
}


@pytest.mark.parametrize(
    "instrument",
    [
        'kind = "cmm"\nmpe = 2',
        'kind = "microscope"\nvariogram = { model = "exponential", sill = "25 nm^2", range = "5 um" }',
    ],
    ids=["cmm", "microscope"],
)
@pytest.mark.parametrize("name", FILES | LINES)
def test_by_shape_and_in_a_task(tmp_path, name, instrument):
    shape, form = ("plane", "flatness") if name in FILES else ("line", "straightness")
    path, machine, task = (tmp_path / each for each in (name, "machine.toml", "task.toml"))
    path.write_bytes((FILES | LINES)[name])
    machine.write_text(instrument)
    task.write_text(
        f'instrument = "machine.toml"\nfeatures.top = {{ shape = "{shape}", points = "{name}" }}\n'
        f'characteristics.{form} = {{ type = "{form}", feature = "top" }}'
    )
    assert probecast.inspect(path).points == probecast.fit(path, shape=shape).points
    given = {"mpe": 2} if "cmm" in instrument else {"instrument": machine}
    for result in (
        probecast.evaluate(path, shape=shape, runs=10, workers=1, **given),
        probecast.evaluate(task, runs=10, workers=1),
    ):
        assert result.characteristics[form].value == pytest.approx(1e-4, rel=1e-3)
    with pytest.raises(probecast.InputError, match="needs `shape`"):
        probecast.evaluate(path)

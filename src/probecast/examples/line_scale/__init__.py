"""An optical CMM from its dot grid to a line scale, and why its parameters' correlations matter.

The chain of Caja et al., Appl. Sci. 6 (2016) 190, on synthetic images of their size.
"""

from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console

from probecast.api.results import load_result
from probecast.examples.writing import copy_files
from probecast.files import write_whole
from probecast.report.text.console import say, table

COMMANDS = [
    'calibrate camera grid.png --pitch "125 um" --u-pitch "10 nm" --out camera.toml --plot camera.svg',
    "evaluate task.toml --compare-hypotheses --json result.json",
]
PLACES = np.array([0.0, 0.10003, 0.20006, 0.30001, 0.39999])  # the true marks, in mm


def write(folder: Path) -> None:
    from probecast.examples import synthetic_images as synthetic

    copy_files(__file__, folder)
    rng = np.random.default_rng(0)
    lens = synthetic.Lens(size=(640, 480), radial=(2e-8, 1e-14), off_centre=(6.0, -4.0))
    # The grid's pitch is off by as much as its certificate allows for, and each dot by 50 nm.
    grid = synthetic.dot_grid(rng.normal(0.125, 1e-5), 0.065, rng.normal(0, 5e-5, (8, 8, 2)) @ [1, 1j])
    light = synthetic.transmission(synthetic.placed(grid, 0.0625j, 1.0), lens)
    write_whole(folder / "grid.png", synthetic.encode(synthetic.expose(light, rng)))
    for number in range(10):
        drift = complex(*rng.normal(0, 2e-4, 2))
        scene = synthetic.placed(synthetic.line_scale(PLACES), -0.19 + drift, 0.6)
        image = synthetic.expose(synthetic.transmission(scene, lens), rng)
        write_whole(folder / f"scale-{number}.png", synthetic.encode(image))
    # A standard for `calibrate threshold`.
    disc = synthetic.expose(synthetic.transmission(synthetic.disc(0, 0.2), lens), rng)
    write_whole(folder / "disc.png", synthetic.encode(disc))


def conclude(folder: Path, console: Console) -> dict[str, Any]:
    result = load_result(folder / "result.json")
    truth = dict(zip(result.characteristics, PLACES[1:].tolist(), strict=True))
    rows = [
        (name, f"{truth[name]:.6f}", f"{(e.value - truth[name]) * 1e6:+.0f}", f"{e.U * 1e6:.0f}")
        for name, e in result.characteristics.items()
    ]
    say(console, "Against the lengths that were rendered", "bold")
    console.print(table(["Characteristic", "True (mm)", "Error (nm)", "U (nm)"], rows))
    ratios = [own["uncorrelated"]["u"] / own["normal"]["u"] for own in result.details["hypotheses"].values()]
    say(
        console,
        f"\nDropping the correlations would make u {min(ratios):.1f} to {max(ratios):.1f} times as large.\n",
    )
    return {"truth": truth}

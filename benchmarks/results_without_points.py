"""The U that is predicted for the public QIF sample without its points, against the U with them.

The sample is looked for in the folder that PROBECAST_DATA names, by default ../shared/data.
"""

import os
import sys
import tempfile
from pathlib import Path

import probecast
from probecast.tasks.qif.task import load_qif

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from support.unseen import without_points  # noqa: E402

SAMPLE = (
    Path(os.environ.get("PROBECAST_DATA", ROOT.parent / "shared/data")) / "qif/samples/QIF_PTS_SAMPLE.QIF"
)
INSTRUMENT = {"mpe": "2 + L/300"}


def main():
    measured = probecast.evaluate(load_qif(SAMPLE, INSTRUMENT))
    counts = {name: {"sampling": feature.count} for name, feature in measured.features.items()}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / SAMPLE.name
        path.write_text(without_points(SAMPLE.read_text("utf-8")), "utf-8")
        counted = probecast.evaluate(load_qif(path, INSTRUMENT, sampling={"features": counts}))
        assumed = probecast.evaluate(load_qif(path, INSTRUMENT))
    print(
        "| Characteristic | Points | U with them, µm | U from the counts | Ratio | U with no counts | Ratio |"
    )
    print("|---|---|---|---|---|---|---|")
    within = 0
    for name, estimate in counted.characteristics.items():
        own, guessed = measured.characteristics[name].U, assumed.characteristics[name].U
        points = " + ".join(str(measured.features[feature].count) for feature in estimate.features)
        figures = " | ".join(f"{1e3 * size:.1f} | {size / own:.2f}" for size in (estimate.U, guessed))
        print(f"| {name} | {points} | {1e3 * own:.1f} | {figures} |")
        within += 1 / 2 <= estimate.U / own <= 2
    print(f"\nFrom the counts, {within} of {len(counted.characteristics)} are within a factor of two.")


if __name__ == "__main__":
    main()

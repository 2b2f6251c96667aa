"""Claim: the optical CMM's intervals hold with 95 % on images that do not follow its model of an edge.

The images are synthetic, from tests/support/optics.py. Each scenario gives a cell for each of its quantities. A cell
fails if a one-sided binomial test finds too few intervals that hold; a refusal counts as one that does not. Give the
starts of scenarios' names to run only those. Their rows in benchmarks/results/optical-edges.csv are then replaced.
"""

import csv
import sys
import zlib
from functools import partial
from pathlib import Path

# The trials are shared with the tests.
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

import numpy as np
from common import LEVEL, QUICK, verdict
from scipy.stats import binom
from support import optical_trials as trials
from support.optics import LENSES

from probecast import InputError

RESULTS = Path(__file__).parent / "results" / "optical-edges.csv"
TRIALS = 2 if QUICK else 100
SERIES = 1  # of the seeds; the edge model was developed on other images
LARGEST_U = 0.2  # px, of a pitch and of a diameter with a calibrated threshold
SCENARIOS = {
    **{f"quarter-pitch/{lens}": partial(trials.scale, lens=lens) for lens in LENSES},
    **{
        f"less-blur/{spoiler}": partial(trials.scale, spoiler=spoiler, blurs=(0.03, 0.25))
        for spoiler in trials.SPOILERS
        if spoiler != trials.WORST
    },
    "ragged-marks": partial(trials.scale, blurs=(0.04, 0.12), ragged=0.1),
    "narrow-line/dark": trials.narrow_line,
    "narrow-line/bright": partial(trials.narrow_line, bright=True),
    "small-dot/dark": trials.circle,
    "small-dot/bright": partial(trials.circle, hole=True),
    "circle": partial(trials.circle, diameters=(12, 100)),
    "calibrated-threshold": trials.calibrated_diameter,
    "stage": trials.staged,
}


def cells(name: str) -> list[dict[str, str]]:
    found = []
    for number in range(TRIALS):
        try:
            found.append(SCENARIOS[name](np.random.default_rng([zlib.crc32(name.encode()), number, SERIES])))
        except InputError as error:
            print(f"{name}, trial {number}: {error}")
    rows = []
    for quantity in found[0]:
        errors, expanded, held = np.array([each[quantity] for each in found]).T
        rows.append(
            {
                "scenario": name,
                "quantity": quantity,
                "trials": str(TRIALS),
                "refused": str(TRIALS - len(found)),
                "held": f"{held.sum():.0f}",
                "p": f"{binom.cdf(held.sum(), TRIALS, 0.95):.2g}",
                "mean_error_px": f"{errors.mean():.4f}",
                "rms_error_px": f"{np.sqrt(np.mean(errors**2)):.4f}",
                "median_U_px": f"{np.median(expanded):.4f}",
                "largest_U_px": f"{expanded.max():.4f}",
                "U_under_0.2_px": str((expanded < LARGEST_U).sum()),
            }
        )
        print(*rows[-1].values(), sep="\t", flush=True)
    return rows


def main() -> int:
    starts = tuple(word for word in sys.argv[1:] if not word.startswith("-")) or ("",)
    rows = [row for name in SCENARIOS if name.startswith(starts) for row in cells(name)]
    if not rows:
        sys.exit(f"the scenarios are: {', '.join(SCENARIOS)}")
    if not QUICK:
        stored = list(csv.DictReader(RESULTS.read_text().splitlines())) if RESULTS.exists() else []
        rows += [
            row for row in stored if row["scenario"] in SCENARIOS and not row["scenario"].startswith(starts)
        ]
        rows.sort(key=lambda row: list(SCENARIOS).index(row["scenario"]))
        with RESULTS.open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
    limited = [row for row in rows if "pitch" in row["quantity"] or row["scenario"] == "calibrated-threshold"]
    return verdict(
        {
            f"none of {len(rows)} cells holds too seldom": all(
                float(row["p"]) > LEVEL / len(rows) for row in rows
            ),
            f"the median U of a pitch, and of a calibrated diameter, is under {LARGEST_U} px": all(
                float(row["median_U_px"]) < LARGEST_U for row in limited
            ),
        }
    )


if __name__ == "__main__":
    sys.exit(main())

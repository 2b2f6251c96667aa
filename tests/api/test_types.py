"""A user's type checker accepts the documented calls, and finds each misspelling."""

import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]

SCRIPT = """
import numpy as np
import pandas
import probecast
from probecast import spec

bore = spec.PointFeature(shape="circle", points=pandas.DataFrame(), side="inner", filter={"upr": 50})
task = probecast.TaskSpec(
    instrument=spec.Cmm(mpe="1.8 + L/300", probe={"noise": "0.3 um"}),
    features={"bore": bore},
    characteristics={"size": spec.Diameter(feature="bore", limits=[19.99, None])},
)
result = probecast.evaluate(task, runs=100, only=["probe"])
expanded: float = result.characteristics["size"].U
table: pandas.DataFrame = result.to_dataframe()
probecast.evaluate("bore.csv", shape="circle", mpe="1.8 + L/300").save("result.json")
probecast.predict(probecast.load_task("task.toml"), keep=("0 um", "1 um"), seed=1)
diameter: float | None = probecast.fit(np.zeros((9, 3)), shape="circle").diameter
reached: bool = probecast.load_result("plan.json", probecast.Plan).reached
version: str = probecast.__version__

probecast.no_such_function()  # wrong
probecast.evaluate(task, rnus=100)  # wrong
probecast.fit("bore.csv", "cirle")  # wrong
result.to_data_frame()  # wrong
result.characteristics["size"].valeu  # wrong
result.characteristics["size"] = result.characteristics["size"]  # wrong
text: str = result.characteristics["size"].U  # wrong
task.with_featur("bore", None)  # wrong
bore.sied  # wrong
spec.Diamter(feature="bore")  # wrong
spec.Diameter(feature="bore", limit=[1, 2])  # wrong
spec.Coordinate(feature="bore")  # wrong
spec.Cmm(probe={"niose": 1})  # wrong
rows: np.typing.NDArray[np.bool_] = probecast.read_points("bore.csv").points  # wrong
"""


def test_the_wrong_lines_are_rejected_and_no_others(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--config-file", "pyproject.toml", str(tmp_path / "script.py")]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    rejected = {int(line) for line in re.findall(r"script\.py:(\d+): error", output)}
    wrong = {number for number, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}
    assert rejected == wrong, output

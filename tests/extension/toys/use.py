"""Run the toys through every method and study, and save each result under its name."""

from pathlib import Path

import probecast
from probecast import spec

assert Path(probecast.__file__).parents[1] == Path.cwd() / "source"

task = probecast.TaskSpec(
    instrument=spec.Cmm(vibration={"amplitude": "1 um"}),
    features={"bore": spec.PointFeature(shape="circle", points="parts/bore.toy", side="inner")},
    characteristics={
        "size": spec.Diameter(feature="bore"),
        "round": spec.Circumference(feature="bore", limits=[62.81, 62.85]),
    },
)
task.save("task.toml")
with_mpe = task.replace(instrument=task.instrument.replace(mpe="2"))
with_form = task.with_feature("bore", task.features["bore"].replace(form="0.01 um"))
results = {
    "monte-carlo": probecast.evaluate("task.toml", runs=4000),
    "linear": probecast.evaluate("task.toml", method="linear"),
    "essential-points": probecast.evaluate(with_mpe, method="essential-points"),
    "all": probecast.evaluate(with_mpe, method="all", runs=500),
    "batch": probecast.batch("task.toml", "parts", method="linear"),
    "predict": probecast.predict(with_form, artefacts=2, runs=4000),
    "plan": probecast.plan(with_form, runs=400),
    "validate": probecast.validate_simulation("task.toml", trials=100, runs=200),
    "inspect": probecast.inspect("parts/bore.toy"),
    "fit": probecast.fit("parts/bore.toy", "circle"),
    "init": probecast.init("parts/bore.toy", out="first.toml"),
}
for name, result in results.items():
    result.save(f"{name}.json")
results["monte-carlo"].save("report.html")

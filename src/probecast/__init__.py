"""Task-specific measurement uncertainty for coordinate metrology.

The names in `__all__` are the public interface. Every submodule but `spec` is private.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from probecast import spec
    from probecast.api.batches import batch
    from probecast.api.camera import calibrate_camera
    from probecast.api.capability import capability
    from probecast.api.evaluation import evaluate
    from probecast.api.fitting import fit
    from probecast.api.inspection import inspect
    from probecast.api.length_test import calibrate_length_test
    from probecast.api.mechanism import calibrate_kinematics, calibrate_mechanism
    from probecast.api.microscope import calibrate_contributors, calibrate_variogram
    from probecast.api.readers import read_image, read_points, read_scan
    from probecast.api.readings import substitute, validate_readings
    from probecast.api.results import (
        AnyResult,
        Batch,
        CameraCalibration,
        Capability,
        Contents,
        ContributorsCalibration,
        Draft,
        Fit,
        KinematicsCalibration,
        LengthTest,
        MechanismCalibration,
        Plan,
        Prediction,
        ReadingsTest,
        Result,
        SimulationTest,
        Substitution,
        ThresholdCalibration,
        VariogramCalibration,
        load_result,
        write_report,
    )
    from probecast.api.studies import plan, predict, validate_simulation
    from probecast.api.tasks import Task, init, load_spec, load_task, make_task
    from probecast.api.threshold import calibrate_threshold
    from probecast.errors import InputError
    from probecast.examples.registry import demo
    from probecast.formats.points.point_list import PointList
    from probecast.formats.scans.scan import Scan
    from probecast.instruments.own_source import ErrorSource
    from probecast.messages import Message
    from probecast.results.evaluation import Estimate
    from probecast.tasks.spec import TaskSpec

    __version__: str

__all__ = [
    "AnyResult",
    "Batch",
    "CameraCalibration",
    "Capability",
    "Contents",
    "ContributorsCalibration",
    "Draft",
    "ErrorSource",
    "Estimate",
    "Fit",
    "InputError",
    "KinematicsCalibration",
    "LengthTest",
    "MechanismCalibration",
    "Message",
    "Plan",
    "PointList",
    "Prediction",
    "ReadingsTest",
    "Result",
    "Scan",
    "SimulationTest",
    "Substitution",
    "Task",
    "TaskSpec",
    "ThresholdCalibration",
    "VariogramCalibration",
    "batch",
    "calibrate_camera",
    "calibrate_contributors",
    "calibrate_kinematics",
    "calibrate_length_test",
    "calibrate_mechanism",
    "calibrate_threshold",
    "calibrate_variogram",
    "capability",
    "demo",
    "evaluate",
    "fit",
    "init",
    "inspect",
    "load_result",
    "load_spec",
    "load_task",
    "make_task",
    "plan",
    "predict",
    "read_image",
    "read_points",
    "read_scan",
    "spec",
    "substitute",
    "validate_readings",
    "validate_simulation",
    "write_report",
]

# Each name is loaded on first use, so that a small job does not wait for all the others.
_HOMES = {
    "api.batches": ["batch"],
    "api.camera": ["calibrate_camera"],
    "api.capability": ["capability"],
    "api.evaluation": ["evaluate"],
    "api.fitting": ["fit"],
    "api.inspection": ["inspect"],
    "api.length_test": ["calibrate_length_test"],
    "api.mechanism": ["calibrate_kinematics", "calibrate_mechanism"],
    "api.microscope": ["calibrate_contributors", "calibrate_variogram"],
    "api.readers": ["read_image", "read_points", "read_scan"],
    "api.readings": ["substitute", "validate_readings"],
    "api.studies": ["plan", "predict", "validate_simulation"],
    "api.tasks": ["Task", "init", "load_spec", "load_task", "make_task"],
    "api.threshold": ["calibrate_threshold"],
    "errors": ["InputError"],
    "examples.registry": ["demo"],
    "formats.points.point_list": ["PointList"],
    "formats.scans.scan": ["Scan"],
    "instruments.own_source": ["ErrorSource"],
    "messages": ["Message"],
    "results.evaluation": ["Estimate"],
    "tasks.spec": ["TaskSpec"],
}
_RESULTS = "api.results"  # the home of all other names

# A type checker must not see these, or it would accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        if name == "spec":
            return importlib.import_module(f"{__name__}.spec")
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = next((module for module, names in _HOMES.items() if name in names), _RESULTS)
        return getattr(importlib.import_module(f"{__name__}.{home}"), name)

    def __dir__() -> list[str]:
        return __all__

"""Task-specific measurement uncertainty for coordinate metrology.

The names in `__all__` are the public interface. Every submodule is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from probecast.api.evaluation import evaluate, load_result, load_task, make_task, plan, predict
    from probecast.calibration.kinematics.own import calibrate_kinematics
    from probecast.errors import InputError
    from probecast.methods.task import Task
    from probecast.results.evaluation import Estimate, Result
    from probecast.results.plan import Plan
    from probecast.results.prediction import Prediction

__all__ = [
    "Estimate",
    "InputError",
    "Plan",
    "Prediction",
    "Result",
    "Task",
    "calibrate_kinematics",
    "evaluate",
    "load_result",
    "load_task",
    "make_task",
    "plan",
    "predict",
]

# Loaded on first use, so that importing one module does not load them all.
_HOMES = {
    "calibrate_kinematics": "calibration.kinematics.own",
    "Estimate": "results.evaluation",
    "Plan": "results.plan",
    "Prediction": "results.prediction",
    "Result": "results.evaluation",
    "Task": "methods.task",
    "InputError": "errors",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES.get(name, 'api.evaluation')}"), name)


def __dir__() -> list[str]:
    return __all__

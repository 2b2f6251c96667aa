"""The methods by name."""

import importlib
from typing import Literal, get_args

from probecast.errors import located, unknown
from probecast.methods.statement import marked_unmeasured
from probecast.methods.task import Task
from probecast.results.evaluation import Result
from probecast.simulation.settings import Settings

Method = Literal["monte-carlo", "linear", "essential-points", "all"]


def run_method(task: Task, method: str, settings: Settings) -> Result:
    """Each method is the `evaluate` of the module of its name, loaded when it is asked for."""
    if method not in get_args(Method):
        raise unknown("method", method, get_args(Method))
    name = "comparison" if method == "all" else method.replace("-", "_")
    module = importlib.import_module(f"probecast.methods.{name}")
    with located(task.path):
        return marked_unmeasured(task, module.evaluate(task, settings))

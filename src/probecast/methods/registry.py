"""The methods by name."""

from collections.abc import Callable
from typing import Literal

from probecast.errors import located, unknown
from probecast.methods import comparison, essential_points, linear, monte_carlo
from probecast.methods.statement import marked_unmeasured
from probecast.methods.task import Task
from probecast.results.evaluation import EvaluationRecord
from probecast.shown_units import wording_in
from probecast.simulation.settings import Settings

Method = Literal["monte-carlo", "linear", "essential-points", "all"]


METHODS: dict[Method, Callable[[Task, Settings], EvaluationRecord]] = {
    "monte-carlo": monte_carlo.evaluate,
    "linear": linear.evaluate,
    "essential-points": essential_points.evaluate,
    "all": comparison.evaluate,
}


def run_method(task: Task, method: str, settings: Settings) -> EvaluationRecord:
    """The result of the method with this name. An error in the task is located in the task's file."""
    evaluate = next((function for name, function in METHODS.items() if name == method), None)
    if evaluate is None:
        raise unknown("method", method, METHODS)
    with located(task.path), wording_in(task.shown_unit):
        return marked_unmeasured(task, evaluate(task, settings))

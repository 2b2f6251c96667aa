"""The methods by name."""

from collections.abc import Callable
from typing import Literal, get_args

from probecast.errors import located, unknown
from probecast.methods.statement import marked_unmeasured
from probecast.methods.task import Task
from probecast.progress import reporting_to
from probecast.results.evaluation import EvaluationRecord
from probecast.shown_units import wording_in
from probecast.simulation.settings import Settings

Method = Literal["monte-carlo", "linear", "essential-points", "all"]


def _function_of(method: str) -> Callable[[Task, Settings], EvaluationRecord]:
    """Each method is imported when it is asked for, so that a small job does not wait for the others."""
    if method == "monte-carlo":
        from probecast.methods.monte_carlo import evaluate
    elif method == "linear":
        from probecast.methods.linear import evaluate
    elif method == "essential-points":
        from probecast.methods.essential_points import evaluate
    elif method == "all":
        from probecast.methods.comparison import evaluate
    else:
        raise unknown("method", method, get_args(Method))
    return evaluate


def run_method(task: Task, method: str, settings: Settings) -> EvaluationRecord:
    """The result of the method with this name. An error in the task is located in the task's file."""
    evaluate = _function_of(method)
    with located(task.path), wording_in(task.shown_unit), reporting_to(settings.progress):
        return marked_unmeasured(task, evaluate(task, settings))

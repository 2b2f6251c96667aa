"""What `evaluate` may say of nominal features."""

from probecast.methods.result import Result
from probecast.methods.task import Task
from probecast.tolerancing.nominal import nominal_of
from probecast.tolerancing.references import dependencies

_NOTE = "nothing was measured: the value is nominal, and no decision is given"


def marked_unmeasured(task: Task, result: Result) -> Result:
    """`result` with a warning, and with no decision on anything that rests on a nominal feature."""
    nominal = [name for name, feature in task.features.items() if nominal_of(feature)]
    estimates, used = dict(result.characteristics), set()
    for name, estimate in estimates.items() if nominal else ():
        if own := set(dependencies(estimate.features, task.features)).intersection(nominal):
            estimates[name] = estimate.model_copy(
                update={"conformity": None, "notes": (_NOTE, *estimate.notes)}
            )
            used |= own
    if not used:
        return result
    warning = (
        f"NOTHING WAS MEASURED on {', '.join(repr(name) for name in nominal if name in used)}: the points are "
        "those of the perfect nominal shape. The values say nothing of a part, no decision is given, and a "
        "form's U is too small. Use `probecast predict` for the U to expect"
    )
    return result.model_copy(update={"characteristics": estimates, "warnings": (warning, *result.warnings)})

"""What a prediction and a plan state in the same way: the header, the expected U, and each feature's sampling."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from probecast.instruments.form_source import NAME as FORM
from probecast.instruments.source_titles import title_of
from probecast.messages import Message, warning
from probecast.methods.task import Task
from probecast.results.evaluation import Estimate, EvaluationRecord, SourceRecord
from probecast.results.expected import ExpectedUncertainty, FeatureSampling
from probecast.results.header import changed
from probecast.results.prediction import StudyHeader
from probecast.studies.assumed_forms import REMEDY, assumed_features
from probecast.studies.true_errors import SamplingUncertainty
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.references import dependencies
from probecast.units import result_unit

_MOSTLY_HIDDEN = 3  # times the U of the errors alone
FORM_DESCRIPTION = "the form that the points miss or alias, and the roughness under them"
FORM_SOURCE = SourceRecord(systematic=True, description=FORM_DESCRIPTION, title=title_of(FORM))


def expected_record(
    characteristic: Characteristic, estimate: Estimate, achieved: SamplingUncertainty, *, of_surface: bool
) -> ExpectedUncertainty:
    """What is `achieved` for a characteristic, against its tolerance. `estimate` has its budget."""
    tolerance = characteristic.tolerance_width
    if tolerance is not None:
        tolerance = float(f"{tolerance * result_unit(characteristic.dimension).factor:.12g}")
    return ExpectedUncertainty(
        **estimate.model_dump(include={"type", "description", "features", "unit", "k", "budget"}),
        measurand="surface" if of_surface else "probed-points",
        U=achieved.U,
        U_error=achieved.error,
        U_inferred=achieved.inferred,
        u=achieved.u,
        bias=achieved.bias,
        parts=achieved.parts,
        limits=estimate.conformity.limits if estimate.conformity else None,
        tolerance=tolerance,
        ratio=achieved.U / tolerance if tolerance else None,
    )


def hidden_form_warnings(expected: Mapping[str, ExpectedUncertainty]) -> Iterator[Message]:
    """Warnings where a U is far above its budget, for want of a form model or of points."""
    for name, own in expected.items():
        if own.U_inferred is not None and own.U_inferred > _MOSTLY_HIDDEN * own.k * math.hypot(
            own.u, own.bias
        ):
            yield warning(
                "form-may-hide",
                "most of its U is for shapes that could hide between so few points, which an evaluation allows "
                "for; probe more points, or give a `form`",
                characteristic=name,
            )


def has_form_models(task: Task, name: str) -> bool:
    """Whether each of a characteristic's own features has a surface between its points."""
    own = (
        task.features[each] for each in dependencies(task.characteristics[name].own_features, task.features)
    )
    return all(each.form is not None for each in own if isinstance(each, Feature))


def study_fields(task: Task, result: EvaluationRecord, sources: Mapping[str, SourceRecord]) -> dict[str, Any]:
    """The header of a study of a perfect `task`: that of `result`, with these `sources` and the task's samplings."""
    assumed = assumed_features(task)
    if assumed and FORM in sources:
        sources = {**sources, FORM: changed(sources[FORM], description=FORM_DESCRIPTION, remedy=REMEDY)}
    shared = StudyHeader.model_fields.keys() & EvaluationRecord.model_fields.keys() - {"command"}
    return {key: getattr(result, key) for key in shared} | {
        "sources": sources,
        "assumed": tuple(name for name, source in sources.items() if source.remedy),
        "sampling": {
            name: _sampling(feature, is_assumed=name in assumed)
            for name, feature in task.features.items()
            if isinstance(feature, Feature)
        },
    }


def _sampling(feature: Feature, *, is_assumed: bool) -> FeatureSampling:
    return FeatureSampling(
        shape=feature.shape,
        points=len(feature.points),
        layout="as given" if feature.nominal is None else str(feature.nominal.pattern),
        form=None if feature.form is None else str(feature.form),
        form_assumed=is_assumed,
    )

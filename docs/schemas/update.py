"""Write the JSON Schemas, and then the stub of `probecast.spec`, from the tables that read the files.

python3 run.py python docs/schemas/update.py
"""

import json
import runpy
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from probecast.instruments.registry import KINDS, instrument_class
from probecast.results.evaluation import EvaluationRecord
from probecast.tasks.features.registry import WAYS
from probecast.tasks.spec import TaskTable
from probecast.tolerancing.characteristics import registry as characteristics

Schema = dict[str, Any]

# In a task on a CAD model, these need no nominal.
_WITH_MODELS_NOMINAL = ("Position", "Profile", "SignedProfile", "LineProfile")


class _Plain(GenerateJsonSchema):
    """TOML has no null, and defaults are in the program's units rather than the file's."""

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _definitions(classes: list[type[BaseModel]]) -> tuple[dict[type, Schema], Schema]:
    references, schema = models_json_schema(
        [(item, "validation") for item in classes], schema_generator=_Plain
    )
    return {item: references[item, "validation"] for item in classes}, schema["$defs"]


def schemas() -> dict[str, Schema]:
    kinds: list[Any] = [instrument_class(kind) for kind in KINDS]
    ways: list[Any] = [table() for table in WAYS.values()]
    types = sorted(
        {item for items in characteristics.classes().values() for item in items}, key=lambda c: c.__name__
    )
    refer, definitions = _definitions([TaskTable, *kinds, *ways, *types])
    for name in _WITH_MODELS_NOMINAL:
        definitions[name]["required"].remove("nominal")
    task = definitions.pop("TaskTable")
    task["properties"]["instrument"] = {"anyOf": [{"type": "string"}, *(refer[item] for item in kinds)]}
    for key, classes in (("features", ways), ("characteristics", types)):
        task["properties"][key]["additionalProperties"] = {"anyOf": [refer[item] for item in classes]}
    refer, own = _definitions(kinds)
    found = {
        "task": {**task, "$defs": definitions},
        "instrument": {"anyOf": list(refer.values()), "$defs": own},
        "result": EvaluationRecord.model_json_schema(),
    }
    dialect = GenerateJsonSchema.schema_dialect
    return {
        name: {"$schema": dialect, **item, "title": f"probecast {name} file"} for name, item in found.items()
    }


if __name__ == "__main__":
    for name, schema in schemas().items():
        Path(__file__).with_name(f"{name}.json").write_text(json.dumps(schema, indent=1) + "\n")
    runpy.run_path(str(Path(__file__).with_name("stub.py")), run_name="__main__")

"""Write the type stub of `probecast.spec` from the task's JSON Schema. `update.py` runs this.

The classes of `probecast.spec` are made at run time from the tables that read a task file. The stub tells
editors and type checkers their keywords.
"""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from probecast.tasks.entries import Entry, entry_classes

Schema = dict[str, Any]

ROOT = Path(__file__).parents[2]
STUB = ROOT / "src" / "probecast" / "spec.pyi"

_HEAD = """# Written by docs/schemas/update.py. Do not edit.
import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Required, TypedDict

from numpy.typing import NDArray

from probecast.api.options import Data
from probecast.files import FileName
from probecast.tasks.entries import Characteristic as Characteristic
from probecast.tasks.entries import Feature as Feature
from probecast.tasks.entries import Instrument as Instrument
"""
_SIMPLE = {"string": "str", "number": "float", "integer": "int", "boolean": "bool", "array": "Sequence[Any]"}
# Python can say more here than a file can.
_BY_KEY = {"limits": "Sequence[float | str | None] | str", "images": "Data | Sequence[Data]", "scan": "Data"}


class _Writer:
    def __init__(self, definitions: dict[str, Schema]) -> None:
        self.definitions = definitions
        self.inner_tables: dict[str, str] = {}  # the text of each TypedDict, by its name

    def entry(self, name: str, entry: type[Entry]) -> str:
        """The class of one entry. Several tables may read it, and a key is required only if all require it."""
        tables = [self.definitions[reader.__name__] for reader in entry.readers]
        types: dict[str, list[str]] = {}
        for reader, table in zip(entry.readers, tables, strict=True):
            for key, schema in table["properties"].items():
                if key not in entry.implied:
                    types.setdefault(key, []).extend(self.of_key(key, schema, key in reader.file_keys))
        lines = ["@dataclass(frozen=True, kw_only=True)", f"class {name}({entry.__base__.__name__}):"]
        for key, choices in types.items():
            is_required = all(key in table.get("required", ()) for table in tables)
            lines.append(f"    {key}: {_union(choices)}" + ("" if is_required else " | None = None"))
        return "\n".join(lines)

    def of_key(self, key: str, schema: Schema, names_file: bool = False) -> list[str]:
        if key in _BY_KEY:
            return [_BY_KEY[key]]
        if schema.get("type") == ["string", "array"]:
            return ["Data"]
        return [*self.choices(schema), *(["FileName"] if names_file else [])]

    def choices(self, schema: Schema) -> Iterator[str]:
        """The Python types of which a value may be any one."""
        kind = schema.get("type")
        if "$ref" in schema:
            yield self.inner_table(schema["$ref"].rpartition("/")[2])
        elif "anyOf" in schema:
            for each in schema["anyOf"]:
                yield from self.choices(each)
        elif "enum" in schema or "const" in schema:
            yield f"Literal[{', '.join(map(repr, schema.get('enum') or [schema['const']]))}]"
        elif kind == "array":
            items = schema.get("prefixItems") or [schema["items"]]
            inner = _union([choice for item in items for choice in self.choices(item)])
            yield f"Sequence[{inner}]"
            if "float" in inner:
                yield "NDArray[Any]"
        elif kind == "object":
            keys = (
                "str" if "propertyNames" in schema else "Any"
            )  # the orders of harmonics are numbers or texts
            yield f"Mapping[{keys}, {_union(list(self.choices(schema['additionalProperties'])))}]"
        elif schema.get("format") == "date":
            yield from ("datetime.date", "str")
        else:
            yield from (_SIMPLE[each] for each in (kind if isinstance(kind, list) else [kind]))

    def inner_table(self, name: str) -> str:
        table, private = self.definitions[name], f"_{name.removesuffix('Table')}"
        if private not in self.inner_tables:
            lines = [f"class {private}(TypedDict, total=False):"]
            for key, schema in table["properties"].items():
                union = _union(self.of_key(key, schema))
                lines.append(
                    f"    {key}: Required[{union}]"
                    if key in table.get("required", ())
                    else f"    {key}: {union}"
                )
            self.inner_tables[private] = "\n".join(lines)
        return private


def _union(choices: list[str]) -> str:
    return " | ".join(dict.fromkeys(choices))


def stub() -> str:
    writer = _Writer(json.loads(Path(__file__).with_name("task.json").read_text())["$defs"])
    entries = [writer.entry(name, make()) for name, make in entry_classes().items()]
    text = "\n".join([_HEAD, *writer.inner_tables.values(), *entries])
    formatter = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(STUB)]
    return subprocess.run(formatter, input=text, capture_output=True, encoding="utf-8", check=True).stdout


if __name__ == "__main__":
    STUB.write_text(stub(), encoding="utf-8")

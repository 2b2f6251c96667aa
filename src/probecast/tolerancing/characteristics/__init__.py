"""The characteristics. A subclass of Characteristic with a literal `type`, in any module here, is found."""

import importlib
import pkgutil
from collections.abc import Mapping
from functools import cache
from typing import Any, get_args

from probecast.errors import InputError, located, unknown
from probecast.schema import ReadContext, parse
from probecast.tolerancing.characteristic import Characteristic


@cache
def classes() -> dict[str, list[type[Characteristic]]]:
    """The classes that read each `type`."""
    found: dict[str, list[type[Characteristic]]] = {}
    for entry in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{entry.name}")
        for item in vars(module).values():
            if (
                isinstance(item, type)
                and issubclass(item, Characteristic)
                and item.__module__ == module.__name__
            ):
                for name in get_args(item.model_fields["type"].annotation):
                    found.setdefault(name, []).append(item)
    return found


def read_characteristic(table: Any, context: ReadContext, place: str) -> Characteristic:
    with located(place):
        if not isinstance(table, Mapping) or not isinstance(table.get("type"), str):
            raise InputError('expected a table with a type, such as type = "diameter"')
        if table["type"] not in classes():
            raise unknown("type", table["type"], classes())
    candidates = classes()[table["type"]]
    return parse(
        next((item for item in candidates if item.matches(table)), candidates[0]), table, context, place
    )

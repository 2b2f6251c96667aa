"""What ties a task's entries together: one table for like features, and requirements that move as one."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from typing import Any

from probecast.errors import InputError, located
from probecast.files import is_file
from probecast.schema import ReadContext, parse
from probecast.tasks.features.scan import ScanFeature
from probecast.tasks.spec import MAX_FEATURES
from probecast.tolerancing.characteristic import Characteristic
from probecast.tolerancing.located import Located

MAX_SIMULTANEOUS = 200  # each is fitted with all the others, so the time grows with the square
_NUMBER = "{n}"


def with_members(tables: Mapping[str, Any], context: ReadContext) -> dict[str, Any]:
    """The features' tables, where one with a `count` has become NAME1 to NAMEn and their pattern NAME."""
    found: dict[str, Any] = {}
    for name, table in tables.items():
        place = f"features.{name}"
        checked = parse(ScanFeature, table, context, place) if "count" in table else None
        with located(place):
            own = {name: table} if checked is None else _members(name, table, checked)
            if twice := [
                member for member in own if member != name and (member in tables or member in found)
            ]:
                raise InputError(f"its member {twice[0]!r} has the name of another feature")
            found |= own
            if len(found) > MAX_FEATURES:
                raise InputError(f"the task has more than the limit of {MAX_FEATURES:,} features")
    return found


def _members(name: str, table: Mapping[str, Any], checked: ScanFeature) -> dict[str, Any]:
    select = name + _NUMBER if checked.select is None else str(checked.select)
    if _NUMBER not in select:
        raise InputError(f'with a count, write {_NUMBER} for the number, as in "CYL{_NUMBER}"', key="select")
    if not is_file(checked.points):
        raise InputError(
            "each member is selected from a file of points, so `points` must name one", key="count"
        )
    shared = {key: value for key, value in table.items() if key not in ("count", "nominals")}
    members = {
        f"{name}{number}": shared | {"select": select.replace(_NUMBER, str(number))}
        for number in range(1, (checked.count or 0) + 1)
    }
    places = {"nominals": table["nominals"]} if "nominals" in table else {}
    return members | {name: {"construction": "pattern", "features": list(members), **places}}


def members_by_name(tables: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """Every feature's name, with its members if it is a pattern."""

    def listed(table: Mapping[str, Any]) -> tuple[str, ...]:
        given = table.get("features") if table.get("construction") == "pattern" else None
        is_list = isinstance(given, list | tuple) and all(isinstance(name, str) for name in given)
        return tuple(given or ()) if is_list else ()

    found = {name: listed(table) for name, table in tables.items()}
    for name, table in tables.items():  # a pattern may take over the members of another
        if table.get("construction") == "pattern" and isinstance(table.get("features"), str):
            found[name] = found.get(table["features"], ())
    return found


def with_partners(characteristics: Mapping[str, Characteristic]) -> dict[str, Characteristic]:
    """The characteristics, of which those with a simultaneous requirement know the others that share it."""
    groups: dict[Hashable, dict[str, Located]] = defaultdict(dict)
    for name, each in characteristics.items():
        if isinstance(each, Located) and each.group is not None:
            groups[each.group][name] = each
    found = dict(characteristics)
    for group in groups.values():
        for name, each in group.items():
            with located(f"characteristics.{name}"):
                if len(group) > MAX_SIMULTANEOUS:
                    raise InputError(
                        f"more than the limit of {MAX_SIMULTANEOUS} characteristics move as one; make a pattern of them"
                    )
                if len(group) == 1 and each.simultaneous:
                    raise InputError(
                        "no other characteristic has the same word, datums and modifiers", key="simultaneous"
                    )
            found[name] = each.with_partners([other for key, other in group.items() if key != name])
    return found

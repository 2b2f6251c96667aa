"""Dictionaries and lists that cannot be changed, and that still compare, print and serialise as plain ones."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn


def _refuse(*_: object, **__: object) -> NoReturn:
    raise TypeError("this cannot be changed; change a copy")


class FrozenDict(dict[Any, Any]):
    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[Any, Any]]]:
        return FrozenDict, (dict(self),)


class FrozenList(list[Any]):
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse

    def __reduce__(self) -> tuple[type, tuple[list[Any]]]:
        return FrozenList, (list(self),)


def frozen(value: Any, *, copy: Callable[[Any], Any] | None = None) -> Any:
    """A copy of `value` in which no dictionary or list, at any depth, can be changed.

    What they hold is shared with `value`, unless `copy` is given to copy it.
    """
    if isinstance(value, Mapping):
        return FrozenDict({key: frozen(item, copy=copy) for key, item in value.items()})
    if isinstance(value, list):
        return FrozenList(frozen(item, copy=copy) for item in value)
    if type(value) is tuple:
        return tuple(frozen(item, copy=copy) for item in value)
    return value if copy is None else copy(value)


def thawed(value: Any) -> Any:
    """A copy of `value` with plain dictionaries and lists."""
    if isinstance(value, Mapping):
        return {key: thawed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [thawed(item) for item in value]
    if type(value) is tuple:
        return tuple(map(thawed, value))
    return value

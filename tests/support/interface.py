"""What programs can rely on: the commands with their flags, and the public names with their arguments."""

import inspect
from typing import Literal, get_args, get_origin

from pydantic import BaseModel

import probecast
from probecast.cli.main import build_app

_METHODS = ("conforms", "plot", "save", "size_u", "to_dataframe")


def commands(app=None, words=()):
    """Each command's own parser, by its words."""
    app, found = build_app() if app is None else app, {}
    for name in (name for name in app if not name.startswith("-")):
        if app[name].default_command is None:
            found |= commands(app[name], (*words, name))
        else:
            found[" ".join((*words, name))] = app[name]
    return found


def interface():
    """One line for each promise, so that a later interface must hold every line of an earlier one."""
    lines = []
    for command, parser in commands().items():
        for argument in parser.assemble_argument_collection():
            if not argument.children:
                lines += _argument_lines(f"probecast {command}", argument)
    for name in probecast.__all__:
        lines += [name, *_member_lines(name, getattr(probecast, name))]
    return sorted(set(lines))


def _argument_lines(command, argument):
    is_flag = argument.name.startswith("--")
    name = f"{command} {argument.name if is_flag else f'<argument {argument.index}>'}"
    return [name, *(f"{name} {choice}" for choice in _choices(argument.hint))]


def _choices(hint):
    if get_origin(hint) is Literal:
        return get_args(hint)
    return [choice for inner in get_args(hint) for choice in _choices(inner)]


def _member_lines(name, item):
    if inspect.isfunction(item):
        parameters = inspect.signature(item).parameters.values()
        return [_parameter_line(name, place, each) for place, each in enumerate(parameters)]
    if inspect.ismodule(item):
        return [f"{name}.{member}" for member in item.__all__]
    if isinstance(item, type) and issubclass(item, BaseModel):
        return [
            f"{name}.{member}"
            for member in (*item.model_fields, *_METHODS)
            if member in item.model_fields or hasattr(item, member)
        ]
    return []


def _parameter_line(function, place, parameter):
    if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
        return f"{function}({parameter.kind.description})"
    where = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}: "
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return f"{function}({where}{parameter.name}{default})"

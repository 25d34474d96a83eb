"""Describes what commands and Python functions accept, each as the JSON Schema of an object."""

import inspect
from functools import reduce

import click

from cli.main import qisreg
from registry import client

_TYPES = {click.types.IntParamType: "integer", click.types.FloatParamType: "number"}


def commands(command=qisreg, name="qisreg"):
    """By each command's full name. An option goes by every spelling, an argument by its place."""
    properties, required = {}, []
    arguments = [entry for entry in command.params if isinstance(entry, click.Argument)]
    for parameter in command.params:
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter) + 1}"]
        elif parameter.hidden:
            continue
        else:
            spellings = [*parameter.opts, *parameter.secondary_opts]
        properties |= dict.fromkeys(spellings, _values(parameter))
        if parameter.required:
            required += spellings[:1]
    described = {name: {"properties": properties, "required": required}}
    if isinstance(command, click.Group):
        context = click.Context(command)
        for part in command.list_commands(context):
            described |= commands(command.get_command(context, part), f"{name} {part}")
    return described


def _values(parameter):
    if getattr(parameter, "is_flag", False):
        return {"type": "boolean"}
    kind = parameter.type
    schema = {"type": next((v for k, v in _TYPES.items() if isinstance(kind, k)), "string")}
    if isinstance(kind, click.Choice):
        schema["enum"] = list(kind.choices)
    if getattr(kind, "min", None) is not None:
        schema["exclusiveMinimum" if kind.min_open else "minimum"] = kind.min
    if getattr(kind, "max", None) is not None:
        schema["exclusiveMaximum" if kind.max_open else "maximum"] = kind.max
    if isinstance(parameter.default, str | int | float):
        schema["default"] = parameter.default
    if not parameter.multiple and parameter.nargs != -1:
        schema["maxItems"] = parameter.nargs
    return schema


def python(names):
    """By each name, such as `Registry.get`, that `registry.client` has."""
    found = {
        name: reduce(lambda owner, part: getattr(owner, part, None), name.split("."), client)
        for name in names
    }
    return {name: signature(value) for name, value in found.items() if value is not None}


def signature(function):
    """A parameter goes by its keyword and by its place. A class is described by its methods."""
    properties, required = {}, []
    parameters = (
        [] if inspect.isclass(function) else inspect.signature(function).parameters.values()
    )
    for place, parameter in enumerate((p for p in parameters if p.name != "self"), 1):
        if parameter.kind is parameter.VAR_POSITIONAL:
            properties[f"arguments from {place}"] = {}
        elif parameter.kind is not parameter.VAR_KEYWORD:
            default = {}
            if parameter.default is parameter.empty:
                required.append(parameter.name)
            else:
                default = {"default": repr(parameter.default)}
            if parameter.kind is not parameter.POSITIONAL_ONLY:
                properties[parameter.name] = default
            if parameter.kind is not parameter.KEYWORD_ONLY:
                properties[f"argument {place}"] = {"const": parameter.name}
    return {"properties": properties, "required": required}

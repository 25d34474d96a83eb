"""The values of numbers and parameters."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from registry.errors import Refused
from registry.model.gates import Number, Parameter
from registry.model.symbolic import evaluate, parse

Given = TypeVar("Given")


def readable_form(number: Number, parameters: tuple[str, ...]) -> str:
    """The first symbolic form that parses. Others may be in a tool's own syntax."""
    failures = []
    for form in number.symbolic:
        try:
            parse(form.text, parameters)
        except Refused as failure:
            failures.append(failure)
        else:
            return form.text
    raise failures[0] if failures else Refused("there is no symbolic form")


def value_of(number: Number, values: Mapping[str, complex] | None = None) -> complex:
    numeric = number.numeric
    if numeric is not None:
        return numeric
    return evaluate(readable_form(number, tuple(values or ())), values)


def bind(
    parameters: Sequence[Parameter], arguments: Sequence[Given], owner: str | None
) -> dict[str, Given | complex]:
    """A value for each parameter: its argument, or else its default."""
    if len(arguments) > len(parameters):
        raise Refused(f"{owner} takes {len(parameters)} argument(s), not {len(arguments)}")
    values: dict[str, Given | complex] = {}
    values.update(zip((p.name for p in parameters), arguments, strict=False))
    for parameter in parameters[len(arguments) :]:
        if parameter.default is None:
            raise Refused(f"{owner} needs an argument for {parameter.name}, which has no default")
        values[parameter.name] = value_of(parameter.default)
    return values

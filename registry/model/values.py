"""The values of numbers and parameters."""

from collections.abc import Mapping, Sequence

from registry.errors import Refused
from registry.model.gates import Number, Parameter
from registry.model.symbolic import evaluate, parse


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
    parameters: Sequence[Parameter], arguments: Sequence[complex], owner: str | None
) -> dict[str, complex]:
    """A value for each parameter: its argument, or else its default."""
    if len(arguments) > len(parameters):
        raise Refused(f"{owner} takes {len(parameters)} argument(s), not {len(arguments)}")
    values = {p.name: argument for p, argument in zip(parameters, arguments, strict=False)}
    for parameter in parameters[len(arguments) :]:
        if parameter.default is None:
            raise Refused(f"{owner} needs an argument for {parameter.name}, which has no default")
        values[parameter.name] = value_of(parameter.default)
    return values

"""Qiskit's parameters and their expressions, to and from ours, in the same order."""

import cmath
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

from qiskit import circuit as qiskit

from registry.builder.callees import checked_text
from registry.errors import Refused
from registry.formats.openqasm.parameter_order import (
    is_qiskit_order,
    is_sorted,
    numbered,
    sorting_names,
)
from registry.model import symbolic
from registry.model.formulas import Formula, substitute
from registry.model.printer import argument_text
from registry.model.symbolic import CONSTANTS, FUNCTIONS, Call, Literal, Variable, parse

_ELEMENT = re.compile(r"(.+)_(0|[1-9][0-9]{0,8})_?")
_OPERATORS = {"add": "+", "sub": "-", "mul": "*", "div": "/", "pow": "^"}
_METHODS = {"ln": "log", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **symbolic.OPERATORS,
    **{
        name: operator.methodcaller(_METHODS.get(name, name))
        for name in ("abs", "exp", "sin", "cos", "tan", *_METHODS)
    },
    "neg": operator.neg,
    "sqrt": lambda value: value**0.5,
    "sinh": lambda value: (value.exp() - (-value).exp()) / 2,
    "cosh": lambda value: (value.exp() + (-value).exp()) / 2,
}


def qiskit_parameters(names: Sequence[str]) -> dict[str, Any]:
    """A parameter for each name. Names in Qiskit's order keep it, as vectors where they must."""
    if is_sorted(names) or not is_qiskit_order(names):
        return {name: qiskit.Parameter(name) for name in names}
    keys = [_sort_key(name, 2 * len(names)) for name in names]
    lengths = {key[0]: key[1] + 1 for key in keys if len(key) > 1}
    if any(a >= b for a, b in pairwise(keys)) or sum(lengths.values()) > 4 * len(names):
        return dict(zip(names, map(qiskit.Parameter, sorting_names(names)), strict=True))
    vectors = {stem: qiskit.ParameterVector(stem, length) for stem, length in lengths.items()}
    made = (vectors[key[0]][key[1]] if len(key) > 1 else qiskit.Parameter(*key) for key in keys)
    return dict(zip(names, made, strict=True))


def _sort_key(name: str, longest: int) -> tuple[Any, ...]:
    """What Qiskit sorts by: a vector's name and an index, or else the name alone."""
    element = _ELEMENT.fullmatch(name)
    return (element[1], int(element[2])) if element and int(element[2]) < longest else (name,)


def qiskit_value(expression: symbolic.Expression, parameters: Mapping[str, Any]) -> Any:
    if isinstance(expression, Call):
        operands = (qiskit_value(operand, parameters) for operand in expression.operands)
        return _FUNCTIONS[expression.function](*operands)
    if isinstance(expression, Literal):
        return expression.value
    return parameters[expression.name]


class ParameterNames:
    """Valid names for the parameters of a circuit and its definitions."""

    def __init__(self, parameters: Sequence[Any]) -> None:
        self._names: dict[Any, str] = {}
        self._taken = {*CONSTANTS, *FUNCTIONS, "π"}
        names = [self.name(parameter) for parameter in parameters]
        # Making names valid can reorder them, and an export would then not know their order.
        if not is_qiskit_order(names):
            self._names = dict(zip(parameters, numbered(names), strict=True))
            self._taken.update(self._names.values())

    def name(self, parameter: Any) -> str:
        if parameter not in self._names:
            name = re.sub(r"\W+", "_", parameter.name).strip("_")
            name = name if name[:1].isalpha() else f"p{name}"
            while name in self._taken:
                name += "_"
            self._taken.add(name)
            self._names[parameter] = name
        return self._names[parameter]

    def argument(self, value: Any) -> str:
        """The text of a gate's argument."""
        if not isinstance(value, qiskit.ParameterExpression) or not value.parameters:
            return argument_text(float(value))
        # Through plain names, because Qiskit prints a parameter's name whatever is in it.
        ordered = sorted(value.parameters, key=self.name)
        plain = {old: qiskit.Parameter(f"v{n}") for n, old in enumerate(ordered)}
        renamed = value.subs(plain, True)
        variables = {new.name: Variable(self.name(old)) for old, new in plain.items()}
        # Parameters are real, so that `conj` changes nothing.
        text = str(renamed).replace("conj(", "(")
        try:
            expression = parse(text, tuple(variables))
        except Refused as error:
            raise Refused(
                f"the angle {str(value)[:80]} has no place in a circuit: {error}"
            ) from None
        # Qiskit leaves out some brackets: it prints a/(-(b/c)) as a/-b/c.
        if not _agrees(renamed, expression):
            expression = _replayed(renamed)
            if _agrees(renamed, expression) is False:
                raise Refused(f"the angle {str(value)[:80]} cannot be read; write it another way")
        names = tuple(variable.name for variable in variables.values())
        return checked_text(substitute(expression, variables), names)


def _agrees(value: Any, expression: symbolic.Expression) -> bool | None:
    """Whether the two have one value at a trial point. None if they have none there."""
    probe = {parameter: 0.3 + 0.6 / (2 + int(parameter.name[1:])) for parameter in value.parameters}
    with suppress(Refused, ArithmeticError, TypeError, RuntimeError):
        theirs = float(value.bind(probe))
        ours = substitute(expression, {p.name: number for p, number in probe.items()})
        if cmath.isfinite(theirs) and not isinstance(ours, Formula):
            return cmath.isclose(ours, theirs, abs_tol=1e-9)
    return None


def _replayed(value: Any) -> symbolic.Expression:
    """The expression from the steps that Qiskit would save for it, which have no public name."""
    stack: list[symbolic.Expression] = []
    for step in value._qpy_replay:
        stack += [
            Variable(str(part)) if isinstance(part, qiskit.ParameterExpression) else Literal(part)
            for part in (step.lhs, step.rhs)
            if part is not None
        ]
        name = str(step.op).rpartition(".")[2].lower()
        if name in _OPERATORS:
            stack[-2:] = [Call(_OPERATORS[name], (stack[-2], stack[-1]))]
        elif name.removeprefix("r") in _OPERATORS:
            stack[-2:] = [Call(_OPERATORS[name[1:]], (stack[-1], stack[-2]))]
        elif name != "conj":
            stack[-1] = Call("ln" if name == "log" else name, (stack[-1],))
    return stack[-1]

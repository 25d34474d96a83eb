"""Evaluates QCL expressions over the variables in scope."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from lark import Token

from registry.builder.budget import Budget
from registry.errors import Refused
from registry.formats.qcl import values
from registry.formats.qcl.values import Qureg, Value, expect
from registry.settings import Setting

QCL_STEPS = Setting(
    "QISREG_MAX_QCL_STEPS", 1_000_000, "Steps to unroll a QCL file, beyond the length of its text"
)
_CONSTANTS = {"pi": math.pi, "E": math.e, "I": 1j, "true": True, "false": False}
# Handling a register costs one step for so many of its qubits.
QUBITS_PER_STEP = 32


@dataclass(slots=True)
class QclVariable:
    """A variable, or with no `type` a constant, declared inside so many tests of measurements."""

    type: str | None
    value: Value
    open_tests: int = 0


@dataclass(slots=True)
class QclScope:
    """The global scope, or a routine's. An operator sees only the constants among the globals."""

    budget: Budget
    globals: "QclScope | None" = None
    is_operator: bool = False
    variables: dict[str, QclVariable] = field(default_factory=dict)

    def declare(self, name: str, variable: QclVariable) -> None:
        if name in self.variables:
            raise Refused(f"{name} is already declared")
        self.variables[str(name)] = variable

    def find(self, name: str) -> QclVariable | None:
        found = self.variables.get(name)
        if found is None and self.globals is not None:
            found = self.globals.variables.get(name)
            if found is not None and found.type is not None and self.is_operator:
                raise Refused(f"an operator cannot use the global {name}; pass it as an argument")
        return found

    def variable(self, name: str) -> QclVariable:
        if found := self.find(name):
            return found
        if name in _CONSTANTS:
            return QclVariable(None, _CONSTANTS[name])
        raise Refused(f"{name[:40]} is not declared")

    def evaluate(self, node: Any) -> Value:
        if isinstance(node, Token):
            if node.type == "NAME":
                return self.variable(node.value).value
            return values.literal(node.value) if node.type == "NUMBER" else node[1:-1]
        kind, parts = str(node.data), node.children
        self.budget.spend(len(parts) // 2)
        if kind == "subscript":
            return _subscript(parts[0], self.evaluate(parts[0]), self.all(parts[1]))
        if kind == "slice":
            return self._slice(*parts)
        if kind == "bracket":
            return self.evaluate(parts[0])
        if kind == "complex":
            return complex(*(expect(self.evaluate(part), "real") for part in parts))
        if kind == "prefix":
            return values.prefix(parts[0].value, self.evaluate(parts[1]))
        if kind == "function":
            return values.function(parts[0].value, self.all(parts[1]))
        if kind == "registers" or parts[1] == "&":
            return self._joined(parts)
        result = self.evaluate(parts[0])
        for symbol, operand in zip(parts[1::2], parts[2::2], strict=True):
            if symbol == "&":
                expect(result, "qureg")
            result = values.binary(symbol.value, result, self.evaluate(operand))
        return result

    def all(self, arguments: Any) -> list[Value]:
        self.budget.spend(len(arguments.children) // 2)
        return [self.evaluate(argument) for argument in arguments.children]

    def _slice(self, name: Token, first: Any, symbol: Token, second: Any) -> Qureg:
        qubits = expect(self.evaluate(name), "qureg").qubits
        start, end = (expect(self.evaluate(part), "int") for part in (first, second))
        stop = start + end if symbol in ("::", "\\") else end + 1
        if not 0 <= start <= stop <= len(qubits):
            raise Refused(f"qubits {start} to {stop - 1} are not in {_extent(name, len(qubits))}")
        self.budget.spend((stop - start) // QUBITS_PER_STEP)
        return Qureg(qubits[start:stop])

    def _joined(self, parts: list[Any]) -> Qureg:
        if any(symbol != "&" for symbol in parts[1::2]):
            raise Refused("registers can be joined with &, but not added or subtracted")
        return Qureg(self.distinct([expect(self.evaluate(p), "qureg") for p in parts[::2]]))

    def distinct(self, registers: Sequence[Qureg]) -> tuple[int, ...]:
        """The qubits of registers that must not overlap."""
        self.budget.spend(sum(len(register.qubits) for register in registers) // QUBITS_PER_STEP)
        qubits = tuple(qubit for register in registers for qubit in register.qubits)
        if len(set(qubits)) < len(qubits):
            raise Refused("the registers overlap; a qubit can be given only once")
        return qubits


def _subscript(name: str, whole: Value, indices: list[Value]) -> Value:
    is_array = isinstance(whole, np.ndarray)
    shape = whole.shape if is_array else (len(expect(whole, "qureg").qubits),)
    if len(indices) != len(shape):
        raise Refused(f"{name} takes {len(shape)} subscript(s), not {len(indices)}")
    for index in indices:
        if not 0 <= expect(index, "int") < shape[0]:
            raise Refused(f"index {index} is not in {_extent(name, shape[0])}")
    return whole[tuple(indices)].item() if is_array else Qureg((whole.qubits[indices[0]],))


def _extent(name: str, size: int) -> str:
    return f"{name}, which has {f'0 to {size - 1}' if size else 'nothing'}"

"""Evaluates QCL expressions over the variables in scope."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from lark import Token

from registry.builder.budget import Budget
from registry.errors import Refused
from registry.formats.qcl import arithmetic, quantum_conditions
from registry.formats.qcl.printing import NumberStyle, clauses_text
from registry.formats.qcl.values import (
    MEASURED,
    NUMBERS,
    QuantumCondition,
    Qureg,
    Value,
    expect,
    type_of,
)

_CONSTANTS = {"pi": math.pi, "E": math.e, "I": 1j, "true": True, "false": False}
# Handling a register, a tensor or a string costs one step for so many of its parts.
PARTS_PER_STEP = 32
# Making a tensor costs more, which bounds its memory.
_NEW_ENTRIES_PER_STEP = 4
_QUANTUM = (Qureg, QuantumCondition)


class QclVariable(NamedTuple):
    """A variable, or with no `type` a constant, declared inside so many tests of measurements."""

    type: str | None
    value: Value
    open_tests: int = 0


class QclScope:
    """The variables of a program or a routine, and the value of an expression among them.

    `routine_kind` is "function" or "operator" inside those, which see only the global constants.
    """

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self.globals: dict[str, QclVariable] = {}
        self.variables = self.globals
        self.routine_kind = ""
        self.style = NumberStyle()
        # How often the length of a register has been taken.
        self.lengths_taken = 0
        # Tensors that only their variable holds, so that an entry can be changed in place.
        self._unshared: dict[int, Value] = {}

    def call_function(self, name: str, arguments: list[Value]) -> Value:
        """The value of `random` or of the program's own function. None if it is neither."""
        raise NotImplementedError

    def declare(self, name: str, variable: QclVariable) -> None:
        if name in self.variables:
            raise Refused(f"{name} is already declared")
        self.variables[str(name)] = variable

    def find(self, name: str) -> QclVariable | None:
        found = self.variables.get(name)
        if found is None:
            found = self.globals.get(name)
            if found is not None and found.type is not None and self.routine_kind:
                kind = self.routine_kind
                raise Refused(f"the {kind} cannot use the global {name}; pass it as an argument")
        return found

    def variable(self, name: str) -> QclVariable:
        if found := self.find(name):
            return found
        if name in _CONSTANTS:
            return QclVariable(None, _CONSTANTS[name])
        raise Refused(f"{name[:40]} is not declared")

    def store(self, name: str, value: Value) -> None:
        holder = self.variables if name in self.variables else self.globals
        old = holder[name]
        holder[name] = QclVariable(old.type, value, old.open_tests)

    def store_entry(self, name: str, indices: list[Value], value: Value) -> None:
        tensor = self.variable(name).value
        if not isinstance(tensor, np.ndarray):
            raise Refused(f"{name} is no vector or matrix, so it has no entries to assign to")
        _check_indices(name, tensor.shape, indices)
        if id(tensor) not in self._unshared:
            self.budget.spend(tensor.size // PARTS_PER_STEP)
            tensor = tensor.copy()
            self._unshared[id(tensor)] = tensor
            self.store(name, tensor)
        tensor[tuple(indices)] = expect(value, type_of(tensor).split()[0])

    def zeros(self, base: str, order: int, length: int) -> Value:
        if base not in NUMBERS or length < 0:
            raise Refused(f"there is no tensor of type {base} and dimension {length}")
        self.budget.spend(length**order // _NEW_ENTRIES_PER_STEP)
        return np.zeros([length] * order, NUMBERS[base])

    def evaluate(self, node: Any) -> Value:
        if isinstance(node, Token):
            if node.type != "NAME":
                return arithmetic.literal(node.value) if node.type == "NUMBER" else node[1:-1]
            value = self.variable(node.value).value
            if isinstance(value, np.ndarray):
                self._unshared.pop(id(value), None)
                self.budget.spend(value.size // PARTS_PER_STEP**2)
            return value
        kind, parts = str(node.data), node.children
        self.budget.spend(len(parts) // 2)
        if kind == "subscript":
            return self._subscript(parts[0].value, self.all(parts[1]))
        if kind == "slice":
            return self._slice(*parts)
        if kind == "bracket":
            return self.evaluate(parts[0])
        if kind == "complex":
            return complex(*(expect(self.evaluate(part), "real") for part in parts))
        if kind == "prefix":
            return self._prefix(parts[0].value, self.evaluate(parts[1]))
        if kind == "apply":
            return self._apply(parts[0].value, self.all(parts[1]))
        if kind == "registers" or parts[1] == "&":
            return self._joined(parts)
        result = self.evaluate(parts[0])
        for symbol, operand in zip(parts[1::2], parts[2::2], strict=True):
            result = self._binary(symbol.value, result, self.evaluate(operand))
        return result

    def all(self, arguments: Any) -> list[Value]:
        self.budget.spend(len(arguments.children) // 2)
        return [self.evaluate(argument) for argument in arguments.children]

    def integer(self, node: Any) -> int:
        return int(expect(self.evaluate(node), "int"))

    def text(self, value: Value) -> str:
        """The value as QCL prints it."""
        if isinstance(value, MEASURED):
            expect(value, "string")
        if isinstance(value, _QUANTUM) and self.routine_kind == "operator":
            raise Refused("the numbers of qubits are not known inside an operator")
        if isinstance(value, QuantumCondition):
            return clauses_text(quantum_conditions.clauses(value, self.budget))
        self.budget.spend(value.size if isinstance(value, np.ndarray) else 0)
        text = self.style.text(value)
        self.budget.spend(len(text) // PARTS_PER_STEP)
        return text

    def distinct(self, registers: Sequence[Qureg]) -> tuple[int, ...]:
        """The qubits of registers that must not overlap."""
        self.budget.spend(sum(len(register.qubits) for register in registers) // PARTS_PER_STEP)
        qubits = tuple(qubit for register in registers for qubit in register.qubits)
        if len(set(qubits)) < len(qubits):
            raise Refused("the registers overlap; a qubit can be given only once")
        return qubits

    def _binary(self, symbol: str, left: Value, right: Value) -> Value:
        if symbol == "&":
            raise Refused("only registers and strings can be joined with &")
        if isinstance(left, _QUANTUM) or isinstance(right, _QUANTUM):
            if symbol in quantum_conditions.SYMBOLS:
                return quantum_conditions.combined(symbol, left, right, self.budget)
            allowed = ", ".join(quantum_conditions.SYMBOLS)
            raise Refused(f"{symbol} is not defined for qubits, which take only {allowed}")
        if isinstance(left, np.ndarray) and isinstance(right, np.ndarray) and symbol == "*":
            entries = left.size * right.size // (len(left) ** 2 or 1)
            self.budget.spend(entries // _NEW_ENTRIES_PER_STEP)
        return arithmetic.binary(symbol, left, right)

    def _prefix(self, symbol: str, value: Value) -> Value:
        if symbol == "not" and isinstance(value, _QUANTUM):
            return quantum_conditions.negated(expect(value, "qucond"), self.budget)
        if symbol != "#":
            return arithmetic.prefix(symbol, value)
        if isinstance(value, np.ndarray):
            return len(value)
        if isinstance(value, quantum_conditions.Decision):
            return len(quantum_conditions.clauses(value, self.budget))
        self.lengths_taken += 1
        return len(expect(value, "qureg").qubits)

    def _apply(self, name: str, arguments: list[Value]) -> Value:
        if (result := self.call_function(name, arguments)) is not None:
            return result
        if name == "string" and len(arguments) == 1:
            return self.text(arguments[0])
        if name == "not" and len(arguments) == 1 and type_of(arguments[0]) != "int":
            return self._prefix(name, arguments[0])
        return arithmetic.function(name, arguments)

    def _subscript(self, name: str, indices: list[Value]) -> Value:
        whole = self.variable(name).value
        if isinstance(whole, np.ndarray):
            _check_indices(name, whole.shape, indices)
            return whole[tuple(indices)].item()
        if isinstance(whole, quantum_conditions.Decision):
            clauses = quantum_conditions.clauses(whole, self.budget)
            _check_indices(name, (len(clauses),), indices)
            return Qureg(clauses[indices[0]])
        qubits = expect(whole, "qureg").qubits
        _check_indices(name, (len(qubits),), indices)
        return Qureg((qubits[indices[0]],))

    def _slice(self, name: Token, first: Any, symbol: Token, second: Any) -> Qureg:
        qubits = expect(self.evaluate(name), "qureg").qubits
        start, end = self.integer(first), self.integer(second)
        stop = start + end if symbol in ("::", "\\") else end + 1
        if not 0 <= start <= stop <= len(qubits):
            raise Refused(f"qubits {start} to {stop - 1} are not in {_extent(name, len(qubits))}")
        self.budget.spend((stop - start) // PARTS_PER_STEP)
        return Qureg(qubits[start:stop])

    def _joined(self, parts: list[Any]) -> Qureg | str:
        if any(symbol != "&" for symbol in parts[1::2]):
            raise Refused("registers and strings can be joined with &, but not added or subtracted")
        values = [self.evaluate(part) for part in parts[::2]]
        if not isinstance(values[0], str):
            return Qureg(self.distinct([expect(value, "qureg") for value in values]))
        self.budget.spend(sum(len(expect(value, "string")) for value in values) // PARTS_PER_STEP)
        return "".join(values)


def _check_indices(name: str, shape: tuple[int, ...], indices: list[Value]) -> None:
    if len(indices) != len(shape):
        raise Refused(f"{name} takes {len(shape)} subscript(s), not {len(indices)}")
    for index in indices:
        if not 0 <= expect(index, "int") < shape[0]:
            raise Refused(f"index {index} is not in {_extent(name, shape[0])}")


def _extent(name: str, size: int) -> str:
    return f"{name}, which has {f'0 to {size - 1}' if size else 'nothing'}"

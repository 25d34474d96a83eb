"""The values of QCL expressions, and their types."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from registry.builder.conditions import ALWAYS, Cases, both, failing
from registry.errors import Refused
from registry.settings import Setting

CONDITION_TERMS = Setting(
    "QISREG_MAX_CONDITION_TERMS", 256, "Comparisons that a QCL test of measured values expands to"
)

# Besides the classes here: bool, int, float, complex, str, and an array for a tensor.
Value = Any


class NeedsMachine(Refused):
    """Something that a run of the program can do, and a circuit cannot."""

    @classmethod
    def for_(cls, construct: str) -> "NeedsMachine":
        return cls(f"{construct} has no place in a circuit, though `qisreg run` takes it")


@dataclass(frozen=True, slots=True)
class Qureg:
    """A quantum register: its qubits, the least significant first."""

    qubits: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class QuantumCondition:
    """A Boolean function of qubits, as a decision tree with the lowest qubit at its root."""

    qubit: int
    if_zero: "QuantumCondition | bool"
    if_one: "QuantumCondition | bool"
    nodes: int


@dataclass(frozen=True, slots=True)
class Unsettled:
    """A value that depends on measurements in a way that a circuit does not keep."""


@dataclass(frozen=True, slots=True)
class MeasuredInt:
    """An integer that a measurement will give: its bits, the least significant first."""

    bits: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class MeasuredTest:
    """A boolean that depends on measurements.

    Unlike a `Guard` it works out where it fails only when it is negated. That gives other cases,
    which are part of the canonical form of every QCL file.
    """

    cases: Cases

    @classmethod
    def of(cls, value: Value) -> "MeasuredTest":
        if isinstance(value, MeasuredTest):
            return value
        return cls(ALWAYS if expect(value, "boolean") else ())

    def __post_init__(self) -> None:
        _check_terms(sum(map(len, self.cases)))

    def __and__(self, other: "MeasuredTest") -> "MeasuredTest":
        _check_terms(len(self.cases) * len(other.cases))
        return MeasuredTest(both(self.cases, other.cases))

    def __or__(self, other: "MeasuredTest") -> "MeasuredTest":
        return MeasuredTest(self.cases + (~self & other).cases)

    def __xor__(self, other: "MeasuredTest") -> "MeasuredTest":
        return MeasuredTest((self & ~other).cases + (~self & other).cases)

    def __invert__(self) -> "MeasuredTest":
        result = MeasuredTest(ALWAYS)
        for case in self.cases:
            result &= MeasuredTest(failing(case))
        return result

    def simplified(self) -> "MeasuredTest | bool":
        return self if any(self.cases) else bool(self.cases)


def _check_terms(count: int) -> None:
    if count > CONDITION_TERMS.value:
        message = "the test of measured values is too involved for a circuit"
        raise NeedsMachine(CONDITION_TERMS.exceeded(message))


MEASURED = (MeasuredInt, MeasuredTest, Unsettled)
_TYPE_NAMES = {
    bool: "boolean",
    int: "int",
    float: "real",
    complex: "complex",
    str: "string",
    Qureg: "qureg",
    QuantumCondition: "qucond",
    **dict.fromkeys(MEASURED, "measured value"),
}
NUMBERS: dict[str, type] = {"int": int, "real": float, "complex": complex}
REGISTERS = ("qureg", "quconst", "quvoid", "quscratch")
ORDERS = {"vector": 1, "matrix": 2, **{f"tensor{order}": order for order in range(3, 10)}}
DEFAULTS = {"boolean": False, "int": 0, "real": 0.0, "complex": 0j, "string": "", "qucond": False}
_WIDTHS = {name: width for width, name in enumerate(NUMBERS)}
_ENTRY_TYPES = {"i": "int", "f": "real", "c": "complex"}


def type_of(value: Value) -> str:
    if isinstance(value, np.ndarray):
        return f"{_ENTRY_TYPES[value.dtype.kind]} {list(ORDERS)[value.ndim - 1]}"
    return _TYPE_NAMES[type(value)]


def expect(value: Value, wanted: str) -> Value:
    """The value as the type wanted. An int can be a real, and a real a complex."""
    found = type_of(value)
    if found == wanted or (found == "qureg" and wanted in REGISTERS):
        return value
    if wanted == "qucond" and found in ("boolean", "qureg"):
        return value if found == "boolean" else _all_ones(value)
    (base, _, tensor), (wanted_base, _, wanted_tensor) = found.partition(" "), wanted.partition(" ")
    if tensor == wanted_tensor and _WIDTHS.get(base, 3) < _WIDTHS.get(wanted_base, 0):
        return value.astype(NUMBERS[wanted_base]) if tensor else NUMBERS[wanted](value)
    if isinstance(value, MEASURED):
        raise NeedsMachine.for_("computing with a measured value")
    raise Refused(f"a value of type {wanted} is needed here, not {found}")


def number(value: Value) -> Value:
    """The value, which must be an int, a real or a complex."""
    return value if type_of(value) in NUMBERS else expect(value, "real")


def hashable(value: Value) -> object:
    """A key that only equal values of one type share."""
    return (value.dtype, value.tobytes()) if isinstance(value, np.ndarray) else value


def _all_ones(register: Qureg) -> QuantumCondition | bool:
    condition: QuantumCondition | bool = True
    for nodes, qubit in enumerate(sorted(register.qubits, reverse=True), 1):
        condition = QuantumCondition(qubit, False, condition, nodes)
    return condition

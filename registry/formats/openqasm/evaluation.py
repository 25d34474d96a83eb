"""The values of OpenQASM expressions, worked out while the file is read."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from registry.builder.budget import Budget
from registry.builder.conditions import Guard
from registry.builder.faults import UnknownName
from registry.errors import Refused
from registry.formats.openqasm.parser import Node
from registry.model.formulas import Formula, combine
from registry.model.symbolic import MAX_TOKENS
from registry.settings import QUBITS


@dataclass(frozen=True, slots=True)
class Wires:
    """Qubits or bits by their numbers in the circuit. A `single` one is no register."""

    kind: Literal["qubit", "bit"]
    numbers: Sequence[int]
    single: bool = False


Value = int | float | Formula | Wires | Guard
Namespace = dict[str, Value]

CONSTANTS: Namespace = {
    **dict.fromkeys(("pi", "π"), math.pi),
    **dict.fromkeys(("tau", "τ"), math.tau),
    **dict.fromkeys(("euler", "ℇ"), math.e),
    "true": 1,
    "false": 0,
}
_FUNCTIONS = {name: name for name in ("sin", "cos", "tan", "exp", "ln", "sqrt")} | {"log": "ln"}
_FUNCTIONS |= {f"{arc}{f}": f"a{f}" for arc in ("a", "arc") for f in ("sin", "cos", "tan")}
_ROUNDINGS = {"floor": math.floor, "ceiling": math.ceil}
_ON_NUMBERS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le,
    ">": operator.gt, ">=": operator.ge,
    "&&": lambda a, b: bool(a and b), "||": lambda a, b: bool(a or b),
}  # fmt: skip
_ON_INTEGERS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "**": operator.pow,
    "/": lambda a, b: a // b if (a < 0) == (b < 0) else -(-a // b),
    "%": lambda a, b: abs(a) % abs(b) * (-1 if a < 0 else 1),
    "<<": operator.lshift, ">>": operator.rshift,
    "&": operator.and_, "|": operator.or_, "^": operator.xor,
}  # fmt: skip
_ON_GUARDS: dict[str, Callable[[Guard, Guard], Guard]] = {
    "&&": operator.and_, "&": operator.and_, "||": operator.or_, "|": operator.or_,
    "^": operator.xor, "!=": operator.xor, "==": lambda a, b: ~(a ^ b),
}  # fmt: skip
# Python prints no longer integer.
_INTEGER_BITS = 14_000


class Evaluator:
    """Evaluates expressions over the names in `scopes`. `physical` gives a qubit such as $0."""

    def __init__(self, version: int, physical: Callable[[int], Wires], budget: Budget) -> None:
        self.scopes: list[Namespace] = [{}]
        # The integer divisions so far that dropped a remainder.
        self.truncations = 0
        self._version = version
        self._physical = physical
        self._spend = budget.spend

    def value(self, node: Node) -> Value:
        if node.size > MAX_TOKENS // 3:
            raise Refused(f"an expression has more than {MAX_TOKENS // 3} parts")
        if node.size > 8:
            self._spend(node.size // 8)
        return self._value(node)

    def integer(self, node: Node, what: str) -> int:
        value = self.value(node)
        if not isinstance(value, int):
            raise Refused(f"{what} must be a constant integer, not {describe(value)}")
        return value

    def real(self, node: Node) -> float | Formula:
        return _real(self.value(node))

    def wires(self, node: Node, kind: str) -> Wires:
        return as_wires(_root(node), self.value(node), kind)

    def guard(self, node: Node) -> Guard:
        return _guard(self.value(node))

    def integers(self, node: Node, length: int | None = None) -> Sequence[int]:
        """The members of a set, or of a range with its end. A slice of `length` may be open."""
        if node.data == "set":
            return [self.integer(part, "a member of a set") for part in node.children[1].children]
        start, *between, end = (
            None if part is None else self.integer(part, "a bound") for part in node.children
        )
        step = 1 if not between or between[0] is None else between[0]
        if step == 0:
            raise Refused("a range cannot have a step of 0")
        if length is not None:
            first, last = (0, length - 1) if step > 0 else (length - 1, 0)
            if min(start or 0, end or 0) < -length:
                raise Refused(f"the slice reaches back before the first of {length} elements")
            start = first if start is None else (start % length if start < 0 else start)
            end = last if end is None else (end % length if end < 0 else end)
        if start is None or end is None:
            raise Refused("the range of a loop needs a start and an end")
        if max(abs(start), abs(end)) >> 60:
            raise Refused("a bound is too large: it must be below 2**60")
        return range(start, end + (1 if step > 0 else -1), step)

    def named(self, name: str) -> Value:
        if name[0] == "$":
            return self._physical(int(name[1:]))
        for scope in reversed(self.scopes):
            if name in scope:
                return scope[name]
        if name in CONSTANTS:
            return CONSTANTS[name]
        known = [known for scope in self.scopes for known in scope]
        listed = ", ".join(known[:12]) + (" and more" if known[12:] else "")
        advice = f"; here there is {listed}" if known else ""
        raise UnknownName(f"{name[:80]} is not declared{advice}")

    def element(self, name: str, register: Value, index: int) -> Wires:
        if not isinstance(register, Wires) or register.single:
            raise Refused(f"{name} is {describe(register)}, and cannot be indexed")
        size = len(register.numbers)
        if not (-size if self._version == 3 else 0) <= index < size:
            raise Refused(f"{name}[{index}] is out of range; {name} has {size} {register.kind}(s)")
        return Wires(register.kind, (register.numbers[index],), True)

    def cast(self, kind: str, size: Node | None, value: Value) -> Value:
        if isinstance(value, Wires) and value.kind == "bit" and kind in ("int", "uint", "bool"):
            return _guard(value) if kind == "bool" else value
        if isinstance(value, Formula) and kind in ("float", "angle"):
            return value
        if not isinstance(value, int | float):
            raise Refused(f"{describe(value)} cannot become a constant of type {kind}")
        width = None if size is None else self.integer(size, "a width")
        if width is not None and not 0 < width <= _INTEGER_BITS:
            raise Refused(f"a width must be from 1 to {_INTEGER_BITS}")
        if kind == "angle":
            steps = 2.0 ** min(width or 64, 64)
            return round(_float(value) / math.tau * steps % steps) / steps * math.tau
        if kind == "uint" and width:
            return int(value) % (1 << width)
        return _float(value) if kind == "float" else int(bool(value) if kind == "bool" else value)

    def _value(self, node: Node) -> Value:
        parts = node.children
        match node.data:
            case "name" | "physical":
                return self.named(parts[0].value)
            case "number":
                return _number(parts[0].value)
            case "index":
                return self._indexed(node)
            case "binary":
                return self._binary(parts[1].value, self._value(parts[0]), self._value(parts[2]))
            case "unary":
                return _unary(parts[0].value, self._value(parts[1]))
            case "function":
                return self._function(parts[0].value, [self._value(p) for p in parts[1].children])
            case "cast":
                return self.cast(parts[0].value, parts[1], self._value(parts[2]))
            case _:
                return _number(f"0b{parts[0][1:-1]}")

    def _indexed(self, node: Node) -> Wires:
        name, register, selector = _root(node), self._value(node.children[0]), node.children[1]
        if selector.data not in ("range", "set"):
            return self.element(name, register, self.integer(selector, "an index"))
        if not isinstance(register, Wires):
            raise Refused(f"{name} is {describe(register)}, and cannot be sliced")
        indices = self.integers(selector, len(register.numbers))
        chosen = [self.element(name, register, index).numbers[0] for index in indices]
        self._spend(len(chosen) // 2)
        return Wires(register.kind, chosen)

    def joined(self, nodes: Sequence[Node]) -> Wires:
        first = self.value(nodes[0])
        if not isinstance(first, Wires):
            raise Refused(f"`let` names qubits or bits, not {describe(first)}")
        numbers = list(first.numbers)
        for node in nodes[1:]:
            numbers += self.wires(node, first.kind).numbers
            QUBITS.check(len(numbers), f"the alias has {len(numbers):,} {first.kind}s or more")
        self._spend(len(numbers) // 8)
        if len(set(numbers)) < len(numbers):
            raise Refused(f"the alias holds a {first.kind} twice")
        return Wires(first.kind, numbers, first.single and len(nodes) == 1)

    def _binary(self, mark: str, left: Value, right: Value) -> Value:
        if isinstance(left, Wires | Guard) or isinstance(right, Wires | Guard):
            return _test(mark, left, right)
        mark = "**" if mark == "^" and self._version == 2 else mark
        if mark in _ON_NUMBERS and not isinstance(left, Formula) and not isinstance(right, Formula):
            return int(_ON_NUMBERS[mark](left, right))
        inexact = (mark == "/" and self._version == 2) or (mark == "**" and _is_negative(right))
        if isinstance(left, int) and isinstance(right, int) and not inexact:
            return self._on_integers(mark, left, right)
        if mark in ("+", "-", "*", "/", "**"):
            return _real_result("^" if mark == "**" else mark, left, right)
        if (
            mark == "%"
            and not isinstance(left, Formula)
            and not isinstance(right, Formula)
            and right
        ):
            return math.fmod(_float(left), _float(right))
        advice = "; a power is written ** in OpenQASM 3" if mark == "^" else ""
        raise Refused(f"{mark} cannot join {describe(left)} and {describe(right)}{advice}")

    def _on_integers(self, mark: str, left: int, right: int) -> int:
        growth = {"**": (abs(left).bit_length() - 1) * right, "<<": right}.get(mark, 0)
        try:
            result = None if growth > _INTEGER_BITS else _ON_INTEGERS[mark](left, right)
        except (ZeroDivisionError, ValueError):
            raise Refused(f"{mark} {right} has no value") from None
        if result is None or result.bit_length() > _INTEGER_BITS:
            raise Refused(f"an integer is too large: it must be below 2**{_INTEGER_BITS}")
        self.truncations += mark == "/" and result * right != left
        return result

    def _function(self, name: str, values: list[Value]) -> Value:
        if name in ("pow", "mod") and len(values) == 2:
            return self._binary("**" if name == "pow" else "%", *values)
        if name in _FUNCTIONS and len(values) == 1:
            return _real_result(_FUNCTIONS[name], *values)
        if name in _ROUNDINGS and len(values) == 1 and isinstance(values[0], int | float):
            return _float(_ROUNDINGS[name](values[0]))
        given = ", ".join(map(describe, values[:3])) or "nothing"
        raise Refused(f"there is no function {name[:80]} that takes {given}")


def as_wires(name: str, value: Value, kind: str) -> Wires:
    if not isinstance(value, Wires) or value.kind != kind:
        raise Refused(f"{name} is {describe(value)}, where a {kind} is needed")
    return value


def describe(value: Value) -> str:
    if isinstance(value, Wires):
        return f"a {value.kind}" if value.single else f"a register of {value.kind}s"
    if isinstance(value, Guard):
        return "a test on bits"
    if isinstance(value, Formula):
        return "a parameter"
    return "an integer" if isinstance(value, int) else f"the number {value:g}"


def _root(node: Node) -> str:
    while node.data == "index":
        node = node.children[0]
    return str(node.children[0])[:80] if node.data in ("name", "physical") else "the value"


def _number(text: str) -> int | float:
    digits = text.replace("_", "")
    try:
        if digits.isdigit() or digits[1:2].lower() in ("x", "o", "b"):
            value = int(digits, 10 if digits.isdigit() else 0)
            if value.bit_length() <= _INTEGER_BITS:
                return value
        elif math.isfinite(float(digits)):
            return float(digits)
    except ValueError:
        pass
    raise Refused(f"{text[:40]} is not a number, or is too large")


def _is_negative(value: Value) -> bool:
    return isinstance(value, int) and value < 0


def _float(value: float) -> float:
    if abs(value) > 1e280:
        raise Refused("a number is too large")
    return float(value)


def _real(value: Value) -> float | Formula:
    if isinstance(value, Wires | Guard):
        raise Refused(f"{describe(value)} has no place in a circuit's arithmetic")
    return value if isinstance(value, Formula) else _float(value)


def _real_result(function: str, *operands: Value) -> float | Formula:
    result = combine(function, *map(_real, operands))
    if isinstance(result, complex):
        raise Refused(f"this use of {function} has no real value")
    return result


def _unary(mark: str, value: Value) -> Value:
    if mark in "+-":
        if isinstance(value, int):
            return -value if mark == "-" else value
        return _real_result("neg", value) if mark == "-" else _real(value)
    if isinstance(value, int):
        return ~value if mark == "~" else int(not value)
    return ~(_bit_guard(value) if mark == "~" else _guard(value))


def _guard(value: Value) -> Guard:
    if isinstance(value, Guard):
        return value
    if isinstance(value, int | float):
        return Guard.always(bool(value))
    if isinstance(value, Wires) and value.kind == "bit":
        return ~Guard.equal(value.numbers, 0)
    raise Refused(f"{describe(value)} cannot be tested; a condition is on bits")


def _bit_guard(value: Value) -> Guard:
    if isinstance(value, Wires) and len(value.numbers) > 1:
        raise Refused("arithmetic on a whole register has no place in a circuit; test it with ==")
    if isinstance(value, int | float) and value not in (0, 1):
        raise Refused("a bit can only be joined with another bit, or with 0 or 1")
    return _guard(value)


def _test(mark: str, left: Value, right: Value) -> Guard:
    for bits, number in ((left, right), (right, left)):
        if isinstance(bits, Wires) and isinstance(number, int) and mark in ("==", "!="):
            if number < 0:
                raise Refused("bits are compared as an unsigned number, which is never negative")
            guard = Guard.equal(as_wires("what is tested", bits, "bit").numbers, number)
            return guard if mark == "==" else ~guard
    if mark not in _ON_GUARDS:
        raise Refused(f"{mark} on bits has no place in a circuit; test them with == or !=")
    convert = _guard if mark in ("&&", "||") else _bit_guard
    return _ON_GUARDS[mark](convert(left), convert(right))

"""What the operators of a claim mean: arithmetic on whole numbers of any size, as in Python."""

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from registry.model.claims.registers import Qubits, Registers, place_text
from registry.model.claims.syntax import ClaimFault, OperatorTerm, Postfix

Value = TypeVar("Value")

# Postfix: a constant, the qubits of a register as they start, or an operator.
Formula = tuple[int | Qubits | OperatorTerm, ...]


@dataclass(frozen=True, slots=True)
class Operator:
    """An operator or function. `width` bounds the result's bits, given those of the operands."""

    operands: int
    compute: Callable[..., int]
    width: Callable[..., int]


def _one(*_widths: int) -> int:
    return 1


def _wider(*widths: int) -> int:
    return max(widths) + 1


def _modular_power(base: int, exponent: int, modulus: int) -> int:
    return pow(base, max(exponent, 0), modulus) if modulus else 0


def _carryless_product(a: int, b: int) -> int:
    """The product of two polynomials over GF(2), whose coefficients are the numbers' bits."""
    a, b, product = abs(a), abs(b), 0
    for place in range(b.bit_length()):
        if b >> place & 1:
            product ^= a << place
    return product


def _field_product(a: int, b: int, modulus: int) -> int:
    product = _carryless_product(a, b)
    while modulus and (excess := product.bit_length() - modulus.bit_length()) >= 0:
        product ^= modulus << excess
    return product


# Every operator has a value for all operands, so that a claim is never undefined at an input.
OPERATORS = {
    "+": Operator(2, operator.add, _wider),
    "-": Operator(2, operator.sub, _wider),
    "*": Operator(2, operator.mul, operator.add),
    "/": Operator(2, lambda a, b: a // b if b else 0, lambda a, _: a + 1),
    "%": Operator(2, lambda a, b: a % b if b else a, max),
    "**": Operator(2, operator.pow, operator.mul),
    "<<": Operator(2, operator.lshift, operator.add),
    ">>": Operator(2, operator.rshift, lambda a, _: a),
    "&": Operator(2, operator.and_, max),
    "|": Operator(2, operator.or_, max),
    "^": Operator(2, operator.xor, max),
    "==": Operator(2, operator.eq, _one),
    "!=": Operator(2, operator.ne, _one),
    "<": Operator(2, operator.lt, _one),
    "<=": Operator(2, operator.le, _one),
    ">": Operator(2, operator.gt, _one),
    ">=": Operator(2, operator.ge, _one),
    "and": Operator(2, lambda a, b: bool(a and b), _one),
    "or": Operator(2, lambda a, b: bool(a or b), _one),
    "not": Operator(1, operator.not_, _one),
    "neg": Operator(1, operator.neg, _wider),
    "~": Operator(1, operator.invert, _wider),
    "?": Operator(3, lambda test, a, b: a if test else b, lambda _, a, b: max(a, b)),
    "abs": Operator(1, abs, _wider),
    "min": Operator(2, min, max),
    "max": Operator(2, max, max),
    "popcount": Operator(1, int.bit_count, lambda a: (a + 1).bit_length()),
    "parity": Operator(1, lambda a: a.bit_count() & 1, _one),
    "pow": Operator(3, _modular_power, lambda _base, _exponent, modulus: modulus),
    "clmul": Operator(2, _carryless_product, operator.add),
    "gfmul": Operator(3, _field_product, lambda a, b, modulus: min(a + b, modulus or a + b)),
}
_FUNCTIONS = "abs, clmul, gfmul, max, min, parity, popcount and pow"
_BY_CONSTANT = ("**", "<<", ">>")


def compile_formula(postfix: Postfix, registers: Registers) -> Formula:
    """Resolves names, works out constant parts, and refuses what would be too much work."""
    terms: list[int | Qubits | OperatorTerm] = []
    widths: list[int] = []
    for term in postfix:
        if isinstance(term, int):
            terms.append(term)
            widths.append(term.bit_length())
        elif isinstance(term, tuple):
            qubits = registers.qubits(term)
            registers.inputs.setdefault(qubits, place_text(term))
            terms.append(qubits)
            widths.append(len(qubits))
        else:
            known, last = _operator(term, terms[-1]), terms[-term.operands :]
            sizes = widths[-term.operands :]
            if term.name in _BY_CONSTANT and isinstance(last[1], int):
                sizes[1] = last[1]
            width = known.width(*sizes)
            registers.charge(_cost(term.name, sizes, width), term.at)
            if all(isinstance(operand, int) for operand in last):
                value = int(known.compute(*last))
                terms[-term.operands :], width = [value], value.bit_length()
            else:
                terms.append(term)
            widths[-term.operands :] = [width]
    return tuple(terms)


def _operator(symbol: OperatorTerm, last: object) -> Operator:
    if symbol.name not in OPERATORS:
        raise ClaimFault(
            symbol.at, f"there is no function {symbol.name[:40]}; there are {_FUNCTIONS}"
        )
    known = OPERATORS[symbol.name]
    if known.operands != symbol.operands:
        message = f"{symbol.name} takes {known.operands} argument(s), not {symbol.operands}"
        raise ClaimFault(symbol.at, message)
    if symbol.name in _BY_CONSTANT and not (isinstance(last, int) and last >= 0):
        message = f"{symbol.name} needs a constant, 0 or more, on its right"
        if symbol.name == "**":
            message += "; for a modular power write pow(base, exponent, modulus)"
        raise ClaimFault(symbol.at, message)
    if symbol.name == "gfmul" and not (isinstance(last, int) and last > 1):
        message = "gfmul needs a constant polynomial for its modulus, such as 2**8 + 0b11011"
        raise ClaimFault(symbol.at, message)
    return known


def _cost(name: str, sizes: Sequence[int], width: int) -> int:
    if name == "pow":
        return (sizes[0] + (sizes[1] + 1) * (sizes[2] + 1)) * (sizes[2] + 1)
    if name == "**":
        return width * width // 4 + sizes[1]
    if name == "gfmul":
        return (sizes[0] + 1) * (sizes[1] + 1) + (sizes[0] + sizes[1]) * sizes[2] // 2 + sizes[2]
    if name in ("*", "/", "%", "clmul"):
        return (sizes[0] + 1) * (sizes[1] + 1)
    return width + sizes[0] + (0 if name == ">>" else sizes[-1])


def fold(
    formula: Formula,
    constant: Callable[[int], Value],
    register: Callable[[Qubits], Value],
    operators: Mapping[str, Callable[..., Value]],
) -> Value:
    """Evaluates a formula over any kind of number."""
    stack: list[Value] = []
    for term in formula:
        if isinstance(term, OperatorTerm):
            stack[-term.operands :] = [operators[term.name](*stack[-term.operands :])]
        else:
            stack.append(constant(term) if isinstance(term, int) else register(term))
    return stack[0]


def number_in(bits: str, qubits: Qubits) -> int:
    return int("".join(bits[qubit] for qubit in reversed(qubits)), 2)


def value_at(formula: Formula, bits: str) -> int:
    """The value for one input, given as a bit for each qubit."""
    operators = {name: known.compute for name, known in OPERATORS.items()}
    return int(fold(formula, int, lambda qubits: number_in(bits, qubits), operators))

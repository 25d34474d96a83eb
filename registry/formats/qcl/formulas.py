"""Expressions over parameters, and matrices of them, in QCL's notation."""

from collections.abc import Mapping

from registry.formats.qcl.emitter import complex_number, real
from registry.model.formulas import Argument, Formula
from registry.model.gates import Gate, Number
from registry.model.printer import Precedence, Printer
from registry.model.symbolic import Constant, Expression, Literal, Variable, parse
from registry.model.values import readable_form
from registry.settings import OPERATIONS

_CONSTANTS = {"pi": "pi", "e": "E", "i": "I"}
# QCL lacks these.
_BY_LOGARITHMS = {
    "asin": "-i*ln(i*z + sqrt(1 - z*z))",
    "acos": "pi/2 + i*ln(i*z + sqrt(1 - z*z))",
    "atan": "i/2*(ln(1 - i*z) - ln(1 + i*z))",
}


class _QclPrinter(Printer[str]):
    """QCL takes no root or logarithm of a negative real, so a matrix entry makes it complex."""

    def __init__(self, names: Mapping[str, str], is_complex: bool) -> None:
        self._names, self._is_complex = names, is_complex

    def joined(self, *pieces: str) -> str:
        return "".join(pieces)

    def leaf(self, leaf: Literal | Constant | Variable, is_factor: bool) -> tuple[str, int]:
        if isinstance(leaf, Literal):
            return real(leaf.value), Precedence.SUM if leaf.value < 0 else Precedence.ATOM
        names = self._names if isinstance(leaf, Variable) else _CONSTANTS
        return names[leaf.name], Precedence.ATOM

    def call(self, function: str, *operands: Expression) -> tuple[str, int]:
        if function == "^" and operands[0] == Constant("e"):
            return f"exp({self.print(operands[1])})", Precedence.ATOM
        if function in _BY_LOGARITHMS:
            inner = _QclPrinter({"z": f"({self.print(operands[0])})"}, is_complex=True)
            text = inner.print(parse(_BY_LOGARITHMS[function], ("z",)))
            return f"{'' if self._is_complex else 'Re'}({text})", Precedence.ATOM
        if function not in ("sqrt", "ln", "^"):
            return super().call(function, *operands)
        first = f"{'complex' if self._is_complex else ''}({self.print(operands[0])})"
        if function != "^":
            return f"{'log' if function == 'ln' else function}({first})", Precedence.ATOM
        exponent = operands[1]
        if isinstance(exponent, Literal) and exponent.value.is_integer() and exponent.value < 2**31:
            return f"({self.print(operands[0])})^({int(exponent.value)})", Precedence.POWER
        return f"{first}^({self.print(exponent)})", Precedence.POWER


def argument_formula(argument: Argument, names: Mapping[str, str]) -> str:
    """A real argument, with each parameter under the name given for it."""
    if isinstance(argument, Formula):
        return _QclPrinter(names, is_complex=False).print(argument)
    return real(argument.real)


def matrix_formula(gate: Gate, names: Mapping[str, str]) -> str:
    """The matrix of a gate that has parameters and no `controls`."""
    side, printer = 1 << gate.size, _QclPrinter(names, is_complex=True)
    OPERATIONS.check(side * side, f"gate {gate.identification.id} has {side * side:,} entries")
    parameters = tuple(parameter.name for parameter in gate.parameters)

    def entry(number: Number) -> str:
        if number.numeric is not None:
            return complex_number(number.numeric)
        return printer.print(parse(readable_form(number, parameters), parameters))

    rows = [["0"] * side for _ in range(side)]
    for cell in gate.cells:
        rows[cell.row - 1][cell.col - 1] = entry(cell.value)
    factor = f"({entry(gate.multiplier)}) * " if gate.multiplier else ""
    listed = ",\n    ".join(", ".join(row) for row in rows)
    return f"{factor}matrix(\n    {listed})"

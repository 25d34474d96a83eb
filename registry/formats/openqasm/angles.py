"""A gate's argument in the words of one version of OpenQASM."""

from registry.model.formulas import Argument, Formula, NeedsValues
from registry.model.printer import ArgumentPrinter, Precedence, argument_text
from registry.model.symbolic import Call, Expression, Literal

_IN_VERSION_3 = {"ln": "log", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}


def qasm_argument(argument: Argument, version: int) -> str:
    if isinstance(argument, Formula):
        return _QasmPrinter(version).print(argument)
    return argument_text(argument)


class _QasmPrinter(ArgumentPrinter):
    def __init__(self, version: int) -> None:
        self._version = version
        self._hyperbolic = 0

    def call(self, function: str, *operands: Expression) -> tuple[str, int]:
        if function == "abs":
            return self.call("sqrt", Call("^", (operands[0], Literal(2.0))))
        if function in ("sinh", "cosh"):
            # Each of these doubles its operand's text.
            self._hyperbolic += 1
            if self._hyperbolic > 32:
                raise NeedsValues(f"it has no {function}, and an argument uses many")
            terms = (Call("exp", operands), Call("exp", (Call("neg", operands),)))
            return self.call("/", Call("-" if function == "sinh" else "+", terms), Literal(2.0))
        if function == "^":
            base, power = (self.print(operand, Precedence.ATOM, True) for operand in operands)
            return f"{base}{'^' if self._version == 2 else '**'}{power}", Precedence.POWER
        if self._version == 3:
            function = _IN_VERSION_3.get(function, function)
        return super().call(function, *operands)

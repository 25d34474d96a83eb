"""OpenQASM's subroutines, each call of which is read in place."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import NamedTuple

from lark import Token

from registry.errors import Refused
from registry.formats.openqasm.control_flow import ControlFlow, Frame
from registry.formats.openqasm.evaluation import Evaluator, root
from registry.formats.openqasm.parser import Node
from registry.formats.openqasm.values import (
    ClassicalArray,
    ClassicalVariable,
    Namespace,
    ScalarType,
    Value,
    Wires,
    describe,
)
from registry.formats.openqasm.variables import Variables


class _Formal(NamedTuple):
    """A parameter. An array has `shape`, with 0 for a size left open; qubits are of kind qubit."""

    name: str
    type: ScalarType
    shape: tuple[int, ...] = ()
    mutable: bool = False


class _Subroutine(NamedTuple):
    name: str
    parameters: list[_Formal]
    returns: ScalarType | None
    body: Node
    # Has faults and warnings name the file that holds the body.
    located: Callable[[], AbstractContextManager[None]]


class Subroutines:
    """Defines subroutines, so that `values` can call them."""

    def __init__(self, values: Evaluator, variables: Variables, flow: ControlFlow) -> None:
        self._values, self._variables, self._flow = values, variables, flow
        self._splitter, self._top_level = values.splitter, values.scopes[0]

    def define(
        self,
        name: Token,
        parameters: Node,
        returns: Node | None,
        body: Node,
        located: Callable[[], AbstractContextManager[None]],
    ) -> None:
        formals = [self._formal(parameter) for parameter in parameters.children]
        if len({formal.name for formal in formals}) < len(formals):
            raise Refused(f"two parameters of {name[:80]} have one name")
        kind = self._values.type(returns) if returns else None
        self._add(name, partial(self._call, _Subroutine(name[:80], formals, kind, body, located)))

    def declare_extern(self, name: Token, *_: Node | None) -> None:
        def refuse(*_: object) -> None:
            raise Refused(f"the `extern` {name[:80]} has no body here, so no place in a circuit")

        self._add(name, refuse)

    def _add(self, name: Token, call: Callable[[Token, list[Node]], Value | None]) -> None:
        if name in self._values.subroutines:
            raise Refused(f"the subroutine {name[:80]} is defined twice")
        self._values.subroutines[name.value] = call

    def _formal(self, node: Node) -> _Formal:
        if node.data != "parameter":
            keyword, *rest = node.children
            size, name = rest if node.data == "qubit_parameter" else rest[::-1]
            width = None if size is None else self._values.integer(size, "a size")
            if width is not None and width < 1:
                raise Refused(f"{name[:80]} needs a size of 1 or more")
            return _Formal(name.value, ScalarType("bit" if keyword == "creg" else "qubit", width))
        access, kind, name = node.children
        if kind.data != "array_type":
            return _Formal(name.value, self._values.type(kind))
        _, element, sizes = kind.children
        if sizes.data == "rank":
            rank = self._values.integer(sizes.children[1], "`#dim`")
            if sizes.children[0] != "dim" or not 0 < rank <= 7:
                raise Refused("an array's dimensions are counted as #dim = 1, and at most 7")
            shape = (0,) * rank
        else:
            shape = self._variables.shape(kind)
        return _Formal(name.value, self._values.type(element), shape, access == "mutable")

    def _call(self, subroutine: _Subroutine, site: Token, given: list[Node]) -> Value | None:
        result = self._splitter.once(site, partial(self._run, subroutine, given))
        return self._values.load(result, f"the result of {subroutine.name}") if result else None

    def _run(self, subroutine: _Subroutine, given: list[Node]) -> ClassicalVariable | None:
        formals = subroutine.parameters
        if len(given) != len(formals):
            raise Refused(f"{subroutine.name} takes {len(formals)} argument(s), not {len(given)}")
        arguments = list(map(self._argument, formals, given))
        qubits = [q for wires in arguments if isinstance(wires, Wires) for q in wires.numbers]
        if len(set(qubits)) < len(qubits):
            raise Refused(f"{subroutine.name} is given the same qubit twice")
        with self._splitter.in_call():
            scope: Namespace = {
                formal.name: value if isinstance(value, Wires | ClassicalArray)
                else self._variables.new(formal.type, value)
                for formal, value in zip(formals, arguments, strict=True)
            }  # fmt: skip
            result = subroutine.returns and self._variables.new(subroutine.returns)
            if result:
                result.slot.content = None
            outer = self._variables.classical if self._splitter.in_gate else self._top_level
            with subroutine.located():
                self._flow.call(Frame(subroutine.name, result), subroutine.body, scope, outer)
        return result

    def _argument(self, formal: _Formal, node: Node) -> Value:
        what = f"the parameter {formal.name[:80]}"
        if formal.type.kind == "qubit":
            qubits, size = self._values.wires(node, "qubit").numbers, formal.type.width
            if len(qubits) != (size or 1):
                raise Refused(f"{what} takes {size or 1} qubit(s), not {len(qubits)}")
            return Wires("qubit", qubits, size is None)
        value = self._values.value(node)
        if not formal.shape:
            return self._variables.converted(formal.type, value)
        if not isinstance(value, ClassicalArray):
            raise Refused(f"{what} takes an array, not {describe(value)}")
        shape, kind = value.shape, next(value.elements()).type
        if len(shape) != len(formal.shape) or formal.shape not in (shape, (0,) * len(shape)):
            raise Refused(f"{what} takes an array of another shape than {root(node)} has")
        if kind.kind != formal.type.kind or (formal.type.width or kind.width) != kind.width:
            raise Refused(f"{what} takes an array of {formal.type}, not of {kind}")
        if formal.mutable and not value.writable:
            raise Refused(f"{what} is `mutable`, but {root(node)} cannot be changed")
        return ClassicalArray(value.items, formal.mutable)

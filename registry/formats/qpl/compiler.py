"""Compiles QPL to SQRAM code.

The machine has no call instruction and no way to compute an address. So each variable has a fixed
place, a call is replaced by the procedure's body, and a recursive call jumps back into that body
with its bits and a return number on the stack.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from lark import Token

from registry.builder.budget import Budget
from registry.builder.faults import placed
from registry.errors import OverLimit, Problem, Refused, RegistryError
from registry.formats.lark_parser import position, refusal
from registry.formats.qpl import syntax
from registry.formats.qpl.checker import check
from registry.formats.source import Source
from registry.formats.sqram.emitter import Emitter, JumpLabel, instruction_for
from registry.formats.sqram.instructions import Code, Instruction, listing
from registry.formats.sqram.processor import STEPS
from registry.gates.synthesis import decompose
from registry.settings import NESTING


class _Storage(NamedTuple):
    """The qubit or data cell that holds a variable."""

    is_qubit: bool
    address: int


# A qubit kept across a recursive call, which the deeper call is free to overwrite.
_LOST = _Storage(True, -1)
_KEPT = "is kept across a recursive call; that needs a stack of qubits, which SQRAM cannot address"
_TOO_LONG = "the program grows too long as its calls are written out"
# Each key is the token that declared the variable.
_Places = dict[Token, _Storage]


@dataclass
class _Recursion:
    """The one copy of a procedure's body that its recursive calls jump to."""

    inputs: list[_Storage]
    outputs: list[_Storage]
    callers_below: int
    entry: JumpLabel
    returns: list[JumpLabel] = field(default_factory=list)


def compile_program(text: str, warnings: list[Problem] | None = None) -> Code:
    """The code of a text. What is rounded is added to `warnings`."""
    program = syntax.parse_program(text, [] if warnings is None else warnings)
    check(program)
    compiler = _QplCompiler(Budget(len(text), STEPS, _TOO_LONG))
    try:
        compiler.block(program, {})
    except OverLimit as error:
        raise placed(error, compiler.out.line, compiler.out.column) from None
    code = compiler.out.finish()
    if not code:
        raise Refused.at(1, "the program does nothing; start with: new qbit q := 0", 1)
    return code


def assembly(source: Source, warnings: list[Problem] | None = None) -> str:
    """The SQRAM text of any QPL program, straight-line or not."""
    try:
        return listing(compile_program(source.text, warnings), [f"Compiled from {source.stem}."])
    except RegistryError as error:
        raise error.within(source.name) from None


class _QplCompiler:
    """Emits the code of statements, and keeps track of where each variable is."""

    def __init__(self, budget: Budget) -> None:
        self.out = Emitter()
        self._spend = budget.spend
        self._depth = 0
        # The places of variables that belong to the callers of the procedure being compiled.
        self._callers: list[_Storage] = []
        self._recursions: dict[syntax.Procedure, _Recursion] = {}
        self._templates: dict[syntax.Transform, list[Instruction]] = {}
        # How many choices, and how many loops and recursions, enclose the current statement.
        self._choices = self._repeats = 0
        # Reusing a qubit takes a reset, and so a jump. Programs that branch anyway lose nothing.
        self._may_reuse = False

    def block(self, block: syntax.Block, places: _Places) -> _Places:
        self._depth += 1
        for statement in block:
            self._at(statement.name)
            NESTING.check(self._depth - 1, "blocks and calls nest too deeply")
            self._spend(1)
            self._statement(statement, places)
        self._depth -= 1
        return places

    def _at(self, name: Token) -> None:
        self.out.line, self.out.column = position(name)

    def _statement(self, statement: syntax.QplStatement, places: _Places) -> None:
        name = statement.name
        match statement:
            case syntax.New(is_qubit=True):
                places[name] = self._new_qubit(places)
                if statement.value:
                    self.out.cnot(places[name].address)
            case syntax.New() | syntax.Assign():
                if isinstance(statement.value, Token):
                    self.out.emit("LOAD", places[statement.value].address)
                else:
                    self.out.emit("LOADL", statement.value)
                if name not in places:
                    places[name] = self._new_cell()
                self.out.emit("SAVE", places[name].address)
            case syntax.Discard():
                del places[name]
            case syntax.Transform():
                if statement not in self._templates:
                    gates = decompose(statement.matrix)
                    self._templates[statement] = [instruction_for(gate) for gate in gates]
                qubits = [_place_of(qubit, places).address for qubit in statement.qubits]
                self._spend(len(self._templates[statement]) // 16)
                self.out.apply(self._templates[statement], qubits)
                if self._choices:
                    self._may_reuse = True
            case syntax.Choice():
                self._choice(statement, places)
            case syntax.While():
                self._loop(statement, places)
            case syntax.ProcedureCall():
                self._call(statement, places)

    def _new_cell(self) -> _Storage:
        return _Storage(False, self.out.new_cell())

    def _free_qubit(self, taken: Iterable[_Storage]) -> _Storage:
        busy = {place.address for place in (*taken, *self._callers) if place.is_qubit}
        self._spend(len(busy) // 16)
        free = next((qubit for qubit in range(self.out.qubits) if qubit not in busy), None)
        return _Storage(True, self.out.new_qubit() if free is None else free)

    def _new_qubit(self, places: _Places) -> _Storage:
        if not self._may_reuse:
            return _Storage(True, self.out.new_qubit())
        first_unused = self.out.qubits
        place = self._free_qubit(places.values())
        if self._repeats or place.address < first_unused:
            done = JumpLabel()
            self.out.emit("MSRE", place.address, reported=False)
            self.out.jump_if_zero(done)
            self.out.cnot(place.address)
            self.out.mark(done)
        return place

    def _choice(self, choice: syntax.Choice, places: _Places) -> None:
        self.out.emit("MSRE" if choice.measures else "LOAD", _place_of(choice.name, places).address)
        otherwise, end = JumpLabel(), JumpLabel()
        self.out.jump_if_zero(otherwise)
        self._choices += 1
        self._spend(len(places) // 16)
        one = self.block(choice.if_one, places.copy())
        self._at(choice.name)
        self.out.jump(end)
        self.out.mark(otherwise)
        zero = self.block(choice.if_zero, places.copy())
        self._at(choice.name)
        self._choices -= 1
        places.clear()
        for name, place in one.items():
            if name in zero and zero[name].is_qubit == place.is_qubit:
                places[name] = _LOST if zero[name] == _LOST else place
        self._move([(zero[name], place) for name, place in places.items() if place != _LOST])
        self.out.mark(end)

    def _loop(self, loop: syntax.While, places: _Places) -> None:
        start, end = self.out.mark(JumpLabel()), JumpLabel()
        self.out.emit("LOAD", places[loop.name].address)
        self.out.jump_if_zero(end)
        self._repeats, self._may_reuse = self._repeats + 1, True
        self._spend(len(places) // 16)
        after = self.block(loop.body, places.copy())
        self._repeats -= 1
        self._at(loop.name)
        kept = [(name, place) for name, place in places.items() if place != _LOST]
        self._move([(_place_of(name, after), place) for name, place in kept])
        self.out.jump(start)
        self.out.mark(end)

    def _call(self, call: syntax.ProcedureCall, places: _Places) -> None:
        arguments = [_place_of(name, places) for name in call.arguments]
        for name, argument in zip(call.arguments, arguments, strict=True):
            if argument.is_qubit:
                del places[name]
        self._spend(len(places) // 16)
        if call.procedure in self._recursions:
            results = self._call_again(call, arguments, places)
        else:
            below = len(self._callers)
            self._callers += [place for place in places.values() if place != _LOST]
            results = self._inline(call, self._with_bits_copied(arguments))
            del self._callers[below:]
        places.update(zip(call.results, results, strict=True))

    def _with_bits_copied(self, originals: Sequence[_Storage]) -> list[_Storage]:
        copies = [place if place.is_qubit else self._new_cell() for place in originals]
        self._move(list(zip(originals, copies, strict=True)))
        return copies

    def _inline(self, call: syntax.ProcedureCall, inputs: list[_Storage]) -> list[_Storage]:
        procedure = call.procedure

        def body() -> list[_Storage]:
            names = (name for name, _ in procedure.inputs)
            end = self.block(procedure.body, dict(zip(names, inputs, strict=True)))
            self._at(call.name)
            return [_place_of(name, end) for name, _ in procedure.outputs]

        if not procedure.is_recursive:
            return body()
        outputs: list[_Storage] = []
        spare = [place for place in reversed(inputs) if place.is_qubit]
        for _, is_qubit in procedure.outputs:
            if not is_qubit:
                outputs.append(self._new_cell())
            else:
                outputs.append(spare.pop() if spare else self._free_qubit(outputs))
        self.out.emit("LOADL", 0)
        recursion = _Recursion(inputs, outputs, len(self._callers), self.out.mark(JumpLabel()))
        self._recursions[procedure] = recursion
        self._repeats, self._may_reuse = self._repeats + 1, True
        self._move(list(zip(body(), outputs, strict=True)))
        self._repeats -= 1
        del self._recursions[procedure]
        return_number = self.out.new_cell()
        self.out.emit("SAVE", return_number)
        for number, label in enumerate(recursion.returns, 1):
            self.out.jump_if_equal(return_number, number, label)
        return self._with_bits_copied(outputs)

    def _call_again(
        self, call: syntax.ProcedureCall, arguments: list[_Storage], places: _Places
    ) -> list[_Storage]:
        recursion = self._recursions[call.procedure]
        between = self._callers[recursion.callers_below :]
        if any(place.is_qubit for place in between):
            raise refusal(call.name, f"a caller's qbit {_KEPT}")
        places.update({name: _LOST for name, place in places.items() if place.is_qubit})
        cells = [place.address for place in (*between, *places.values()) if not place.is_qubit]
        for cell in cells:
            self.out.emit("LOAD", cell)
        recursion.returns.append(JumpLabel())
        self.out.emit("LOADL", len(recursion.returns))
        self._move(list(zip(arguments, recursion.inputs, strict=True)))
        self.out.jump(recursion.entry)
        self.out.mark(recursion.returns[-1])
        for cell in reversed(cells):
            self.out.emit("SAVE", cell)
        return self._with_bits_copied(recursion.outputs)

    def _move(self, moves: Sequence[tuple[_Storage, _Storage]]) -> None:
        """Moves every value from its first place to its second, all at once."""
        moves = [(old, new) for old, new in moves if old != new]
        bits = [(old.address, new.address) for old, new in moves if not old.is_qubit]
        for cell, _ in bits:
            self.out.emit("LOAD", cell)
        for _, cell in reversed(bits):
            self.out.emit("SAVE", cell)
        bound_for = {old.address: new.address for old, new in moves if old.is_qubit}
        while bound_for:
            here, there = bound_for.popitem()
            if here != there:
                for target, control in ((here, there), (there, here), (here, there)):
                    self.out.cnot(target, control)
                if there in bound_for:
                    bound_for[here] = bound_for.pop(there)


def _place_of(name: Token, places: _Places) -> _Storage:
    if places[name] == _LOST:
        raise refusal(name, f"qbit {name} {_KEPT}")
    return places[name]

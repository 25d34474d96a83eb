"""Checks scopes and types, and that no qubit is ever copied or used after it is given away."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from lark import Token

from registry.formats.lark_parser import refusal
from registry.formats.qpl import syntax

_KIND = {True: "qbit", False: "bit"}
_GIVEN_TWICE = "qbit {name} is given twice, which would copy it (no cloning)"


@dataclass
class _Context:
    """Whether each variable is a qubit, and for names that are no more, what became of them."""

    live: dict[str, bool] = field(default_factory=dict)
    gone: dict[str, str] = field(default_factory=dict)

    def live_after(self, block: syntax.Block) -> dict[str, bool]:
        """Checks a block that may not run, and so leaves `live` as it is."""
        return _block(block, _Context(self.live.copy(), self.gone)).live

    def is_qubit(self, name: Token) -> bool:
        if name not in self.live:
            fate = self.gone.get(name, "is not declared")
            raise refusal(name, f"{name} {fate}")
        return self.live[name]

    def expect(self, name: Token, qubit: bool, user: str) -> None:
        if self.is_qubit(name) != qubit:
            wanted, found = _KIND[qubit], _KIND[not qubit]
            raise refusal(name, f"{user} needs a {wanted}, but {name} is a {found}")

    def declare(self, name: Token, qubit: bool) -> None:
        if self.live.get(name):
            raise refusal(name, f"there is already a qbit {name}; discard it first")
        self.live[name] = qubit

    def remove(self, name: str, fate: str) -> None:
        self.live.pop(name, None)
        self.gone[name] = fate


def check(program: syntax.Block) -> None:
    _block(program, _Context())


def _block(block: syntax.Block, context: _Context) -> _Context:
    for statement in block:
        _statement(statement, context)
    return context


def _statement(statement: syntax.QplStatement, context: _Context) -> None:
    name = statement.name
    match statement:
        case syntax.New():
            context.declare(name, statement.is_qubit)
        case syntax.Discard():
            context.is_qubit(name)
            context.remove(name, f"was discarded on line {name.line}")
        case syntax.Assign():
            if isinstance(statement.value, Token) and context.is_qubit(statement.value):
                message = f"qbit {statement.value} cannot be copied (no cloning); measure it"
                raise refusal(statement.value, message)
            context.expect(name, False, "an assignment")
        case syntax.Transform():
            for qubit in statement.qubits:
                context.expect(qubit, True, "*=")
            _refuse_repeats(statement.qubits, _GIVEN_TWICE)
        case syntax.Choice():
            _choice(statement, context)
        case syntax.While():
            _loop(statement, context)
        case syntax.Procedure():
            _procedure(statement)
        case syntax.ProcedureCall():
            _call(statement, context)


def _choice(choice: syntax.Choice, context: _Context) -> None:
    keyword, line = "measure" if choice.measures else "if", choice.name.line
    context.expect(choice.name, choice.measures, keyword)
    one, zero = context.live_after(choice.if_one), context.live_after(choice.if_zero)
    before, context.live = context.live, dict(one.items() & zero.items())
    for name in sorted({name for name, _ in one.items() ^ zero.items()}):
        if before.get(name):
            message = f"qbit {name} is left by only one branch of this {keyword}"
            raise refusal(choice.name, f"{message}; keep it in both, or discard it in both")
        context.remove(name, f"is not left alike by both branches of the {keyword} on line {line}")


def _loop(loop: syntax.While, context: _Context) -> None:
    context.expect(loop.name, False, "while")
    after = context.live_after(loop.body)
    for name, qubit in context.live.items():
        if after.get(name) != qubit:
            message = f"the loop's body loses {_KIND[qubit]} {name}, which the next round needs"
            raise refusal(loop.name, message)
    for name in after.keys() - context.live.keys():
        context.remove(name, f"exists only inside the loop on line {loop.name.line}")


def _procedure(procedure: syntax.Procedure) -> None:
    for signature in (procedure.inputs, procedure.outputs):
        _refuse_repeats((name for name, _ in signature), "{name} is listed twice")
    context = _block(procedure.body, _Context(dict(procedure.inputs)))
    for name, qubit in procedure.outputs:
        context.expect(name, qubit, f"the result of {procedure.name}")


def _call(call: syntax.ProcedureCall, context: _Context) -> None:
    inputs, outputs = call.procedure.inputs, call.procedure.outputs
    if len(call.arguments) != len(inputs):
        message = f"{call.name} takes {len(inputs)} argument(s), not {len(call.arguments)}"
        raise refusal(call.name, message)
    if len(call.results) != len(outputs):
        message = f"{call.name} gives {len(outputs)} result(s), not {len(call.results)}"
        raise refusal(call.name, message)
    for argument, (parameter, qubit) in zip(call.arguments, inputs, strict=True):
        context.expect(argument, qubit, f"{parameter} of {call.name}")
    passed = [argument for argument in call.arguments if context.live[argument]]
    _refuse_repeats(passed, _GIVEN_TWICE)
    for argument in passed:
        fate = f"was passed to {call.name} on line {call.name.line}, and no copy stays (no cloning)"
        context.remove(argument, fate)
    _refuse_repeats(call.results, "{name} names two results")
    for result, (_, qubit) in zip(call.results, outputs, strict=True):
        context.declare(result, qubit)


def _refuse_repeats(names: Iterable[Token], message: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise refusal(name, message.format(name=name))
        seen.add(name)

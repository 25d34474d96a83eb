"""The grammar of QPL, and its statements as dataclasses."""

from collections import ChainMap
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from lark import Lark, Token

from registry.builder.faults import located
from registry.errors import Problem
from registry.formats.lark_parser import Node, parse, position, refusal
from registry.formats.qpl.gates import literal_matrix, named_matrix
from registry.model.matrices import Matrix
from registry.model.symbolic import evaluate

_GRAMMAR = r"""
start: sequence
sequence: (definition | term? ";")* term?
definition: "proc" NAME ":" context ("->" | "→") context "{" sequence "}" "in"
context: (typed ("," typed)*)? | "(" (typed ("," typed)*)? ")"
typed: NAME ":" (BIT | QBIT)

?term: "new" (BIT | QBIT) NAME [":=" NUMBER]           -> new
     | "discard" NAME                                  -> discard
     | NAME ":=" (NUMBER | NAME)                       -> assign
     | names "*=" gate                                 -> transform
     | SKIP                                            -> skip
     | "if" NAME "then" sequence "else" body           -> if
     | "measure" NAME "then" sequence "else" body      -> measure
     | "while" NAME "do" body                          -> while
     | [results "="] NAME "(" [names] ")"              -> call
     | "{" sequence "}"                                -> group
     | "(" sequence ")"                                -> group
body: definition* term
names: NAME ("," NAME)*
results: NAME ("," NAME)*

gate: NAME ("(" value ("," value)* ")")?               -> named
    | "[" row ("," row)* "]"                           -> literal
row: "[" value ("," value)* "]"
!value: (NAME | NUMBER | SIGN | "(" value ")")+

BIT: "bit"
QBIT: "qbit"
SKIP: "skip"
NAME: /[^\W\d]\w*(-[A-Z]\w*)*'*/
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?/
SIGN: /[+^]|-(?!>)|\*(?!=)|\/(?![*\/])/
%ignore /\s+|(\/\/|#)[^\n]*/
%ignore /\/\*.*?\*\//s
"""
_NESTING_RULES = frozenset({"definition", "group", "if", "measure", "while", "value"})


@dataclass(frozen=True)
class New:
    name: Token
    is_qubit: bool
    value: int


@dataclass(frozen=True)
class Discard:
    name: Token


@dataclass(frozen=True)
class Assign:
    name: Token
    value: int | Token


@dataclass(frozen=True, eq=False)
class Transform:
    name: Token
    qubits: list[Token]
    matrix: Matrix


@dataclass(frozen=True)
class Choice:
    """An `if` on a bit, or a `measure` of a qubit."""

    name: Token
    measures: bool
    if_one: "Block"
    if_zero: "Block"


@dataclass(frozen=True)
class While:
    name: Token
    body: "Block"


@dataclass(eq=False)
class Procedure:
    """A `proc` definition. Each input and output comes with whether it is a qubit."""

    name: Token
    inputs: list[tuple[Token, bool]]
    outputs: list[tuple[Token, bool]]
    body: "Block" = field(default_factory=list)
    is_recursive: bool = False


@dataclass(frozen=True)
class ProcedureCall:
    name: Token
    procedure: Procedure
    arguments: list[Token]
    results: list[Token]


QplStatement = New | Discard | Assign | Transform | Choice | While | Procedure | ProcedureCall
Block = list[QplStatement]


def parse_program(text: str, warnings: list[Problem]) -> Block:
    return _StatementBuilder(warnings).block(parse(_parser(), text, _NESTING_RULES).children)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic")


class _StatementBuilder:
    """Turns the parse tree into statements, resolving the names of procedures and gates."""

    def __init__(self, warnings: list[Problem]) -> None:
        self._warnings = warnings
        self._being_defined: list[Procedure] = []
        self._visible: ChainMap[str, Procedure] = ChainMap()

    def block(self, nodes: list[Any]) -> Block:
        block: Block = []
        self._visible = self._visible.new_child()
        for node in nodes:
            if node.data in ("sequence", "group"):
                block += self.block(node.children)
            elif node.data == "definition":
                block.append(self._procedure(node.children))
            elif node.data != "skip":
                block.append(self._statement(node.data, node.children))
        self._visible = self._visible.parents
        return block

    def _procedure(self, parts: list[Any]) -> Procedure:
        name, *contexts, body = parts
        inputs, outputs = (
            [(typed.children[0], typed.children[1] == "qbit") for typed in context.children]
            for context in contexts
        )
        procedure = self._visible[name] = Procedure(name, inputs, outputs)
        self._being_defined.append(procedure)
        procedure.body = self.block([body])
        return self._being_defined.pop()

    def _statement(self, kind: str, parts: list[Any]) -> QplStatement:
        first = parts[0]
        if kind == "new":
            return New(parts[1], first == "qbit", _bit(parts[2]) if parts[2] else 0)
        if kind == "discard":
            return Discard(first)
        if kind == "assign":
            return Assign(first, parts[1] if parts[1].type == "NAME" else _bit(parts[1]))
        if kind == "transform":
            qubits = first.children
            return Transform(qubits[0], qubits, self._matrix(parts[1], len(qubits)))
        if kind == "call":
            name = parts[1]
            if name not in self._visible:
                raise refusal(name, f"there is no procedure {name} here")
            procedure = self._visible[name]
            procedure.is_recursive |= procedure in self._being_defined
            arguments = parts[2].children if parts[2] else []
            return ProcedureCall(name, procedure, arguments, first.children if first else [])
        bodies = [self.block(body.children) for body in parts[1:]]
        if kind == "while":
            return While(first, bodies[0])
        return Choice(first, kind == "measure", bodies[0], bodies[1])

    def _matrix(self, gate: Node, qubits: int) -> Matrix:
        parts: list[Any] = gate.children
        with located(*position(gate)):
            if gate.data == "named":
                return named_matrix(parts[0], [self._value(part) for part in parts[1:]], qubits)
            rows = [list(map(self._value, row.children)) for row in parts]
            matrix, rounded = literal_matrix(rows, qubits)
        if rounded:
            self._warnings.append(Problem(rounded, *position(gate)))
        return matrix

    def _value(self, value: Node) -> complex:
        return evaluate(" ".join(value.scan_values(bool)))


def _bit(token: Token) -> int:
    if token not in ("0", "1"):
        raise refusal(token, f"the value must be 0 or 1, not {token[:40]}")
    return int(token)

"""A QCL file and those that it includes, as one list of statements and a table of routines."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from lark import Token, Tree

from registry.builder.faults import placed
from registry.errors import Problem, Refused, RegistryError
from registry.formats.lark_parser import position
from registry.formats.qcl.default_library import PRIMITIVES
from registry.formats.qcl.grammar import parse_program
from registry.formats.qcl.values import REGISTERS
from registry.formats.source import Source

# The options under which a second definition of a name is passed over.
LIBRARY_OPTIONS = ("library", "allow-redefines")


@dataclass(frozen=True, eq=False, slots=True)
class QclStatement:
    """A rule of the grammar with its parts, among which a block is a statement too.

    `main_line` is its line in the main file, or that of the `include` which led to it.
    """

    kind: str
    parts: tuple[Any, ...]
    file: str = ""
    line: int = 1
    column: int = 1
    main_line: int = 1

    def walk(self) -> Iterator["QclStatement"]:
        """It and every statement inside it."""
        pending = [self]
        while pending:
            yield (statement := pending.pop())
            pending += [part for part in statement.parts if isinstance(part, QclStatement)]

    def fault(self, error: RegistryError, token: Token | None = None) -> RegistryError:
        """The error here, or at one of the statement's tokens, unless it has a place already."""
        line, column = position(token) if token else (self.line, self.column)
        return placed(error, line, column).within(self.file)

    def remark(self, message: str) -> Problem:
        return Problem(message, self.line, file=self.file)


class QclRoutine(NamedTuple):
    """A function, procedure or operator. `order` is how many routines were defined before it."""

    name: str
    kind: str
    names: tuple[str, ...]
    types: tuple[str, ...]
    # The type that a function returns.
    result: str
    body: QclStatement
    definition: QclStatement
    order: int


def option_of(token: str) -> tuple[str, str]:
    """The name and the value in `set NAME VALUE;`."""
    _, name, *words = token.removesuffix(";").split()
    return name, " ".join(words).strip('"')


def is_on(name: str, value: str) -> bool:
    if not value or value[0] not in "1yYtT0nNfF":
        raise Refused(f"the option {name} takes 1 or 0")
    return value[0] in "1yYtT"


def type_name(base: str, tensor: str | None) -> str:
    return f"{base} {tensor}" if tensor else str(base)


class QclProgram:
    """The statements to run, in `main`. A routine can be called once its definition has run."""

    def __init__(self, source: Source) -> None:
        self.file = source.name
        self.routines: dict[str, QclRoutine] = {}
        self.warnings: list[Problem] = []
        # The characters in all its files.
        self.length = 0
        self._statements: list[QclStatement] = []
        self._files = {source.included_name(PurePosixPath(source.name).name)}
        self._globals: set[str] = set()
        self._skips_redefinitions = False
        self._read(source, 0)
        self.main = QclStatement("block", tuple(self._statements), source.name)

    @cached_property
    def entry(self) -> QclRoutine | None:
        """The file's last procedure without parameters, which its author would call by hand."""
        found = [each for each in self.own_routines("procedure") if not each.names]
        return found[-1] if found else None

    def own_routines(self, kind: str) -> list[QclRoutine]:
        """Those of the main file."""
        routines = self.routines.values()
        return [r for r in routines if r.kind == kind and r.definition.file == self.file]

    def outermost(self) -> set[str]:
        """The names of its own procedures and operators that no other routine calls."""
        called = {
            statement.parts[1].value
            for routine in self.routines.values()
            for statement in routine.body.walk()
            if statement.kind == "call" and statement.parts[1] != routine.name
        }
        own = (*self.own_routines("procedure"), *self.own_routines("operator"))
        return {routine.name for routine in own} - called

    def declares_register(self, routine: QclRoutine) -> bool:
        """Whether it does, or any routine that it calls."""
        pending, seen = [routine], {routine.name}
        while pending:
            for statement in pending.pop().body.walk():
                if statement.kind == "declare" and statement.parts[0] in REGISTERS:
                    return True
                name = statement.parts[1].value if statement.kind == "call" else ""
                if name in self.routines and name not in seen:
                    seen.add(name)
                    pending.append(self.routines[name])
        return False

    def _read(self, source: Source, main_line: int) -> None:
        try:
            self.length += len(source.text)
            tree = parse_program(source.text)
        except RegistryError as error:
            raise error.within(source.name) from None
        for node in tree.children:
            statement = _statement(node, source.name, main_line)
            try:
                if statement.kind == "include":
                    self._include(source, statement)
                else:
                    self._add(statement)
            except RegistryError as error:
                raise statement.fault(error) from None

    def _include(self, source: Source, statement: QclStatement) -> None:
        token = statement.parts[-1]
        name = token.removeprefix("<<").strip().strip('"')
        name = f"{name.removesuffix('.qcl')}.qcl"
        if name == "default.qcl" or source.included_name(name) in self._files:
            return
        self._files.add(source.included_name(name))
        try:
            included = source.include(name)
        except RegistryError as error:
            raise Refused(error.detail) from None
        self._read(included, statement.main_line)
        self.warnings += [warning.within(included.name) for warning in included.warnings]

    def _add(self, statement: QclStatement) -> None:
        kind, parts = statement.kind, statement.parts
        if kind == "extern":
            if parts[1] not in PRIMITIVES:
                raise Refused(f"the extern routine {parts[1][:40]} is not one of QCL's own")
        elif kind in ("routine", "function"):
            self._define(statement)
        elif kind == "option" and (option := option_of(parts[0]))[0] in LIBRARY_OPTIONS:
            self._skips_redefinitions = is_on(*option)
        elif kind in ("declare", "constant"):
            name = parts[2 if kind == "declare" else 0].value
            if not (self._skips_redefinitions and name in self._globals):
                self._statements.append(statement)
            self._globals.add(name)
        else:
            self._statements.append(statement)

    def _define(self, statement: QclStatement) -> None:
        first, *_, token, parameters, body = statement.parts
        name = token.value
        if name in self.routines:
            if self._skips_redefinitions:
                return
            raise Refused(f"{name} is already defined")
        listed = [parameter.children for parameter in parameters.children]
        names = tuple(part.value for _, _, part in listed)
        types = tuple(type_name(base, tensor) for base, tensor, _ in listed)
        kind, result = "procedure" if first == "procedure" else "operator", ""
        if statement.kind == "function":
            kind, result = "function", type_name(first, statement.parts[1])
        order = len(self.routines)
        self.routines[name] = QclRoutine(name, kind, names, types, result, body, statement, order)
        self._statements.append(statement)


def _statement(node: Any, file: str, main_line: int) -> QclStatement:
    parts = tuple(
        _statement(part, file, main_line)
        if isinstance(part, Tree) and "block" in (node.data, part.data)
        else part
        for part in node.children
    )
    first = next((part for part in node.children if part is not None), None)
    line, column = position(first if isinstance(first, Token) else node)
    return QclStatement(str(node.data), parts, file, line, column, main_line or line)

"""Splits a file into its circuits, each with its directives and the text of its gates."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from registry.builder.faults import Faults, shown
from registry.errors import Refused

Dialect = Literal["qc", "tfc", "real"]

_REPEATABLE = frozenset((".inputbus", ".outputbus", ".state"))
_KEYWORDS = frozenset(("begin", "end"))


class Directive(NamedTuple):
    """What follows a word such as `.v`."""

    line: int
    text: str


@dataclass(eq=False)
class GateBlock:
    """The main circuit, or a named one. Each row is a line number and a gate or a `#` comment."""

    name: str = ""
    line: int = 0
    parameters: list[str] = field(default_factory=list)
    directives: dict[str, Directive] = field(default_factory=dict)
    rows: list[tuple[int, str]] = field(default_factory=list)
    # Those that stand outside its gates.
    comments: list[str] = field(default_factory=list)
    is_define: bool = False


def words(text: str) -> list[str]:
    return text.replace(",", " ").split()


class BlockParser:
    """Gives `main`, which has the file's header, and the `named` circuits."""

    def __init__(self, dialect: Dialect, faults: Faults) -> None:
        self.main = GateBlock()
        self.named: dict[str, GateBlock] = {}
        self._dialect, self._faults = dialect, faults
        self._begin, self._end = (".begin", ".end") if dialect == "real" else ("BEGIN", "END")
        # The circuits whose headers are being read, and the one whose gates are.
        self._headed = [self.main]
        self._open: GateBlock | None = None

    def parse(self, text: str) -> None:
        for line, row in enumerate(text.split("\n"), 1):
            code, _, comment = row.partition("#")
            if comment := comment.lstrip("#").strip():
                if self._open is None:
                    self._headed[-1].comments.append(comment)
                else:
                    self._open.rows.append((line, f"#{comment}"))
            for statement in code.split(";") if self._dialect == "qc" else (code,):
                if statement := statement.strip():
                    try:
                        self._statement(statement, line)
                    except Refused as error:
                        self._faults.add(error, line)
        self._finish(text.rstrip().count("\n") + 1)

    def _statement(self, text: str, line: int) -> None:
        word = text.split(None, 1)[0].lower()
        if self._open is not None and word[0] != "." and word not in _KEYWORDS:
            self._open.rows.append((line, text))
            return
        rest = text[len(word) :].strip()
        if word.removeprefix(".") == "begin":
            self._start(rest, line)
        elif word.removeprefix(".") == "end" or word == ".enddefine":
            self._stop(word, rest)
        elif word[0] != ".":
            where = f"after {self._end}" if self.main.line else f"before {self._begin}"
            raise Refused(f"{shown(text)} is no directive, and stands {where}")
        elif self._open is not None and not self._open.is_define:
            raise Refused(f"{shown(word)} must come before {self._begin}")
        elif word in (".module", ".define") and self._dialect == "real" and self._open is None:
            self._declare(word, rest.split(), line)
        else:
            self._directive(self._open or self._headed[-1], word, Directive(line, rest))

    def _directive(self, block: GateBlock, word: str, directive: Directive) -> None:
        first = block.directives.setdefault(word, directive)
        if first is not directive and word not in _REPEATABLE:
            raise Refused(f"{shown(word)} was already given on line {first.line}")

    def _declare(self, word: str, operands: list[str], line: int) -> None:
        if not operands:
            raise Refused(f"{word} needs a name")
        name, *rest = operands
        block = GateBlock(name, line, is_define=word == ".define")
        if block.is_define:
            # A count of its lines may come before their names.
            block.parameters = rest[1:] if rest[:1] == [str(len(rest) - 1)] else rest
            self._open = block
        elif rest:
            raise Refused(
                f"module {shown(name)} is in the file {shown(rest[0])}; put its text here instead"
            )
        else:
            self._headed.append(block)
        self._name(block)

    def _name(self, block: GateBlock) -> None:
        first = self.named.setdefault(block.name, block)
        if first is not block:
            raise Refused(f"{shown(block.name)} was already defined on line {first.line}")

    def _start(self, rest: str, line: int) -> None:
        if self._open is not None:
            if self._open.is_define:
                return
            raise Refused(f"the circuit that starts on line {self._open.line} has no {self._end}")
        name, *parameters = words(rest.replace("(", " ").replace(")", " ")) or [""]
        if self._dialect == "qc" and name and (name, parameters) != ("main", []):
            self._open = GateBlock(name, line, parameters)
            self._name(self._open)
            return
        self._open = block = self._headed[-1]
        if block is self.main and block.line:
            raise Refused(f"there is already a main circuit, on line {block.line}")
        block.line = block.line or line
        if name and self._dialect != "qc":
            raise Refused(f"{self._begin} takes no name in a .{self._dialect} file")

    def _stop(self, word: str, name: str) -> None:
        block = self._open
        if block is None or (word == ".enddefine" and not block.is_define):
            raise Refused(f"{word} has nothing to end")
        if block.is_define and word != ".enddefine":
            return
        self._open = None
        if block is self._headed[-1] and block is not self.main:
            self._headed.pop()
        if name and name != (block.name or "main"):
            raise Refused(f"{shown(name)} is not the name of the circuit that ends here")

    def _finish(self, last: int) -> None:
        if self._open is not None:
            end = ".enddefine" if self._open.is_define else self._end
            self._faults.add(Refused(f"the file ends before {end}; is it cut short?"), last)
        elif not self.main.line:
            only = next(iter(self.named.values()), None)
            if self._dialect == "qc" and only and len(self.named) == 1 and not only.parameters:
                self.main.line, self.main.rows, self.named = only.line, only.rows, {}
            else:
                self._faults.add(Refused(f"the file has no {self._begin} for a main circuit"), last)

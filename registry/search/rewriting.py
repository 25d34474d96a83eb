"""Turns a query in either language into the XQuery that Saxon runs, and its errors back."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from registry.errors import Refused
from registry.formats.qisxml.escaping import escape
from registry.search.lexing import Token, refusal, text_at
from registry.search.queries import FUNCTIONS, INDIRECT, Query, local_name
from registry.settings import Setting

RESULTS = Setting("QISREG_MAX_QUERY_RESULTS", 100_000, "Results of a query that Saxon evaluates")

_INDIRECT_CALL = re.compile(rf"(?:{'|'.join(INDIRECT)})(?=\s*[(#])")
_COMPLAINT = re.compile(
    r"^ *(?:Static error|Type error|Error|Syntax error)\b(.*?)\n  (\S+)  ", re.M | re.S
)
_PLACE = re.compile(r"line (\d+) (?:at )?column (\d+)")
_FOUND = re.compile(r"(?:found|[Uu]nexpected token) (?:name )?(\S+)")
_UNKNOWN_FUNCTION = re.compile(r"function named (?:Q\{[^}]*\})?([^(\s]+)")
_LONGEST_MESSAGE = 2000


@cache
def registry_functions() -> str:
    """Names are spelt out in full, since a query may bind any prefix to something else."""
    text = files(__package__).joinpath("functions.xq").read_text()
    return " ".join(text.replace("reg:", f"Q{{{FUNCTIONS}}}").split())


def scope_variable(number: int) -> str:
    """Each root has its own, so that each can be narrowed to its own candidates."""
    return f"{{{FUNCTIONS}}}scope{number}"


def functions_called(query: Query) -> set[str]:
    """The local names of all calls that may be to the registry's functions."""
    names = {local_name(token) for _, token in query.calls()}
    return names & {"urn", "release", "verdict", "origin", "yanked", "metrics", "metric"}


@dataclass(frozen=True, slots=True)
class _Edit:
    start: int
    end: int
    text: str


class Rewritten:
    """`text` evaluates to an array, whose one member is the query's results."""

    def __init__(self, query: Query) -> None:
        self._query = query
        self._edits = sorted(_edits(query), key=lambda edit: (edit.start, edit.end))
        pieces, position = [], 0
        for edit in self._edits:
            pieces += query.text[position : edit.start], edit.text
            position = edit.end
        self.text = "".join(pieces)

    def refusal(self, report: str) -> Refused:
        """Saxon's report of an error, at its place in the query as it was written."""
        complaints = list(_COMPLAINT.finditer(report))
        if not complaints:
            return Refused(_tidied(report))
        first = complaints[0]
        rest = report[first.end() :]
        message = _tidied(re.split(r"\n(?!  \S)", rest)[0])
        offset = self._offset(first[1], first[2], message)
        if first[2] == "XPDY0002":
            message += "; start a path with / or collection()"
        if first[2] == "XPST0003" and offset == len(self._query.text.rstrip()):
            message = "the query ends too soon"
        message = f"{message} ({first[2]})"
        return Refused(message) if offset is None else refusal(self._query.text, offset, message)

    def _offset(self, heading: str, code: str, message: str) -> int | None:
        tokens = self._query.tokens
        if unknown := _UNKNOWN_FUNCTION.search(message):
            called = (token for _, token in self._query.calls())
            return next((t.start for t in called if local_name(t) == unknown[1]), None)
        place = _PLACE.findall(heading)
        if not place:
            return 0 if code == "XPST0003" else None
        line, column = map(int, place[-1])
        lines = self.text.split("\n")
        offset = self._original(sum(len(text) + 1 for text in lines[: line - 1]) + column - 1)
        return _spot(tokens, offset, code, message)

    def _original(self, offset: int) -> int:
        for edit in self._edits:
            if offset < edit.start + len(edit.text):
                return min(offset, edit.start)
            offset -= len(edit.text) - (edit.end - edit.start)
        return len(self._query.text)


def _spot(tokens: list[Token], offset: int, code: str, message: str) -> int:
    return offset


def _tidied(message: str) -> str:
    return " ".join(message[:_LONGEST_MESSAGE].split())


def _edits(query: Query) -> Iterator[_Edit]:
    tokens = query.tokens
    body = tokens[query.body].start
    yield _Edit(body, body, f"{_declarations(query)}\n[subsequence((\n")
    for number, root in enumerate(query.roots):
        start = tokens[root.first].start
        end = tokens[root.stop - 1].end if root.stop > root.first else start
        yield _Edit(start, end, f" $Q{scope_variable(number)} ")
    if not query.xquery:
        for token in tokens:
            if token.kind == "string":
                places = (token.start + mark.start() for mark in re.finditer("&", token.text))
                yield from (_Edit(place, place + 1, escape("&")) for place in places)
    # Whatever the lexer made of the text, no call of these is left in it. A query's own function
    # of such a name is renamed throughout, and in a string a reference spells the same letter.
    names = {token.end for _, token in query.calls()}
    for match in _INDIRECT_CALL.finditer(query.text):
        last = match[0][-1]
        spelt = f"{last}_" if match.end() in names else f"&#{ord(last)};"
        yield _Edit(match.end() - 1, match.end(), spelt)
    yield _Edit(len(query.text), len(query.text), f"\n), 1, {RESULTS.value + 1})]")


def _declarations(query: Query) -> str:
    declared = {
        next((token.text for token in declaration if token.kind == "variable"), "")
        for declaration in query.declarations
        if "variable" in (text_at(declaration, n) for n in range(4))
    }
    names = [f"$Q{scope_variable(n)} as document-node()*" for n in range(len(query.roots))]
    names += [f"${name}" for name in query.variables if f"${name}" not in declared]
    externals = "".join(f"declare variable {name} external;" for name in names)
    return externals + (registry_functions() if functions_called(query) else "")

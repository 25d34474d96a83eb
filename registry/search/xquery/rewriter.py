"""The rewriter, which turns a query in either language into the XQuery that Saxon runs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from registry.escaping import escape
from registry.model.metadata import KEYS
from registry.search.xquery.lexer import text_at
from registry.search.xquery.query import FUNCTIONS, INDIRECT_FUNCTIONS, Query, local_name
from registry.settings import Setting

RESULTS = Setting("QISREG_MAX_QUERY_RESULTS", 100_000, "Results of a query that Saxon evaluates")

_AFTER_SETTINGS = ("variable", "function", "%", "context", "option")
_INDIRECT_CALL = re.compile(rf"(?:{'|'.join(INDIRECT_FUNCTIONS)})(?=\s*[(#])")


@cache
def registry_functions() -> str:
    """The `reg:` functions' declarations, with full names since a query may rebind any prefix."""
    text = files(__package__).joinpath("functions.xq").read_text()
    text = text.replace("METADATA_KEYS", ", ".join(KEYS))
    return " ".join(text.replace("reg:", f"Q{{{FUNCTIONS}}}").split())


def scope_variable(number: int) -> str:
    """The variable for one root. Each has its own, so that each is narrowed separately."""
    return f"{{{FUNCTIONS}}}scope{number}"


def functions_called(query: Query) -> set[str]:
    """The local names of all calls that may be to the registry's functions."""
    names = {local_name(token) for _, token in query.calls()}
    facts = {"verdict", "assurance", "origin", "yanked", "metrics", "metric"}
    return names & {"urn", "release", "meta", *facts}


@dataclass(frozen=True, slots=True)
class _Edit:
    start: int
    end: int
    text: str


class RewrittenQuery:
    """The XQuery for Saxon. Its `text` gives an array whose one member is the query's results."""

    def __init__(self, query: Query) -> None:
        self._edits = sorted(_edits(query), key=lambda edit: (edit.start, edit.end))
        pieces: list[str] = []
        position = 0
        for edit in self._edits:
            pieces += query.text[position : edit.start], edit.text
            position = edit.end
        self.text = "".join(pieces)

    def original_offset(self, line: int, column: int) -> tuple[int, bool]:
        """The offset in the query of a place in `text`, and whether the rewriter added it."""
        *above, last = self.text.split("\n")[: max(line, 1)]
        # Saxon counts UTF-16 units, and the line break before them, from 1.
        before = last.encode("utf-16-le")[: 2 * max(column - 2, 0)].decode("utf-16-le", "ignore")
        offset = sum(len(text) + 1 for text in above) + len(before)
        for edit in self._edits[:-1]:
            if offset <= edit.start + len(edit.text):
                return min(offset, edit.start), offset > edit.start
            offset -= len(edit.text) - (edit.end - edit.start)
        return offset, offset > self._edits[-1].start


def _edits(query: Query) -> Iterator[_Edit]:
    tokens = query.tokens
    body = tokens[query.body].start
    # Saxon counts columns differently on the first line.
    yield _Edit(0, 0, "\n")
    # Our declarations go after the prolog's settings, and before any that may use them.
    later = (d[0].start for d in query.declarations if text_at(d, 1) in _AFTER_SETTINGS)
    insert_at = next(later, body)
    yield _Edit(insert_at, insert_at, _declarations(query))
    yield _Edit(body, body, "\n[subsequence((\n")
    for number, root in enumerate(query.roots):
        start = tokens[root.first].start
        end = tokens[root.stop - 1].end if root.stop > root.first else start
        if (stop := query.end_of_steps(root)) == root.stop:
            yield _Edit(start, end, f" $Q{scope_variable(number)} ")
        else:
            # The scope is in document order, which Saxon cannot know. With `/` it would gather
            # and sort every node that the path selects.
            yield _Edit(start, end, f" ($Q{scope_variable(number)} ! .")
            yield _Edit(tokens[stop - 1].end, tokens[stop - 1].end, ")")
    if not query.xquery:
        for token in tokens:
            if token.kind == "string":
                places = (token.start + mark.start() for mark in re.finditer("&", token.text))
                yield from (_Edit(place, place + 1, escape("&")) for place in places)
    # No call of an indirect function may survive, even if the lexer misread the text. So such a
    # name gains a `_` in code, and elsewhere its last letter becomes a character reference.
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

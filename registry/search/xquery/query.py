"""A query as it was asked: its tokens, its variables, and the places where it names the scope."""

import json
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from registry.errors import Refused
from registry.formats.qisxml.namespaces import CANONICAL, EXTENSION, EXTENSION_2, MODULES
from registry.formats.source import NOT_IN_XML, refusal_at
from registry.model.metadata import KEYS
from registry.model.names import is_name
from registry.search.xquery.lexer import QueryToken, closing, text_at, tokenise
from registry.settings import Setting

LENGTH = Setting("QISREG_MAX_QUERY_LENGTH", 65_536, "Characters of one query and its variables")
ROOTS = Setting("QISREG_MAX_QUERY_PATHS", 256, "Paths of one query that start from the scope")

FUNCTIONS = "urn:qisreg:functions:1"
_STANDARD = "http://www.w3.org/2005/xpath-functions"
NAMESPACES = {
    **dict.fromkeys(["", "qis", *MODULES], CANONICAL),
    **{prefix: f"{_STANDARD}/{prefix}" for prefix in ("map", "array", "math")},
    "x": EXTENSION,
    "x2": EXTENSION_2,
    "reg": FUNCTIONS,
}
# Functions that could reach another function, or a configuration, that the query does not name.
INDIRECT_FUNCTIONS = ("transform", "function-lookup", "load-xquery-module")
_FORBIDDEN_FUNCTIONS = (
    *INDIRECT_FUNCTIONS, "doc", "doc-available", "json-doc", "collection", "uri-collection",
    "unparsed-text", "unparsed-text-lines", "unparsed-text-available",
    "environment-variable", "available-environment-variables",
)  # fmt: skip
_BEFORE_STEP = ("/", "//", "@", "::")


@dataclass(frozen=True)
class ScopeRoot:
    """The tokens from `first` up to `stop` that stand for the scope. Before `/step`, none do."""

    first: int
    stop: int


class Query:
    """A query that has been checked and split into its `declarations`, `body` and `roots`."""

    def __init__(self, text: str, xquery: bool, variables: Mapping[str, Any]) -> None:
        self.text = text.replace("\r\n", "\n").replace("\r", "\n")
        self.xquery = xquery
        self.variables = dict(variables)
        self._check_input()
        self.tokens = tokenise(self.text)
        ends = [n for n, token in enumerate(self.tokens) if (token.text, token.depth) == (";", 0)]
        # The position of the first token after the prolog.
        self.body = ends[-1] + 1 if ends else 0
        if self.body == len(self.tokens):
            raise refusal_at(self.text, len(self.text), "an expression is expected here (XPST0003)")
        if self.body and not xquery:
            raise refusal_at(self.text, self.tokens[ends[0]].start, "only XQuery has a prolog")
        self.declarations = [
            self.tokens[before + 1 : end] for before, end in zip([-1, *ends], ends, strict=False)
        ]
        self.roots = list(self._roots())
        ROOTS.check(len(self.roots), "the query starts too many paths from the scope")
        self._refuse_outside_access()
        self.metadata_keys = set(self._metadata_keys())

    def _check_input(self) -> None:
        for name, value in self.variables.items():
            members = value if isinstance(value, list) else [value]
            if not is_name(name) or not all(map(_is_atomic, members)):
                raise Refused(
                    f"variable {name[:80]!r} must have a plain name, and a value that is a string, "
                    "a number, a boolean, or a list of those"
                )
        LENGTH.check(len(self.text) + len(json.dumps(self.variables)), "the query is too long")
        if wrong := NOT_IN_XML.search(self.text):
            raise refusal_at(
                self.text, wrong.start(), f"XML has no character U+{ord(wrong[0]):04X}"
            )

    def calls(self) -> Iterator[tuple[int, QueryToken]]:
        """Names that are called, or referred to with an arity, with their positions."""
        for position, token in enumerate(self.tokens):
            if token.kind == "name" and text_at(self.tokens, position + 1) in ("(", "#"):
                yield position, token

    def _roots(self) -> Iterator[ScopeRoot]:
        has_own_context = any(
            (text_at(d, 0), text_at(d, 1)) == ("declare", "context") for d in self.declarations
        )
        for n, token in enumerate(self.tokens):
            if standard_name(token) == "collection" and text_at(self.tokens, n + 1) == "(":
                end = closing(self.tokens, n + 1)
                if "".join(t.text for t in self.tokens[n + 2 : end]) in ("", "()"):
                    yield ScopeRoot(n, end + 1)
            elif token.kind != "symbol" or not token.operand_due or has_own_context:
                continue
            elif token.text == "." and not token.has_context:
                yield ScopeRoot(n, n + 1)
            elif token.text in ("/", "//") and text_at(self.tokens, n - 1) not in _BEFORE_STEP:
                is_alone = token.text == "/" and not self._starts_step(n + 1)
                # XQuery keeps the standard's meaning wherever there is a context node.
                if not (self.xquery and token.has_context):
                    yield ScopeRoot(n, n + 1 if is_alone else n)

    def _metadata_keys(self) -> Iterator[str]:
        """The keys that `reg:meta` may be asked for. A wrong literal is refused even if unused."""
        tokens = self.tokens
        for position, token in self.calls():
            if local_name(token) != "meta":
                continue
            last = closing(tokens, position + 1) - 1 if tokens[position + 1].text == "(" else 0
            given, key = tokens[last], tokens[last].text[1:-1]
            if given.kind != "string" or text_at(tokens, last - 1) not in (",", "("):
                yield from KEYS
            elif key in KEYS:
                yield key
            elif token.text == "reg:meta" and "&" not in key:
                message = f"metadata has no key {key[:80]}; the keys are {', '.join(KEYS)}"
                raise refusal_at(self.text, given.start, message)
            else:
                yield from KEYS

    def end_of_steps(self, root: ScopeRoot) -> int:
        """The position after the steps that follow a root, as far as they are names."""
        tokens, stop = self.tokens, root.stop
        while text_at(tokens, stop) in ("/", "//"):
            test = stop + 3 if text_at(tokens, stop + 2) == "::" else stop + 1
            if test >= len(tokens) or not (tokens[test].kind == "name" or tokens[test].text == "*"):
                break
            if text_at(tokens, test + 1) in ("(", "{", "#"):
                break
            stop = test + 1
            while text_at(tokens, stop) == "[":
                stop = closing(tokens, stop) + 1
        return stop

    def _starts_step(self, position: int) -> bool:
        if position == len(self.tokens):
            return False
        token = self.tokens[position]
        return token.kind != "symbol" or token.text in ("*", "@", ".", "..", "(")

    def _refuse_outside_access(self) -> None:
        """Gives a clear message. It is not the defence: Saxon is confined whatever gets past."""
        allowed = {root.first for root in self.roots}
        for position, token in self.calls():
            if standard_name(token) in _FORBIDDEN_FUNCTIONS and position not in allowed:
                message = f"{token.text} is not available: a query reads only collection()"
                raise refusal_at(self.text, token.start, message)
        for declaration in self.declarations:
            if text_at(declaration, 0) in ("import", "module"):
                raise refusal_at(self.text, declaration[0].start, "modules are not available")


def standard_name(token: QueryToken) -> str:
    """A function's name without any usual way of saying that it is one of the standard's."""
    return token.text.removeprefix("fn:").removeprefix(f"Q{{{_STANDARD}}}")


def local_name(token: QueryToken) -> str:
    return re.split("[:}]", token.text)[-1]


def _is_atomic(value: object) -> bool:
    if isinstance(value, str):
        return not NOT_IN_XML.search(value)
    return isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))

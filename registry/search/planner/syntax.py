"""Parses with elementpath, and reduces the spellings of one question to one small tree."""

import re
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from typing import Any

from registry.formats.qisxml.namespaces import CANONICAL
from registry.model.names import is_name
from registry.search.xquery.lexer import Token, closing, text_at
from registry.search.xquery.query import NAMESPACES, Query, Root, standard_name

Atom = str | Decimal | float

_MOST_TOKENS = 400
_FACTS = ("urn", "verdict", "origin", "metric")
_CALLS = {
    "boolean", "contains", "count", "data", "distinct-values", "empty", "ends-with", "exists",
    "not", "number", "starts-with", "string", "text", "xs:integer",
    *(f"reg:{name}" for name in _FACTS),
}  # fmt: skip
# A constructor is evaluated as it is parsed, so elementpath sees a plain function in its place.
_DISGUISE = "round"
COMPARISONS = {"eq": "=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_OPERATORS = {"and", "or", *COMPARISONS, *COMPARISONS.values()}
_SYMBOLS = {"//", "..", "::", *"/[](),.@*!-+", *COMPARISONS.values()}
_OUR_QUALIFIER = re.compile(
    "|".join(
        [
            r"\*:",
            rf"Q\{{{CANONICAL}\}}",
            *(f"{p}:" for p, n in NAMESPACES.items() if n == CANONICAL),
        ]
    )
)
_parsing = threading.Lock()


class Unplannable(Exception):
    """The index cannot answer this exactly."""


@dataclass(frozen=True)
class Constant:
    values: tuple[Atom, ...]


@dataclass(frozen=True)
class Call:
    """A function, or an operator."""

    name: str
    arguments: tuple["Expression", ...] = ()


@dataclass(frozen=True)
class Step:
    """`test` is a name, `@name`, `*` or `text()`; or something to evaluate at each node."""

    test: "str | Expression"
    descends: bool = False
    predicates: tuple["Expression", ...] = ()


@dataclass(frozen=True)
class Path:
    """With no steps it is `.`, or the scope."""

    steps: tuple[Step, ...] = ()
    rooted: bool = False


Expression = Constant | Call | Path
UNKNOWN = Call("unknown")
HERE = Path()


def whole(query: Query) -> Expression:
    return _Reading(query, query.body, len(query.tokens)).expression()


def path_from(query: Query, root: Root) -> Expression:
    stop = query.end_of_steps(root)
    return _Reading(query, root.first, stop).expression() if stop > root.stop else UNKNOWN


def keeps_names(query: Query) -> bool:
    """Whether prefixes, functions and comparisons mean what they do by default."""
    harmless = ("variable", "function", "version")
    return all(text_at(d, 1) in harmless for d in query.declarations) and not any(
        token.kind == "markup" and "xmlns" in token.text for token in query.tokens
    )


@cache
def _parser() -> Any:
    from elementpath.xpath31 import XPath31Parser

    parser = XPath31Parser(namespaces={"reg": NAMESPACES["reg"]})
    for name in _FACTS:
        signature = (lambda node, name: None) if name == "metric" else (lambda node: None)
        parser.external_function(signature, name=name, prefix="reg")
    parser.parse("0")
    return parser


class _Reading:
    """elementpath evaluates some calls as it parses them, and this is not a confined process.

    So it is shown only the planner's own vocabulary, with a variable in place of all else.
    """

    def __init__(self, query: Query, first: int, stop: int) -> None:
        self._query, self._first, self._stop = query, first, stop
        self._placeholders: list[Expression] = []

    def expression(self) -> Expression:
        from elementpath import ElementPathError
        from elementpath.tdop import Parser

        if self._stop - self._first > _MOST_TOKENS:
            return UNKNOWN
        try:
            text = " ".join(self._words())
            with _parsing:
                # The base class's, since the XPath parser's own goes on to evaluate the tree.
                tree = Parser.parse(_parser(), text)
            return self._reduced(tree)
        except (Unplannable, ElementPathError, RecursionError):
            return UNKNOWN

    def _words(self) -> Iterator[str]:
        tokens, position = self._query.tokens, self._first
        roots = {root.first: root for root in self._query.roots}
        while position < self._stop:
            token, root = tokens[position], roots.pop(position, None)
            if root is not None:
                yield self._standing_for(Path(rooted=True))
                position = root.stop
            elif token.kind == "name" and text_at(tokens, position + 1) == "(" and token.leads:
                if (name := standard_name(token)) in _CALLS:
                    yield _DISGUISE if name == "xs:integer" else name
                    position += 1
                else:
                    yield self._standing_for(UNKNOWN)
                    position = closing(tokens, position + 1) + 1
            elif token.text == "[" and not self._is_plain(position):
                yield f"[ {self._standing_for(UNKNOWN)} ]"
                position = closing(tokens, position) + 1
            else:
                yield self._word(token, position)
                position += 1

    def _is_plain(self, opening: int) -> bool:
        """Whether a predicate's own operators are all known, so that it cannot spoil the parse."""
        tokens = self._query.tokens
        return all(
            token.text in _SYMBOLS | _OPERATORS
            for token in tokens[opening + 1 : closing(tokens, opening)]
            if token.kind in ("symbol", "markup") or not token.leads
        )

    def _word(self, token: Token, position: int) -> str:
        if token.kind == "name":
            name, tokens = token.text, self._query.tokens
            is_test = token.leads and text_at(tokens, position + 1) != "::"
            # A prefix would put an attribute in a namespace.
            if is_test and text_at(tokens, position - 1) not in ("@", "::"):
                name = (
                    name[qualifier.end() :] if (qualifier := _OUR_QUALIFIER.match(name)) else name
                )
            return name if is_name(name) else self._standing_for(UNKNOWN)
        if token.kind == "symbol" and token.text in _SYMBOLS:
            return token.text
        if token.kind == "variable":
            return self._standing_for(self._variable(token))
        if token.kind == "string":
            quote = token.text[0]
            has_references = self._query.xquery and "&" in token.text
            text = token.text[1:-1].replace(quote * 2, quote)
            return self._standing_for(UNKNOWN if has_references else Constant((text,)))
        if token.kind == "number" and not self._query.text[token.end : token.end + 1].isalpha():
            number = float(token.text) if "e" in token.text.lower() else Decimal(token.text)
            return self._standing_for(Constant((number,)))
        raise Unplannable

    def _variable(self, token: Token) -> Expression:
        """Its given value, unless something outside these tokens may bind the name anew."""
        tokens, name = self._query.tokens, token.text[1:]
        for n, other in enumerate(tokens):
            if other.kind == "variable" and other.text.endswith(name):
                around = text_at(tokens, n - 1), text_at(tokens, n + 1)
                if not (self._first <= n < self._stop or around == ("variable", "external")):
                    return UNKNOWN
        value = self._query.variables.get(name)
        members: list[Any] = value if isinstance(value, list) else [value]
        if not members or not all(type(member) in (str, int, float) for member in members):
            return UNKNOWN
        return Constant(tuple(Decimal(m) if isinstance(m, int) else m for m in members))

    def _standing_for(self, expression: Expression) -> str:
        self._placeholders.append(expression)
        return f"$v{len(self._placeholders) - 1}"

    def _reduced(self, node: Any) -> Expression:
        symbol = node.symbol
        if symbol == "$":
            return self._placeholders[int(node.value[1:])]
        if symbol in ("(name)", "*", "text") and not len(node):
            return Path((Step("text()" if symbol == "text" else node.value),))
        if symbol in ("@", "attribute", "child", "descendant") and len(node) == 1:
            if node.label == "kind test" or node[0].symbol != "(name)":
                return UNKNOWN
            mark = "" if symbol in ("child", "descendant") else "@"
            return Path((Step(mark + node[0].value, descends=symbol == "descendant"),))
        if symbol == ":" and node[1].symbol in _FACTS:
            return Call(node.value, tuple(map(self._reduced, node[1])))
        parts = tuple(map(self._reduced, node))
        match symbol, parts:
            case ".", ():
                return HERE
            case _, (inner,) if symbol == _DISGUISE:
                return Call("xs:integer", parts)
            case "(", (inner,):
                return inner
            case ",", (Constant(left), Constant(right)):
                return Constant(left + right)
            case "-", (Constant((Decimal() as number,)),):
                return Constant((number.copy_negate(),))
            case "[", (Path(steps) as path, predicate) if steps:
                last = replace(steps[-1], predicates=(*steps[-1].predicates, predicate))
                return replace(path, steps=(*steps[:-1], last))
            case ("/" | "//", (Path() as left, right)) | ("!", (Path() as left, Call() as right)):
                return replace(left, steps=left.steps + _as_steps(right, symbol == "//"))
        return Call(symbol, parts) if symbol in _CALLS | _OPERATORS else UNKNOWN


def _as_steps(expression: Expression, descends: bool) -> tuple[Step, ...]:
    if not isinstance(expression, Path) or expression.rooted or not expression.steps:
        return (Step(expression, descends),)
    first, *rest = expression.steps
    return (replace(first, descends=descends or first.descends), *rest)


def cannot_fail(predicate: Expression) -> bool:
    """Whether it is sure to raise no error, so that leaving it untried hides none."""
    match predicate:
        case Path(steps, rooted=False):
            return all(
                isinstance(s.test, str) and all(map(cannot_fail, s.predicates)) for s in steps
            )
        case Constant(values):
            return len(values) == 1
        case Call("and" | "or" | "not" | "boolean" | "exists" | "empty" | "count", arguments):
            return all(map(cannot_fail, arguments))
        case Call(name, (left, right)) if name in COMPARISONS.values():
            types = {_type_of(left), _type_of(right)}
            return (
                len(types) == 1 and None not in types and cannot_fail(left) and cannot_fail(right)
            )
    return False


def _type_of(expression: Expression) -> type | None:
    match expression:
        case Path() | Constant((str(),)):
            return str
        case Call("count") | Constant((_,)):
            return float
    return None

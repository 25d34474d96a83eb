"""The planner's syntax tree. Different spellings of one question give the same small tree."""

import re
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from typing import Any

from registry.formats.qisxml.namespaces import CANONICAL
from registry.model.names import is_name
from registry.search.xquery.lexer import QueryToken, closing, text_at
from registry.search.xquery.query import NAMESPACES, Query, ScopeRoot, standard_name

Atom = str | Decimal | float

_MOST_TOKENS = 400
_REGISTRY_FUNCTIONS = ("urn", "verdict", "assurance", "origin", "metric", "meta")
_CALLS = {
    "boolean", "contains", "count", "data", "distinct-values", "empty", "ends-with", "exists",
    "not", "number", "starts-with", "string", "text", "xs:integer",
    *(f"reg:{name}" for name in _REGISTRY_FUNCTIONS),
}  # fmt: skip
# elementpath evaluates `xs:integer(...)` as it parses it, so it is shown this function instead.
_INTEGER_STAND_IN = "round"
COMPARISONS = {"eq": "=", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_OPERATORS = {"and", "or", *COMPARISONS, *COMPARISONS.values()}
_SYMBOLS = {"//", "..", "::", *"/[](),.@*!-+", *COMPARISONS.values()}
_QIS_PREFIXES = [f"{prefix}:" for prefix, uri in NAMESPACES.items() if uri == CANONICAL]
_QIS_QUALIFIER = re.compile("|".join([r"\*:", rf"Q\{{{CANONICAL}\}}", *_QIS_PREFIXES]))
_parser_lock = threading.Lock()


class Unplannable(Exception):
    """The index cannot answer this exactly."""


@dataclass(frozen=True)
class ConstExpr:
    """A constant sequence of strings and numbers."""

    values: tuple[Atom, ...]


@dataclass(frozen=True)
class CallExpr:
    """A call of a function or an operator."""

    name: str
    arguments: tuple["Expression", ...] = ()


@dataclass(frozen=True)
class PathStep:
    """A step of a path. `test` is a name, `@name`, `*`, `text()` or an expression to evaluate."""

    test: "str | Expression"
    descends: bool = False
    predicates: tuple["Expression", ...] = ()


@dataclass(frozen=True)
class Path:
    """A path from the context node, or from the scope if `rooted`. It may have no steps."""

    steps: tuple[PathStep, ...] = ()
    rooted: bool = False


Expression = ConstExpr | CallExpr | Path
# Whatever the planner does not understand.
OPAQUE = CallExpr("unknown")
CONTEXT = Path()


def parse_body(query: Query) -> Expression:
    return _QueryParser(query, query.body, len(query.tokens)).expression()


def parse_path(query: Query, root: ScopeRoot) -> Expression:
    """The path that starts at one root, as far as its steps are names."""
    stop = query.end_of_steps(root)
    return _QueryParser(query, root.first, stop).expression() if stop > root.stop else OPAQUE


def has_default_names(query: Query) -> bool:
    """Whether prefixes, functions and comparisons mean what they do by default."""
    harmless = ("variable", "function", "version")
    return all(text_at(d, 1) in harmless for d in query.declarations) and not any(
        token.kind == "markup" and "xmlns" in token.text for token in query.tokens
    )


@cache
def _parser() -> Any:
    from elementpath.xpath31 import XPath31Parser

    parser = XPath31Parser(namespaces={"reg": NAMESPACES["reg"]})
    for name in _REGISTRY_FUNCTIONS:
        signature = (lambda node, name: None) if name in ("metric", "meta") else (lambda node: None)
        parser.external_function(signature, name=name, prefix="reg")
    parser.parse("0")
    return parser


class _QueryParser:
    """Parses a range of a query's tokens with elementpath.

    elementpath evaluates some calls as it parses them, and this process is not confined. So it is
    shown only the planner's own vocabulary, with a placeholder variable for all else.
    """

    def __init__(self, query: Query, first: int, stop: int) -> None:
        self._query, self._first, self._stop = query, first, stop
        self._placeholders: list[Expression] = []

    def expression(self) -> Expression:
        from elementpath import ElementPathError
        from elementpath.tdop import Parser

        if self._stop - self._first > _MOST_TOKENS:
            return OPAQUE
        try:
            text = " ".join(self._words())
            with _parser_lock:
                # The base class's method, since the XPath parser's own goes on to evaluate it.
                tree = Parser.parse(_parser(), text)
            return self._reduce(tree)
        except (Unplannable, ElementPathError, RecursionError):
            return OPAQUE

    def _words(self) -> Iterator[str]:
        tokens, position = self._query.tokens, self._first
        roots = {root.first: root for root in self._query.roots}
        while position < self._stop:
            token, root = tokens[position], roots.pop(position, None)
            if root is not None:
                yield self._placeholder(Path(rooted=True))
                position = root.stop
            elif (
                token.kind == "name" and text_at(tokens, position + 1) == "(" and token.operand_due
            ):
                if (name := standard_name(token)) in _CALLS:
                    yield _INTEGER_STAND_IN if name == "xs:integer" else name
                    position += 1
                else:
                    yield self._placeholder(OPAQUE)
                    position = closing(tokens, position + 1) + 1
            elif token.text == "[" and not self._is_plain(position):
                yield f"[ {self._placeholder(OPAQUE)} ]"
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
            if token.kind in ("symbol", "markup") or not token.operand_due
        )

    def _word(self, token: QueryToken, position: int) -> str:
        if token.kind == "name":
            name, tokens = token.text, self._query.tokens
            is_test = token.operand_due and text_at(tokens, position + 1) != "::"
            # A prefix would put an attribute in a namespace.
            may_qualify = is_test and text_at(tokens, position - 1) not in ("@", "::")
            if may_qualify and (qualifier := _QIS_QUALIFIER.match(name)):
                name = name[qualifier.end() :]
            return name if is_name(name) else self._placeholder(OPAQUE)
        if token.kind == "symbol" and token.text in _SYMBOLS:
            return token.text
        if token.kind == "variable":
            return self._placeholder(self._variable(token))
        if token.kind == "string":
            quote = token.text[0]
            has_references = self._query.xquery and "&" in token.text
            text = token.text[1:-1].replace(quote * 2, quote)
            return self._placeholder(OPAQUE if has_references else ConstExpr((text,)))
        if token.kind == "number" and not self._query.text[token.end : token.end + 1].isalpha():
            number = float(token.text) if "e" in token.text.lower() else Decimal(token.text)
            return self._placeholder(ConstExpr((number,)))
        raise Unplannable

    def _variable(self, token: QueryToken) -> Expression:
        """A variable's given value, unless code outside these tokens may bind its name anew."""
        tokens, name = self._query.tokens, token.text[1:]
        for n, other in enumerate(tokens):
            if other.kind == "variable" and other.text.endswith(name):
                around = text_at(tokens, n - 1), text_at(tokens, n + 1)
                if not (self._first <= n < self._stop or around == ("variable", "external")):
                    return OPAQUE
        value = self._query.variables.get(name)
        members: list[Any] = value if isinstance(value, list) else [value]
        if not members or not all(type(member) in (str, int, float) for member in members):
            return OPAQUE
        return ConstExpr(tuple(Decimal(m) if isinstance(m, int) else m for m in members))

    def _placeholder(self, expression: Expression) -> str:
        self._placeholders.append(expression)
        return f"$v{len(self._placeholders) - 1}"

    def _reduce(self, node: Any) -> Expression:
        symbol = node.symbol
        if symbol == "$":
            return self._placeholders[int(node.value[1:])]
        if symbol in ("(name)", "*", "text") and not len(node):
            return Path((PathStep("text()" if symbol == "text" else node.value),))
        if symbol in ("@", "attribute", "child", "descendant") and len(node) == 1:
            if node.label == "kind test" or node[0].symbol != "(name)":
                return OPAQUE
            mark = "" if symbol in ("child", "descendant") else "@"
            return Path((PathStep(mark + node[0].value, descends=symbol == "descendant"),))
        if symbol == ":" and node[1].symbol in _REGISTRY_FUNCTIONS:
            return CallExpr(node.value, tuple(map(self._reduce, node[1])))
        parts = tuple(map(self._reduce, node))
        match symbol, parts:
            case ".", ():
                return CONTEXT
            case _, (inner,) if symbol == _INTEGER_STAND_IN:
                return CallExpr("xs:integer", parts)
            case "(", (inner,):
                return inner
            case ",", (ConstExpr(left), ConstExpr(right)):
                return ConstExpr(left + right)
            case "-", (ConstExpr((Decimal() as number,)),):
                return ConstExpr((number.copy_negate(),))
            case "[", (Path(steps) as path, predicate) if steps:
                last = replace(steps[-1], predicates=(*steps[-1].predicates, predicate))
                return replace(path, steps=(*steps[:-1], last))
            case "/" | "//" | "!", (Path() as left, right):
                if symbol != "!" or isinstance(right, CallExpr):
                    return replace(left, steps=left.steps + _as_steps(right, symbol == "//"))
        return CallExpr(symbol, parts) if symbol in _CALLS | _OPERATORS else OPAQUE


def _as_steps(expression: Expression, descends: bool) -> tuple[PathStep, ...]:
    if not isinstance(expression, Path) or expression.rooted or not expression.steps:
        return (PathStep(expression, descends),)
    first, *rest = expression.steps
    return (replace(first, descends=descends or first.descends), *rest)


def cannot_fail(predicate: Expression) -> bool:
    """Whether it is sure to raise no error, so that leaving it untried hides none."""
    match predicate:
        case Path(steps, rooted=False):
            return all(
                isinstance(s.test, str) and all(map(cannot_fail, s.predicates)) for s in steps
            )
        case ConstExpr(values):
            return len(values) == 1
        case CallExpr("and" | "or" | "not" | "boolean" | "exists" | "empty" | "count", arguments):
            return all(map(cannot_fail, arguments))
        case CallExpr(name, (left, right)) if name in COMPARISONS.values():
            types = {_type_of(left), _type_of(right)}
            return types in ({str}, {float}) and cannot_fail(left) and cannot_fail(right)
    return False


def _type_of(expression: Expression) -> type | None:
    match expression:
        case Path() | ConstExpr((str(),)):
            return str
        case CallExpr("count") | ConstExpr((_,)):
            return float
    return None

"""Symbolic values and arguments: a small parser and evaluator for the ways that people write them.

It reads plain, TeX and OpenOffice spellings, with implied products: `i sin(θ)`, `e^{i %PI/4 }`,
`\\frac{1}{\\sqrt{2}}`. A Greek letter and its name are one symbol, unless both are parameters.
"""

import cmath
import html
import math
import operator
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from registry.errors import Refused
from registry.settings import NESTING

MAX_TOKENS = 600


@dataclass(frozen=True, slots=True)
class Literal:
    value: float


@dataclass(frozen=True, slots=True)
class Constant:
    name: str


@dataclass(frozen=True, slots=True)
class Variable:
    """A parameter, under the name that it was declared with."""

    name: str


@dataclass(frozen=True, slots=True)
class Call:
    """One of FUNCTIONS applied to one operand, or one of OPERATORS applied to two."""

    function: str
    operands: tuple["Expression", ...]


Expression = Literal | Constant | Variable | Call

CONSTANTS: dict[str, complex] = {"pi": math.pi, "e": math.e, "i": 1j}
OPERATORS: dict[str, Callable[[complex, complex], complex]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}
FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    # Subtracting from zero avoids the -0j that would put sqrt(-1) on the wrong side of the cut.
    "neg": lambda value: 0 - value,
    "abs": abs,
    "ln": cmath.log,
    **{
        name: getattr(cmath, name)
        for name in ("sqrt", "exp", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh")
    },
}
_SPELLINGS = {
    "over": "/",
    "div": "/",
    "÷": "/",
    "**": "^",
    "−": "-",
    "–": "-",
    "√": "sqrt",
    "log": "ln",
    **dict.fromkeys(("cdot", "times", "·", "⋅", "×"), "*"),
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "j": "i",
    "{": "(",
    "[": "(",
    "}": ")",
    "]": ")",
}
_DECORATION = re.compile(r"\\left|\\right|\\mathrm|\\[,;! ]|\bmath:|(?<=pi)\(\)|\$")
_TOKEN = re.compile(
    r"\s*(?:((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|[%\\]?([^\W\d]\w*)|(\*\*|\S))"
)
Token = Expression | str


def plain_name(word: str) -> str:
    """`θ`, `Theta` and `THETA` all become `theta`."""
    if len(word) == 1:
        name = unicodedata.name(unicodedata.normalize("NFKC", word)[0], "")
        if name.startswith("GREEK"):
            return name.split()[-1].lower().replace("lamda", "lambda")
        return word
    return word.lower()


def _symbol(word: str, parameters: tuple[str, ...]) -> Token | None:
    if word in parameters:
        return Variable(word)
    plain = plain_name(word)
    if plain in CONSTANTS and not any(plain_name(p) == plain != p.lower() for p in parameters):
        return Constant(plain)
    for parameter in parameters:
        if plain_name(parameter) == plain:
            return Variable(parameter)
    plain = _SPELLINGS.get(plain, plain)
    if plain in CONSTANTS:
        return Constant(plain)
    return plain if plain in FUNCTIONS or plain in OPERATORS or plain == "frac" else None


def _split_word(word: str, parameters: tuple[str, ...]) -> list[Token]:
    """Letters may run together, as in `2πiθ`. Takes the longest symbol that leaves a valid rest."""
    whole = _symbol(word, parameters)
    if whole is not None:
        return [whole]
    endings: dict[int, list[Token]] = {len(word): []}
    for start in range(len(word) - 1, -1, -1) if len(word) <= 40 else ():
        for end in sorted(endings, reverse=True):
            piece = word[start:end]
            digits = piece.isascii() and piece.isdigit() and word[:start].endswith("sqrt")
            symbol = Literal(float(piece)) if digits else _symbol(piece, parameters)
            if symbol is not None:
                endings[start] = [symbol, *endings[end]]
                break
    if 0 not in endings:
        known = ", ".join((*parameters, *CONSTANTS))
        raise Refused(f"{word} is unknown; the names here are {known}")
    return endings[0]


def _tokens(text: str, parameters: tuple[str, ...]) -> list[Token]:
    text = html.unescape(text).replace("<sup>", "^(").replace("</sup>", ")").replace("²", "^2")
    tokens: list[Token] = []
    for match in _TOKEN.finditer(_DECORATION.sub(" ", text).strip()):
        number, word, mark = match.groups()
        if number:
            tokens.append(Literal(float(number)))
        elif word:
            tokens += _split_word(word, parameters)
        else:
            tokens.append(_SPELLINGS.get(mark, mark))
        if len(tokens) > MAX_TOKENS:
            raise Refused(f"it has more than {MAX_TOKENS} symbols")
    return tokens


class _ExpressionParser:
    def __init__(self, tokens: list[Token]) -> None:
        self._rest = tokens[::-1]
        self._depth = 0

    def whole(self) -> Expression:
        expression = self._sum()
        if self._rest:
            raise Refused(f"{self._rest[-1]!r} is out of place")
        return expression

    def _take(self, *marks: str) -> str | None:
        return str(self._rest.pop()) if self._rest and self._rest[-1] in marks else None

    def _operand_follows(self) -> bool:
        if not self._rest:
            return False
        token = self._rest[-1]
        return not isinstance(token, str) or token in FUNCTIONS or token in ("(", "frac")

    def _sum(self) -> Expression:
        left = self._product()
        while mark := self._take("+", "-"):
            left = Call(mark, (left, self._product()))
        return left

    def _product(self) -> Expression:
        left = self._signed()
        while (mark := self._take("*", "/")) or self._operand_follows():
            left = Call(mark or "*", (left, self._signed()))
        return left

    def _signed(self) -> Expression:
        self._depth += 1
        NESTING.check(self._depth - 1, "an expression nests too deeply")
        if mark := self._take("+", "-"):
            value = self._signed() if mark == "+" else Call("neg", (self._signed(),))
        else:
            value = self._operand()
            if self._take("^"):
                value = Call("^", (value, self._signed()))
        self._depth -= 1
        return value

    def _operand(self) -> Expression:
        if not self._operand_follows():
            found = repr(self._rest[-1]) if self._rest else "the end"
            raise Refused(f"a value is missing before {found}")
        token = self._rest.pop()
        if not isinstance(token, str):
            return token
        if token == "frac":
            return Call("/", (self._operand(), self._operand()))
        if token != "(":
            bracketed = self._rest[-1:] == ["("]
            return Call(token, (self._operand() if bracketed else self._signed(),))
        inner = self._sum()
        if not self._take(")"):
            raise Refused("a bracket is not closed")
        return inner


@lru_cache(maxsize=1 << 14)
def parse(text: str, parameters: tuple[str, ...] = ()) -> Expression:
    try:
        return _ExpressionParser(_tokens(text, parameters)).whole()
    except Refused as error:
        raise Refused(f"cannot read the expression {text[:80]!r}: {error}") from None


def _value(expression: Expression, values: Mapping[str, complex]) -> complex:
    if isinstance(expression, Literal):
        return complex(expression.value)
    if isinstance(expression, Constant):
        return complex(CONSTANTS[expression.name])
    if isinstance(expression, Variable):
        return complex(values[expression.name])
    first = _value(expression.operands[0], values)
    if len(expression.operands) == 1:
        return complex(FUNCTIONS[expression.function](first))
    return OPERATORS[expression.function](first, _value(expression.operands[1], values))


def evaluate(text: str, values: Mapping[str, complex] | None = None) -> complex:
    """The value of an expression, given a value for each parameter."""
    values = values or {}
    try:
        result = _value(parse(text, tuple(values)), values)
    except (ArithmeticError, ValueError):
        result = complex(math.nan)
    if not cmath.isfinite(result):
        raise Refused(f"the expression {text[:80]!r} has no finite value")
    return result

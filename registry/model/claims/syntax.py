"""The grammar of function claims and of a table's heading, and errors that show the spot.

Expressions come out in postfix order, so that no later step recurses, however they nest.
"""

import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from registry.errors import Refused
from registry.settings import MIB, Setting

if TYPE_CHECKING:
    from lark import Lark, Token

CLAIM_LENGTH = Setting("QISREG_MAX_CLAIM_LENGTH", 4 * MIB, "Characters of one claim")
FORMULA_LENGTH = Setting("QISREG_MAX_FORMULA_LENGTH", 65_536, "Characters of a function claim")

_GRAMMAR = r"""
function: _statement? (_END _statement?)*
heading: (declaration? _END)* columns _ARROW columns
columns: place ("," place)*
_statement: declaration | assignment | assumption
declaration: (INPUT | OUTPUT | GARBAGE) entry ("," entry)*
entry: place | NAME "=" place
assignment: place (EQUALS | UPDATE) choice
assumption: ASSUME choice

place: register | "[" (span | register) ("," (span | register))* "]"
register: NAME ("[" span ("," span)* "]")?
span: NUMBER (".." NUMBER ("by" NUMBER)?)?

?choice: either | either QUESTION choice ":" choice
?either: both | either (OR | BARS) both -> binary
?both: denial | both (AND | AMPERSANDS) denial -> binary
?denial: comparison | NOT denial -> unary
?comparison: residue | residue COMPARE residue -> binary
?residue: union | residue MOD union -> binary
?union: difference | union BAR difference -> binary
?difference: meet | difference (CARET | XOR) meet -> binary
?meet: shifted | meet AMPERSAND shifted -> binary
?shifted: sum | shifted SHIFT sum -> binary
?sum: product | sum (PLUS | MINUS) product -> binary
?product: signed | product TIMES signed -> binary
?signed: power | (MINUS | TILDE | BANG) signed -> unary
?power: operand | operand POWER signed -> binary
?operand: NUMBER -> number
    | place -> read
    | NAME "(" choice ("," choice)* ")" -> call
    | "(" choice ")"

INPUT: "input"
OUTPUT: "output"
GARBAGE: "garbage"
ASSUME: "assume"
OR: "or"
AND: "and"
NOT: "not"
MOD: "mod"
XOR: "xor"
UPDATE.3: /[-+*^&|]=/
_ARROW.3: "->" | "→"
SHIFT.2: "<<" | ">>"
POWER.2: "**"
BARS.2: "||"
AMPERSANDS.2: "&&"
COMPARE.1: /[=!<>]=|[<>]/
TIMES: /\/\/|[*\/%]/
EQUALS: "="
QUESTION: "?"
BAR: "|"
CARET: "^"
AMPERSAND: "&"
PLUS: "+"
MINUS: "-"
TILDE: "~"
BANG: "!"
NUMBER: /0x[0-9a-fA-F]+|0b[01]+|[0-9]+/
NAME: /[^\W\d]\w*/
_END: /[;\n]/
%ignore /[^\S\n]+/
"""
_SPELLINGS = {"||": "or", "&&": "and", "!": "not", "xor": "^", "mod": "%", "//": "/"}
_MAX_DECIMAL_DIGITS = 4000


class ClaimFault(Exception):
    """A mistake at an offset in a claim."""

    def __init__(self, at: int, message: str) -> None:
        self.at, self.message = at, message

    def shown_in(self, text: str) -> Refused:
        start = text.rfind("\n", 0, self.at) + 1
        before = re.sub(r"\s", " ", text[max(start, self.at - 50) : self.at])
        after = text[self.at : self.at + 25].partition("\n")[0]
        excerpt = "".join(c if c.isprintable() else " " for c in before + after)
        return Refused(f"{self.message}\n    {excerpt}\n    {' ' * len(before)}^")


@dataclass(frozen=True, slots=True)
class Span:
    at: int
    numbers: range


@dataclass(frozen=True, slots=True)
class RegisterPart:
    """A register, or those of its bits that `bits` lists."""

    at: int
    name: str
    bits: tuple[Span, ...] = ()


@dataclass(frozen=True, slots=True)
class OperatorTerm:
    """An operator or function, which takes the last `operands` values."""

    at: int
    name: str
    operands: int


Place = tuple[Span | RegisterPart, ...]
Postfix = list[int | Place | OperatorTerm]


@dataclass(frozen=True, slots=True)
class Declaration:
    role: str
    entries: tuple[tuple[RegisterPart | None, Place], ...]


@dataclass(frozen=True, slots=True)
class Assignment:
    """A value for some qubits, or with no target, an assumption about the inputs."""

    target: Place | None
    value: Postfix


Statement = Declaration | Assignment


def check_length(text: str) -> None:
    CLAIM_LENGTH.check(len(text), f"the claim has {len(text):,} characters")


def without_comments(text: str) -> str:
    """The text with its comments turned to spaces, so that offsets still hold."""
    return re.sub(r"#.*", lambda comment: " " * len(comment[0]), text)


def statements(text: str) -> tuple[Statement, ...]:
    return _parse(text, "function")


def heading(text: str) -> tuple[tuple[Declaration, ...], Place, Place]:
    """A table's declarations, input columns and output columns."""
    *declarations, inputs, outputs = _parse(text, "heading")
    return tuple(declarations), inputs, outputs


def _parse(text: str, start: str) -> tuple[Any, ...]:
    FORMULA_LENGTH.check(len(text), f"the formula has {len(text):,} characters")
    try:
        return _parsed(text, start)
    except ClaimFault as fault:
        raise fault.shown_in(text) from None


@lru_cache(maxsize=64)
def _parsed(text: str, start: str) -> tuple[Any, ...]:
    from lark import UnexpectedCharacters, UnexpectedToken

    try:
        parsed: Any = _parser().parse(joined(without_comments(text)), start)
    except UnexpectedCharacters as error:
        raise ClaimFault(error.pos_in_stream or 0, f"{error.char!r} has no meaning here") from None
    except UnexpectedToken as error:
        ended = error.token.type == "$END"
        at = len(text.rstrip()) if ended else error.token.start_pos
        found = "the end" if ended or error.token == "\n" else repr(error.token[:30])
        raise ClaimFault(at, f"expected {_wanted(error.accepts)}, but found {found}") from None
    return tuple(parsed)


def _wanted(terminals: set[str]) -> str:
    for terminal, description in (
        ("TILDE", "a value"),
        ("INPUT", "a statement, such as [2] ^= [1]"),
        ("UPDATE", "= or an update such as +="),
        ("RPAR", "an operator or )"),
        ("RSQB", "a comma or ]"),
        ("COLON", "an operator or :"),
        ("_ARROW", "a comma or ->"),
        ("NUMBER", "a number"),
        ("NAME", "a register or a list of qubits, such as [1..4]"),
        ("PLUS", "an operator or the end of the statement"),
    ):
        if terminal in terminals:
            return description
    return "the end of the statement"


def joined(text: str) -> str:
    """The text less the line ends inside brackets, or after an operator or a comma."""
    characters, depth, last = [], 0, ""
    for character in text:
        depth += (character in "([") - (character in ")]")
        goes_on = depth > 0 or last in ",=+-*/%&|^<>?:"
        characters.append(" " if character == "\n" and goes_on else character)
        last = last if character.isspace() else character
    return "".join(characters)


def _integer(token: "Token") -> int:
    if not token.isdigit():
        return int(token, 0)
    if len(token) > _MAX_DECIMAL_DIGITS:
        raise ClaimFault(_at(token), "write a number this long in hexadecimal, after 0x")
    return int(token)


def _at(token: "Token") -> int:
    return token.start_pos or 0


def _symbol(token: "Token", operands: int) -> OperatorTerm:
    name = "neg" if token == "-" and operands == 1 else _SPELLINGS.get(token, str(token))
    return OperatorTerm(_at(token), name, operands)


class _ClaimTransformer:
    """Lark calls the method of each rule's name with that rule's parts."""

    function = heading = place = tuple

    def columns(self, places: list[Place]) -> Place:
        return tuple(part for place in places for part in place)

    def declaration(self, parts: list[Any]) -> Declaration:
        return Declaration(str(parts[0]), tuple(parts[1:]))

    def entry(self, parts: list[Any]) -> tuple[RegisterPart | None, Place]:
        return (RegisterPart(_at(parts[0]), str(parts[0])) if len(parts) > 1 else None), parts[-1]

    def assignment(self, parts: list[Any]) -> Assignment:
        target, sign, value = parts
        update = OperatorTerm(_at(sign), sign[0], 2)
        return Assignment(target, value if sign == "=" else [target, *value, update])

    def assumption(self, parts: list[Any]) -> Assignment:
        return Assignment(None, parts[1])

    def register(self, parts: list[Any]) -> RegisterPart:
        return RegisterPart(_at(parts[0]), str(parts[0]), tuple(parts[1:]))

    def span(self, tokens: list["Token"]) -> Span:
        first, *rest = map(_integer, tokens)
        last, step = (*(rest or [first]), 1)[:2]
        if max(first, last, step).bit_length() > 40:
            raise ClaimFault(_at(tokens[0]), "no item has that many qubits")
        if step == 0 or (last - first) % step:
            raise ClaimFault(_at(tokens[0]), f"steps of {step} do not lead from {first} to {last}")
        step = step if first <= last else -step
        return Span(_at(tokens[0]), range(first, last + step, step))

    def number(self, tokens: list["Token"]) -> Postfix:
        return [_integer(tokens[0])]

    def read(self, places: list[Place]) -> Postfix:
        return [places[0]]

    def unary(self, parts: list[Any]) -> Postfix:
        return self._applied(parts[0], parts[1:])

    call = unary

    def binary(self, parts: list[Any]) -> Postfix:
        return self._applied(parts[1], [parts[0], *parts[2:]])

    choice = binary

    def _applied(self, token: "Token", operands: list[Postfix]) -> Postfix:
        terms = operands[0]
        for operand in operands[1:]:
            terms += operand
        terms.append(_symbol(token, len(operands)))
        return terms


@cache
def _parser() -> "Lark":
    from lark import Lark

    builder: Any = _ClaimTransformer()
    starts = ["function", "heading"]
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", start=starts, transformer=builder)

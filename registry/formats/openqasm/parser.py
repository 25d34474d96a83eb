"""OpenQASM text to a tree.

Nearly every statement of a large file is a plain call such as `rz(0.1) q[3];`. The scanner takes
a whole run of those as one token, which is what makes reading fast. Most of the rest, such as
measurements, repeat word for word, and are parsed once.
"""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from lark import Lark, Token, UnexpectedToken

from registry.errors import OverLimit, Refused, RegistryError
from registry.formats.openqasm.keywords import ACCESS, ARMS, CALIBRATIONS, KEYWORDS
from registry.formats.openqasm.placement import PLACEMENT
from registry.settings import NESTING

# Each pattern matches a text in one way only, so it fails in linear time. A repeated group costs
# memory for each round, which is why gaps and calls are matched a bounded piece at a time.
_SPACE = r"[\s\u200b\ufeff]*"
_COMMENT = r"//[^\n]*|/\*(?s:.*?)\*/"
_GAP = re.compile(rf"{_SPACE}(?:(?:{_COMMENT}){_SPACE}){{0,1000}}")
_LONGEST_CALL = 1 << 20
_NAME = r"[^\W\d]\w*"
_OPERAND = rf"(?:{_NAME}(?:\[[0-9]{{1,9}}\])?|\$[0-9]{{1,9}})"
_FLAT = r"[^();\n/]*(?:/(?![/*])[^();\n/]*)*"
_ARGUMENTS = rf"{_FLAT}(?:\({_FLAT}(?:\({_FLAT}\){_FLAT})*\){_FLAT})*"
_PLAIN_CALL = re.compile(
    rf"({_NAME})\b(?: *\(({_ARGUMENTS})\))?[ \t]*({_OPERAND}(?: *, *{_OPERAND})*) *;"
    rf"{_SPACE}(?://[^\n]*\n{_SPACE})?"
)
_SHORT_STATEMENT = re.compile(r'(?!else|pragma)\w(?:[^;{}\n/"]|/(?![/*])){0,200};')
# Pragmas and annotations run to the end of the line. Any other line after a # counts as the latter.
_DIRECTIVE = re.compile(r"(?:#[ \t]*)?pragma\b(?P<PRAGMA>[^\n]*)|(?P<ANNOTATION>[@#][^\n]*)")
_WORD = re.compile(_NAME)
_ELSE = re.compile(r"else\b")
_TOKEN = re.compile(
    rf"""(?P<NAME>{_NAME})
    |(?P<NUMBER>0[xXoObB][0-9a-fA-F_]+|(?:[0-9][0-9_]*(?:\.[0-9_]*)?|\.[0-9][0-9_]*)
        (?:[eE][-+]?[0-9]+)?(?:[ \t]*(?:[nuµμm]?s|dt|im)\b)?)
    |(?P<STRING>"[^"\n]*"|'[^'\n]*'|“[^”\n]*”)
    |(?P<PHYSICAL>\$[0-9]{{1,9}})
    |(?P<ASSIGN>(?:\*\*|<<|>>|[-+*/%&|^])(?==))
    |(?P<mark>->|\+\+|\*\*|/\*|&&|\|\||<<|>>|[=!<>]=|\S)""",
    re.VERBOSE,
)
_MARKS = {
    mark: kind
    for kind, marks in {
        "OPEN": "{", "OR": "||", "AND": "&&", "BAR": "|", "CARET": "^", "AMPERSAND": "&",
        "EQUALITY": "== !=", "ORDER": "< <= > >=", "SHIFT": "<< >>", "SIGN": "+ -",
        "TIMES": "* / %", "NOT": "! ~", "POWER": "**",
    }.items()
    for mark in marks.split()
}  # fmt: skip
_HEADER = re.compile("OPENQASM")
_DIGIT = re.compile("[0-9]")
_PREAMBLE = re.compile(r"(?:OPENQASM|include)\b[^;\n]*;")
SCRATCH_COMMENT = "// qisreg scratch"
# Comments are matched too, so that a declaration inside one is stepped over.
_SCRATCH = re.compile(
    rf"^[ \t]*(?:bit\[[0-9]+\][ \t]+(\w+)|creg[ \t]+(\w+)\[[0-9]+\]);"
    rf"[ \t]*{SCRATCH_COMMENT}[ \t]*$|{_COMMENT}",
    re.MULTILINE,
)
_STARTS = ["program", "statement", "arguments"]
_SHOWN = {"NAME": "a name", "NUMBER": "a number", "STRING": "a file name", "OPEN": "'{'"}


class Node:
    """A rule of the grammar with its parts: nodes, tokens, and None for what was left out."""

    __slots__ = ("children", "data", "line", "size")

    def __init__(self, data: str, children: list[Any]) -> None:
        self.data, self.children = str(data), children
        self.line, self.size = 0, 1
        # Lark grows a list through nodes named with an underscore, which it then dissolves.
        if data.startswith("_"):
            return
        for child in children:
            if child is not None:
                self.line = self.line or child.line
                self.size += child.size if isinstance(child, Node) else 0


class PlainCall(NamedTuple):
    """A call with no modifier, slice or comment in it, as the texts of its parts."""

    line: int
    name: str
    arguments: str
    operands: str


def version_of(text: str) -> int:
    """The major version: the header's, or else the one that the file looks like."""
    header = _HEADER.match(text, _after_gap(text, 0))
    if header and (major := _DIGIT.match(text, _after_gap(text, header.end()))):
        return 2 if major[0] == "2" else 3
    code = re.sub(r"//[^\n]*", "", text)
    newer = re.search(r"stdgates\.inc|(?:^|;)[ \t]*(?:qubit|bit)\b", code, re.MULTILINE)
    return 2 if not newer and re.search(r"qelib1\.inc|\bqreg\b", code) else 3


def leading_comment(text: str) -> str | None:
    """The prose before the header, or else that just after it and the includes."""
    start = 0
    while not (comments := _prose_at(text, start)):
        preamble = _PREAMBLE.match(text, _after_gap(text, start))
        if preamble is None:
            return None
        start = preamble.end()
    lines = []
    for comment in comments:
        inner = comment.lstrip("/") if comment[1] == "/" else comment[2:-2]
        margin = "*" if comment[1] == "*" else ""
        lines += [line.strip().lstrip(margin) for line in inner.split("\n")]
    return "\n".join(line.strip() for line in lines).strip() or None


def scratch_registers(text: str) -> set[str]:
    """The registers of bits whose declarations are marked as no part of the outcome."""
    found = _SCRATCH.findall(text) if SCRATCH_COMMENT in text else []
    return {new or old for new, old in found} - {""}


def _prose_at(text: str, start: int) -> list[str]:
    comments = re.findall(_COMMENT, text[start : _after_gap(text, start)])
    return [comment for comment in comments if not PLACEMENT.match(comment)]


def parse(text: str, version: int, start: str = "program", line: int = 1) -> Node:
    """The tree of a text that starts on `line`. `start` is one of `_STARTS`."""
    parser = _grammar().parse_interactive(start=start)
    previous = token = Token("$END", "", 0, line)
    try:
        for token in _tokens(text, version, line, start == "program"):
            parser.feed_token(token)
            previous = token
        token = Token("$END", "", len(text), previous.line)
        tree: Node = parser.feed_token(token)
    except UnexpectedToken:
        if version == 2 and start == "program":
            _refuse_newer_syntax(text, token)
        due = parser.accepts()  # type: ignore[no-untyped-call]
        raise _syntax_error(text, start, previous, token, due) from None
    return tree


def parse_arguments(text: str, version: int, line: int) -> Node:
    """The tree of a plain call's arguments, which a loop asks for in every round."""
    tree = _parsed_alone(text, version, "arguments") if len(text) <= 200 else None
    return tree or parse(text, version, "arguments", line)


@cache
def _grammar() -> Lark:
    text = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(text, parser="lalr", lexer="basic", start=_STARTS, tree_class=Node)


@cache
def _kinds(version: int) -> dict[str, str]:
    """The grammar's terminal for each keyword and mark."""
    literal = {terminal.pattern.value: terminal.name for terminal in _grammar().terminals}
    marks = {mark: kind for mark, kind in literal.items() if not mark.isalpha()}
    return KEYWORDS[version] | marks | _MARKS | ({"^": "POWER"} if version == 2 else {})


def _after_gap(text: str, position: int) -> int:
    """Where the spaces and comments at this position end."""
    while (gap := _GAP.match(text, position)) and gap.end() > position:
        position = gap.end()
        if not text.startswith("/", position):
            break
    return position


def _tokens(text: str, version: int, line: int, between_statements: bool) -> Iterator[Token]:
    kinds, deepest = _kinds(version), NESTING.value
    # `line` is that of `position`, and `start` is where the next token starts.
    position = depth = 0
    after_brace = in_assignment = False
    # The depth of the arms of each `switch` that is open.
    switches: list[int] = []
    while True:
        start = _after_gap(text, position)
        calls = []
        while between_statements and (
            call := _PLAIN_CALL.match(text, start, start + _LONGEST_CALL)
        ):
            name, arguments, operands = call.groups("")
            if name in kinds or name.startswith("delay"):
                break
            line += text.count("\n", position, start)
            calls.append(PlainCall(line, name, arguments, operands))
            position, start = start, call.end()
            if not text[start : start + 1].isalpha():
                start = _after_gap(text, start)
        if calls:
            yield _token_holding("RUN", calls, calls[0].line)
        line += text.count("\n", position, start)
        if (
            between_statements
            and (short := _SHORT_STATEMENT.match(text, start))
            and not _ELSE.match(text, _after_gap(text, short.end()))
            and (statement := _parsed_alone(short[0], version, "statement"))
        ):
            position = short.end()
            yield _token_holding("PARSED", statement, line)
            continue
        match = _TOKEN.match(text, start)
        if match is None:
            return
        kind, word, position = match.lastgroup or "", match[0], match.end()
        if (
            (between_statements or after_brace)
            and (directive := _DIRECTIVE.match(text, start))
            and (version == 3 or (word == "#" and directive.lastgroup == "PRAGMA"))
        ):
            kind, position, between_statements = directive.lastgroup or "", directive.end(), True
            yield Token(kind, directive[kind].strip(), start, line)
            continue
        if word in CALIBRATIONS and version == 3:
            raise Refused.at(line, f"`{word}` has no place in a circuit: it has no calibrations")
        if word == "/*":
            raise Refused.at(line, "this comment is never closed")
        depth += (word in "([{") - (word in ")]}")
        if depth > deepest:
            raise OverLimit.at(line, NESTING.exceeded("brackets nest too deeply"))
        if word == "switch" and version == 3:
            switches.append(depth + 1)
        elif word == "}" and switches[-1:] == [depth + 1]:
            switches.pop()
        elif word in ARMS and switches[-1:] == [depth] and (between_statements or after_brace):
            kind = word.upper()
        elif word in ACCESS and _is_type_at(text, _after_gap(text, position), kinds):
            kind = "ACCESS"
        between_statements, after_brace = word in ";{", word == "}"
        # Version 2 as pytket extends it has assignments, in which ^ is an exclusive or.
        in_assignment = word == "=" or (in_assignment and word != ";")
        if kind != "ASSIGN":
            kind = "CARET" if word == "^" and in_assignment else kinds.get(word, kind)
        yield Token(kind, word, start, line)


def _is_type_at(text: str, position: int, kinds: dict[str, str]) -> bool:
    word = _WORD.match(text, position)
    return word is not None and kinds.get(word[0]) in ("ARRAY", "TYPE", "BIT", "COMPLEX")


def _token_holding(kind: str, value: object, line: int) -> Token:
    token = Token(kind, ";", None, line)
    token.value = value
    return token


@lru_cache(maxsize=1 << 12)
def _parsed_alone(text: str, version: int, start: str) -> Node | None:
    """A short text's tree, without lines. None if it is faulty, to be reported in its place."""
    try:
        return parse(text, version, start, line=0)
    except RegistryError:
        return None


def _refuse_newer_syntax(text: str, token: Token) -> None:
    """In version 2 the keywords of version 3 are names, until a statement fails to parse."""
    offset, line = token.start_pos or 0, token.line or 0
    statement = text[max(text.rfind(mark, 0, offset) for mark in ";\n") + 1 : offset + len(token)]
    word = first[1] if (first := re.match(r"\s*(\w+)", statement)) else ""
    if word in KEYWORDS[3] and word not in KEYWORDS[2]:
        raise Refused.at(line, f"`{word}` is OpenQASM 3; start the file with OPENQASM 3.0;")


def _syntax_error(text: str, start: str, previous: Token, token: Token, due: set[str]) -> Refused:
    line = token.line or 0
    if "SEMICOLON" in due and "QREG" not in due and (previous.line != line or not token):
        return Refused.at(previous.line or 0, f"a ';' is missing after '{previous[:40]}'")
    shown = _SHOWN | {t.name: f"'{t.pattern.value}'" for t in _grammar().terminals}
    wanted = sorted(shown[kind] for kind in due if kind in shown and kind != "LSQB")
    if "MEASURE" in due and "QREG" in due:
        wanted = ["a statement", *(["'}'"] if "RBRACE" in due else [])]
    elif "SIGN" in due and "NUMBER" in due:
        wanted = ["a value"]
    found = repr(token[:40]) if token else "the end of the file" if start == "program" else "')'"
    offset = token.start_pos or 0
    column = offset - text.rfind("\n", 0, offset) if token and offset and start == "program" else 0
    return Refused.at(line, f"expected {' or '.join(wanted) or 'a statement'}, not {found}", column)

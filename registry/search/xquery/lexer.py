"""The lexer of XPath and XQuery: enough to tell code from text, and a root from a step.

What `/`, `<` and `*` mean depends on whether an operand or an operator comes next, so the lexer
keeps track of that. Whether the tokens make a valid query is for Saxon to say.
"""

import re
from dataclasses import dataclass
from typing import Literal, NoReturn

from registry.formats.source import refusal_at
from registry.settings import NESTING

TokenKind = Literal["name", "variable", "string", "number", "symbol", "markup"]

_NCNAME = r"[^\W\d][\w.\-\u00b7\u0300-\u036f]*"
_NAME = rf"(?:Q\{{[^{{}}]*\}}|{_NCNAME}:)?{_NCNAME}"
_TOKEN = re.compile(
    rf"""(?P<string>"(?:[^"]|"")*"(?!")|'(?:[^']|'')*'(?!'))
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    |(?P<variable>\$\s*{_NAME})
    |(?P<name>(?:Q\{{[^{{}}]*\}}|{_NCNAME}:)\*|{_NAME}|\*:{_NCNAME})
    |(?P<markup>\(\#.*?(?:\#\)|\Z))
    |(?P<symbol>//|::|:=|\.\.|!=|<=|>=|<<|>>|=>|\|\||[^"'])""",
    re.VERBOSE | re.DOTALL,
)
_SPACE = re.compile(r"[ \t\r\n]*")
_COMMENT_MARK = re.compile(r"\(:|:\)")
_CONSTRUCTOR = re.compile(r"<[^\W\d]|``\[")
# Left open, each of these takes the rest, so that no text is searched twice.
_COMMENT_PI = r"<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z)"
_LEAF_CONSTRUCTOR = re.compile(_COMMENT_PI, re.DOTALL)
# For each state within a constructor: text that means nothing here, then what ends that text.
# They are matched one after the other, so that a missing end causes no backtracking.
_MARKUP = {
    state: (re.compile(f"(?:{text})*", re.DOTALL), re.compile(end))
    for state, (text, end) in {
        "tag": (r"""[^"'/>]""", r"""["']|/?>"""),
        '"': (r'[^"{]|""|\{\{', r'["{]'),
        "'": (r"[^'{]|''|\{\{", r"['{]"),
        "content": (rf"[^<{{]|\{{\{{|<!\[CDATA\[.*?(?:\]\]>|\Z)|{_COMMENT_PI}", r"</[^>]*>|[<{]"),
        "``[": (r"(?!`\{|\]``).", r"`\{|\]``"),
    }.items()
}
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
# Keywords after which another keyword comes, and not an operand.
_BEFORE_KEYWORD = {
    "allowing", "ascending", "cast", "castable", "default", "descending", "empty", "end",
    "external", "greatest", "group", "instance", "least", "only", "order", "stable", "start",
    "treat",
}  # fmt: skip
_BEFORE_TYPE = ("as", "of", "case")
_WITHIN_STEP = ("::", "@", "?", "#")


@dataclass(frozen=True, slots=True)
class QueryToken:
    """A token, `depth` brackets deep.

    `operand_due` says that an operand, not an operator, was expected at its place. `has_context`
    says that a step or a predicate has set the context node there.
    """

    kind: TokenKind
    text: str
    start: int
    depth: int
    operand_due: bool
    has_context: bool

    @property
    def end(self) -> int:
        return self.start + len(self.text)


def closing(tokens: list[QueryToken], opening: int) -> int:
    """The position of the token that closes a bracket."""
    depth = tokens[opening].depth
    return next(n for n in range(opening + 1, len(tokens)) if tokens[n].depth == depth)


def text_at(tokens: list[QueryToken], position: int) -> str:
    """The text of a token, or "" for a position out of range."""
    return tokens[position].text if 0 <= position < len(tokens) else ""


def tokenise(text: str) -> list[QueryToken]:
    return _Lexer(text).run()


@dataclass(slots=True)
class _Nesting:
    """An open bracket, or a state within a constructor."""

    opener: str
    start: int
    has_context: bool
    in_path: bool = False
    in_type: bool = False


class _Lexer:
    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        self._tokens: list[QueryToken] = []
        self._levels = [_Nesting("", 0, False)]
        self._operand_due = True

    def run(self) -> list[QueryToken]:
        while self._levels[-1].opener in _MARKUP or self._skip_space():
            if self._levels[-1].opener in _MARKUP:
                self._scan_markup()
            else:
                self._scan_code()
        if (level := self._levels[-1]).opener:
            self._fail(level.start, f"this {level.opener} is never closed")
        return self._tokens

    def _fail(self, offset: int, message: str) -> NoReturn:
        raise refusal_at(self._text, offset, f"{message} (XPST0003)")

    def _skip_space(self) -> bool:
        """Skips white space and comments, and says whether any text is left."""
        while space := _SPACE.match(self._text, self._position):
            self._position = space.end()
            if not self._text.startswith("(:", self._position):
                break
            depth = 0
            for mark in _COMMENT_MARK.finditer(self._text, self._position):
                depth += 1 if mark[0] == "(:" else -1
                if depth == 0:
                    self._position = mark.end()
                    break
            else:
                self._fail(self._position, "this comment is never closed")
        return self._position < len(self._text)

    def _emit(self, kind: TokenKind, text: str) -> None:
        level, depth = self._levels[-1], len(self._levels) - 1
        has_context = level.has_context or level.in_path
        token = QueryToken(kind, text, self._position, depth, self._operand_due, has_context)
        self._tokens.append(token)
        self._position += len(text)

    def _open(self, opener: str, start: int, is_predicate: bool = False) -> None:
        NESTING.check(len(self._levels), "the query is nested too deeply")
        outer = self._levels[-1]
        has_context = outer.has_context or outer.in_path or is_predicate
        self._levels.append(_Nesting(opener, start, has_context))

    def _scan_code(self) -> None:
        start = self._position
        if self._operand_due and (match := _LEAF_CONSTRUCTOR.match(self._text, start)):
            self._emit("markup", match[0])
            self._operand_due = False
        elif self._operand_due and (match := _CONSTRUCTOR.match(self._text, start)):
            self._emit("markup", "<" if match[0][0] == "<" else match[0])
            self._open("tag" if match[0][0] == "<" else match[0], start)
        elif not (match := _TOKEN.match(self._text, start)):
            self._fail(start, "this string is never closed")
        elif match.lastgroup == "symbol":
            self._scan_symbol(match[0])
        else:
            self._emit(match.lastgroup, match[0])  # type: ignore[arg-type]
            if match.lastgroup == "name" and not self._operand_due:
                self._after_operator(match[0] not in _BEFORE_KEYWORD)
                self._levels[-1].in_type = match[0] in _BEFORE_TYPE
            else:
                self._operand_due = False

    def _after_operator(self, operand_due: bool = True) -> None:
        self._operand_due = operand_due
        self._levels[-1].in_path = self._levels[-1].in_type = False

    def _scan_symbol(self, symbol: str) -> None:
        start, level = self._position, self._levels[-1]
        if symbol in _CLOSERS.values():
            if symbol != _CLOSERS.get(level.opener):
                wanted = f"; {_CLOSERS[level.opener]} is expected" if level.opener else ""
                self._fail(start, f"unexpected {symbol}{wanted}")
            self._levels.pop()
        self._emit("symbol", symbol)
        if symbol in _CLOSERS:
            self._open(symbol, start, is_predicate=symbol == "[" and not self._operand_due)
            self._operand_due = True
        elif symbol in (")", "]", "}", ".", "..") or (symbol == "*" and self._operand_due):
            self._operand_due = False
        elif symbol in "*+?" and level.in_type:
            level.in_type = False
        elif symbol in ("/", "//", "!"):
            self._operand_due = level.in_path = True
        elif symbol in _WITHIN_STEP:
            self._operand_due = True
        else:
            self._after_operator()

    def _scan_markup(self) -> None:
        level = self._levels[-1]
        text_pattern, end_pattern = _MARKUP[level.opener]
        text = text_pattern.match(self._text, self._position)
        match = text and end_pattern.match(self._text, text.end())
        if not match:
            self._fail(level.start, "this constructor is never closed")
        end = match[0]
        self._emit("markup", self._text[self._position : match.end()].removesuffix("{"))
        self._operand_due = False
        if end.endswith("{") and not end.startswith("</"):
            self._scan_symbol("{")
        elif level.opener == "tag" and end == ">":
            level.opener = "content"
        elif end == "<" or (level.opener == "tag" and end != "/>"):
            self._open("tag" if end == "<" else end, match.start())
        else:
            self._levels.pop()

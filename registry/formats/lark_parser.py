"""Parsing with lark, with its failures turned into errors that give the line and column."""

from typing import TypeAlias

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken
from lark.lexer import PatternStr

from registry.errors import OverLimit, Refused
from registry.settings import NESTING

Node: TypeAlias = "Tree[Token]"

_MOST_EXPECTED = 8


def parse(parser: Lark, text: str, nesting_rules: frozenset[str]) -> Node:
    """The parse tree. The rules in `nesting_rules` may nest no deeper than the limit."""
    try:
        tree = parser.parse(text)
    except UnexpectedCharacters as error:
        message = f"the character {error.char!r} has no place here"
        raise Refused.at(error.line, message, error.column) from None
    except UnexpectedToken as error:
        token = error.token
        line, column, found = token.line, token.column, repr(token[:40])
        if token.type == "$END":
            line, column, found = token.end_line, token.end_column, "end of file"
        accepted = sorted(
            _describe_terminal(parser, name) for name in error.accepts or error.expected
        )
        advice = f"; expected {' or '.join(accepted)}" if len(accepted) <= _MOST_EXPECTED else ""
        raise Refused.at(line or 1, f"unexpected {found}{advice}", column or 1) from None
    pending, deepest = [(tree, 0)], NESTING.value
    while pending:
        node, depth = pending.pop()
        depth += node.data in nesting_rules
        if depth > deepest:
            line, column = position(node)
            raise OverLimit.at(line, NESTING.exceeded("the text nests too deeply"), column)
        pending += [(child, depth) for child in node.children if isinstance(child, Tree)]
    return tree


def position(node: "Node | Token") -> tuple[int, int]:
    """The line and column of the first token kept in a node."""
    pending = [node]
    while pending:
        first = pending.pop()
        if isinstance(first, Token):
            return first.line or 1, first.column or 1
        pending += [child for child in reversed(first.children) if child is not None]
    return 1, 1


def refusal(node: "Node | Token", message: str) -> Refused:
    line, column = position(node)
    return Refused.at(line, message, column)


def _describe_terminal(parser: Lark, terminal: str) -> str:
    if terminal == "$END":
        return "the end of the file"
    pattern = parser.get_terminal(terminal).pattern
    if isinstance(pattern, PatternStr):
        return repr(pattern.value)
    words = terminal.strip("_").lower().replace("_", " ")
    return f"{'an' if words[0] in 'aeiou' else 'a'} {words}"

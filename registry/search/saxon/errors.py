"""Saxon's error reports, turned into refusals that point into the query as it was written."""

import re

from registry.errors import Refused
from registry.formats.source import refusal_at
from registry.search.xquery.lexer import QueryToken
from registry.search.xquery.query import Query, local_name
from registry.search.xquery.rewriter import RewrittenQuery

_ERROR_REPORT = re.compile(r"^ *(?:Static e|Type e|E)rror\b(.*?)\n  (\S+)  (.*(?:\n  \S.*)*)", re.M)
_PLACE = re.compile(r"line (\d{1,9}) (?:at )?column (\d{1,9})")
_UNKNOWN_FUNCTION = re.compile(r"function named (?:Q\{[^}]*\})?([^(\s]+)")
_SYNTAX, _NO_CONTEXT = "XPST0003", "XPDY0002"
_LONGEST_MESSAGE = 2000
# What follows a rewritten query starts with a line break and a bracket.
_FIRST_ADDED_TOKEN = 2


def as_refusal(report: str, query: Query, rewritten: RewrittenQuery) -> Refused:
    """The error for the user, with Saxon's message and code at the place in the original query."""
    parsed = _ERROR_REPORT.search(report)
    if parsed is None:
        return Refused(_one_line(report))
    heading, code, message = parsed[1], parsed[2], _one_line(parsed[3])
    offset = None
    if unknown := _UNKNOWN_FUNCTION.search(message):
        offset = next((t.start for _, t in query.calls() if local_name(t) == unknown[1]), None)
    elif places := _PLACE.findall(heading):
        reached, is_added = rewritten.original_offset(*map(int, places[-1]))
        if code == _SYNTAX:
            offset, message = _syntax_error(query, reached, is_added, message)
        else:
            offset = _error_offset([t for t in query.tokens if t.start <= reached][-1:], reached)
    if code == _NO_CONTEXT:
        message += "; start a path with / or collection()"
    message = f"{message} ({code})"
    return Refused(message) if offset is None else refusal_at(query.text, offset, message)


def _syntax_error(query: Query, reached: int, is_added: bool, message: str) -> tuple[int, str]:
    """The offset and message. Saxon names the place one token beyond the wrong one."""
    if reached > len(query.text) + _FIRST_ADDED_TOKEN:
        return query.tokens[-1].end, "the query ends too soon"
    read = [token for token in query.tokens if token.start < reached] or query.tokens[:1]
    if read[-1].kind == "markup" and reached <= read[-1].end:
        return _error_offset(read, reached - 1), message
    # To Saxon a variable is two tokens.
    is_last = is_added or (read[-1].kind == "variable" and reached == read[-1].end)
    wrong = read[-1] if is_last or len(read) == 1 else read[-2]
    if message.startswith("Unexpected token") or (wrong.depth == 0 and "expected )" in message):
        message = f"unexpected {wrong.text[:80]}"
    return wrong.start, message


def _error_offset(read: list[QueryToken], offset: int) -> int:
    """The start of the last token read, or the very place if that token is a stretch of markup."""
    if not read:
        return 0
    return min(offset, read[-1].end - 1) if read[-1].kind == "markup" else read[-1].start


def _one_line(message: str) -> str:
    return " ".join(message[:_LONGEST_MESSAGE].split())

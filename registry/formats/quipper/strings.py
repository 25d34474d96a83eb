"""Haskell's string literals, in which Quipper writes names and comments."""

import re
import sys

from registry.formats.source import NOT_IN_XML

# It also matches a literal that is never closed, so that no quote is scanned from twice.
LITERAL = re.compile(r'"((?:[^"\\]|\\.)*)("?)')
_ESCAPE = re.compile(r"\\([0-9]{1,7}|.)")
_NAMED = {"n": "\n", "t": "\t", "&": "", **dict.fromkeys("abfrv", " ")}
_UNSAFE = re.compile(r'(["\\])|([^ -~])(?=([0-9])?)')


def decoded(content: str) -> str:
    """The text that stands between the quotes, with a space for each control character."""
    return NOT_IN_XML.sub(" ", _ESCAPE.sub(_unescaped, content)) if "\\" in content else content


def _unescaped(match: re.Match[str]) -> str:
    code = match[1]
    if code.isascii() and code.isdigit():
        return chr(int(code)) if int(code) <= sys.maxunicode else " "
    return _NAMED.get(code, code)


def literal(text: str) -> str:
    """In quotes, on one line, and in ASCII."""
    return f'"{_UNSAFE.sub(_escaped, text)}"'


def _escaped(match: re.Match[str]) -> str:
    mark, other, digit = match.groups()
    if mark or other == "\n":
        return f"\\{mark or 'n'}"
    return f"\\{ord(other)}\\&" if digit else f"\\{ord(other)}"

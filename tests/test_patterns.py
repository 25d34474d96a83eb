"""No regular expression has a possessive quantifier or an atomic group.

Python matches both wrongly before 3.11.5, and Debian 12 ships 3.11.2.
"""

import ast
import inspect
import re
import warnings
from importlib import import_module
from pathlib import Path
from re import _parser

import pytest

ROOT = Path(__file__).parent.parent
FILES = sorted(
    path.relative_to(ROOT)
    for package in ("registry", "harvesters", "cli")
    for path in (ROOT / package).rglob("*.py")
    if path.stem != "__main__"
)


def leaves(value):
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple | _parser.SubPattern):
        for member in value:
            yield from leaves(member)
    else:
        yield value


def is_faulty(pattern, flags=0):
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = _parser.parse(pattern, flags)
    except re.error:
        return False  # A fragment, which is checked within the compiled pattern that has it.
    faulty = (_parser.POSSESSIVE_REPEAT, _parser.ATOMIC_GROUP)
    return any(leaf is operation for leaf in leaves(tree) for operation in faulty)


def written_patterns(source):
    """Raw strings, and strings given straight to `re`. An f-string's fields become a letter."""
    lines, nodes = source.encode().splitlines(), list(ast.walk(ast.parse(source)))
    given_to_re = {
        node.args[0]
        for node in nodes
        if isinstance(node, ast.Call) and node.args and ast.unparse(node.func).startswith("re.")
    }
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            text = "".join(p.value if isinstance(p, ast.Constant) else "x" for p in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str | bytes):
            text = node.value
        else:
            continue
        if node in given_to_re or re.match(b"[fb]?r", lines[node.lineno - 1][node.col_offset :]):
            yield text, 0


def built_patterns(module):
    """The compiled patterns among a module's constants, and the terminals of its grammar."""
    for value in leaves([v for name, v in vars(module).items() if not name.startswith("__")]):
        if isinstance(value, re.Pattern):
            yield value.pattern, value.flags
    for function in vars(module).values():
        if hasattr(type(function), "cache_info") and "Lark" in str(inspect.signature(function)):
            for terminal in function().terminals:
                yield terminal.pattern.to_regexp(), 0


def patterns_in(path):
    module = import_module(".".join(path.with_suffix("").parts).removesuffix(".__init__"))
    return {*written_patterns((ROOT / path).read_text()), *built_patterns(module)}


def test_the_source_has_none():
    found = [(str(path), *entry) for path in FILES for entry in patterns_in(path)]
    assert len(found) > 200
    assert [(path, pattern) for path, pattern, flags in found if is_faulty(pattern, flags)] == []


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ('r"(a|b(?:c|d)*+)"', True),
        ('re.match("(?=(?>a))", text)', True),
        ('rf"(?:{part}){{1,3}}+"', True),
        ('rb"a?+"', True),
        (r'r"[*+]\++a+?"', False),
        ('"C++"', False),
    ],
)
def test_they_would_be_noticed(source, expected):
    assert any(is_faulty(*entry) for entry in written_patterns(source)) == expected

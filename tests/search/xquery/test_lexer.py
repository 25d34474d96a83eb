"""Where the lexer ends strings and constructors."""

import pytest

from registry.errors import Refused
from registry.search.xquery.lexer import tokenise


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("``[a]``, ``[b]``", ["``[", "a]``", ",", "``[", "b]``"]),
        ("``[a`{1}`b]``", ["``[", "a`", "{", "1", "}", "`b]``"]),
        ("'it''s', ''''", ["'it''s'", ",", "''''"]),
        ("<a>{{<!--</a>--></a>", ["<", "a>", "{{<!--</a>--></a>"]),
    ],
)
def test_tokens(text, expected):
    assert [token.text for token in tokenise(text)] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("'a''", "1:1: this string is never closed"),
        ("'" + "''" * 30_000, "1:1: this string is never closed"),
        ("<a>{{", "1:1: this constructor is never closed"),
        ("<a>" + "<!---->" * 9000, "1:1: this constructor is never closed"),
        ("``[]``]``", "1:7: unexpected ]"),
    ],
    ids=["string", "long string", "element", "long element", "string constructor"],
)
def test_what_is_left_open(text, message):
    with pytest.raises(Refused, match=message):
        tokenise(text)

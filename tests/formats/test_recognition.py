"""A text with no telling extension is recognised by its content, and prose is not."""

import pytest

from registry import formats
from registry.errors import Refused
from registry.formats.source import Source


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("quect", "|0>--[H]-->"),
        ("quect", "# new qbit, qureg q[2]\n--|C-NOT|--\n--|C-NOT|--"),
        ("quect", "−−X−−\n−−X−−"),
        ("quect", "n = 2\n-/n/-"),
        ("quect", "GATE V\n0, 1\n1, 0\nEND"),
        ("qqcs", "# ------\nsn:Rx(.5)/.707-.707i"),
        ("qqcs", "(|0>)(|1>):H_:Cx  # Bell"),
        ("qqcs", ":U(.2, .7) :H / 2"),
        ("qqcs", ":HH"),
        ("qqcs", "a:H_#"),
        ("sqram", "; a new qbit\nstart: aqbit"),
        ("qpl", "// like qureg q[1]\n(new qbit q := 0)"),
        ("qcl", "operator f(quconst a) { }"),
        ("qcl", "int m; qureg q[2];"),
    ],
)
def test_notations(name, text):
    assert formats.recognise(Source("-", text.encode())).name == name


@pytest.mark.parametrize(
    "text",
    [
        "Title\n-----\n--flag",
        "Note:This is prose",
        "A qureg holds each new qbit.",
        # It would never end if each space could be matched in two ways.
        ":H" + ", :" * 100 + "!",
    ],
)
def test_prose(text):
    with pytest.raises(Refused, match="not recognised"):
        formats.recognise(Source("notes.txt", text.encode()))

import pytest
from hypothesis import given
from hypothesis import strategies as st

from registry.formats.lark_parser import position
from registry.formats.qcl.grammar import parse_program

ARGUMENTS = st.sampled_from(
    ["q", "q[0]", "a[12] & b", "a&b[1]&c", "1", "-0.5", "2.", "1e-3", "pi", "pi/2", "q[0..1]"]
)
CALLS = st.builds(
    "{}{}({});".format,
    st.sampled_from(["", " ", "\n", "\n\n\t", " // note;\n"]),
    st.sampled_from(["H", "!CNot", "Rot_2"]),
    st.builds(str.join, st.sampled_from([",", ", "]), st.lists(ARGUMENTS, min_size=1, max_size=3)),
)


@given(st.lists(CALLS, max_size=4))
def test_plain_calls_have_the_tree_and_place_of_any_other(calls):
    # A space before the semicolon takes a call through the whole grammar.
    quick = parse_program("int i;" + " ".join(calls))
    slow = parse_program("int i;" + "".join(call[:-1] + " ;" for call in calls))
    assert quick == slow
    assert list(map(position, quick.children)) == list(map(position, slow.children))


@pytest.mark.parametrize("comment", ["// so;", "// {", "/* ; */"])
def test_a_comment_starts_no_statement(comment):
    assert parse_program(f"x = {comment}\n F(a);") == parse_program("x = F(a);")

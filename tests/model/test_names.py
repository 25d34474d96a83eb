import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from registry.errors import RegistryError
from registry.model.names import Urn, as_name, is_name, next_version, version_key, version_matches

XSD = "http://www.w3.org/2001/XMLSchema"
NAME_SCHEMA = etree.XMLSchema(
    etree.XML(f'<schema xmlns="{XSD}"><element name="n" type="NCName"/></schema>')
)


def is_ncname(text):
    element = etree.Element("n")
    element.text = text
    return NAME_SCHEMA.validate(element)


def test_versions_compare_as_numbers():
    assert version_key("1.10") > version_key("1.9") > version_key("1.0.1") > version_key("1")
    assert version_key("1") == version_key("1.0") == version_key("01.0.0")
    assert next_version("1.9.3") == "1.10.0"


@pytest.mark.parametrize(
    ("selector", "version", "expected"),
    [
        ("1.*", "1", True),
        ("1.0.*", "1", True),
        ("1.*", "10.1", False),
        ("1.2.*", "1.20", False),
        ("*", "7", True),
        ("2", "2.0.0", True),
        ("2", "2.0.1", False),
    ],
)
def test_selectors(selector, version, expected):
    assert version_matches(selector, version) is expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a:b", "urn:qis:a:b:latest"),
        ("URN:QIS:a.org:b:1.*:C-NOT", "urn:qis:a.org:b:1.*:C-NOT"),
        ("a:b:H", "urn:qis:a:b:latest:H"),
    ],
)
def test_refs(text, expected):
    assert str(Urn.parse(text)) == expected


@pytest.mark.parametrize("text", ["", "a", "a:", "a:b:1.x", "a:b:1:c:d", "a/..:b", "a:b:1:2"])
def test_bad_refs_say_what_is_right(text):
    with pytest.raises(RegistryError, match="AGENCY:LIBRARY"):
        Urn.parse(text)


@given(st.text())
def test_any_stem_becomes_a_name(text):
    assert is_name(as_name(text))


def test_every_name_is_one_that_the_schema_accepts():
    texts = [prefix + chr(code) for code in range(0x21, 0x11000) for prefix in ("", "_")]
    assert [text for text in texts if is_name(text) and not is_ncname(text)] == []
    assert all(map(is_name, ["Zürich", "θ", "Москва", "量子", "a.b-c_d"]))

import pytest

from registry.errors import OverLimit, RegistryError
from tests import documents as d


def circuit(item_id, size, name="", description=""):
    heading = f"<Name>{name}</Name><Description>{description}</Description>"
    return d.circuit(item_id, heading, d.step("H"), size=size)


@pytest.fixture(scope="module")
def found(shared_registry):
    circuits = [
        circuit("mentions", 2, "Multiplier", "Uses an adder, as Schrödinger's cat would"),
        circuit("named", 4, "Ripple adder"),
        circuit("adder", 6),
        circuit("HalfAdder8", 8),
        circuit("long", 1, "", "word " * 100_000 + "z" * 5000),
    ]
    d.publish(shared_registry, d.library("acme:sums:1", circuit("obsolete", 1)))
    d.publish(shared_registry, d.instance("acme:kit:2", d.library("acme:sums:2", *circuits)))

    def search(words, **filters):
        hits = shared_registry.search(words, **filters)
        return [hit["urn"].removeprefix("urn:qis:").removeprefix("acme:sums:2:") for hit in hits]

    return search


def test_an_id_outranks_a_name_and_a_name_a_description(found):
    assert found("adder") == ["adder", "HalfAdder8", "named", "mentions"]
    assert found("toff")[0] == "qisreg:core:1.0.0:TOFFOLI"
    assert found("C-NOT")[0] == found("cnot")[0] == "qisreg:core:1.0.0:C-NOT"
    assert found("T")[0] == "qisreg:core:1.0.0:T"


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("RIP\u00a0add", ["named"]),
        ("ripple adders", ["named"]),
        ("half 8", ["HalfAdder8"]),
        ("schrodinger", ["mentions"]),
        ("SCHRÖD", ["mentions"]),
        ("z" * 500, ["long"]),
        ("ripple' & !( :* \\", ["named"]),
        ("ripple multiplier", []),
        ("'&|", []),
        ("obsolete", []),
        ("kit", ["acme:kit:2"]),
    ],
)
def test_every_word_must_start_one(found, words, expected):
    assert found(words) == expected


@pytest.mark.parametrize(
    ("words", "filters", "expected"),
    [
        ("adder", {"size": 4}, ["named"]),
        ("adder", {"min_size": 5, "max_size": 7}, ["adder"]),
        ("adder", {"agency": "qisreg"}, []),
        ("adder", {"verdict": "passed"}, []),
        ("ripple", {"verdict": "pending", "kind": "circuit", "size": ""}, ["named"]),
        ("", {"agency": "ACME", "kind": "library"}, ["acme:sums:2"]),
        ("", {"kind": "instance", "verdict": "pending"}, ["acme:kit:2"]),
        ("obsolete", {"all_versions": True}, ["acme:sums:1:obsolete"]),
    ],
)
def test_filters(found, words, filters, expected):
    assert found(words, **filters) == expected


def test_bad_searches_are_refused(found):
    with pytest.raises(RegistryError, match="kind"):
        found("adder", kind="cat")
    with pytest.raises(OverLimit, match="QISREG_MAX_SEARCH_WORDS"):
        found(" ".join(map(str, range(40))))

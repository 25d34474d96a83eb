"""Metadata in the store, the statement and the description."""

import json

from registry.linking.uploads import Upload

BELL = b'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0],q[1];\n'
METADATA = {
    "title": "Bell pair",
    "description": "Two lines\nof text",
    "authors": ["Example Lab", {"name": "Second Lab", "orcid": "0000-0002-1825-0097"}],
    "license": "Apache-2.0 OR MIT",
    "keywords": ["entanglement"],
    "references": ["arXiv:quant-ph/0410184", "doi:10.1000/example"],
    "repository": "https://example.org/bell",
    "readme": "# Bell\n\nIt makes a pair.\n",
}


def bell(**metadata):
    return Upload("bell.qasm", BELL, metadata=METADATA | metadata)


def statement_of(registry, urn):
    entries = registry.api.get_all("/changes")["items"]
    return next(entry["statement"] for entry in entries if entry["urn"].endswith(urn))


def test_a_release_and_its_items_give_back_what_was_written(registry):
    registry.publish(bell(), agency="lab")
    for ref in ("lab:bell", "lab:bell:1.0.0:bell"):
        assert list(registry.get(ref).metadata.items()) == list(METADATA.items())
    assert registry.get("qisreg:core").metadata == {}


def test_a_long_readme_weighs_on_no_lookup_listing_or_log_page(registry):
    readme = "".join(f"line {n} \N{GRINNING FACE}\n" for n in range(15_000))
    registry.publish(bell(readme=readme), agency="lab")
    entry = registry.get("lab:bell")
    assert entry.facts["readme_is_cut"]
    assert entry.metadata["readme"] == readme[:20_000]
    assert entry.readme() == readme
    assert len(statement_of(registry, "bell:1.0.0")) < 2000
    assert "line 1" not in json.dumps(registry.list())

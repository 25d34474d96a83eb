"""Finding releases by their metadata."""

import json
import random

import pytest

from registry.errors import RegistryError
from registry.linking.uploads import Upload
from registry.search.fulltext.spelling import slips
from registry.store import schema
from tests import documents as d
from tests.servers import drain

ORCID = "0000-0002-1825-0097"
STATED = {
    "sums": {
        "title": "Carry chains",
        "description": "Reversible arithmetic, after a paper",
        "authors": ["Example Lab", {"name": "Zürich Test Group", "orcid": ORCID}],
        "license": "Apache-2.0 OR MIT",
        "keywords": ["Arithmetic", "Clifford+T"],
        "references": ["https://arxiv.org/abs/quant-ph/0410184", "doi:10.1000/example"],
    },
    "codes": {
        "authors": ["Other Lab"],
        "license": "GPL-3.0-or-later WITH Classpath-exception-2.0",
        "keywords": ["error correction", "clifford+t"],
    },
    "walks": {"license": "MIT-0 AND CC-BY-NC-4.0"},
    "bare": {},
}


def upload(name, metadata, count=1, version=1):
    circuits = (d.circuit(f"adder{n}", d.step("H"), size=n + 1) for n in range(count))
    text = d.library(f"lab:{name}:{version}", *circuits)
    return Upload(f"{name}.xml", text.encode(), metadata=metadata)


def short(hits):
    return [hit["urn"].removeprefix("urn:qis:lab:").replace(":1", "", 1) for hit in hits]


@pytest.fixture(scope="module")
def lab(shared_registry):
    shared_registry.publish(upload("bare", {"keywords": ["superseded"]}, version=0))
    shared_registry.publish(*(upload(n, m, 7 if n == "sums" else 1) for n, m in STATED.items()))
    shared_registry.claim("lab:codes:1:adder0", "qisreg:core:1.0.0:X", agency="stranger")
    return shared_registry


@pytest.mark.parametrize(
    "words",
    [
        *("carry chain", "reversible paper", "ARITH", "zurich", ORCID),
        *("arXiv:quant-ph/0410184", "10.1000/example"),
    ],
)
def test_words_find_the_release_first_and_then_its_items(lab, words):
    hits = lab.search(words, agency="lab", exact=True)
    assert short(hits) == ["sums", *(f"sums:adder{n}" for n in range(7))]
    assert (hits[1]["title"], hits[1]["license"]) == ("Carry chains", "Apache-2.0 OR MIT")


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"license": "mit"}, ["sums"]),
        ({"license": "Apache"}, ["sums"]),
        ({"license": "MIT OR Apache-2.0"}, ["sums"]),
        ({"license": "GPL-3.0"}, ["codes"]),
        ({"license": "GPL-3.0+ with Classpath-exception-2.0"}, ["codes"]),
        ({"license": "GPL-3.0-only OR LGPL-3.0 OR CC-BY"}, []),
        ({"license": "MIT AND GPL-3.0 OR MIT-0"}, ["walks"]),
        ({"license": "MIT AND (GPL-3.0 OR MIT-0)"}, []),
        ({"author": "EXAMPLE lab"}, ["sums"]),
        ({"author": "lab"}, ["codes", "sums"]),
        ({"author": "Group, Zurich"}, ["sums"]),
        ({"author": "Example Group"}, []),
        ({"author": f"https://orcid.org/{ORCID}"}, ["sums"]),
        ({"keyword": "clifford+t"}, ["codes", "sums"]),
        ({"keyword": ["clifford+t", "Error  Correction"]}, ["codes"]),
        ({"keyword": "error"}, []),
        ({"keyword": "superseded"}, []),
        ({"keyword": "clifford+t", "min_size": 7}, ["sums"]),
        ({"keyword": "arithmetic", "license": "GPL"}, []),
        ({"library": "WALKS", "keyword": ""}, ["walks"]),
    ],
)
def test_filters(lab, filters, expected):
    assert sorted({name.split(":")[0] for name in short(lab.search(**filters))}) == expected


@pytest.mark.parametrize("text", ["Apache 2.0", "MIT OR", "(MIT", "AND", "MIT)", "%", "(" * 999])
def test_a_malformed_licence_is_refused(lab, text):
    with pytest.raises(RegistryError, match="no SPDX expression"):
        lab.search(license=text)


@pytest.mark.parametrize(
    ("words", "corrected"),
    [
        *(("tofoli", "toffoli"), ("Tofolli gate", "toffoli gate"), ("ahdamard", "hadamard")),
        ("cary arithmatic", "carry arithmetic"),
        *((words, None) for words in ("superseded", "adder9", "zzzzzz", "tofoli walks", "crz")),
    ],
)
def test_a_slip_is_corrected_if_that_finds_something(lab, words, corrected):
    hits = lab.search(words)
    assert hits.page.get("corrected") == corrected
    assert hits == lab.search(corrected or words, exact=True)
    assert not corrected or (hits and not lab.search(words, exact=True))


def test_slips_are_counted_as_they_were_made():
    rng = random.Random(1)
    for _ in range(200):
        word = "".join(rng.sample("abcdefghijkl", 8))
        n = rng.randrange(3)
        once = word[:n] + rng.choice(["", "z", word[n] * 2, word[n + 1] + word[n]])
        once += word[n + 2 :] if once[n:] == word[n + 1] + word[n] else word[n + 1 :]
        assert (slips(word, word), slips(once, word), slips(once[:-1] + "y", word)) == (0, 1, 2)


@pytest.mark.parametrize("words", ["", "adder", "addre"])
@pytest.mark.parametrize("grouped", [False, True])
def test_pages_add_up(lab, words, grouped):
    def ask(**paging):
        return lab.api.get("/search", q=words, agency="lab", grouped=grouped, **paging)

    whole, pages = ask(), [ask(limit=3)]
    while pages[-1]["next"]:
        pages.append(ask(limit=3, cursor=pages[-1]["next"]))
    assert len(pages) > 1
    assert [hit for page in pages for hit in page["items"]] == whole["items"]
    assert {page.get("corrected") for page in pages} == {whole.get("corrected")}


def test_a_library_is_one_group(lab):
    flat, groups = lab.search("adder", min_size=1), lab.search("adder", min_size=1, grouped=True)
    assert short(groups) == list(dict.fromkeys(name.split(":")[0] for name in short(flat)))
    for group in groups:
        members = [hit for hit in flat if hit["urn"].startswith(group["urn"])]
        assert (group["matches"], group["items"]) == (len(members), members[:5])
    assert max(group["matches"] for group in groups) == 7


def test_claims_by_others_are_found_only_on_request(lab):
    assert lab.search(agency="stranger") == lab.search("claim", agency="stranger") == []
    assert [hit["kind"] for hit in lab.search(kind="claim")] == ["claim"]
    assert [group["matches"] for group in lab.search(kind="claim", grouped=True)] == [1]


def test_the_command(registry, qisreg):
    registry.publish(upload("sums", STATED["sums"], 7))
    options = "--author", ORCID, "--license", "MIT", "--keyword", "arithmetic", "--grouped"
    result = qisreg("search", "addre", *options)
    assert "Searched for 'adder' instead" in result.errors
    assert "Carry chains (5 of 7 matching items)" in result.text
    assert qisreg("search", *options, "--keyword", "other", "--json").json["items"] == []


def test_upgrading_indexes_what_an_older_mirror_holds(registry, database):
    registry.publish(upload("sums", {}))
    registry.claim("lab:sums:1:adder0", "qisreg:core:1.0.0:X", agency="stranger")
    with database.writing() as connection:
        connection.exec_driver_sql(
            "DROP TABLE search_labels, search_vocabulary; DROP INDEX search_words_release_id_id_ix;"
            "ALTER TABLE search_words DROP is_claim;"
            "UPDATE alembic_version SET version_num = '0006'"
        )
        connection.exec_driver_sql(
            "INSERT INTO release_metadata SELECT id, %s FROM releases WHERE urn ~ 'lab:sums'",
            (json.dumps(STATED["sums"]),),
        )
        schema.migrate(connection, "0007")
    assert short(registry.search("chians", license="MIT")) == ["sums", "sums:adder0"]
    assert registry.search(agency="stranger") == []


@pytest.mark.parametrize("limit", [1, 2, 3, 10, 11])
@pytest.mark.parametrize("label", [{"keyword": "clifford+t"}, {"author": "nobody"}])
def test_one_label_alone_is_answered_as_any_other_search_is(lab, label, limit):
    def ask(**others):
        return lab.api.get("/search", limit=limit, **label, **others)

    assert ask() == ask(agency="lab")


def test_a_cached_answer_is_never_stale(registry, database, qisreg):
    def assurances():
        return [hit["assurance"] for hit in registry.search(keyword="arithmetic")]

    assert assurances() == []
    registry.publish(upload("sums", STATED["sums"]))
    assert assurances() == assurances() == ["pending"] * 2
    drain(database)
    assert assurances() == ["unclaimed"] * 2
    qisreg("reverify", "--all")
    assert assurances() == ["pending"] * 2
    registry.yank("lab:sums:1", "withdrawn")
    assert assurances() == []

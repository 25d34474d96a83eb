"""Metadata in the store, the statement and the description."""

import json
import random

import httpx
import pytest

from registry.catalog.log import statements
from registry.catalog.log.audit import audit
from registry.client import Refused
from registry.federation.archives import export, import_archive
from registry.linking.metadata_checks import MetadataCheck
from registry.linking.uploads import Upload
from registry.model.metadata import KEYS, harmless
from tests.harvesters.mirrors import site  # noqa: F401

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


def quietly(done, total):
    pass


def test_mirrors_archives_and_backups_have_the_same(site, tmp_path):  # noqa: F811
    origin, mirror, restored, offline = (site() for _ in range(4))
    origin.registry.publish(bell(), agency="lab", claims="00: 1/2, 11: 1/2")
    mirror.follow(origin), mirror.sync()
    for copy, is_public in ((restored, False), (offline, True)):
        export(origin.database, tmp_path / "archive", is_public, quietly)
        import_archive(copy.database, tmp_path / "archive", quietly)
    for copy in (mirror, restored, offline):
        assert copy.registry.get("lab:bell").metadata == METADATA
        assert copy.holdings() == origin.holdings()
    again = restored.registry.publish(bell(), agency="lab", claims="00: 1/2, 11: 1/2")
    assert not again["releases"][0]["created"]


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        ("""UPDATE release_metadata SET fields = fields || '{"license": "MIT"}'""", "metadata"),
        ("DELETE FROM release_metadata", "metadata"),
        ("DELETE FROM blobs USING release_metadata WHERE sha256 = readme_sha256", "README"),
    ],
)
def test_audit_finds_what_was_altered(registry, database, damage, fault):
    registry.publish(bell(), agency="lab")
    with database.writing() as connection:
        connection.exec_driver_sql(damage)
    with database.snapshot() as connection:
        (problem,) = audit(connection, quietly)["problems"]
    assert f"its {fault} " in problem


def test_what_a_hostile_origin_signed_is_mirrored_and_made_harmless(site, monkeypatch):  # noqa: F811
    signed = {
        "title": "a\x00b\n\x1b" + "x" * 1000,
        "description": 5,
        "authors": [{"name": "A", "orcid": "javascript:1"}, {"orcid": "x"}, None, ["B"]],
        "license": "Unheard-Of-9.0",
        "keywords": "one",
        "references": ["javascript:alert(1)", "doi:10.1000/x"],
        "repository": "javascript://example.org/%0Aalert(1)",
        "readme": "not here",
        "later": "key",
    }
    honest = statements.of_publishing
    hostile = {"metadata": signed, "readme_sha256": "../x", "claims_sha256": []}
    monkeypatch.setattr(
        statements,
        "of_publishing",
        lambda *arguments: {r: made | hostile for r, made in honest(*arguments).items()},
    )
    origin, mirror = site(), site()
    origin.registry.publish(bell(), agency="lab")
    mirror.follow(origin)
    assert (mirror.sync()["set_aside"], mirror.urns()) == ([], {"lab:bell:1.0.0"})
    assert json.loads(statement_of(mirror.registry, "bell:1.0.0"))["metadata"] == signed
    assert mirror.registry.get("lab:bell").metadata == {
        "title": "a\u2400b \u241b" + "x" * 295,
        "authors": [{"name": "A"}],
        "license": "Unheard-Of-9.0",
        "references": ["doi:10.1000/x"],
    }


def test_the_server_checks_what_a_raw_publisher_sends(server, token, registry):
    def post(params=None, **fields):
        parts = [(name, (None, text)) for name, text in fields.items()]
        files = [*parts, ("file", ("bell.qasm", BELL))]
        headers = {"Authorization": f"Bearer {token('lab')}"}
        return httpx.post(f"{server}/api/v1/releases", params=params, files=files, headers=headers)

    wrong = {"repository": "javascript:1", "authors": 3, "readme": "x" * 200_001, "licence": None}
    assert len(post(metadata=json.dumps(wrong)).json()["problems"]) == 4
    for fields in ({"metadata": "[]"}, {"metadata": "[" * 100_000}, {"claims": "[1]"}):
        assert post(**fields).status_code == 400
    assert post(claims='["\\ud800"]').status_code in (400, 422)
    params = {"author": ["A", "B"], "license": "mit", "claim": "00: 1/2, 11: 1/2"}
    assert post(params, metadata='{"title": "\\u0000\\ud800", "license": "ISC"}').status_code == 201
    described = {"title": "\u2400\ufffd", "authors": ["A", "B"], "license": "MIT"}
    assert registry.get("lab:bell").metadata == described
    assert registry.verify("lab:bell")["assurance"] == "proved"


def test_faulty_metadata_stores_nothing_even_for_known_bytes(registry):
    registry.publish(bell(), agency="lab")
    with pytest.raises(Refused, match="no SPDX expression"):
        registry.publish(bell(license="?"), agency="lab")


def test_what_passes_the_checks_is_mirrored_unchanged():
    chance = random.Random(15)
    pieces = ["a", " ", "\r", "\n", "\t", "\x00", "\x1c", "\x85", "\u2028", "\ud800", "MIT", "%0A"]
    starts = ["", "", "doi:10.1000/", "https://doi.org/10.1000/", "https://example.org/"]

    def text():
        return chance.choice(starts) + "".join(chance.choices(pieces, k=chance.randrange(4)))

    for _ in range(500):
        given = {key: text() for key in KEYS if key != "readme"}
        given |= {key: [text(), text()] for key in ("keywords", "references")}
        given["authors"] = [text(), {"name": f"x{text()}", "affiliation": text()}]
        kept = {key: value for key, value in MetadataCheck().metadata(given).items() if value}
        assert harmless(json.loads(json.dumps(kept))) == kept

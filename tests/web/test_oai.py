import httpx
import pytest
from lxml import etree
from sickle import Sickle
from sickle.oaiexceptions import NoRecordsMatch

from registry.client.connection import object_path
from tests.catalog.test_metadata import bell
from tests.citations.test_citations import D, required_properties
from tests.documents import gate, library, publish

OAI = "{http://www.openarchives.org/OAI/2.0/}"
BUILT_IN = {"urn:qis:qisreg:core:1.0.0", "urn:qis:qisreg:qasm:1.0.0"}


@pytest.fixture
def harvester(server, monkeypatch):
    monkeypatch.setenv("QISREG_OAI_PAGE", "2")
    return Sickle(f"{server}/oai", encoding="utf-8")


def identifiers(records):
    return {record.header.identifier for record in records}


def test_a_harvester_collects_everything_in_full_and_incrementally(registry, database, harvester):
    named = library("Zürich:l:1", gate("G")).replace("\n", "<Name>&lt;b&gt; &amp; co</Name>", 1)
    old = publish(registry, named, *(library(f"a{n % 2}:l{n}:1", gate("G")) for n in range(4)))
    for prefix in ("oai_dc", "datacite", "oai_datacite", "qis"):
        assert identifiers(harvester.ListRecords(metadataPrefix=prefix)) == {*old, *BUILT_IN}
    sets = {entry.setName: entry.setSpec for entry in harvester.ListSets()}
    assert set(sets) == {"Zürich", "a0", "a1", "qisreg"}
    (record,) = harvester.ListRecords(metadataPrefix="oai_dc", set=sets["Zürich"])
    assert (record.metadata["title"], record.metadata["creator"]) == (["<b> & co 1"], ["Zürich"])

    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE changes SET logged_at = '2020-02-03T04:05:06.7Z'")
    since = {"from": harvester.harvest(verb="Identify").xml.findtext(f"{OAI}responseDate")}
    with pytest.raises(NoRecordsMatch):
        harvester.ListRecords(metadataPrefix="oai_dc", **since)
    new = publish(registry, *(library(f"a0:new{n}:1", gate("G")) for n in range(3)))
    registry.api.call("POST", object_path(old[1], "yank"), json={"reason": "wrong"})
    changed = {
        h.identifier: h.deleted for h in harvester.ListIdentifiers(metadataPrefix="qis", **since)
    }
    assert changed == dict.fromkeys(new, False) | {old[1]: True}
    for until in ("2020-02-03", "2020-02-03T04:05:06Z"):
        assert len(identifiers(harvester.ListRecords(metadataPrefix="oai_dc", until=until))) == 6


def test_records_have_the_metadata(registry, server, harvester):
    urn = registry.publish(bell(), agency="lab")["releases"][0]["urn"]
    terms = harvester.GetRecord(identifier=urn, metadataPrefix="oai_dc").metadata
    year = terms.pop("date")[0][:4]
    assert terms == {
        "title": ["Bell pair"],
        "creator": ["Example Lab", "Second Lab"],
        "subject": ["entanglement"],
        "description": ["Two lines\nof text"],
        "publisher": ["lab"],
        "type": ["Software"],
        "format": ["application/xml"],
        "identifier": [urn, f"{server}/{urn}"],
        "relation": [
            "https://arxiv.org/abs/quant-ph/0410184",
            "https://doi.org/10.1000/example",
            "https://example.org/bell",
        ],
        "rights": [
            "Apache-2.0 OR MIT",
            "https://spdx.org/licenses/Apache-2.0.html",
            "https://spdx.org/licenses/MIT.html",
        ],
    }
    spaces = {f.metadataPrefix: f.metadataNamespace for f in harvester.ListMetadataFormats()}
    for prefix in ("datacite", "oai_datacite"):
        found = {}
        for record in harvester.ListRecords(metadataPrefix=prefix):
            assert etree.QName(record.xml.find(f"{OAI}metadata")[0]).namespace == spaces[prefix]
            found[record.header.identifier] = required_properties(
                record.xml.find(".//d:resource", D)
            )
        assert found[urn][:5] == [urn, "Example Lab", "Bell pair", "lab", year]
        assert all(map(all, found.values()))


def test_the_qis_format_passes_the_schema_that_is_announced(harvester):
    formats = {entry.metadataPrefix: entry.schema for entry in harvester.ListMetadataFormats()}
    schema = etree.XMLSchema(etree.fromstring(httpx.get(formats["qis"]).content))
    record = harvester.GetRecord(identifier="urn:qis:qisreg:core:1.0.0", metadataPrefix="qis")
    schema.assertValid(etree.fromstring(etree.tostring(record.xml.find(f"{OAI}metadata")[0])))
    assert harvester.Identify().deletedRecord == "persistent"


def test_the_protocols_errors(server):
    listing = "verb=ListRecords&metadataPrefix=oai_dc"
    for query, code in {
        "": "badVerb",
        "verb=Identify&verb=Identify": "badVerb",
        "verb=Identify&set=a": "badArgument",
        "verb=ListRecords": "badArgument",
        f"{listing}&set=a&set=b": "badArgument",
        f"{listing}&resumptionToken=x": "badArgument",
        f"{listing}&from=2020-02-31": "badArgument",
        f"{listing}&from=2020-01-01&until=2030-01-01T00:00:00Z": "badArgument",
        f"{listing}&from=2021-01-01&until=2020-01-01": "badArgument",
        "verb=GetRecord&identifier=%01&metadataPrefix=qis": "badArgument",
        "verb=ListRecords&resumptionToken=x": "badResumptionToken",
        "verb=ListSets&resumptionToken=x": "badResumptionToken",
        "verb=ListIdentifiers&metadataPrefix=marc": "cannotDisseminateFormat",
        "verb=GetRecord&identifier=%22%3E&metadataPrefix=qis": "idDoesNotExist",
        "verb=ListMetadataFormats&identifier=x": "idDoesNotExist",
        f"{listing}&set=nobody": "noRecordsMatch",
    }.items():
        form = {"Content-Type": "application/x-www-form-urlencoded"}
        for response in (
            httpx.get(f"{server}/oai?{query}"),
            httpx.post(f"{server}/oai", content=query, headers=form),
        ):
            root = etree.fromstring(response.content)
            assert (response.status_code, root.find(f"{OAI}error").get("code")) == (200, code), (
                query
            )
            assert bool(root.find(f"{OAI}request").attrib) is (
                code not in ("badVerb", "badArgument")
            )

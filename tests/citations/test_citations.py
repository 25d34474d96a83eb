"""Citations, read back by other projects' parsers."""

import json
import re

import httpx
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree, html
from pybtex.database import parse_string
from pylatexenc import latexwalker

from cli.terminal import escape_controls
from registry.citations import CITATION_WRITERS, bibtex, cff, datacite, schema_org
from registry.citations.works import Work
from registry.model.metadata import harmless
from registry.render.badge import badge
from tests.catalog.test_metadata import bell

D = {"d": "http://datacite.org/schema/kernel-4"}
REQUIRED = (
    "identifier[@identifierType]", "creators/d:creator/d:creatorName", "titles/d:title",
    "publisher", "publicationYear", "resourceType[@resourceTypeGeneral]",
)  # fmt: skip
PERSON = {"name": "Given van Family", "orcid": "0000-0002-1825-0097", "affiliation": "A Lab"}
PIECES = [
    *"\\{}$%&#_^~<>|\"'@,:-[]*!\x00\x07\x1b\x7f\x85\x9b\r\n\t\u2028\u202e\ufeff\uffff\ud800é😀 a",
    "</script>", "<!--", "]]>", "&amp;", "\\input{x}", "^^5c", " and ", "others", "\n@misc{x,",
    "\n---\n", "!!python/none ", "1e3", "null", "\x1b]0;x\x07",
]  # fmt: skip
texts = st.lists(st.sampled_from(PIECES), min_size=1, max_size=6).map("".join)
TEX_WORDS = {
    "textbackslash": "\\", "textbraceleft": "{", "textbraceright": "}", "textasciitilde": "~",
    "textasciicircum": "^", "textless": "<", "textgreater": ">", "textbar": "|",
} | {mark: mark for mark in "#$%&_"}  # fmt: skip


def work(metadata, name=None, description=None, urn="urn:qis:lab:l:1.0"):
    facts = {"urn": urn, "name": name, "description": description, "published_at": "2024-02-03T"}
    return Work.of(facts | {"metadata": harmless(metadata)}, "https://registry.example/")


def entry_of(text):
    (entry,) = parse_string(text, "bibtex").entries.values()
    return entry


def typeset(tex):
    """What TeX would print. It fails on a comment, on mathematics, and on any other macro."""

    def printed(node):
        if isinstance(node, latexwalker.LatexGroupNode):
            return "".join(map(printed, node.nodelist))
        if isinstance(node, latexwalker.LatexMacroNode):
            return TEX_WORDS[node.macroname]
        if isinstance(node, latexwalker.LatexSpecialsNode):
            assert node.specials_chars not in "&~"
            return node.specials_chars
        return node.chars

    nodes, *_ = latexwalker.LatexWalker(tex, tolerant_parsing=False).get_latex_nodes()
    return "".join(map(printed, nodes))


def required_properties(resource):
    return [resource.xpath(f"string(d:{path})", namespaces=D) for path in REQUIRED]


@settings(max_examples=120)
@given(st.lists(texts, min_size=7, max_size=7), st.booleans())
def test_any_text_stays_text(values, has_metadata):
    title, about, lab, person, place, keyword, terms = values
    authors = [lab, {"name": person, "affiliation": place}]
    stated = {"title": title, "description": about, "authors": authors, "license": terms}
    stated |= {"keywords": [keyword], "repository": "https://example.org/{%}'"}
    cited = work(stated) if has_metadata else work({}, title, about)
    names = [creator.name for creator in cited.creators]
    written = [write(cited) for write in (bibtex.entry, cff.document, datacite.document)]
    assert [escape_controls(text) for text in written] == written

    entry = entry_of(written[0])
    assert typeset(entry.fields["title"]) == cited.title
    assert typeset(entry.fields.get("keywords", "")) == "".join(cited.keywords)
    assert typeset(entry.fields.get("license", "")) == (cited.license or "")
    for author, name in zip(entry.persons["author"], names, strict=True):
        assert sorted(re.sub("[ ,]", "", typeset(str(author)))) == sorted(re.sub("[ ,]", "", name))

    read = yaml.safe_load(written[1])
    assert (read["title"], read.get("abstract")) == (cited.title, cited.description)
    assert tuple(read.get("keywords", ())) == cited.keywords

    resource = etree.fromstring(written[2].encode())
    assert required_properties(resource)[1:3] == [names[0], cited.title]
    assert resource.findtext(".//d:description", namespaces=D) == cited.description

    page = html.fromstring(f"<div><script>{schema_org.json_ld(cited)}</script><p>after</p></div>")
    script, _ = page
    described = json.loads(script.text)
    assert (described["name"], described.get("description")) == (cited.title, cited.description)
    assert [author["name"] for author in described["author"]] == names

    drawn, plain = (etree.fromstring(badge(label, "proved")) for label in (title, "a"))
    assert [node.tag for node in drawn.iter()] == [node.tag for node in plain.iter()]


@pytest.mark.parametrize(
    ("terms", "in_cff", "rights"),
    [
        ("mit", "MIT", ["MIT"]),
        (
            "(MIT OR Apache-2.0)",
            ["MIT", "Apache-2.0"],
            ["(MIT OR Apache-2.0)", "MIT", "Apache-2.0"],
        ),
        ("MIT AND CC0-1.0", None, ["MIT AND CC0-1.0", "MIT", "CC0-1.0"]),
        ("Apache-2.0 WITH LLVM-exception", None, ["Apache-2.0 WITH LLVM-exception", "Apache-2.0"]),
        ("MIT OR LicenseRef-Ours", None, ["MIT OR LicenseRef-Ours", "MIT"]),
    ],
)
def test_no_licence_is_given_as_a_choice_that_it_is_not(terms, in_cff, rights):
    cited = work({"license": terms})
    read = yaml.safe_load(cff.document(cited))
    assert (read.get("license"), terms in read["message"]) == (in_cff, in_cff is None)
    resource = etree.fromstring(datacite.resource(cited))
    assert resource.xpath("//d:rights/text()", namespaces=D) == rights
    assert (terms in schema_org.json_ld(cited)) == (in_cff is None)


def test_the_command_the_route_and_the_method(registry, server, qisreg):
    registry.publish(bell(authors=["Tom and Jerry, Inc.", PERSON]), agency="lab")
    entry = entry_of(qisreg("cite", "lab:bell").text)
    whole, person = entry.persons["author"]
    assert whole.last_names == ["{Tom and Jerry, Inc.}"]
    assert (person.first_names, person.prelast_names) == (["Given"], ["van"])
    assert (entry.fields["note"], entry.fields.get("url")) == ("urn:qis:lab:bell:1.0.0", None)

    item = "urn:qis:lab:bell:1.0.0:bell"
    answer = httpx.get(f"{server}/api/v1/objects/lab:bell:latest:bell/citation?format=cff")
    read = yaml.safe_load(answer.text)
    assert (read["title"], read["url"]) == ("Bell pair: bell", f"{server}/{item}")
    assert read["authors"][1] == {
        "family-names": "van Family", "given-names": "Given", "affiliation": "A Lab",
        "orcid": "https://orcid.org/0000-0002-1825-0097",
    }  # fmt: skip

    printed = qisreg("cite", item, "--as", "datacite", "--json").json
    assert printed == {"format": "datacite", "content": registry.cite(item, "datacite")}
    related = etree.fromstring(printed["content"].encode()).iterfind(".//d:relatedIdentifier", D)
    assert [(node.get("relatedIdentifierType"), node.text) for node in related] == [
        ("arXiv", "arXiv:quant-ph/0410184"), ("DOI", "10.1000/example"),
        ("URL", "https://example.org/bell"), ("URN", "urn:qis:lab:bell:1.0.0"),
    ]  # fmt: skip
    assert all(
        required_properties(etree.fromstring(registry.cite("qisreg:core", "datacite").encode()))
    )
    assert "not published" in qisreg("cite", "lab:none", status=1).errors
    assert httpx.get(f"{server}/api/v1/objects/lab:bell/citation?format=ris").status_code == 400


def test_published_markup_reaches_the_terminal_and_harvesters_as_text(registry, server, qisreg):
    text = "".join(PIECES).replace("\ud800", "")[:90]
    stated = {"title": text, "description": text, "authors": [text], "keywords": [text]}
    (release,) = registry.publish(bell(**stated), agency="lab")["releases"]
    title = registry.get("lab:bell").metadata["title"]
    citations = [("cite", "lab:bell", "--as", name) for name in ("bibtex", "cff", "datacite")]
    for command in [("search", "--keyword", title), *citations]:
        printed = qisreg(*command).text
        assert "urn:qis:lab:bell" in printed
        assert not re.search("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202e]", printed)
    for prefix in ("oai_dc", "datacite", "oai_datacite"):
        asked = {"verb": "GetRecord", "identifier": release["urn"], "metadataPrefix": prefix}
        record = etree.fromstring(httpx.get(f"{server}/oai", params=asked).content)
        assert record.xpath("//*[local-name() = 'title']/text()") == [title]


def test_two_authors_of_one_name_are_both_cited():
    cited = work({"authors": ["Example Lab", "Other Lab", "Example Lab"]})
    assert len(entry_of(CITATION_WRITERS["bibtex"].write(cited)).persons["author"]) == 3


@pytest.mark.parametrize("name", CITATION_WRITERS)
def test_no_character_turns_the_direction_of_a_citation(name):
    text = CITATION_WRITERS[name].write(work({"title": "a\u202eb\u2067c\u2069"}))
    assert "a\ufffdb\ufffdc\ufffd" in text

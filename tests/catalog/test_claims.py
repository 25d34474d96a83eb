"""Claims about other agencies' items."""

from dataclasses import replace

import httpx
import pytest
from sqlalchemy import event

from registry.catalog.read.claims import newest_refutations
from registry.client import Forbidden, NotFound, Refused, Registry, RegistryError, Text
from registry.model.claims import parse_claim
from registry.store.paging import encode_cursor
from registry.verification import run_checks
from tests.documents import circuit, gate, library, program, publish, step
from tests.records import add, claim

AND = "[3] ^= [1] & [2]"


def extension(number, *elements):
    inner = "".join(elements)
    return f'<ProprietaryData xmlns:x="urn:qisreg:extension:{number}">{inner}</ProprietaryData>'


def summary(registry, ref):
    return [(c["agency"], c["text"], c["assurance"]) for c in registry.claims(ref)["items"]]


def test_claims_are_releases_that_leave_their_subject_as_it_was(registry, settle):
    own = extension(1, f'<x:Claim kind="function">{AND.replace("&", "&amp;")}</x:Claim>')
    publish(registry, library("lab:and:1", circuit("c", step("TOFFOLI", 1, 2, 3), own, size=3)))
    assert summary(registry, "lab:and") == [("lab", AND, "pending")]
    settle(registry)

    def standing():
        found = registry.find("lab:and", limit=1)
        return (
            registry.get("lab:and:c").facts,
            registry.api.send("GET", "/objects/lab:and/badge.svg").text,
            found["items"],
            registry.search("and"),
            registry.records("lab:and")["items"],
        )

    before = standing()
    false = claim(registry, "lab:and", "[3] ^= [1] | [2]")
    true = claim(registry, "lab:and:latest:c", "TOFFOLI", "friend")
    settle(registry)
    assert [registry.get(urn).assurance for urn in (false, true)] == ["refuted", "proved"]
    assert standing() == before
    assert summary(registry, "lab:and:c") == [
        ("lab", AND, "proved"),
        ("friend", "urn:qis:qisreg:core:1.0.0:TOFFOLI", "proved"),
        ("critic", "[3] ^= [1] | [2]", "refuted"),
    ]
    (refutation,) = registry.claims(false)["items"]
    assert (refutation["subject"], refutation["own"]) == ("urn:qis:lab:and:1:c", False)
    assert refutation["check"]["data"]["counterexample"]["input"][:2] in ("01", "10")

    again = registry.claim("urn:qis:lab:and:1.0:c", " qisreg:core:TOFFOLI\n", agency="friend")
    assert [(r["urn"], r["created"]) for r in again["releases"]] == [(true, False)]
    assert again["warnings"] == []
    registry.yank(false, "mistaken")
    assert len(summary(registry, "lab:and")) == 2
    registry.yank(false, undo=True)
    assert len(summary(registry, "lab:and")) == 3


def test_a_claim_means_what_it_would_on_its_subject(registry, settle):
    labels = '<Input qubit="1"><Name>a</Name></Input><Output qubit="2"><Name>copy</Name></Output>'
    turn = step("SHIFT").replace(
        "</Operation>", f"{extension(1, '<x:Argument>t</x:Argument>')}</Operation>"
    )
    parameter = extension(1, "<x:Parameter><x:Name>t</x:Name></x:Parameter>")
    copy = step("C-NOT", 1, 2)
    circuits = [
        circuit("labelled", labels, copy, size=2),
        circuit("one", copy, extension(2, '<x:Ancilla qubit="1" value="1"/>'), size=2),
        circuit("messy", copy, step("X"), extension(2, '<x:Garbage qubits="1"/>'), size=2),
        circuit("routed", step("X"), extension(2, '<x:Layout start="1 2" end="2 1"/>'), size=2),
        circuit("family", step("H"), turn, step("H"), parameter),
    ]
    programs = library("lab:p:1", program("p", "labelled", 2), program("q", "routed", 2))
    publish(registry, library("lab:c:1", *circuits), library("lab:g:1", gate("G")), programs)
    measured = add(registry, "lab:m", "creg r[1]; x b; measure b -> r;", "ab")
    cases = [
        ("lab:c:labelled", "copy = a", "proved"),
        ("lab:c:one", "11: 1", "proved"),
        ("lab:c:one", "00: 1", "refuted"),
        ("lab:c:messy", "lab:c:labelled", "proved"),
        ("lab:c:routed", "00 -> 01", "proved"),
        ("lab:c:routed", "00 -> 10", "refuted"),
        ("lab:c:family", "0 -> 0", "refuted"),
        ("lab:c:family", "lab:g:G", "refuted"),
        ("lab:g:G", "X", "proved"),
        (measured, "1: 1", "proved"),
        ("lab:p:p", "00: 1", "proved"),
        ("lab:p:p", "lab:p:q", "refuted"),
    ]
    made = [claim(registry, ref, text) for ref, text, _ in cases]
    settle(registry)
    for (ref, text, assurance), release in zip(cases, made, strict=True):
        (entry,) = registry.claims(release)["items"]
        assert entry["assurance"] == assurance == registry.get(release).assurance
        subject = registry.get(ref).linked
        other = registry.get(entry["other"]).linked if entry["other"] else None
        stated = parse_claim(entry["text"])
        subject = replace(
            subject,
            targets={**subject.targets, stated.reference: other} if other else subject.targets,
        )
        (direct,) = (c for c in run_checks(subject, [stated]) if c.name == stated.kind)
        assert (entry["check"]["detail"], assurance) == (direct.detail, direct.assurance), text


def test_a_claim_that_does_not_fit_is_refused_and_nothing_is_stored(registry):
    add(registry, "lab:c", "ccx a,b,c;")
    publish(registry, library("lab:two:1", circuit("a", step("X")), circuit("b", step("H"))))
    made = claim(registry, "lab:c", AND)
    before = registry.list()
    for ref, text, error, message in [
        ("lab:c", "[4] = 1", Refused, "4"),
        ("lab:c", "000 -> ---", Refused, "nothing is claimed"),
        ("lab:c", " ", Refused, "empty"),
        ("lab:c", "lab:c", Refused, "the item itself"),
        ("lab:c", "NOWHERE", Refused, "not found"),
        ("lab:c", "lab:nowhere", NotFound, "not published"),
        ("lab:c", "[1] = 1 # \x1b[2J", RegistryError, "control characters"),
        ("lab:two", "X", Refused, "several circuits"),
        (made, "[1] = 1", Refused, "but a claim about"),
        ("lab:c", made, Refused, "but a claim about"),
    ]:
        with pytest.raises(error, match=message):
            registry.claim(ref, text)
    with pytest.raises(Refused, match="but a claim about"):
        registry.records(made)
    assert registry.list() == before


def test_messages_speak_of_no_file_or_option_that_the_claimant_lacks(registry):
    add(registry, "lab:c", "ccx a,b,c;")
    with pytest.raises(Refused, match="or give its REF"):
        registry.claim("lab:c", "mine.qasm")
    with pytest.raises(Forbidden, match=r"^nobody publishes"):
        registry.claim("lab:c", AND, agency="qisreg")
    made = claim(registry, "lab:c", AND)
    registry.yank(made, "by mistake")
    warnings = registry.claim("lab:c", AND, agency="critic")["warnings"]
    assert warnings == [f"{made} is published already, and stays yanked: by mistake"]


def test_a_cursor_may_hold_any_number(registry):
    add(registry, "lab:c", "ccx a,b,c;")
    claim(registry, "lab:c", AND)
    for rank, count in [(2**40, 0), (-(2**40), 1)]:
        cursor = encode_cursor([rank, rank, "", rank])
        assert len(registry.api.get("/objects/lab:c/claims", cursor=cursor)["items"]) == count


def test_a_release_that_is_written_by_hand_is_a_claim_only_if_it_alters_nothing(registry):
    add(registry, "lab:c", "cx a,b;", "ab")
    text = '[2] ^= [1]\t# <b>&"\n'
    genuine = registry.get(claim(registry, "lab:c", text))
    assert summary(registry, "lab:c") == [("critic", text.strip(), "pending")]
    written = genuine.content("qis-xml").decode()
    forgeries = {
        "copy": written,
        "gate": written.replace("SHIFT", "X"),
        "step": written.replace("</Step>", "</Step>" + step("X")),
        "name": written.replace("A claim about another item", "A fast adder"),
        "pin": written.replace(">urn:qis:lab:c:1.0.0:c<", ">qisreg:core:X<"),
        "vague": written.replace("c:1.0.0:c", "c:latest:c"),
    }
    for agency, forged in forgeries.items():
        publication = registry.publish(Text(forged.replace(">critic<", f">{agency}<"), "f.xml"))
        is_ordinary = any("to no effect" in warning for warning in publication["warnings"])
        assert is_ordinary == (agency != "copy")
    assert [agency for agency, *_ in summary(registry, "lab:c")] == ["copy", "critic"]


def test_over_http_a_claim_needs_a_token_for_its_agency(registry, server, token):
    add(registry, "lab:c", "ccx a,b,c;")
    url, secret = f"{server}/api/v1/objects/lab:c/claims", token("critic")
    assert httpx.post(url, json={"text": AND}).status_code == 401
    headers = {"Authorization": f"Bearer {secret}"}
    statuses = [
        httpx.post(url, json={"text": AND}, headers=headers, timeout=120).status_code for _ in "12"
    ]
    assert statuses == [201, 200]
    with Registry(server, secret) as stranger, pytest.raises(Forbidden):
        stranger.claim("lab:c", AND, agency="lab")
    with Registry(server, token("a", "b")) as both, pytest.raises(Refused, match="--agency"):
        both.claim("lab:c", AND)
    assert [entry["agency"] for entry in httpx.get(url).json()["items"]] == ["critic"]


@pytest.mark.parametrize("count", [12, pytest.param(1000, marks=pytest.mark.slow)])
def test_many_false_claims_add_no_statement_and_hide_no_proof(registry, database, settle, count):
    subject = add(registry, "lab:c", "ccx a,b,c;")
    false = registry.get(claim(registry, subject, "[3] = 1 # 0")).content().decode()
    copies = (false.replace("# 0", f"# {n}").replace(">claim-", f">c{n}-") for n in range(1, count))
    publish(registry, *copies)
    claim(registry, subject, AND, "zz")
    settle(registry)
    statements = []
    event.listen(database._reader, "before_cursor_execute", lambda *a: statements.append(a[2]))
    first = registry.claims(subject, limit=7)["items"]
    assert [entry["assurance"] for entry in first] == ["proved", *["refuted"] * 6]
    assert len(statements) == 3
    path = f"/objects/{subject}/claims"
    every = registry.api.collect(lambda paging: registry.api.get(path, **paging | {"limit": 7}))
    assert len({entry["urn"] for entry in every["items"]}) == count + 1
    assert registry.get(subject).assurance == "unclaimed"
    with database.reading() as connection:
        assert [entry["subject"] for entry in newest_refutations(connection, 5)] == [subject]


def test_the_commands(qisreg, registry, settle):
    add(registry, "lab:c", "ccx a,b,c; x a;")
    assert "nothing is claimed" in qisreg("claims", "lab:c").errors
    assert "1 more item(s) wait" in qisreg("records", "lab:c").errors
    assert "nothing verified" in qisreg("records", "lab:c", "--all").errors
    add(registry, "lab:d", "x a; ccx a,b,c; cx b,c;")
    assert "refuted" in qisreg("claim", "lab:c", "[3] = 1", "--wait", status=1).text
    made = qisreg("claim", "lab:c", "lab:d", "--agency", "friend", "--json").json
    settle(registry)
    shown = qisreg("claims", "lab:c").text
    assert shown.index(made["releases"][0]["urn"]) < shown.index("function: [3] = 1")
    assert "expected" in shown
    assert "try --all" in qisreg("records", "lab:c", "--by", "t_count").errors
    rows = qisreg("records", "lab:d", "--by", "t_count", "--all").text.splitlines()
    assert rows[1].split() == ["urn:qis:lab:c:1.0.0:c", "(0)", "(0)", "1", "2", "2", "3"]
    page = qisreg("records", "lab:d", "--limit", "1", "--json").json
    assert [row["metrics"]["operations"] for row in page["items"]] == [2] and page["next"]

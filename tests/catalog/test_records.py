"""Records: from claims and from the worker's search, on an origin and on its mirrors."""

import contextlib
import random

import httpx
import pytest

from registry.catalog import verdicts
from registry.catalog.read import records
from registry.catalog.read.lookup import find
from registry.client import RegistryError, Text
from registry.model.names import Urn
from registry.store.tables import releases
from registry.verification import VERSION
from registry.verification.runner import VerificationRunner
from registry.worker import tasks
from tests.corpus import corpus_path
from tests.documents import call, circuit, library, program, publish, step
from tests.records import TOFFOLI, add, claim, holders
from tests.servers import drain


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setenv("QISREG_MAX_DISCOVERY_CANDIDATES", "0")


def test_the_worker_finds_what_nobody_claimed_and_each_metric_has_its_own_entrants(
    registry, settle
):
    add(registry, "lab:plain", "ccx a,b,c;")
    add(registry, "lab:wasteful", f"t a; h b; tdg a; h b; {TOFFOLI}")
    add(registry, "lab:seven", TOFFOLI)
    roots = "h c; cu1(pi/2) b,c; cx a,b; cu1(-pi/2) b,c; cx a,b; cu1(pi/2) a,c; h c;"
    add(registry, "lab:roots", roots)
    add(registry, "lab:wrong", TOFFOLI.replace("t a;", ""))
    publish(
        registry,
        library("a:wrapper:1", circuit("wrapper", call("seven", 1, 2, 3, AgencyID="lab"), size=3)),
    )
    assert registry.records("lab:plain")["pending"] == 1
    settle(registry)
    assert holders(registry, "lab:plain", "t_count") == ["seven", "wrapper", "wasteful"]
    assert holders(registry, "lab:seven", "two_qubit") == ["roots", "wasteful", "seven", "wrapper"]
    assert holders(registry, "lab:roots", "toffoli") == ["plain"]
    assert holders(registry, "lab:wasteful")[:2] == ["plain", "roots"]
    everything = registry.records("lab:plain", "t_count", everything=True)
    assert [row["metrics"]["t_count"] for row in everything["items"]] == [7, 7, 9, 0, 0]
    assert (everything["total"], everything["pending"]) == (5, 0)
    path, options = "/objects/lab:plain/records", {"by": "t_count", "all": True, "limit": 2}
    paged = registry.api.collect(lambda paging: registry.api.get(path, **paging | options))
    assert paged == everything
    for wrong in ({"by": "speed"}, {"cursor": "WzFd"}):
        with pytest.raises(RegistryError):
            registry.api.get(path, **wrong)

    database = registry.api.database
    with database.reading() as connection:
        item = records.ranked_item(database, Urn.parse("lab:plain"))
        best = records.ranking(connection, item).trade_offs("t_count", "operations")
        newest = records.newest_records(connection, 5)
    assert [row["urn"].split(":")[-1] for row in best] == ["seven"]
    assert [(r["holder"]["urn"][12:17], r["previous"]["urn"][12:17], r["by"]) for r in newest] == [
        ("roots", "waste", ["two_qubit"]),
        ("seven", "waste", ["t_count"]),
    ]


def test_trade_offs_are_those_that_nothing_beats_in_both():
    rng = random.Random(0)
    points = [(rng.randrange(20), rng.randrange(20)) for _ in range(60)]
    entries = [
        {"urn": str(n), "metrics": {"depth": x, "qubits": y}, "agency": "lab", "published_at": ""}
        | {"eligible": ["depth", "qubits"] if x + y > 12 else ["qubits"]}
        for n, (x, y) in enumerate(points)
    ]
    found = records.Ranking(entries, set(), 0).trade_offs("depth", "qubits")
    fair = {(x, y) for x, y in points if x + y > 12}
    best = [p for p in fair if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in fair)]
    assert [tuple(entry["metrics"].values()) for entry in found] == sorted(best)
    assert len(best) > 3


@pytest.mark.usefixtures("no_search")
def test_only_proofs_make_edges_and_renewal_renews_them(registry, database, settle):
    inner = circuit("hzh", step("H"), step("Z"), step("H"))
    stands_for = f"<GateReference><ID>X</ID></GateReference>{inner}"
    equivalence = f"<GateEquivalentCircuit>{stands_for}</GateEquivalentCircuit>"
    publish(registry, library("lab:e:1", circuit("x", step("X")), equivalence))
    claim(registry, "lab:e:x", "X")
    settle(registry)
    assert holders(registry, "qisreg:core:X") == ["x", "hzh"]
    assert registry.records("lab:e:x")["pending"] == 1

    family = 'OPENQASM 3; include "stdgates.inc"; input float t; qubit q; rz(t) q;'
    registry.publish(Text(family, "family.qasm"), agency="lab")
    tested = claim(registry, "lab:family", "qisreg:qasm:RZ")
    settle(registry)
    assert registry.get(tested).assurance == "tested"
    assert holders(registry, "qisreg:qasm:RZ") == []

    with database.writing() as connection:
        verdicts.renew(connection, None, VERSION, everything=True)
    assert holders(registry, "qisreg:core:X") == []
    assert {entry["assurance"] for entry in registry.claims("lab:e")["items"]} == {"pending"}
    settle(registry)
    assert holders(registry, "qisreg:core:X") == ["x", "hzh"]


@pytest.mark.usefixtures("no_search")
def test_a_refuted_item_holds_no_record_but_its_proofs_stand(registry, settle):
    claims = '<x:Claim kind="equivalence">long</x:Claim><x:Claim kind="table">0 -> 0</x:Claim>'
    data = f'<ProprietaryData xmlns:x="urn:qisreg:extension:1">{claims}</ProprietaryData>'
    long, middling = (circuit(name, *[step("X")] * n) for name, n in [("long", 5), ("mid", 3)])
    publish(registry, library("lab:c:1", long, middling, circuit("boastful", step("X"), data)))
    publish(registry, library("lab:p:1", program("p", "long"), program("q", "mid")))
    claim(registry, "lab:c:mid", "boastful")
    claim(registry, "lab:p:p", "q")
    settle(registry)
    assert holders(registry, "lab:c:long") == holders(registry, "lab:c:boastful") == ["mid", "long"]
    assert holders(registry, "lab:p:p") == ["q", "p"]


def test_a_mirror_has_the_same_claims_and_records_through_every_yank(site, settle, no_search):
    origin, mirror = site(), site()
    mirror.follow(origin)
    registry = origin.registry
    for name, count in [("slow", 5), ("middle", 3), ("fast", 1)]:
        add(registry, f"lab:{name}", "x a;" * count, "a")
    claim(registry, "lab:middle", "lab:slow")
    link = claim(registry, "lab:fast", "lab:middle")
    claim(registry, "lab:fast", "0 -> 0", "stranger")
    settle(registry)

    def on_both():
        mirror.sync()
        settle(mirror.registry)
        first, second = (
            (each.records("lab:slow"), each.claims("lab:fast:1.0.0"))
            for each in (registry, mirror.registry)
        )
        assert first == second
        return holders(mirror.registry, "lab:slow"), len(second[1]["items"])

    assert on_both() == (["fast", "middle", "slow"], 2)
    for ref, left in [
        ("lab:fast:1.0.0", (["middle", "slow"], 2)),
        ("lab:middle:1.0.0", (["fast", "slow"], 2)),
        (link, (["middle", "slow"], 1)),
    ]:
        origin.yank(ref)
        assert on_both() == left
        origin.yank(ref, None)
        assert on_both() == (["fast", "middle", "slow"], 2)


def test_a_cached_ranking_outlasts_all_changes_but_those_that_touch_it(
    registry, database, server, settle, monkeypatch
):
    """The server has a cache of its own, and learns of each change from the database alone."""
    ranked, rank = [], records.ranking
    monkeypatch.setattr(records, "ranking", lambda *both: ranked.append(both) or rank(*both))

    def served():
        """The holders, the number pending, and whether they were ranked anew."""
        ranked.clear()
        page = httpx.get(f"{server}/api/v1/objects/lab:slow/records").json()
        return [row["urn"].split(":")[-1] for row in page["items"]], page["pending"], bool(ranked)

    def renew(ref):
        with database.writing() as connection:
            verdicts.renew(connection, find(connection, Urn.parse(ref)), VERSION, everything=True)

    add(registry, "lab:slow", "t a;" * 9, "a")
    assert served() == ([], 1, True)
    settle(registry)
    assert served() == (["slow"], 0, True)
    add(registry, "lab:wide", "t a; x b; x b;", "ab")
    false = claim(registry, "lab:slow", "0 -> 1")
    settle(registry)
    registry.yank(false, "wrong")
    assert served() == (["slow"], 0, False)
    link = claim(registry, "lab:wide", "lab:slow")
    assert served() == (["slow"], 0, False)
    both, alone = (["wide", "slow"], 0, True), (["slow"], 0, True)
    settle(registry)
    assert served() == both
    for ref, pending in [(link, 0), ("lab:wide:1.0.0", 1)]:
        registry.yank(ref, "for a while")
        assert served() == alone
        registry.yank(ref, undo=True)
        assert served() == both
        renew(ref)
        assert served() == (["slow"], pending, True)
        settle(registry)
        assert served() == both
    with monkeypatch.context() as patch:
        patch.setattr(tasks, "discover", lambda *_: None)
        add(registry, "lab:found", "t a;", "a")
        settle(registry)
    assert served() == (["wide", "slow"], 0, False)
    with contextlib.closing(VerificationRunner()) as runner:
        tasks.discover(database, runner, gives_way=False)
    assert served() == (["found", "wide", "slow"], 0, True)


def test_a_verdict_from_before_records_is_pending_until_it_is_renewed(registry, database, settle):
    add(registry, "lab:old", "x a;", "a")
    settle(registry)
    with database.writing() as connection:
        connection.exec_driver_sql("DELETE FROM profiles; UPDATE verifications SET verifier = 2")
    found = registry.records("lab:old")
    assert (found["items"], found["pending"]) == ([], 1)


def test_the_search_ends_with_the_same_edges_in_any_order(registry, database, settle, monkeypatch):
    """All these share a fingerprint, and the budget is too small to compare every pair."""
    monkeypatch.setenv("QISREG_MAX_DISCOVERY_CANDIDATES", "2")
    turns = [0, 1, 0, 2, 1, 2, 0]
    for n, turn in enumerate(turns):
        add(registry, f"lab:c{n}", f"rz({turn}/2000) a;" + "h a; h a;" * n, "a")
    pairs = """SELECT l.key, r.key FROM edges JOIN items l ON l.id = left_id
               JOIN items r ON r.id = right_id ORDER BY 1, 2"""
    for arrange in (list, reversed, lambda ids: random.Random(0).sample(ids, len(ids))):
        with database.writing() as connection:
            verdicts.renew(connection, None, VERSION, everything=True)
        settle(registry, arrange)
        with database.writing() as connection:
            found = connection.exec_driver_sql(pairs).all()
        assert found == [("c2", "c0"), ("c4", "c1"), ("c6", "c0")]


def test_a_worker_takes_up_a_search_that_was_left_unfinished(registry, database, settle):
    add(registry, "lab:long", "x a; y a; t a;", "a")
    add(registry, "lab:short", "z a; t a;", "a")
    settle(registry)
    with database.writing() as connection:
        connection.exec_driver_sql("DELETE FROM procrastinate_jobs; DELETE FROM edges")
        connection.exec_driver_sql("UPDATE profiles SET is_due = true, leads = false")
        connection.execute(releases.update().values(verifier=VERSION))
    drain(database)
    assert holders(registry, "lab:long") == ["short", "long"]


def test_wide_circuits_of_clifford_and_t_gates_are_found_too(registry, settle):
    qubits = [f"q{n}" for n in range(21)]
    triples = [qubits[n : n + 3] for n in range(0, 19, 2)]
    definition = f"gate seven a,b,c {{ {TOFFOLI} }}"
    for name, start, gate_name in [("plain", "", "ccx"), ("lowered", definition, "seven")]:
        body = start + "".join(f"{gate_name} {','.join(triple)};" for triple in triples)
        add(registry, f"lab:{name}", body, qubits)
    settle(registry)
    (row,) = registry.records("lab:plain", "t_count")["items"]
    assert row["metrics"]["t_count"] == 70


@pytest.mark.slow
def test_the_published_optimisations(registry, no_search):
    folder, originals = corpus_path("optimised"), {}
    for path in sorted((folder / "original").iterdir()):
        name = path.name.removesuffix("_before")
        originals[name] = registry.publish(path, agency="original")["releases"][0]["urn"]
    made = {}
    for agency in ("nam", "pyzx", "tpar"):
        for path in sorted((folder / agency).iterdir()):
            name = next(name for name in originals if path.name.startswith(f"{name}_"))
            urn = registry.publish(path, agency=agency)["releases"][0]["urn"]
            made[agency, name] = registry.claim(urn, originals[name], agency=agency)["releases"][0]
    drain(registry.api.database)
    results = {key: registry.claims(release["urn"])["items"][0] for key, release in made.items()}
    wrong = results.pop(("nam", "qcla_mod_7"))
    assert wrong["assurance"] == "refuted" and wrong["check"]["data"]["counterexample"]
    assert {entry["assurance"] for entry in results.values()} == {"proved"}

    def t_counts(ref):
        rows = registry.records(ref, "t_count")["items"]
        return [(row["agency"], row["metrics"]["t_count"]) for row in rows]

    assert t_counts(originals["qcla_mod_7"]) == [("pyzx", 237)]
    assert t_counts(originals["mod5_4"]) == [("pyzx", 8), ("nam", 16)]
    # It is right only where its ancillas start at 0, which the original does not declare.
    assert [agency for agency, _ in t_counts(originals["tof_5"])] == ["nam", "pyzx"]
    rows = registry.records(results["tpar", "tof_5"]["subject"], "t_count")["items"]
    assert [(row["agency"], row["provisos"]) for row in rows] == [
        (agency, ["ancillas"]) for agency in ("nam", "pyzx", "tpar")
    ]

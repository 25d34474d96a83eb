"""`harvest genadder` and `harvest files`, against a registry."""

import pytest

from harvesters.adders import harvest_adders
from harvesters.files import harvest_folder
from registry.client import Registry, Text
from registry.client.connection import object_path
from tests.corpus import corpus_path
from tests.documents import DEMO, circuit, gate, library, step

BELL = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\nh q[0];\ncx q[0],q[1];\n'


def outcome(harvest):
    return {r["urn"].split(":", 3)[3]: r["created"] for r in harvest["releases"]}


def test_a_harvest_makes_the_next_version_only_when_something_changes(registry):
    assert outcome(harvest_adders(registry, "2-4", (), None)) == {"genadder:1.0.0": True}
    assert outcome(harvest_adders(registry, "3", (), None)) == {"genadder:1.0.0": False}
    assert outcome(harvest_adders(registry, "5", (), None)) == {"genadder:1.1.0": True}
    items = registry.get("local:genadder").facts["items"]
    assert [item["id"] for item in items] == ["adder2", "adder3", "adder4", "adder5"]
    registry.api.call("POST", object_path("local:genadder", "yank"), json={"reason": "test"})
    assert outcome(harvest_adders(registry, "6", (), None)) == {"genadder:1.2.0": True}


def test_genadders_own_output_and_the_thesiss_sums(registry):
    files = [
        corpus_path(f"papers/{name}")
        for name in ("adder3.grid.txt", "adder3.listing.txt", "adder2.xml")
    ]
    harvest_adders(registry, "5", files, None)
    assert outcome(harvest_adders(registry, "2,3", (), None)) == {"genadder:1.0.0": False}
    registry.publish(DEMO / "sums.xml")
    assert registry.run("local:sums:six_plus_seven")["outcomes"] == {"101100": 1}
    text = (DEMO / "sums.xml").read_text()
    unmeasured = text[: text.index("<p:Measure>")] + text[text.index("</p:Measure>") + 12 :]
    registry.publish(Text(unmeasured), version="2")
    assert registry.run("local:sums:six_plus_seven")["outcomes"] == {"010100110010000": 1}


def test_a_folder(registry, tmp_path):
    files = {
        "bell.qasm": BELL,
        "bell.qqcs": ":H_:Cx",
        "sub/BELL.qasm": BELL,
        "2 fast!.qasm": BELL,
        "a_user.xml": circuit("c", step("G")),
        "z_gates.xml": library("gates", gate("G")),
        "broken.qasm": BELL + "h r[0];",
        "notes.txt": "not a circuit",
        ".hidden/x.qasm": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    first = harvest_folder(registry, tmp_path)
    names = ["_2_fast_", "bell", "bell.qqcs", "sub.BELL", "gates", "a_user"]
    assert outcome(first) == {f"{name}:1.0.0": True for name in names}
    (skipped,) = first["skipped"]
    assert (skipped["file"], "broken.qasm:6:" in skipped["message"]) == (
        str(tmp_path / "broken.qasm"),
        True,
    )
    assert registry.get("local:sub.BELL").facts["source"] == "sub/BELL.qasm"
    (tmp_path / "bell.qasm").unlink()
    (tmp_path / "bell.qqcs").write_text(":X_:Cx")
    (tmp_path / "z_gates.xml").write_text(library("gates", gate("G"), gate("F")))
    second = outcome(harvest_folder(registry, tmp_path))
    assert {name for name, created in second.items() if created} == {
        "bell.qqcs:1.1.0",
        "gates:1.1.0",
    }
    assert not any(outcome(harvest_folder(registry, tmp_path)).values())


@pytest.mark.slow
def test_qasmbench(registry):
    harvest = harvest_folder(registry, corpus_path("qasmbench"), "pnnl")
    (skipped,) = harvest["skipped"]
    assert (len(harvest["releases"]), "vqe_uccsd_n4.qasm:225:" in skipped["message"]) == (24, True)
    assert registry.run("pnnl:ghz_n127")["outcomes"] == pytest.approx(
        {"0" * 254: 0.5, "0" * 127 + "1" * 127: 0.5}
    )
    assert registry.verify("pnnl:adder_n433")["verdict"] == "passed"
    wide = registry.verify("pnnl:qft_n63")
    assert (wide["verdict"], wide["assurance"]) == ("passed", "unclaimed")
    assert wide["items"][0]["checks"][-1]["method"] == "mps, sampled"


@pytest.mark.parametrize("remote", [False, True], ids=["operator", "over HTTP"])
def test_a_file_waits_for_one_that_it_names_in_any_way(registry, server, token, tmp_path, remote):
    files = {
        "a.xml": circuit("c", step("", URN="urn:qis:lab:y:1.0.0:G")),
        "b.xml": circuit("c", step("", uri="urn:qis:lab:z:1.0.0:F")),
        "c.xml": circuit("c", step("", URN="urn:qis:lab:never:1:G")),
        "y.xml": library("y", gate("G")),
        "z.xml": library("z", gate("F")),
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with Registry(server, token("lab")) as client:
        harvest = harvest_folder(client if remote else registry, tmp_path, "lab")
    assert outcome(harvest) == {f"{name}:1.0.0": True for name in "abyz"}
    assert ["lab:never:1 is not published" in s["message"] for s in harvest["skipped"]] == [True]

"""The same bytes with the same options are a repeat, whatever today's reader makes of them."""

from dataclasses import fields

import pytest

from harvesters.files import harvest_folder
from registry.catalog.log.audit import audit
from registry.catalog.publish import transaction
from registry.client import Conflict, Forbidden, Refused, Registry, Text
from registry.formats.openqasm import reader
from registry.formats.source import Source
from registry.linking.uploads import Upload
from registry.web.uploads import PartOptions
from tests.catalog.test_publishing import row_counts
from tests.documents import call, circuit, gate, instance, library, publish, step

ROOT = "OPENQASM 3; include 'stdgates.inc'; qubit[2] q; pow(0.3) @ swap q[0], q[1];"
FILE = Text(ROOT, "root.qasm")


@pytest.fixture
def read_as(monkeypatch):
    """Makes the OpenQASM reader take every file for another, as a later reader might."""
    real = reader.read

    def replace(text):
        monkeypatch.setattr(
            reader, "read", lambda source: real(Source(source.name, text.encode(), source.library))
        )

    return replace


@pytest.mark.parametrize(
    ("today", "warning"),
    [
        (ROOT.replace("0.3", "0.3000000000001"), "reads it differently now"),
        (ROOT + "gate extra a { h a; } extra q[0];", "reads it differently now"),
        ("qreg q[1]; nonsense q;", "refuses it now (gate nonsense"),
    ],
    ids=["rounding", "other items", "refusal"],
)
def test_a_changed_reader(registry, database, read_as, today, warning):
    (first,) = registry.publish(FILE)["releases"]
    before = row_counts(database)
    read_as(today)
    again = registry.publish(FILE)
    assert again["releases"] == [first | {"created": False}]
    assert [warning in text for text in again["warnings"]] == [True]
    assert row_counts(database) == before


def test_other_bytes_or_options_are_no_repeat(registry, read_as):
    registry.publish(FILE)
    read_as("qreg q[1]; h q;")
    with pytest.raises(Conflict):
        registry.publish(Text(ROOT + " ", "root.qasm"))
    for options in ({"library": "ROOT"}, {"agency": "LOCAL"}):
        with pytest.raises(Conflict, match="only in case"):
            registry.publish(FILE, **options)
    with pytest.raises(Refused):
        registry.publish(Text(ROOT, "root.qcl"))
    assert registry.publish(FILE, version="2")["releases"][0]["created"]
    read_as("qreg q[1]; nonsense q;")
    for options in ({"version": "3"}, {"agency": "other"}, {"library": "l"}, {"format": "qcl"}):
        with pytest.raises(Refused):
            registry.publish(FILE, **options)
    same = registry.publish(Text(ROOT, "moved.qasm"), library="root", version="1", format="qasm3")
    assert [release["urn"] for release in same["releases"]] == ["urn:qis:local:root:1.0.0"]


def test_a_new_release_beside_a_repeat_is_pinned_to_what_is_stored(registry, database, read_as):
    registry.publish(FILE)
    read_as("qreg q[5]; h q;")
    user = Text(library("local:user:1", circuit("c", call("root", 1, 2), size=2)), "user.xml")
    created = [release["created"] for release in registry.publish(FILE, user)["releases"]]
    assert created == [False, True]
    assert registry.equivalent("local:user", "local:root")
    with database.snapshot() as connection:
        assert audit(connection, lambda *_: None)["problems"] == []


def test_a_lower_limit_does_not_refuse_a_published_instance(registry, monkeypatch):
    gates = library("acme:gates:1", gate("G"))
    whole = instance("acme:all:1", gates, library("wide", circuit("c", step("G"), size=9)))
    publish(registry, gates)
    urns = publish(registry, whole)
    monkeypatch.setenv("QISREG_MAX_QUBITS", "8")
    assert publish(registry, whole) == urns
    with pytest.raises(Refused, match="QISREG_MAX_QUBITS"):
        publish(registry, whole + "\n")


def test_xml_that_names_itself_repeats_when_it_is_too_deep_to_read(registry, tmp_path, monkeypatch):
    (tmp_path / "file.xml").write_text(library("acme:own:2", circuit("c", step("H"))), "utf-16")
    (first,) = harvest_folder(registry, tmp_path)["releases"]
    monkeypatch.setenv("QISREG_MAX_NESTING", "3")
    again = harvest_folder(registry, tmp_path)
    assert (again["releases"], again["skipped"]) == ([first | {"created": False}], [])


@pytest.mark.parametrize("name", ["picture", "picture.xml", "picture.qasm"])
def test_what_is_no_text_is_refused(registry, name):
    with pytest.raises(Refused):
        registry.publish(Text(b"\x89PNG\r\n\x1a\n\0\0", name))


def test_a_repeat_still_needs_the_agencys_token(registry, server, token, monkeypatch):
    wide = library("acme:wide:1", circuit("c", step("H"), size=9))
    urns = publish(registry, wide)
    monkeypatch.setenv("QISREG_MAX_QUBITS", "8")
    with Registry(server, token("acme")) as owner, Registry(server, token("other")) as stranger:
        assert publish(owner, wide) == urns
        with pytest.raises(Forbidden):
            publish(stranger, wide)


def test_the_loser_of_a_race_with_the_same_bytes_repeats(registry, read_as, monkeypatch):
    commit = transaction.commit

    def overtaken(*arguments):
        monkeypatch.setattr(transaction, "commit", commit)
        read_as("qreg q[1]; h q;")
        assert registry.publish(FILE)["releases"][0]["created"]
        return commit(*arguments)

    monkeypatch.setattr(transaction, "commit", overtaken)
    assert not registry.publish(FILE)["releases"][0]["created"]


def test_every_option_of_an_upload_can_be_sent():
    options = {field.name for field in fields(Upload)} - {
        "name",
        "data",
        "includes",
        "metadata",
        "claims",
        "path",
        "folder",
    }
    assert options | {"filename"} == PartOptions.model_fields.keys()


def test_the_same_bytes_read_otherwise_are_told_what_differs_and_what_to_do(registry, read_as):
    registry.publish(FILE)
    read_as(ROOT + "h q;")
    assert "a new version would" in registry.publish(FILE)["warnings"][0]
    with pytest.raises(Conflict, match="with other metadata"):
        registry.publish(FILE, license="MIT")

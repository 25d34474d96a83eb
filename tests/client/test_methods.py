"""`Registry` does what the commands do, with every option, and answers as they do."""

import inspect
from urllib.parse import parse_qs

import click
import pytest
from qisreg import Refused, Registry, RegistryError, Text

from cli.main import COMMANDS
from cli.main import qisreg as top_command
from registry.client.schemas import ManifestArguments, ReadOptions, SearchArguments
from tests.documents import I_CELLS, circuit, gate, library, publish, step
from tests.servers import served

COIN = Text("qreg q[4]; h q;", "coins.qasm")


@pytest.fixture
def published(registry):
    publish(registry, library("a:gates:1", gate("G")))
    publish(registry, library("a:uses:1", circuit("c", step("G"))))
    publish(registry, library("a:gates:2", gate("G", I_CELLS), gate("F")))
    publish(registry, library("b:other:1", gate("FAR")))


def urns(page):
    return [entry["urn"].removeprefix("urn:qis:") for entry in page["items"]]


def test_every_option_of_a_command_is_an_argument_of_its_method():
    methods = {"equiv": Registry.equivalent, "show": Registry.get}
    keywords = {"options": ReadOptions.__annotations__, "filters": SearchArguments.__annotations__}
    keywords["described"] = ManifestArguments.__annotations__
    terminal_only = {"registry", "as_json", "output", "urns", "witness"}
    # What `show --readme` prints is a method of the entry that `get` gives.
    keywords["ref"] = ["ref", "readme"]
    names = {*COMMANDS["Publish"], *COMMANDS["Look up"], *COMMANDS["Run and check"]}
    for name in names - {"harvest", "qqcs", "get", "init"}:
        accepted = set()
        for parameter in inspect.signature(methods.get(name) or getattr(Registry, name)).parameters:
            accepted.update(keywords.get(parameter, [parameter]))
        command = top_command.get_command(None, name)
        options = {p.name for p in command.params if isinstance(p, click.Option)}
        assert options - terminal_only <= accepted, name


def test_methods_answer_as_the_commands_do(published, registry, qisreg, tmp_path):
    (tmp_path / "c.txt").write_text(circuit("c", step("FAR")))
    flags = ("--agency", "z", "--format", "qis-xml", "--with", "b:other")
    options = {"agency": "z", "format": "qis-xml", "with_libraries": "b:other"}
    answers = {
        ("list", "--all-versions", "--limit", 2): registry.list(all_versions=True, limit=2),
        ("versions", "a:gates"): registry.versions("a:gates"),
        ("diff", "a:gates:1", "a:gates"): registry.diff("a:gates:1", "a:gates"),
        ("deps", "a:gates:1", "--reverse"): registry.deps("a:gates:1", reverse=True),
        ("query", "1 to 3", "--explain"): registry.query("1 to 3", explain=True).page,
        ("search", "--limit", 2): registry.search(limit=2).page,
        ("validate", "c.txt"): registry.validate("c.txt"),
        ("validate", "c.txt", *flags): registry.validate("c.txt", **options),
        ("convert", "c.txt", "--as", "qcl", *flags): registry.convert("c.txt", "qcl", **options),
        ("convert", "c.txt", "--as", "original"): registry.convert("c.txt", "original"),
        ("run", "c.txt", *flags): registry.run("c.txt", **options),
        ("verify", "c.txt", *flags): registry.verify("c.txt", **options),
        ("equiv", "c.txt", "a:uses", *flags): registry.equivalent("c.txt", "a:uses", **options),
        ("equiv", ":X", ":Z"): registry.equivalent(":X", ":Z"),
        ("find", "c.txt", *flags): registry.find("c.txt", **options),
    }
    for command, answer in answers.items():
        assert qisreg(*command, "--json", status=None).json == answer, command


def test_looking_up_and_yanking_over_http(published, server, token):
    with Registry(server, token("a")) as remote:
        old, new = remote.get("a:gates:1"), remote.get("a:gates")
        assert urns(remote.list(agency="a")) == ["a:gates:2", "a:uses:1"]
        assert urns(remote.versions(old)) == ["a:gates:2", "a:gates:1"]
        assert urns(remote.deps("a:uses:1:c")) == ["a:gates:1:G"]
        assert urns(remote.deps("a:gates:1:G", reverse=True)) == ["a:uses:1:c"]
        difference = remote.diff(old, new)
        assert (difference["added"], [c["id"] for c in difference["changed"]]) == (["F"], ["G"])

        with pytest.raises(RegistryError, match="a yank needs a reason"):
            remote.yank(new)
        yanked = remote.yank(new, "G does nothing", successor=old)
        assert yanked["yank"] == {"reason": "G does nothing", "successor": old.urn}
        assert remote.get("a:gates").urn == old.urn
        assert remote.yank(new, undo=True)["yank"] is None
        assert remote.get("a:gates").urn == new.urn


def test_an_invalid_document_is_an_answer_and_not_an_error(registry):
    report = registry.validate(Text(circuit("c", step("H", 2)), "c.xml"))
    assert report["valid"] is False
    assert [(p["file"], p["line"]) for p in report["problems"]] == [("c.xml", 2)]
    assert registry.validate(COIN)["valid"] is True


def test_warnings_from_reading_a_file_are_in_the_answer(registry):
    nameless = Text(library("l", f'<Circuit size="1">{step("X")}</Circuit>'), "l.xml")
    (warning,) = registry.validate(nameless)["warnings"]
    assert registry.convert(nameless, "qasm3")["warnings"] == [warning]
    assert registry.verify(nameless)["warnings"] == [warning]
    assert registry.equivalent(nameless, ":X")["warnings"] == [warning]


def test_publish_can_wait_for_verdicts(registry):
    assert "verdict" not in registry.publish(COIN, wait=True, dry_run=True)["releases"][0]
    assert registry.publish(COIN, wait=True)["releases"][0]["verdict"] == "passed"


def test_a_misspelt_keyword_is_not_ignored(registry):
    with pytest.raises(TypeError, match="max_sise"):
        registry.search("gate", max_sise=1)
    with pytest.raises(TypeError, match="formt"):
        registry.verify("qisreg:core", formt="qcl")


def test_zero_is_sent_and_false_is_not(database):
    queries = []

    def recording(app):
        def record(environ, start):
            queries.append(parse_qs(environ["QUERY_STRING"]))
            return app(environ, start)

        return record

    with served(database, recording) as url, Registry(url) as remote:
        remote.search("x", size=0, min_size=0, max_size=0, all_versions=False, kind=None, limit=5)
    zeros = {name: ["0"] for name in ("size", "min_size", "max_size")}
    assert queries == [{"q": ["x"], "limit": ["5"], **zeros}]


@pytest.mark.parametrize("name", ["size", "max_size"])
def test_no_gate_has_no_qubits(registry, qisreg, name):
    flag = f"--{name.replace('_', '-')}"
    for qubits, found in ((0, False), (1, True)):
        assert bool(registry.search("hadamard", **{name: qubits})) == found
        assert bool(qisreg("search", "hadamard", flag, qubits, "--json").json["items"]) == found


def test_a_limit_of_zero_is_refused_and_not_taken_for_none(registry):
    for method, *arguments in (
        (registry.list,),
        (registry.search, "gate"),
        (registry.query, "//Gate"),
        (registry.deps, "qisreg:core"),
        (registry.find, ":X"),
        (registry.find, "qisreg:core:X"),
    ):
        with pytest.raises(RegistryError, match="limit"):
            method(*arguments, limit=0)


def test_zero_as_a_seed_a_count_or_a_version(registry, qisreg, tmp_path):
    (tmp_path / "coins.qasm").write_text(COIN.content)
    sampled = registry.run(COIN, shots=500, seed=0)
    assert qisreg("run", "coins.qasm", "--shots", 500, "--seed", 0, "--json").json == sampled
    assert registry.run(COIN, shots=500, seed=1) != sampled
    with pytest.raises(Refused, match="shots is 0"):
        registry.run(COIN, shots=0)
    assert registry.publish(COIN, version=0)["releases"][0]["urn"] == "urn:qis:local:coins:0"

import inspect
import re
from pathlib import Path

import pytest
import qisreg

import registry.client
from harvesters.adders import harvest_adders
from registry.client import Entry, Refused, Registry, Text

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs" / "python.md").read_text("utf-8")


@pytest.mark.parametrize("remote", [False, True])
def test_the_examples_run(remote, registry, database_url, token, request, monkeypatch):
    harvest_adders(registry, "2", (), "demo")
    registry.publish(ROOT / "cli" / "demo_libraries" / "simon.xml", agency="demo")
    registry.verify("demo:genadder")
    monkeypatch.setenv("QISREG_DATABASE_URL", database_url)
    if remote:
        registry.api.call("POST", "/operator/agencies", json={"name": "lab"})
        monkeypatch.setenv("QISREG_TOKEN", token("lab"))
        monkeypatch.setenv("QISREG_REGISTRY", request.getfixturevalue("server"))
        # This server has no worker, so the operator does its jobs while the client waits.
        monkeypatch.setattr(
            "registry.client.registry.time.sleep", lambda _: registry.verify("lab:exchange")
        )
    names = {}
    for example in re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL):
        exec(example, names)
    assert names["period"] == 0b110


def test_the_guide_names_the_whole_surface_with_its_arguments():
    code = " ".join(re.findall(r"`([^`\n]+)`", GUIDE))
    assert [name for name in registry.client.__all__ if not re.search(rf"\b{name}\b", code)] == []
    for owner in (Registry, Entry):
        for name, method in inspect.getmembers(owner, inspect.isfunction):
            if not name.startswith("_"):
                written = re.search(rf"`{name}\((.*?)\)`", GUIDE)[1]
                assert re.findall(r"\w+", written) == [*inspect.signature(method).parameters][1:]


def test_the_guide_names_nothing_that_is_not_there():
    prose = re.sub(r"```.*?```", "", GUIDE, flags=re.DOTALL)
    classes = set(re.findall(r"`([A-Z][a-z]\w+)[`(]", prose)) - {"QuantumCircuit", "ImportError"}
    assert classes == set(qisreg.__all__)
    methods = {name for owner in (Registry, Entry) for name in vars(owner)}
    assert set(re.findall(r"^\| `([a-z_]+)\(", prose, re.MULTILINE)) <= methods


def test_both_imports_give_the_same_objects():
    assert dir(qisreg) == sorted(registry.client.__all__)
    for name in registry.client.__all__:
        assert getattr(qisreg, name) is getattr(registry.client, name)
    assert not hasattr(qisreg, "Sources")


def test_a_comparison_is_true_only_if_it_passed():
    flip, phase = Text("qreg q[1]; x q;", "a.qasm"), Text("qreg q[1]; z q;", "b.qasm")
    with Registry() as client:
        check = client.equivalent(flip, phase)
    assert not check and check["verdict"] == "failed"


def test_a_claim_never_names_the_item_that_makes_it():
    text = "qreg q[2]; cx q[0], q[1];"
    with Registry() as client:
        assert client.verify(Text(text, "SWAP.qasm"), claims="SWAP")["verdict"] == "failed"
        with pytest.raises(Refused, match="mine is the item itself"):
            client.verify(Text(text, "mine.qasm"), claims="mine")

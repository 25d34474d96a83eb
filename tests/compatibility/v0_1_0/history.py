"""All that was published and yanked in the frozen registry, in calls that 0.1.0 has."""

from math import pi
from pathlib import Path

from qiskit import QuantumCircuit

from registry.client import Machine

DOCUMENTS = Path(__file__).with_name("documents")
AGENCIES = ["acme", "other"]
MIRRORED = ["flips.xml", "bell.qasm"]
HARVEST = "harvest genadder --bits 1-2 --agency acme"
# Their numbers come out of linear algebra, so the last digits differ from one CPU to another.
INEXACT = {"urn:qis:acme:root:1.0.0"}


def _qiskit_circuit():
    inner = QuantumCircuit(2, name="inner")
    inner.h(0)
    inner.cp(pi / 4, 0, 1)
    circuit = QuantumCircuit(3, 2, global_phase=pi / 2)
    circuit.append(inner.to_gate(), [2, 0])
    circuit.rz(0.25, 1)
    circuit.sdg(1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    circuit.measure(1, 1)
    return circuit


def _machine():
    machine = Machine(2, name="deutsch").bind(Uf=Machine.oracle(lambda x: 1 - x, 1))
    return machine.apply("|0>--[H]--|Uf|--[H]-->\n|1>--[H]--|Uf|--------")


# Each is a source and the options that it is published with, in the order published.
PUBLICATIONS = [
    (DOCUMENTS / "phases-1.0.xml", {}),
    (DOCUMENTS / "prototype.xml", {}),
    (DOCUMENTS / "phases-1.1.xml", {}),
    (DOCUMENTS / "references.xml", {}),
    (DOCUMENTS / "everything.xml", {}),
    (DOCUMENTS / "sums.xml", {"with_libraries": "acme:genadder"}),
    (DOCUMENTS / "bell.qasm", {"version": "1.9"}),
    (DOCUMENTS / "bell.qasm", {"version": "1.10"}),
    (DOCUMENTS / "rotations.qasm", {}),
    (DOCUMENTS / "teleport.qasm", {}),
    (DOCUMENTS / "modifiers.qasm", {}),
    (DOCUMENTS / "root.qasm", {}),
    (DOCUMENTS / "cat.qasm", {}),
    (DOCUMENTS / "entangle.qcl", {}),
    (DOCUMENTS / "lesson.qqcs", {}),
    (DOCUMENTS / "drawing.quect", {}),
    (DOCUMENTS / "coins.sqram", {}),
    (DOCUMENTS / "pair.qpl", {}),
    (DOCUMENTS / "grid.txt", {"format": "genadder"}),
    (_qiskit_circuit(), {"library": "from_qiskit"}),
    (_machine(), {}),
    (DOCUMENTS / "listing.txt", {"library": "waiting"}),
]
# The last of them, whose job is still in the dump's queue.
WAITING = "urn:qis:acme:waiting:1.0.0"
YANKS = [
    "yank acme:phases:1.0 --reason 'EIGHTH is not unitary' --successor acme:phases:1.1",
    "yank acme:bell:1.10 --reason 'A mistake'",
    "yank acme:bell:1.10 --undo",
]


def publish(registry, publications=PUBLICATIONS):
    """Gives every release that the answers name."""
    answers = [registry.publish(source, agency="acme", **o) for source, o in publications]
    return [release for answer in answers for release in answer["releases"]]


def publish_afresh(operator, subject):
    """The same releases and yanks in an empty registry, with the mirrored ones as its own."""
    for name in MIRRORED:
        operator.publish(DOCUMENTS / name, agency="partner")
    subject.run(HARVEST)
    publish(operator)
    for line in YANKS:
        subject.run(line)

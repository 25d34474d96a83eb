"""Items that several verification tests need."""

from dataclasses import replace

from harvesters.genadder import adder
from registry.gates import builtin
from registry.model.circuits import Map, Operation, on, pack_steps
from registry.model.claims import parse_claim
from registry.model.identity import Reference, builtin_gate
from registry.schemas import combined
from registry.verification import run_checks
from tests.circuits import circuit, linked

CLIFFORD_T_TOFFOLI = (
    "H {c}; C-NOT {b} {c}; T' {c}; C-NOT {a} {c}; T {c}; C-NOT {b} {c}; T' {c}; C-NOT {a} {c};"
    "T {b}; T {c}; H {c}; C-NOT {a} {b}; T {a}; T' {b}; C-NOT {a} {b}"
)


def core(name):
    return builtin.items()[name]


def made(text, size=None, **fields):
    return linked(circuit(text, size, **fields))


def toffoli(a=1, b=2, c=3):
    return CLIFFORD_T_TOFFOLI.format(a=a, b=b, c=c)


def adder_text(width, clifford_t=False):
    return ";".join(
        toffoli(*op.qubits)
        if clifford_t and len(op.qubits) == 3
        else " ".join((op.action.id, *map(str, op.qubits)))
        for op in adder(width).operations()
    )


def call(name, *wires, arguments=()):
    """A wire is a qubit, a Boolean for a fresh ancilla, or both for a fixed qubit."""
    maps = list(on([1] * len(wires)))
    for index, wire in enumerate(wires):
        qubit, value = wire if isinstance(wire, tuple) else (wire, None)
        maps[index] = Map(index + 1, *((None, wire) if isinstance(wire, bool) else (qubit, value)))
    reference = builtin_gate(name) if arguments else Reference("gate", name)
    if name.islower():
        reference = Reference("circuit", name)
    return Operation(reference, tuple(maps), arguments=arguments)


def of(size, *operations, **fields):
    return replace(circuit("I 1", size, **fields), steps=pack_steps(operations))


def tried(item, text):
    """The check of one claim."""
    claim = parse_claim(text)
    (check,) = [found for found in run_checks(item, [claim]) if found.name in (claim.kind, "adder")]
    return check


def verdict_of(checks):
    return combined(check.verdict for check in checks)

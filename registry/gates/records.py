"""One record for each built-in gate: its names, inverse, controlled form and decomposition.

A gate's matrix, size and parameters are in its library file. All else that a reader or a writer
knows about it comes from here, and tests/gates/test_records.py checks each fact against the matrix.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

from registry.gates import builtin
from registry.model.formulas import Argument, substitute
from registry.model.symbolic import parse

Notation = Literal[
    "qasm", "qiskit", "qcl", "qqcs", "qpl", "sqram", "quect", "qc", "real", "quipper"
]

# The `inverse` of a gate that has no parameters and undoes itself.
ITSELF = ""
_PART = re.compile(r"([\w-]+)('?)(?:\(([^)]*)\))? ([0-9 ]+)")


class PlacedGate(NamedTuple):
    """A built-in gate on some of a larger gate's inputs, which count from 0."""

    id: str
    arguments: tuple[Argument, ...]
    qubits: tuple[int, ...]
    reverse: bool = False


@dataclass(frozen=True)
class GateRecord:
    """What is known of one built-in gate, beyond its matrix.

    `inverse` lists the arguments with which the gate undoes itself. If None, writers reverse it.
    `base` says that it is another gate under so many controls, which are its first inputs.
    `parts` make it from simpler gates, up to global phase. A prime reverses a part.

    The other fields list its names in a notation, the usual one first. A name with a prime means
    the gate reversed. Qiskit's are classes, less the ending "Gate". QPL and QuECT also know every
    gate by its ID and nicknames.
    """

    id: str
    inverse: str | None = None
    base: tuple[str, int] | None = None
    parts: str = ""
    qasm: str = ""
    qiskit: str = ""
    qcl: str = ""
    qqcs: str = ""
    qpl: str = ""
    sqram: str = ""
    quect: str = ""
    qc: str = ""
    real: str = ""
    quipper: str = ""

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in builtin.gates()[self.id].parameters)

    @property
    def is_rotation(self) -> bool:
        """Whether it has one argument, which adds up when the gate is repeated."""
        return [self.inverse] == [f"-{name}" for name in self.parameters]

    def inverse_arguments(self, arguments: Sequence[Argument]) -> tuple[Argument, ...]:
        assert self.inverse is not None
        return _evaluated(self.inverse, self._values(arguments))

    def decomposition(self, arguments: Sequence[Argument], reverse: bool) -> list[PlacedGate]:
        """Its parts in the order applied. Empty if none are recorded."""
        parts = placed_gates(self.parts, self._values(arguments)) if self.parts else []
        return [p._replace(reverse=not p.reverse) for p in reversed(parts)] if reverse else parts

    def _values(self, arguments: Sequence[Argument]) -> dict[str, Argument]:
        return dict(zip(self.parameters, arguments, strict=True))


def placed_gates(parts: str, values: Mapping[str, Argument]) -> list[PlacedGate]:
    """The gates of a text such as "S' 0; C-P(theta/2) 0 1", given a value for each name in it."""
    return [
        PlacedGate(gate_id, _evaluated(texts, values), tuple(map(int, inputs.split())), bool(prime))
        for gate_id, prime, texts, inputs in _PART.findall(parts)
    ]


def _evaluated(texts: str, values: Mapping[str, Argument]) -> tuple[Argument, ...]:
    expressions = (parse(text, tuple(values)) for text in texts.split(",") if text)
    return tuple(substitute(expression, values) for expression in expressions)


_ONE_QUBIT = (
    GateRecord("I", ITSELF, qasm="id", qiskit="I", qqcs="I", qc="I", real="id 0"),
    GateRecord(
        "X",
        ITSELF,
        qasm="x",
        qiskit="X",
        qcl="Not X NOT",
        qqcs="X",
        qpl="N",
        sqram="CNOT",
        qc="X tof not cnot",
        real="t x n c",
        quipper="not X",
    ),
    GateRecord("Y", ITSELF, qasm="y", qiskit="Y", qcl="Y", qqcs="Y", qc="Y", real="y", quipper="Y"),
    GateRecord("Z", ITSELF, qasm="z", qiskit="Z", qcl="Z", qqcs="Z", qc="Z", real="z", quipper="Z"),
    GateRecord(
        "H",
        ITSELF,
        qasm="h",
        qiskit="H",
        qcl="H Mix",
        qqcs="H",
        sqram="HDMD",
        quect="HADAMARD",
        qc="H",
        real="h",
        quipper="H",
    ),
    GateRecord(
        "S",
        qasm="s sdg'",
        qiskit="S Sdg'",
        qcl="S",
        qqcs="S Sa'",
        sqram="PHASE",
        qc="S P",
        real="s s+' si' sp'",
        quipper="S",
    ),
    GateRecord(
        "T", qasm="t tdg'", qiskit="T Tdg'", qcl="T", qqcs="T Ta'", sqram="PI", qc="T", quipper="T"
    ),
    GateRecord(
        "SQRT-NOT",
        parts="H 0; S 0; H 0",
        qasm="sx sxdg'",
        qiskit="SX SXdg'",
        qcl="SqrtNot",
        qc="V",
        real="v v+' vi' vp'",
        quipper="V'",
    ),
    GateRecord(
        "P",
        "-lambda",
        qasm="p u1 phase",
        qiskit="Phase U1",
        qcl="V CPhase",
        quect="R",
        qc="Rz",
        real="q",
    ),
    GateRecord("SHIFT", "-theta", parts="P(2*pi*theta) 0"),
    GateRecord("GPHASE", "-gamma", qasm="gphase", qiskit="GlobalPhase", qqcs="Kp"),
    GateRecord("RX", "-theta", qasm="rx", qiskit="RX", qcl="RotX", qqcs="Rx", qc="Rx", real="rx"),
    GateRecord("RY", "-theta", qasm="ry", qiskit="RY", qcl="RotY", qqcs="Ry", qc="Ry", real="ry"),
    GateRecord("RZ", "-theta", qasm="rz", qiskit="RZ", qcl="RotZ", qqcs="Rz", real="rz"),
    GateRecord(
        "R", "-theta, phi", parts="U(theta, phi - pi/2, pi/2 - phi) 0", qasm="r", qiskit="R"
    ),
    GateRecord("U2", "pi - lambda, pi - phi", qasm="u2", qiskit="U2"),
    GateRecord("U", "-theta, -lambda, -phi", qasm="u3 U u", qiskit="U U3", qqcs="U"),
)
_TWO_QUBIT = (
    GateRecord("C-NOT", ITSELF, ("X", 1), qasm="cx CX", qiskit="CX", qcl="Fanout", qqcs="C Cx"),
    GateRecord("C-Y", ITSELF, ("Y", 1), qasm="cy", qiskit="CY"),
    GateRecord("C-Z", ITSELF, ("Z", 1), qasm="cz", qiskit="CZ", qc="cz"),
    GateRecord("C-H", ITSELF, ("H", 1), qasm="ch", qiskit="CH"),
    GateRecord("C-S", None, ("S", 1), "C-P(pi/2) 0 1", qasm="cs csdg'", qiskit="CS CSdg'"),
    GateRecord("C-T", None, ("T", 1), "C-P(pi/4) 0 1"),
    GateRecord("C-SX", None, ("SQRT-NOT", 1), "H 1; C-S 0 1; H 1", qasm="csx", qiskit="CSX"),
    GateRecord("C-P", "-lambda", ("P", 1), qasm="cp cu1 cphase", qiskit="CPhase CU1"),
    GateRecord("C-RX", "-theta", ("RX", 1), "H 1; C-RZ(theta) 0 1; H 1", qasm="crx", qiskit="CRX"),
    GateRecord(
        "C-RY",
        inverse="-theta",
        base=("RY", 1),
        parts="RY(theta/2) 1; C-NOT 0 1; RY(-theta/2) 1; C-NOT 0 1",
        qasm="cry",
        qiskit="CRY",
    ),
    GateRecord("C-RZ", "-theta", ("RZ", 1), qasm="crz", qiskit="CRZ"),
    GateRecord(
        "C-U3",
        inverse="-theta, -lambda, -phi",
        base=("U", 1),
        parts="C-U(theta, phi, lambda, 0) 0 1",
        qasm="cu3",
        qiskit="CU3",
    ),
    GateRecord(
        "C-U",
        inverse="-theta, -lambda, -phi, -gamma",
        parts="P(gamma) 0; C-U3(theta, phi, lambda) 0 1",
        qasm="cu",
        qiskit="CU",
    ),
    GateRecord(
        "SWAP",
        inverse=ITSELF,
        parts="C-NOT 0 1; C-NOT 1 0; C-NOT 0 1",
        qasm="swap",
        qiskit="Swap",
        qcl="Swap",
        qqcs="Sw",
        qc="swap F",
        real="f",
        quipper="swap",
    ),
    GateRecord("ISWAP", parts="SWAP 0 1; S 0; S 1; C-Z 0 1", qasm="iswap", qiskit="iSwap"),
    GateRecord("DCX", parts="C-NOT 0 1; C-NOT 1 0", qasm="dcx", qiskit="DCX"),
    GateRecord("ECR", ITSELF, parts="RZX(pi/2) 0 1; X 0", qasm="ecr", qiskit="ECR"),
    GateRecord(
        "RXX", "-theta", parts="C-NOT 0 1; RX(theta) 0; C-NOT 0 1", qasm="rxx", qiskit="RXX"
    ),
    GateRecord(
        "RYY", "-theta", parts="S 0; S 1; RXX(theta) 0 1; S' 0; S' 1", qasm="ryy", qiskit="RYY"
    ),
    GateRecord(
        "RZZ", "-theta", parts="C-NOT 0 1; RZ(theta) 1; C-NOT 0 1", qasm="rzz", qiskit="RZZ"
    ),
    GateRecord("RZX", "-theta", parts="H 1; RZZ(theta) 0 1; H 1", qasm="rzx", qiskit="RZX"),
)
_WIDER = (
    GateRecord("TOFFOLI", ITSELF, ("X", 2), qasm="ccx", qiskit="CCX", qqcs="Tf"),
    GateRecord(
        "CCZ", ITSELF, ("Z", 2), "H 2; TOFFOLI 0 1 2; H 2", qasm="ccz", qiskit="CCZ", qc="ccz"
    ),
    GateRecord(
        "FREDKIN",
        inverse=ITSELF,
        base=("SWAP", 1),
        parts="C-NOT 2 1; TOFFOLI 0 1 2; C-NOT 2 1",
        qasm="cswap",
        qiskit="CSwap",
        qqcs="Fr",
    ),
    GateRecord(
        "DEUTSCH",
        inverse="-theta",
        parts="C-RX(-theta) 1 2; C-NOT 0 1; C-RX(theta) 1 2; C-NOT 0 1; C-RX(-theta) 0 2",
    ),
    GateRecord("RCCX", parts="C-Z 0 2; TOFFOLI 0 1 2; C-S 0 1", qasm="rccx", qiskit="RCCX"),
    GateRecord("RC3X", qasm="rc3x rcccx", qiskit="RC3X"),
    GateRecord("C3X", ITSELF, ("X", 3), qasm="c3x", qiskit="C3X"),
    GateRecord("C3SX", None, ("SQRT-NOT", 3), qasm="c3sqrtx c3sx", qiskit="C3SX"),
    GateRecord("C4X", ITSELF, ("X", 4), qasm="c4x", qiskit="C4X"),
)
RECORDS = {record.id: record for record in (*_ONE_QUBIT, *_TWO_QUBIT, *_WIDER)}
_BY_BASE = {record.base or (record.id, 0): record.id for record in RECORDS.values()}


@cache
def meanings(notation: Notation) -> dict[str, tuple[str, bool]]:
    """For each of a notation's names, the gate's ID and whether it is reversed."""
    return {
        name.removesuffix("'"): (record.id, name.endswith("'"))
        for record in RECORDS.values()
        for name in getattr(record, notation).split()
    }


@cache
def usual_names(notation: Notation) -> dict[tuple[str, bool], str]:
    """The name to write, by the gate's ID and whether it is reversed."""
    return {meaning: name for name, meaning in reversed(meanings(notation).items())}


def uncontrolled(gate_id: str) -> tuple[str, int]:
    """The gate that is left without its controls, and how many controls it had."""
    return RECORDS[gate_id].base or (gate_id, 0)


def controlled_form(gate_id: str, controls: int) -> str | None:
    """The built-in gate that is this one under so many more controls, if there is one."""
    base, own = uncontrolled(gate_id)
    return _BY_BASE.get((base, own + controls))

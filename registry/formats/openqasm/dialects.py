"""The gates that Amazon Braket and Quantinuum's hqslib1.inc know beside the standard ones."""

from typing import NamedTuple

from registry.builder.callees import Invocation, builtin_callee
from registry.builder.circuits import CircuitBuilder
from registry.builder.libraries import LibraryBuilder
from registry.gates.records import placed_gates
from registry.model.gates import Parameter
from registry.model.printer import argument_text
from registry.model.symbolic import Variable


class DialectGate(NamedTuple):
    """A gate made of built-in ones, global phase included. `parts` are as in a `GateRecord`."""

    parameters: str
    parts: str

    def define(self, name: str, library: LibraryBuilder, line: int) -> Invocation:
        """Adds it to the library as a subcircuit."""
        names = self.parameters.split()
        parts = placed_gates(self.parts, {name: Variable(name) for name in names})
        circuit = CircuitBuilder(max(max(part.qubits) for part in parts) + 1, line)
        circuit.parameters = tuple(map(Parameter, names))
        for gate_id, arguments, qubits, reverse in parts:
            texts = tuple(map(argument_text, arguments))
            gate = Invocation(builtin_callee(gate_id), texts, reverse)
            circuit.apply(gate, [qubit + 1 for qubit in qubits])
        return Invocation(library.subcircuit(name, circuit, line))


# For each name, a gate to define, or the ID of a built-in gate. A prime reverses that.
Dialect = dict[str, DialectGate | str]

BRAKET: Dialect = {
    "i": "I",
    "si": "S'",
    "ti": "T'",
    "v": "SQRT-NOT",
    "vi": "SQRT-NOT'",
    "phaseshift": "P",
    "prx": "R",
    "cnot": "C-NOT",
    "cv": "C-SX",
    "cphaseshift": "C-P",
    "xx": "RXX",
    "yy": "RYY",
    "zz": "RZZ",
    "ccnot": "TOFFOLI",
    "cphaseshift00": DialectGate("theta", "X 0; X 1; C-P(theta) 0 1; X 0; X 1"),
    "cphaseshift01": DialectGate("theta", "X 0; C-P(theta) 0 1; X 0"),
    "cphaseshift10": DialectGate("theta", "X 1; C-P(theta) 0 1; X 1"),
    "pswap": DialectGate("theta", "C-NOT 0 1; P(theta) 1; C-NOT 1 0; C-NOT 0 1"),
    "xy": DialectGate("theta", "RXX(-theta/2) 0 1; RYY(-theta/2) 0 1"),
    "gpi": DialectGate("phi", "X 0; RZ(2*phi) 0"),
    "gpi2": DialectGate("phi", "R(pi/2, phi) 0"),
    "ms": DialectGate(
        "phi0 phi1 theta", "RZ(-phi0) 0; RZ(-phi1) 1; RXX(theta) 0 1; RZ(phi0) 0; RZ(phi1) 1"
    ),
}
HQSLIB: Dialect = {
    "Rz": "RZ",
    "U1q": "R",
    "RZZ": "RZZ",
    "ZZ": DialectGate("", "RZZ(pi/2) 0 1"),
    "Rxxyyzz": DialectGate("alpha beta gamma", "RXX(alpha) 0 1; RYY(beta) 0 1; RZZ(gamma) 0 1"),
    "c3sqrtx": "C3SX'",
}
BRAKET_INCLUDE = "braket_gates.inc"
HQSLIB_INCLUDES = ("hqslib1.inc", "hqslib1_dev.inc")
# Where hqslib1.inc and qelib1.inc give one name to two gates.
HQSLIB_WARNINGS = {
    "c3sqrtx": "c3sqrtx is read as hqslib1.inc defines it, which is the inverse of qelib1.inc's",
    "cu3": (
        "cu3 is read as pytket and qelib1.inc mean it; the definition in hqslib1.inc lacks the "
        "phase (phi + lambda)/2 on the control"
    ),
}
# The delay and the barriers of hqslib1_dev.inc, each with its number of qubits.
HQSLIB_TIMING = {"sleep": 1} | {f"{w}{n}": n for w in ("order", "group") for n in range(2, 21)}
BRAKET_FEEDBACK = ("measure_ff", "cc_prx")

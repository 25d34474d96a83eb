"""Builds a library of circuits that call each other, within the limits, and controls them."""

import cmath
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from registry.errors import OverLimit, Refused
from registry.formats.openqasm import formulas, multi_control
from registry.formats.openqasm.body import WIRES_PER_OPERATION, Body, Target, Use, standard
from registry.gates.recognition import recognise
from registry.model.circuits import (
    BitRegister,
    Circuit,
    Operation,
    on,
    pack_steps,
)
from registry.model.gates import Cell, Gate, Label, Number, Parameter, Symbolic
from registry.model.identity import Identification, Reference
from registry.model.libraries import Library
from registry.model.matrices import Matrix, gate_matrix, gate_of
from registry.model.names import MAX_NAME_LENGTH, as_name
from registry.model.symbolic import Variable, evaluate, parse
from registry.settings import MATRIX_QUBITS, Setting

UNROLLED = Setting(
    "QISREG_MAX_UNROLLED_OPERATIONS",
    1_000_000,
    "Operations that loops, broadcasts, powers and controls add to an OpenQASM or Qiskit circuit",
)

# Each gate under no control, one control, and so on.
_LADDERS = (
    ("X", "C-NOT", "TOFFOLI", "C3X", "C4X"),
    ("Z", "C-Z", "CCZ"),
    ("SQRT-NOT", "C-SX", "", "C3SX"),
    ("SWAP", "FREDKIN"),
    ("U", "C-U3"),
    *((name, f"C-{name}") for name in ("Y", "H", "S", "T", "P", "RX", "RY", "RZ")),
)
_RUNGS = {name: (ladder, count) for ladder in _LADDERS for count, name in enumerate(ladder) if name}
# Gates whose one argument adds up when they are repeated.
ROTATIONS = ("P", "RX", "RY", "RZ", "C-P", "C-RX", "C-RY", "C-RZ", "RXX", "RYY", "RZZ", "RZX")
# Beyond this, a NOT or phase under controls is cheaper to run as a circuit than as a matrix.
_WIDEST_MATRIX = 10


class Definitions:
    """The gates and subcircuits of one library. `allowance` is the work that its size pays for."""

    def __init__(self, main_id: str, allowance: int) -> None:
        self.main_id = main_id
        self._targets: dict[Reference, Target] = {}
        self._uses_of_id = {main_id: 1}
        self._controlled: dict[tuple[Target, int], Target] = {}
        self._matrices: dict[bytes, Target] = {}
        self._left = UNROLLED.value + allowance

    def spend(self, work: int) -> None:
        self._left -= work
        if self._left < 0:
            raise OverLimit(UNROLLED.exceeded("this unrolls to too many operations"))

    def library(
        self,
        body: Body,
        labels: Sequence[str],
        registers: Sequence[BitRegister],
        description: str | None,
        parameters: Sequence[str] = (),
    ) -> Library:
        """All that was defined, and the main circuit if it has any qubit."""
        items = [target.item for target in self._targets.values()]
        if labels:
            main = _circuit(self.main_id, self.main_id, body, len(labels), labels, parameters, 1)
            items.append(replace(main, bit_registers=tuple(registers), description=description))
        return Library.of(items, description)

    def circuit(
        self,
        name: str,
        body: Body,
        size: int,
        parameters: Sequence[str] = (),
        labels: Sequence[str] = (),
        line: int = 0,
    ) -> Target:
        circuit = _circuit(self._new_id(name), name, body, size, labels, parameters, line)
        return self._keep(circuit, max(body.expanded, 1), body.depth)

    def matrix(self, name: str, matrix: Matrix, line: int = 0) -> Use:
        """A built-in gate if the matrix is one, and otherwise a new gate."""
        if found := recognise(matrix):
            return Use(
                standard(found.id), tuple(map(formulas.text, found.arguments)), found.reverse
            )
        key = matrix.tobytes()
        if key not in self._matrices:
            self._matrices[key] = self._keep(gate_of(matrix, self._new_id(name), line))
        return Use(self._matrices[key])

    def power(self, use: Use, exponents: Sequence[float], line: int) -> tuple[Use, int]:
        """Raises to each exponent in turn. Gives what to apply, and how many times."""
        times = 1
        for exponent in exponents:
            if exponent == int(exponent):
                times *= int(exponent)
                if times.bit_length() > 64:
                    raise Refused("the power is too large: it must be below 2**64")
            else:
                use, times = self._fractional_power(use, times, exponent, line), 1
        use, times = use._replace(reverse=use.reverse != (times < 0)), abs(times)
        if times > 1 and use.target.builtin_id in (*ROTATIONS, "GPHASE"):
            return use._replace(arguments=(f"{times}*({use.arguments[0]})",)), 1
        return use, times

    def _fractional_power(self, use: Use, times: int, exponent: float, line: int) -> Use:
        gate = use.target.item
        refusal = Refused(f"pow({exponent:g}) needs a standard gate with constant arguments")
        if not isinstance(gate, Gate):
            raise refusal
        try:
            arguments = [evaluate(argument) for argument in use.arguments]
        except Refused:
            raise refusal from None
        self.spend(4**gate.size)
        values, vectors = np.linalg.eig(gate_matrix(gate, arguments))
        angles = np.angle(values ** (-times if use.reverse else times))
        # The principal branch puts -1 at +pi, whichever side rounding leaves it on.
        angles[angles < 1e-12 - cmath.pi] = cmath.pi
        matrix = vectors * np.exp(1j * exponent * angles) @ np.linalg.inv(vectors)
        matrix[np.abs(matrix) < 1e-15] = 0
        return self.matrix(f"{gate.identification.id}-power", matrix.astype(np.complex128), line)

    def controlled(self, target: Target, count: int) -> Target:
        """With `count` more inputs in front, which must all be 1 for it to act."""
        if count == 0:
            return target
        if target.builtin_id in _RUNGS:
            ladder, own = _RUNGS[target.builtin_id]
            target, count = standard(ladder[0]), count + own
            if count < len(ladder) and ladder[count]:
                return standard(ladder[count])
        if (target, count) not in self._controlled:
            self._controlled[target, count] = self._control(target, count)
        return self._controlled[target, count]

    def _control(self, target: Target, count: int) -> Target:
        item, size = target.item, target.item.size + count
        name = f"C{count if count > 1 else ''}-{item.identification.id}"
        parameters = [parameter.name for parameter in item.parameters]
        body = Body(self.spend, item.line if isinstance(item, Circuit) else 0)
        if isinstance(item, Circuit):
            for operation in item.operations():
                self._control_operation(body, operation, count)
        elif size > _WIDEST_MATRIX and target.builtin_id in ("X", "Z", "P"):
            self.spend(multi_control.size_bound(size))
            qubits = range(1, size + 1)
            angle = Variable(parameters[0]) if parameters else cmath.pi
            for gate_id, arguments, wires in (
                multi_control.controlled_not(qubits)
                if target.builtin_id == "X"
                else multi_control.controlled_phase(angle, qubits)
            ):
                body.call(Use(standard(gate_id), tuple(map(formulas.text, arguments))), on(wires))
        else:
            MATRIX_QUBITS.check(size, f"{name} is a matrix on {size} qubits")
            self.spend(1 << size)
            identification = Identification(self._new_id(name))
            cells = _cells_under_controls(item, count)
            return self._keep(
                Gate(size, cells, None, identification, name, parameters=_declared(parameters))
            )
        return self.circuit(name, body, size, parameters, line=body.line)

    def _control_operation(self, body: Body, operation: Operation, count: int) -> None:
        self.spend(1 + count // WIRES_PER_OPERATION)
        body.line, action = operation.line, operation.action
        qubits = [*range(1, count + 1), *(qubit + count for qubit in operation.qubits)]
        if not isinstance(action, Reference):
            body.barrier(qubits[count:])
            return
        target = self._targets.get(action) or standard(action.id or "")
        if target.builtin_id == "GPHASE":
            target, count, qubits = standard("P"), count - 1, qubits[:count]
        use = Use(self.controlled(target, count), operation.arguments, operation.reverse)
        body.call(use, on(qubits))

    def _keep(self, item: Gate | Circuit, operations: int = 1, depth: int = 0) -> Target:
        reference = Reference(item.kind, item.identification.id)
        self._targets[reference] = Target(reference, item, operations, depth)
        return self._targets[reference]

    def _new_id(self, name: str) -> str:
        chosen = stem = as_name(name)[: MAX_NAME_LENGTH - 10]
        while chosen in self._uses_of_id:
            self._uses_of_id[stem] += 1
            chosen = f"{stem}-{self._uses_of_id[stem]}"
        self._uses_of_id[chosen] = 1
        return chosen


def parameter_text(argument: formulas.Argument, parameters: tuple[str, ...]) -> str:
    """The text of an argument, checked to be one that the model reads back."""
    written = formulas.text(argument)
    if isinstance(argument, formulas.Formula):
        parse(written, parameters)
    return written


def _declared(parameters: Sequence[str]) -> tuple[Parameter, ...]:
    return tuple(map(Parameter, parameters))


def _circuit(
    circuit_id: str,
    name: str,
    body: Body,
    size: int,
    labels: Sequence[str],
    parameters: Sequence[str],
    line: int,
) -> Circuit:
    return Circuit(
        size,
        pack_steps(body.operations),
        Identification(circuit_id, line=line),
        name,
        inputs=tuple(Label(qubit, label) for qubit, label in enumerate(labels, 1)),
        parameters=_declared(parameters),
        line=line,
    )


def _cells_under_controls(gate: Gate, count: int) -> tuple[Cell, ...]:
    factor = (gate.multiplier and gate.multiplier.numeric) or 1

    def scaled(value: Number) -> Number:
        if factor == 1:
            return value
        if value.numeric is not None:
            return Number.of(value.numeric * factor)
        return Number(symbolic=(Symbolic(f"{factor.real!r} ({value.symbolic[0].text})"),))

    idle, one = (1 << gate.size + count) - (1 << gate.size), Number.of(1)
    return (
        *(Cell(index, index, one) for index in range(1, idle + 1)),
        *(Cell(cell.row + idle, cell.col + idle, scaled(cell.value)) for cell in gate.cells),
    )

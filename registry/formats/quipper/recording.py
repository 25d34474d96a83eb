"""Quipper's wires, which begin and end, laid on the fixed qubits and bits of a circuit.

A classical wire is a qubit in a basis state. Until a gate changes it, it also has the bit of its
measurement, and a control on it is a condition on that bit.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from registry.builder.callees import Invocation, builtin_callee
from registry.builder.circuits import CircuitBuilder
from registry.builder.modifiers import Modifiers
from registry.errors import Refused
from registry.formats.quipper.assertions import BasisValues
from registry.model.circuits import Ancilla, Condition


@dataclass(eq=False, slots=True)
class QuipperWire:
    """A live wire. `result` numbers the measurement whose value it still has, or is 0."""

    qubit: int
    is_bit: bool = False
    result: int = 0
    is_garbage: bool = False


# A wire, and the value that it must have.
WireControl = tuple[QuipperWire, bool]


class _Applied(NamedTuple):
    """`tests` are measurements, each with the result that it must have had."""

    gate: Invocation
    qubits: Sequence[int]
    negated: Sequence[int]
    tests: Sequence[tuple[int, bool]]
    times: int


class _Measured(NamedTuple):
    qubit: int
    result: int


class _Cleared(NamedTuple):
    qubit: int


class WireRecording:
    """Holds the operations back until it is known which results need a bit.

    Only with `values` can it tell that a terminated wire is fit to be used again without a reset.
    """

    def __init__(
        self, circuit: CircuitBuilder, modifiers: Modifiers, values: BasisValues | None = None
    ) -> None:
        self.circuit, self._modifiers, self._values = circuit, modifiers, values
        self._steps: list[tuple[int, _Applied | _Measured | _Cleared | str]] = []
        # The qubits that no wire is on, each with its value if that is known.
        self._idle: dict[int, bool | None] = {}
        self._unused: set[int] = set()
        self._spare: list[int] = []
        self._homes = circuit.size
        self._starts: dict[int, Ancilla] = {}
        self._garbage: set[int] = set()
        self._results = 0
        # The results that need a bit, even if they are no outputs.
        self._kept: set[int] = set()

    def reserve(self, qubits: Iterable[int]) -> None:
        """Declares the circuit's qubits that take no input."""
        for qubit in qubits:
            self._idle[qubit], self._starts[qubit] = False, Ancilla(qubit)
            self._unused.add(qubit)

    def begin(self, home: int | None, value: bool, is_bit: bool) -> QuipperWire:
        """A new wire, on the qubit `home` if that is idle."""
        if home is None or home not in self._idle:
            if not self._spare:
                self._spare += self.circuit.add_qubits(1)
                self.reserve(self._spare)
            home = self._spare.pop()
        wire, old = QuipperWire(home, is_bit), self._idle.pop(home)
        self._garbage.discard(home)
        if home in self._unused:
            self._unused.remove(home)
            self._starts[home] = Ancilla(home, value, self.circuit.line)
        else:
            if old is None:
                self._add(_Cleared(home))
            if value != bool(old):
                self.apply(Invocation(builtin_callee("X")), [], [wire])
        if self._values:
            self._values.set(home, value)
        return wire

    def terminate(self, wire: QuipperWire, value: bool) -> bool:
        """Ends a wire that is asserted to have this value. Tells whether that is proved."""
        known = self._values.constant(wire.qubit) if self._values else None
        self._release(wire, known)
        if known not in (None, value):
            raise Refused(f"the wire is asserted to end at {value:d}, but it is always {known:d}")
        return known is not None

    def discard(self, wire: QuipperWire) -> None:
        """Ends a wire in any state. The reset keeps what the wire took with it from the others."""
        known = self._values.constant(wire.qubit) if self._values else None
        if wire.is_garbage:
            self._garbage.add(wire.qubit)
            self._release(wire, known)
            return
        if known is not False:
            self._add(_Cleared(wire.qubit))
        self._release(wire, False)

    def measure(self, wire: QuipperWire) -> None:
        self._results += 1
        wire.is_bit, wire.result = True, self._results
        self._add(_Measured(wire.qubit, wire.result))

    def prepare(self, wire: QuipperWire) -> None:
        """Makes a bit a qubit again. With no bit, its measurement would pass for a readout."""
        if wire.result:
            self._kept.add(wire.result)
        wire.is_bit, wire.result = False, 0

    def comment(self, text: str) -> None:
        self._add(text)

    def apply(
        self, gate: Invocation, controls: Sequence[WireControl], targets: Sequence[QuipperWire]
    ) -> None:
        ends = [wire.qubit for wire in targets]
        if self._values:
            held = [(wire.qubit, value) for wire, value in controls]
            self._values.apply(gate.callee.builtin_id, held, ends)
        qubits, negated, tests = [], [], []
        for wire, value in controls:
            if wire.result:
                tests.append((wire.result, value))
                self._kept.add(wire.result)
            else:
                qubits.append(wire.qubit)
                if not value:
                    negated.append(wire.qubit)
        for wire in targets:
            wire.result = 0
        if gate.callee.builtin_id == "GPHASE" and qubits:
            gate, ends = gate._replace(callee=builtin_callee("P")), [qubits.pop()]
        gate = self._modifiers.controlled(gate, len(qubits))
        # A global phase has no wire, and any qubit will do.
        self._add(_Applied(gate, qubits + (ends or [1]), negated, tests, 1))

    def call(
        self,
        subcircuit: Invocation,
        controls: Sequence[WireControl],
        targets: Sequence[QuipperWire],
        times: int,
    ) -> None:
        """Applies a subcircuit whose first inputs are these quantum controls."""
        ends = [wire.qubit for wire in targets]
        if self._values:
            self._values.apply(None, (), ends)
        negated = [wire.qubit for wire, value in controls if not value]
        qubits = [wire.qubit for wire, _ in controls] + ends
        self._add(_Applied(subcircuit, qubits, negated, (), times))

    def swap(self, first: int, second: int) -> None:
        """Exchanges two qubits, once no more wires begin."""
        if len(self._garbage & {first, second}) == 1:
            self._garbage ^= {first, second}
        self._add(_Applied(Invocation(builtin_callee("SWAP")), (first, second), (), (), 1))

    def finish(self, reported: Sequence[int] = ()) -> None:
        """Fills the circuit. The results that are `reported` make its outcome."""
        circuit = self.circuit
        scratch = sorted(self._kept.difference(reported))
        bits = dict(zip(reported, circuit.add_bits("c", len(reported)), strict=True))
        bits |= zip(scratch, circuit.add_bits("m", len(scratch), scratch=True), strict=True)
        circuit.ancillas, circuit.garbage = list(self._starts.values()), list(self._garbage)
        unread = self._idle.keys() - self._starts.keys()
        for circuit.line, step in self._steps:
            if isinstance(step, _Applied):
                gate, qubits, negated, tests, times = step
                unread.difference_update(qubits)
                if not tests:
                    circuit.apply(gate, qubits, negated, times)
                    continue
                with circuit.when((tuple(Condition((bits[r],), int(v)) for r, v in tests),)):
                    circuit.apply(gate, qubits, negated, times)
            elif isinstance(step, _Measured):
                unread.discard(step.qubit)
                circuit.measure([step.qubit], [bits[step.result]] if step.result in bits else [])
            elif isinstance(step, _Cleared):
                if step.qubit in unread:
                    # It is still an input, and a bare reset would make it an ancilla.
                    circuit.apply(Invocation(builtin_callee("I")), [step.qubit])
                circuit.reset(step.qubit)
            else:
                circuit.comment(step)

    def _add(self, step: _Applied | _Measured | _Cleared | str) -> None:
        self._steps.append((self.circuit.line, step))

    def _release(self, wire: QuipperWire, value: bool | None) -> None:
        self._idle[wire.qubit] = value
        if wire.qubit > self._homes:
            self._spare.append(wire.qubit)

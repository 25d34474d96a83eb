"""Follows the gates of a Quipper circuit, and of the subroutines that it calls.

A subroutine that is only gates on its own wires becomes a subcircuit. Any other is written out.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from registry.builder.budget import WIRES_PER_OPERATION, Budget
from registry.builder.callees import Callee, Invocation, builtin_callee
from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import Faults, UnknownName, shown
from registry.builder.libraries import LibraryBuilder
from registry.builder.modifiers import Modifiers
from registry.errors import Problem, Refused, RegistryError
from registry.formats.quipper.gates import invocation
from registry.formats.quipper.recording import QuipperWire, WireControl, WireRecording
from registry.formats.quipper.syntax import GARBAGE, QuipperCircuit, QuipperGate
from registry.settings import NESTING, OPERATIONS

_UNITARY = ("QGate", "QRot", "GPhase")
_OPPOSITES = {"QPrep": "QUnprep", "QUnprep": "QPrep"} | {
    f"{sort}{kind}{value}": f"{sort}{opposite}{value}"
    for kind, opposite in (("Init", "Term"), ("Term", "Init"))
    for sort in "QC"
    for value in "01"
}
_IRREVERSIBLE = ("QMeas", "QDiscard", "CDiscard")
_TYPES = ("Qbit", "Cbit")
_UNPROVED = (
    "the value that this asserts could not be proved, nor perhaps later ones; such a wire keeps "
    "its state, and is reset if it is used again"
)


@dataclass
class WireFrame:
    """One use of a circuit: its live wires, the qubit that each should begin on, its controls."""

    recording: WireRecording
    wires: dict[int, QuipperWire]
    homes: dict[int, int]
    controls: Sequence[WireControl] = ()

    def wire(self, number: int, is_bit: bool | None = None) -> QuipperWire:
        if (wire := self.wires.get(number)) is None:
            raise Refused(f"wire {number} is not an input, and has not been started or has ended")
        if is_bit is not None and wire.is_bit != is_bit:
            raise Refused(f"wire {number} is a {_TYPES[wire.is_bit]}, not a {_TYPES[is_bit]}")
        return wire

    def take(self, number: int, is_bit: bool) -> QuipperWire:
        wire = self.wire(number, is_bit)
        del self.wires[number]
        return wire

    def put(self, number: int, wire: QuipperWire) -> None:
        if self.wires.setdefault(number, wire) is not wire:
            raise Refused(f"wire {number} is started while it is in use")

    def begin(self, number: int, value: bool, is_bit: bool) -> None:
        self.put(number, self.recording.begin(self.homes.get(number), value, is_bit))

    def controls_of(self, gate: QuipperGate) -> list[WireControl]:
        own = [(self.wire(number), value) for number, value in gate.controls]
        return own if gate.nocontrol else [*self.controls, *own]

    def ends(self, listed: dict[int, bool]) -> list[QuipperWire]:
        """The wires that are listed as its outputs, which must be all that are live."""
        if extra := sorted(self.wires.keys() - listed.keys()):
            raise Refused(f"wire {extra[0]} is not among the outputs, and was never ended")
        return [self.wire(number, is_bit) for number, is_bit in listed.items()]


class QuipperInterpreter:
    def __init__(
        self, subroutines: list[QuipperCircuit], name: str, faults: Faults, budget: Budget
    ) -> None:
        self.library = LibraryBuilder(name)
        self.modifiers = Modifiers(self.library, budget)
        self.warnings: dict[str, Problem] = {}
        self.called: set[QuipperCircuit] = set()
        self._faults, self._budget = faults, budget
        self._subroutines: dict[tuple[str, str], QuipperCircuit] = {}
        for each in subroutines:
            if (first := self._subroutines.setdefault((each.name, each.shape), each)) is not each:
                message = f"{shown(each.name)} was already defined on line {first.line}"
                faults.add(Refused(message), each.line)
        self._invocations: dict[QuipperGate, Invocation] = {}
        self._subcircuits: dict[tuple[QuipperCircuit, int], Callee] = {}
        self._plain: dict[QuipperCircuit, bool] = {}
        self._calling: list[QuipperCircuit] = []

    def warn(self, message: str, line: int) -> None:
        self.warnings.setdefault(message, Problem(message, line))

    def follow(self, circuit: QuipperCircuit, frame: WireFrame, reverse: bool = False) -> None:
        built = frame.recording.circuit
        for line, gate in reversed(circuit.gates) if reverse else circuit.gates:
            built.line = line
            try:
                self._gate(_reversed(gate) if reverse else gate, frame, line)
            except RegistryError as error:
                self._faults.add(error, line)

    def _gate(self, gate: QuipperGate, frame: WireFrame, line: int) -> None:
        kind, recording = gate.kind, frame.recording
        if self._calling:
            wires = len(gate.wires) + len(gate.controls) + len(frame.controls)
            self._budget.spend(
                1 + (wires + sum(map(len, (gate.name, *gate.labels)))) // WIRES_PER_OPERATION
            )
        if kind in _UNITARY:
            self._unitary(gate, frame, line)
        elif kind == "Comment":
            _comment(gate, frame)
        elif kind == "Subroutine":
            self._call(gate, frame)
        elif kind in ("CNot", "CSwap"):
            targets = [frame.wire(number, True) for number in gate.wires]
            base = Invocation(builtin_callee("X" if kind == "CNot" else "SWAP"))
            recording.apply(base, _classical(frame.controls_of(gate), kind), targets)
        elif kind == "CGate":
            self._function(gate, frame, line)
        elif "Init" in kind:
            frame.begin(gate.wires[0], kind[-1] == "1", kind[0] == "C")
        elif "Term" in kind:
            self._terminate(frame, gate.wires[0], kind[-1] == "1", kind[0] == "C", line)
        elif frame.controls_of(gate):
            raise Refused(f"{kind} cannot be controlled, but its subroutine is")
        elif "Discard" in kind:
            recording.discard(frame.take(gate.wires[0], kind[0] == "C"))
        elif kind == "QPrep":
            recording.prepare(frame.wire(gate.wires[0], True))
        else:
            recording.measure(frame.wire(gate.wires[0], False))

    def _unitary(self, gate: QuipperGate, frame: WireFrame, line: int) -> None:
        targets = [frame.wire(number, False) for number in gate.wires]
        controls = frame.controls_of(gate)
        if (gate.kind, gate.name) == ("QGate", "trace"):
            self.warn("trace is passed over: it only makes Quipper's simulator print", line)
            return
        if gate not in self._invocations:
            self._invocations[gate] = invocation(gate, self.library, line)
        for group in [[wire] for wire in targets] if gate.name == "multinot" else [targets]:
            self._budget.spend(len(controls) // WIRES_PER_OPERATION)
            frame.recording.apply(self._invocations[gate], controls, group)

    def _terminate(self, frame: WireFrame, number: int, value: bool, bit: bool, line: int) -> None:
        if not frame.recording.terminate(frame.take(number, bit), value):
            self.warn(_UNPROVED, line)

    def _function(self, gate: QuipperGate, frame: WireFrame, line: int) -> None:
        """A CGate starts a wire at a function of others. Its inverse asserts that, and ends it."""
        number, operands = gate.wires[0], [frame.wire(n, True) for n in gate.wires[1:]]
        terms = _terms(gate.name, operands)
        if not gate.inverse:
            frame.begin(number, False, True)
        for term in terms:
            frame.recording.apply(Invocation(builtin_callee("X")), term, [frame.wire(number, True)])
        if gate.inverse:
            self._terminate(frame, number, False, True, line)

    def _subroutine(self, gate: QuipperGate) -> QuipperCircuit:
        if (called := self._subroutines.get((gate.name, gate.shape))) is None:
            raise UnknownName(f"no subroutine {shown(gate.name)} of this shape is defined")
        self.called.add(called)
        return called

    def _call(self, gate: QuipperGate, frame: WireFrame) -> None:
        called, controls = self._subroutine(gate), frame.controls_of(gate)
        name, takes, gives = shown(called.name), called.inputs, called.outputs
        if gate.inverse:
            takes, gives = gives, takes
        if (len(gate.wires), len(gate.outputs)) != (len(takes), len(gives)):
            raise Refused(f"{name} takes {len(takes)} wire(s) here, and gives {len(gives)}")
        if gate.times != 1 and list(takes.values()) != list(gives.values()):
            raise Refused(f"{name} cannot be repeated, since its outputs are unlike its inputs")
        if controls and called.controllable != "yes":
            if called.controllable == "no":
                raise Refused(f"{name} is declared not to be controllable")
            _classical(controls, name)
        wires = [frame.wire(*each) for each in zip(gate.wires, takes.values(), strict=True)]
        if self._is_plain(called) and not any(wire.is_bit for wire, _ in controls):
            self._call_subcircuit(called, gate, frame.recording, controls, wires)
        else:
            pairs = zip(gives, gate.outputs, strict=True)
            homes = {inner: frame.homes[outer] for inner, outer in pairs if outer in frame.homes}
            for _ in range(gate.times):
                self._budget.spend(1 + (len(wires) + len(gives)) // WIRES_PER_OPERATION)
                inner = WireFrame(frame.recording, dict(zip(takes, wires, strict=True)), homes)
                inner.controls = controls
                with self._inside(called):
                    self.follow(called, inner, gate.inverse)
                wires = inner.ends(gives)
        for number in gate.wires:
            del frame.wires[number]
        for number, wire in zip(gate.outputs, wires, strict=True):
            frame.put(number, wire)

    def _call_subcircuit(
        self,
        called: QuipperCircuit,
        gate: QuipperGate,
        recording: WireRecording,
        controls: list[WireControl],
        wires: list[QuipperWire],
    ) -> None:
        # It is built anew for each number of controls, since they skip its `nocontrol` gates.
        callee = self._subcircuit(called, len(controls))
        count = gate.times * callee.operations
        OPERATIONS.check(count, f"{shown(called.name)} is repeated to {count:,} operations")
        self._budget.spend(gate.times * (1 + (len(wires) + len(controls)) // WIRES_PER_OPERATION))
        recording.call(Invocation(callee, (), gate.inverse), controls, wires, gate.times)

    def _subcircuit(self, called: QuipperCircuit, controls: int) -> Callee:
        if (called, controls) not in self._subcircuits:
            circuit = CircuitBuilder(line=called.line, budget=self._budget)
            outer = [(QuipperWire(qubit), True) for qubit in circuit.add_qubits(controls)]
            own = map(QuipperWire, circuit.add_qubits(len(called.inputs)))
            recording = WireRecording(circuit, self.modifiers)
            with self._inside(called):
                wires = dict(zip(called.inputs, own, strict=True))
                self.follow(called, WireFrame(recording, wires, {}, outer))
            recording.finish()
            name = f"C{controls}-{called.name}" if controls else called.name
            self._subcircuits[called, controls] = self.library.subcircuit(
                name, circuit, called.line
            )
        return self._subcircuits[called, controls]

    def _is_plain(self, called: QuipperCircuit) -> bool:
        """Whether it is only gates, on qubits that keep their places."""
        if called not in self._plain:
            inputs = list(called.inputs.items())
            with self._inside(called):
                self._plain[called] = (
                    bool(inputs)
                    and inputs == list(called.outputs.items())
                    and not any(called.inputs.values())
                    and all(self._is_plain_gate(gate) for _, gate in called.gates)
                )
        return self._plain[called]

    def _is_plain_gate(self, gate: QuipperGate) -> bool:
        if gate.kind != "Subroutine":
            return gate.kind in (*_UNITARY, "Comment")
        called = self._subroutines.get((gate.name, gate.shape))
        return called is not None and gate.wires == gate.outputs and self._is_plain(called)

    @contextmanager
    def _inside(self, called: QuipperCircuit) -> Iterator[None]:
        if called in self._calling:
            raise Refused(f"{shown(called.name)} calls itself")
        NESTING.check(len(self._calling) + 1, "subroutines nest too deeply")
        self._calling.append(called)
        try:
            yield
        finally:
            self._calling.pop()


def _comment(gate: QuipperGate, frame: WireFrame) -> None:
    if gate.name == GARBAGE and gate.wires:
        for number in gate.wires:
            frame.wire(number).is_garbage = True
        return
    labels = ", ".join(map("{}: {}".format, gate.wires, gate.labels))
    if text := (f"{gate.name} ({labels})" if labels else gate.name).strip():
        frame.recording.comment(text)


def _reversed(gate: QuipperGate) -> QuipperGate:
    if gate.kind in _IRREVERSIBLE:
        raise Refused(f"{gate.kind} cannot be undone, but its subroutine is inverted")
    if gate.kind == "Subroutine":
        gate = gate._replace(wires=gate.outputs, outputs=gate.wires)
    return gate._replace(kind=_OPPOSITES.get(gate.kind, gate.kind), inverse=not gate.inverse)


def _classical(controls: list[WireControl], what: str) -> list[WireControl]:
    if not all(wire.is_bit for wire, _ in controls):
        raise Refused(f"{what} takes only classical controls")
    return controls


def _terms(name: str, wires: list[QuipperWire]) -> list[list[WireControl]]:
    """A CGate's function, as an XOR of products."""
    ones, zeros = [(wire, True) for wire in wires], [(wire, False) for wire in wires]
    terms: dict[str, list[list[WireControl]]] = {
        "and": [ones],
        "or": [[], zeros],
        "xor": [[one] for one in ones],
        "eq": [ones, zeros] if wires else [[]],
    }
    if len(wires) == 1:
        terms["not"] = [zeros]
    if len(wires) == 3:
        terms["if"] = [ones[:2], [zeros[0], ones[2]]]
    if name not in terms:
        raise Refused(f"the classical gate {shown(name)} has no meaning on {len(wires)} operand(s)")
    return terms[name]

"""Reads the statements that apply a gate: its name, arguments, modifiers and broadcast."""

from collections.abc import Callable, Sequence
from functools import partial

from lark import Token

from registry.builder.budget import WIRES_PER_OPERATION, Budget
from registry.builder.callees import Invocation, builtin_callee, checked_text
from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import Faults, UnknownName
from registry.builder.libraries import LibraryBuilder
from registry.builder.modifiers import Modifiers
from registry.errors import Problem, Refused
from registry.formats.openqasm.dialects import HQSLIB_TIMING
from registry.formats.openqasm.evaluation import Evaluator
from registry.formats.openqasm.gate_names import GateNames
from registry.formats.openqasm.parser import Node, PlainCall, parse_arguments
from registry.formats.openqasm.quick_angles import quick_angle
from registry.formats.openqasm.values import Wires, as_wires
from registry.model.formulas import Formula
from registry.model.matrices import Matrix
from registry.model.printer import argument_text
from registry.model.symbolic import evaluate
from registry.model.timing import TimeSpan, Timing

LOST_REMAINDER = "in OpenQASM 3, dividing integers drops the remainder; write 1.0/2 for a half"
_PHASE_OF_U = (
    "under `ctrl @` or a fractional `pow`, the phase of U, u2 and u3 matters: they are read as "
    "Qiskit and Braket mean them, with cos(θ/2) as the first entry, but OpenQASM 3's own U is "
    "e^(iθ/2) times that, and the u2 and u3 of its stdgates.inc are e^(-i(φ+λ)/2) times it"
)


class GateCalls:
    """Applies gates to `circuit`: the gate being defined, or else the main circuit.

    `parameters` are that gate's, or else the file's inputs. `split` does a piece of work in each
    case that measured bits divide it into.
    """

    def __init__(
        self,
        library: LibraryBuilder,
        budget: Budget,
        values: Evaluator,
        version: int,
        split: Callable[[Callable[[], None]], None],
    ) -> None:
        self._split = split
        self.circuit = CircuitBuilder(budget=budget)
        self._names = GateNames(library, version, self.warn_once)
        self.defined, self.opaque = self._names.defined, self._names.opaque
        self.parameters: tuple[str, ...] = ()
        self.warnings: dict[str, Problem] = {}
        self._library, self._modifiers = library, Modifiers(library, budget)
        self._budget, self._values, self._version = budget, values, version
        self._known_gates: dict[str, Invocation] = {}
        self._known_qubits: dict[str, tuple[int, ...]] = {}
        self._known_arguments: dict[str, tuple[str, ...]] = {}

    def forget(self) -> None:
        """Drops what the texts of plain calls meant, for when a name may have changed."""
        self._known_gates.clear()
        self._known_qubits.clear()
        self._known_arguments.clear()

    def warn_once(self, message: str) -> None:
        self.warnings.setdefault(message, Problem(message, self.circuit.line))

    def include(self, file_name: str) -> bool:
        """Takes in the gates of a well-known include file. False for any other file."""
        self.forget()
        return self._names.include(file_name)

    def _gate(self, name: str, arguments: tuple[str, ...]) -> Invocation:
        try:
            return self._names.gate(name, arguments, self.circuit.line)
        except UnknownName:
            if name not in self._values.subroutines:
                raise
        raise UnknownName(f"{name[:80]} is a subroutine, and takes its qubits in brackets")

    def _arguments(self, node: Node | None) -> tuple[str, ...]:
        values = [self._real(part) for part in node.children] if node else []
        return tuple(checked_text(value, self.parameters) for value in values)

    def _real(self, node: Node) -> float | Formula:
        before = self._values.truncations
        value = self._values.real(node)
        if self._values.truncations > before:
            self.warn_once(LOST_REMAINDER)
        return value

    def plain(self, calls: list[PlainCall], faults: Faults) -> None:
        self._budget.spend(len(calls) - 1)
        for self.circuit.line, name, arguments, operands in calls:
            try:
                self._plain_call(name, arguments, operands)
            except Refused as error:
                faults.add(error, self.circuit.line)

    def _plain_call(self, name: str, arguments_text: str, operands_text: str) -> None:
        arguments = self._known_arguments.get(arguments_text) if arguments_text else ()
        if arguments is None:
            angles = [quick_angle(part, self._version) for part in arguments_text.split(",")]
            if None in angles:
                # All cases share one tree, by which a subroutine's call is known to be made.
                tree = parse_arguments(arguments_text, self._version, self.circuit.line)
                self._split(partial(self._evaluated, name, arguments_text, tree, operands_text))
                return
            arguments = tuple([argument_text(angle or 0.0) for angle in angles])
            self._known_arguments[arguments_text] = arguments
        self._call_on(name, arguments, operands_text)

    def _evaluated(self, name: str, text: str, tree: Node, operands_text: str) -> None:
        """A plain call whose arguments may use variables, subroutines or measured bits."""
        self._budget.spend(len(text) // 8)
        reads = self._values.splitter.reads
        arguments = self._arguments(tree)
        if self._values.splitter.reads == reads:
            self._known_arguments[text] = arguments
        self._call_on(name, arguments, operands_text)

    def _call_on(self, name: str, arguments: tuple[str, ...], operands_text: str) -> None:
        if name in HQSLIB_TIMING and self._names.is_timing(name):
            self._timing(name, arguments, list(map(self._plain_operand, operands_text.split(","))))
            return
        gate = self._gate(name, arguments) if arguments else self._known_gates.get(name)
        if gate is None:
            gate = self._known_gates[name] = self._gate(name, ())
        qubits = self._known_qubits.get(operands_text)
        if qubits is not None and len(qubits) == gate.callee.size:
            self.circuit.apply(gate, qubits)
            return
        operands = [self._plain_operand(text) for text in operands_text.split(",")]
        qubits = tuple([operand.numbers[0] for operand in operands if operand.single])
        if len(set(qubits)) == len(operands) == gate.callee.size:
            self._known_qubits[operands_text] = qubits
            self.circuit.apply(gate, qubits)
        else:
            self._apply(name, gate, operands)

    def _plain_operand(self, text: str) -> Wires:
        name, _, index = text.strip(" ]").partition("[")
        value = self._values.named(name)
        return as_wires(
            name, self._values.element(name, value, int(index)) if index else value, "qubit"
        )

    def operands(self, node: Node) -> list[Wires]:
        return [self._values.wires(operand, "qubit") for operand in node.children]

    def call(self, name: Token, arguments: Node | None, operands: Node) -> None:
        values = self._arguments(arguments)
        if self._names.is_timing(name.value):
            self._timing(name.value, values, self.operands(operands))
        else:
            self._apply(name.value, self._gate(name.value, values), self.operands(operands))

    def matrix(self, name: str, matrix: Matrix, qubits: Sequence[int]) -> None:
        """Applies a matrix, whose first qubit is the most significant."""
        self._budget.spend(matrix.size // WIRES_PER_OPERATION)
        gate = self._library.matrix(name, matrix, self.circuit.line)
        self._apply(name, gate, [Wires("qubit", (qubit,), True) for qubit in qubits])

    def _timing(self, name: str, arguments: tuple[str, ...], operands: list[Wires]) -> None:
        """Quantinuum's `sleep`, in seconds, or one of its barriers."""
        size, count = HQSLIB_TIMING[name], int(name == "sleep")
        if (len(arguments), len(operands)) != (count, size):
            raise Refused(f"{name} takes {count} argument(s) and {size} qubit(s)")
        timing = None
        if arguments:
            if (seconds := evaluate(arguments[0]).real) < 0:
                raise Refused("sleep cannot take a negative time")
            timing = Timing("delay", (TimeSpan(seconds, "s"),))
        else:
            self.warn_once(f"{name[:5]}N of hqslib1_dev.inc is read as a plain barrier")
        for qubits in self._broadcast(operands, 1):
            self.circuit.barrier(list(dict.fromkeys(qubits)), timing)

    def modified(
        self, modifiers: Node, name: Token, arguments: Node | None, operands: Node
    ) -> None:
        gate = self._gate(name.value, self._arguments(arguments))
        awaited: list[bool] = []
        exponents: list[float] = []
        for keyword, amount in (modifier.children for modifier in modifiers.children):
            if keyword in ("ctrl", "negctrl"):
                count = 1 if amount is None else self._values.integer(amount, "a count of controls")
                if not 0 < count <= len(operands.children) - len(awaited):
                    raise Refused(
                        f"{keyword}({count}) needs from 1 control to as many as there are"
                    )
                awaited += [keyword == "ctrl"] * count
            elif (keyword == "inv") != (amount is None):
                raise Refused("pow takes one exponent, and inv none")
            elif isinstance(exponent := self._real(amount) if amount else -1.0, float):
                exponents.insert(0, exponent)
            else:
                raise Refused("pow needs a constant exponent, not a parameter")
        controls, wires = len(awaited), self.operands(operands)
        if (controls or any(e != int(e) for e in exponents)) and self._names.has_u(gate):
            self.warn_once(_PHASE_OF_U)
        if controls and gate.callee.builtin_id == "GPHASE":
            # A phase is the same on whichever qubits follow the controls.
            wires = wires[:controls]
            gate, controls = gate._replace(callee=builtin_callee("P")), controls - 1
        gate, times = self._modifiers.power(gate, exponents, self.circuit.line)
        gate = self._modifiers.controlled(gate, controls)
        negated = [place for place, value in enumerate(awaited) if not value]
        self._apply(name.value, gate, wires, times, negated)

    def _apply(
        self,
        name: str,
        gate: Invocation,
        operands: list[Wires],
        times: int = 1,
        negated: Sequence[int] = (),
    ) -> None:
        # PennyLane lists any number of qubits after these two.
        if name in ("gphase", "id") and gate.callee.size == 1 and name not in self.defined:
            if name == "id" and len(operands) > 1:
                for operand in operands:
                    self._apply(name, gate, [operand], times)
                return
            operands = operands[:1] or [Wires("qubit", (1,), True)]
        if len(operands) != gate.callee.size:
            raise Refused(f"{name[:80]} acts on {gate.callee.size} qubit(s), not {len(operands)}")
        for qubits in self._broadcast(operands, times + 2 * len(negated)):
            if len(set(qubits)) < len(qubits):
                raise Refused(f"{name[:80]} is given the same qubit twice")
            self.circuit.apply(gate, qubits, [qubits[place] for place in negated], times)

    def _broadcast(self, operands: list[Wires], cost: int) -> list[Sequence[int]]:
        sizes = {len(operand.numbers) for operand in operands if not operand.single}
        if len(sizes) > 1:
            listed = " and ".join(map(str, sorted(sizes)))
            raise Refused(f"registers used together must have one size, not {listed}")
        count = sizes.pop() if sizes else 1
        if count != 1 or cost != 1:
            self._budget.spend(count * (max(cost, 1) + len(operands) // WIRES_PER_OPERATION))
        return [[o.numbers[0 if o.single else n] for o in operands] for n in range(count)]

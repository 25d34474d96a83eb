"""Gates and subcircuits as OpenQASM statements and gate definitions."""

from collections.abc import Hashable, Iterable, Sequence

from registry.formats.openqasm.angles import qasm_argument
from registry.formats.openqasm.identifiers import QasmNames
from registry.formats.openqasm.layout import input_labels
from registry.formats.openqasm.placement import PLACEMENT
from registry.formats.openqasm.vocabulary import INCLUDED, RESERVED, TRUSTED_NAMES
from registry.gates import builtin, multi_control
from registry.gates.gate_sets import GateSet, NamedGate
from registry.gates.recognition import builtin_called, builtin_under_controls, recognise
from registry.gates.records import (
    RECORDS,
    PlacedGate,
    controlled_form,
    meanings,
    uncontrolled,
    usual_names,
)
from registry.gates.synthesis import ControlledNot, decompose, exact_unitary
from registry.model.calls import KeptCall
from registry.model.circuits import Circuit
from registry.model.formulas import Argument, Formula, NeedsValues, combine, is_linear, size_of
from registry.model.gates import Gate
from registry.model.matrices import Matrix, gate_matrix
from registry.model.schedule import BoundGate, ControlledGate
from registry.model.symbolic import MAX_TOKENS, Variable
from registry.settings import OPERATIONS

# A statement up to its operands, and which of the call's qubits those are.
Statement = tuple[str, tuple[int, ...]]

_WIDEST_STANDARD = 32
# Every tool gives these the same global phase, which matters under a control.
_EXACT_IN_PHASE = {"Y", "Z", "H", "S", "T", "P", "RX", "RY", "RZ", "SWAP"}


def comment(text: str | None) -> list[str]:
    """Lines of comment that no text can break out of, or turn into a layout."""
    lines = ("".join(c if c.isprintable() else " " for c in s) for s in (text or "").splitlines())
    comments = (f"// {line.strip()}".rstrip() for line in lines)
    return [f"/{line}" if PLACEMENT.match(line) else line for line in comments]


class GateEmitter:
    """Gives the statements for each call. `definitions` gathers the gates that they need."""

    def __init__(self, names: QasmNames, version: int) -> None:
        self.definitions: list[str] = []
        self._names = names
        self._version = version
        self._included = {meanings("qasm")[name]: name for name in INCLUDED[version]}
        self._defined: dict[Hashable, str] = {}
        self._not_general: set[Hashable] = set()
        self._statements_defined = 0
        # Qiskit reads only linear arguments in a definition, so others are kept out of one.
        self._needs_linear = False

    def statements(self, call: KeptCall) -> list[Statement]:
        if isinstance(call.item, Circuit):
            return self._subcircuit(call)
        if call.item.controls and (statements := self._controlled(call)):
            return statements
        if gate_id := builtin_called(call):
            return self._standard(gate_id, call.arguments, call.reverse)
        if found := builtin_under_controls(call):
            base = uncontrolled(found[0])[0]
            if statements := self._under_controls(call, base, call.arguments, call.reverse):
                return statements
        return self._matrix(call)

    def define_whole(self, call: KeptCall) -> str:
        """Defines a gate or circuit with those of its arguments that are symbols as parameters."""
        symbols = [value.name for value in call.arguments if isinstance(value, Variable)]
        parameters = self._names.local("parameter", symbols)
        formal = iter(map(Variable, parameters))
        arguments = tuple(next(formal) if isinstance(v, Variable) else v for v in call.arguments)
        call = call._replace(arguments=arguments)
        if isinstance(call.item, Circuit):
            return self._define_circuit(call, call, parameters)
        body = self.statements(call)
        self._define(call, self._own_name(call), parameters, body, call.item.size, call.item)
        return self._defined[call]

    def _subcircuit(self, call: KeptCall) -> list[Statement]:
        """Calls a circuit, defined once with parameters if it can be.

        Otherwise it is defined for these values; or, if they are formulas, written out in place.
        """
        inverted = call.reverse and self._version == 3
        forward = call._replace(reverse=call.reverse and not inverted)
        general = (call.target, forward.reverse)
        name, arguments = None, call.arguments
        if call.is_real and general not in self._not_general:
            parameters = self._names.local("parameter", [p.name for p in call.item.parameters])
            formal = forward._replace(arguments=tuple(map(Variable, parameters)))
            outer, self._needs_linear = self._needs_linear, True
            try:
                name = self._define_circuit(general, formal, parameters)
            except NeedsValues:
                self._not_general.add(general)
            finally:
                self._needs_linear = outer
        if name is None and call.is_symbolic:
            if self._needs_linear:
                raise NeedsValues(f"{call.target.id} is not a linear function of them")
            return self._in_place(call)
        if name is None:
            name, arguments = self._define_circuit(forward, forward, ()), ()
        return [self._statement(f"inv @ {name}" if inverted else name, arguments, call.item.size)]

    def _in_place(self, call: KeptCall) -> list[Statement]:
        body = self._body(call)
        self._statements_defined += len(body)
        OPERATIONS.check(self._statements_defined, f"{call.target.id} would be too long")
        return body

    def _body(self, call: KeptCall) -> list[Statement]:
        body: list[Statement] = []
        for inner, qubits in call.body():
            if inner is None:
                body += [("barrier", qubits)] if self._version == 2 else []
                continue
            if any(
                size_of(a, MAX_TOKENS) > MAX_TOKENS
                for a in inner.arguments
                if isinstance(a, Formula)
            ):
                raise NeedsValues(f"an argument would have more than {MAX_TOKENS} parts")
            body += _placed(self.statements(inner), qubits)
        return body

    def _define_circuit(self, key: Hashable, call: KeptCall, parameters: Sequence[str]) -> str:
        if key not in self._defined:
            body = self._body(call)
            self._define(key, self._own_name(call), parameters, body, call.item.size, call.item)
        return self._defined[key]

    def _statement(self, name: str, arguments: Sequence[Argument], size: int) -> Statement:
        if self._needs_linear and not all(
            is_linear(a) for a in arguments if isinstance(a, Formula)
        ):
            raise NeedsValues("an argument is not a linear function of them")
        texts = [qasm_argument(argument, self._version) for argument in arguments]
        return name + (f"({', '.join(texts)})" if texts else ""), tuple(range(size))

    def _own_name(self, call: KeptCall) -> str:
        name = f"{call.target.id}_dg" if call.reverse else call.target.id
        return self._names.new(name, TRUSTED_NAMES)

    def _matrix(self, call: KeptCall) -> list[Statement]:
        if call not in self._defined:
            matrix, name = call.matrix(), f"gate {call.target.id}"
            if len(matrix) <= _WIDEST_STANDARD:
                matrix = exact_unitary(matrix, name)
                if found := recognise(matrix) or recognise(matrix, up_to_phase=True):
                    return self._standard(*found)
            body = self._synthesised(matrix, name)
            self._define(call, self._own_name(call), (), body, call.item.size, call.item)
        return [self._statement(self._defined[call], (), call.item.size)]

    def _controlled(self, call: KeptCall) -> list[Statement] | None:
        """A gate with `controls`, if it can be written without its matrix."""
        base, statements = call.base, None
        if gate_id := builtin_called(base):
            statements = self._under_controls(call, gate_id, base.arguments, base.reverse)
        elif base.item.size <= 2 and not base.is_symbolic and (found := recognise(base.matrix())):
            statements = self._under_controls(call, *found)
        if statements or base.is_symbolic:
            return statements
        if call not in self._defined:
            size = call.item.size
            wide = ControlledGate(size - base.item.size, BoundGate(base.matrix(), base.target))
            body = [s for part in GateSet(_is_direct).parts(wide) for s in self._named(call, part)]
            self._define(call, self._own_name(call), (), body, size, call.item)
        return [self._statement(self._defined[call], (), call.item.size)]

    def _named(self, call: KeptCall, gate: NamedGate) -> list[Statement]:
        """One of the gates that a call is made of."""
        qubits = (*(qubit for qubit, _ in gate.controls), *gate.targets)
        angles = (gate.angle,) if builtin.gates()[gate.id].parameters else ()
        if not gate.controls:
            return _placed(self._standard(gate.id, angles, gate.reverse), qubits)
        inner = self._under_controls(call, gate.id, angles, gate.reverse, len(qubits))
        assert inner is not None
        flips = [("x", (qubit,)) for qubit, value in gate.controls if not value]
        return [*flips, *_placed(inner, qubits), *flips]

    def _under_controls(
        self,
        call: KeptCall,
        gate_id: str,
        arguments: Sequence[Argument],
        reverse: bool,
        size: int = 0,
    ) -> list[Statement] | None:
        """A call, or a part of this size, that is a built-in gate under controls."""
        size = size or call.item.size
        if gate_id == "X":
            return self._not(size)
        if self._version == 3 and gate_id in _EXACT_IN_PHASE:
            ((head, _),) = self._standard(gate_id, arguments, reverse)
            return [(f"ctrl({size - builtin.gates()[gate_id].size}) @ {head}", tuple(range(size)))]
        if gate_id == "Z":
            return [("h", (size - 1,)), *self._not(size), ("h", (size - 1,))]
        if gate_id == "P":
            angle = combine("neg", arguments[0]) if reverse else arguments[0]
            OPERATIONS.check(multi_control.size_bound(size), f"{call.target.id} is too wide")
            pieces = multi_control.controlled_phase(angle, range(size))
            return self._parts(PlacedGate(*piece) for piece in pieces)
        return None

    def _synthesised(self, matrix: Matrix, name: str) -> list[Statement]:
        statements: list[Statement] = []
        for gate in decompose(matrix, name):
            if isinstance(gate, ControlledNot):
                flips = [("x", (qubit,)) for qubit, value in gate.controls if not value]
                qubits = (*(qubit for qubit, _ in gate.controls), gate.target)
                statements += [*flips, *_placed(self._not(len(qubits)), qubits), *flips]
            else:
                found = recognise(exact_unitary(gate.matrix), up_to_phase=True)
                assert found is not None
                statements += _placed(self._standard(*found), (gate.target,))
        return statements

    def _not(self, size: int) -> list[Statement]:
        if name := self._included.get((controlled_form("X", size - 1) or "", False)):
            return [self._statement(name, (), size)]
        if self._version == 3:
            return [self._statement(f"ctrl({size - 1}) @ x", (), size)]
        if size not in self._defined:
            OPERATIONS.check(multi_control.size_bound(size), f"a NOT on {size} qubits is too wide")
            body = self._parts(PlacedGate(*g) for g in multi_control.controlled_not(range(size)))
            self._define(size, self._standard_name(f"c{size - 1}x"), (), body, size)
        return [self._statement(self._defined[size], (), size)]

    def _parts(self, parts: Iterable[PlacedGate]) -> list[Statement]:
        return [
            statement
            for gate_id, arguments, qubits, reverse in parts
            for statement in _placed(self._standard(gate_id, arguments, reverse), qubits)
        ]

    def _standard(
        self, gate_id: str, arguments: Sequence[Argument] = (), reverse: bool = False
    ) -> list[Statement]:
        record, size = RECORDS[gate_id], builtin.gates()[gate_id].size
        if reverse and record.inverse is not None:
            arguments, reverse = record.inverse_arguments(arguments), False
        if gate_id == "GPHASE":
            return [self._statement("gphase", arguments, 0)] if self._version == 3 else []
        if name := self._included.get((gate_id, reverse)):
            return [self._statement(name, arguments, size)]
        if name := self._included.get((gate_id, False)):
            return [self._statement(f"inv @ {name}", arguments, size)]
        if uncontrolled(gate_id)[0] == "X":
            return self._not(size)
        if len(parts := record.decomposition(arguments, reverse)) == 1:
            return self._parts(parts)
        if (gate_id, reverse) not in self._defined:
            formal = self._names.local("parameter", record.parameters)
            if parts:
                body = self._parts(record.decomposition([*map(Variable, formal)], reverse))
            else:
                matrix = gate_matrix(builtin.gates()[gate_id])
                body = self._synthesised(matrix.conj().T if reverse else matrix, f"gate {gate_id}")
            name = usual_names("qasm").get((gate_id, False), gate_id.lower())
            name = self._standard_name(f"{name}dg" if reverse else name)
            self._define((gate_id, reverse), name, formal, body, size)
        return [self._statement(self._defined[gate_id, reverse], arguments, size)]

    def _standard_name(self, name: str) -> str:
        """The name to define a built-in gate under. It may take the name reserved for it."""
        return name if name in RESERVED[self._version] else self._names.new(name)

    def _define(
        self,
        key: Hashable,
        name: str,
        parameters: Sequence[str],
        body: list[Statement],
        size: int,
        source: Gate | Circuit | None = None,
    ) -> None:
        self._statements_defined += len(body)
        OPERATIONS.check(self._statements_defined, "the gate definitions would be too long")
        labels = input_labels(source) if source else []
        qubits = self._names.local("qubit", labels or [f"q{n}" for n in range(size)])
        listed = f"({', '.join(parameters)})" if parameters else ""
        self.definitions += [
            *comment(source.description if source else None),
            f"gate {name}{listed} {', '.join(qubits)} {{",
            *(f"  {written(statement, qubits)}" for statement in body),
            "}",
        ]
        self._defined[key] = name


def _is_direct(gate_id: str, controls: int) -> bool:
    """Whether both versions have a form of a gate under controls that needs no matrix."""
    return gate_id in ("X", "Z", "P") or (not controls and gate_id in _EXACT_IN_PHASE)


def written(statement: Statement, qubits: Sequence[str]) -> str:
    head, places = statement
    return f"{head} {', '.join([qubits[place] for place in places])};" if places else f"{head};"


def _placed(statements: list[Statement], qubits: Sequence[int]) -> list[Statement]:
    return [(head, tuple(qubits[place] for place in places)) for head, places in statements]

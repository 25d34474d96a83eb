"""Spells gates and subcircuits in OpenQASM, and gathers the definitions that this needs."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence

from registry.formats.openqasm import formulas, multi_control
from registry.formats.openqasm.calls import Call, Outline
from registry.formats.openqasm.formulas import Argument, Formula, NeedsValues
from registry.formats.openqasm.naming import Names, input_labels
from registry.formats.openqasm.vocabulary import GATES, INCLUDED, RESERVED, TRUSTED_NAMES
from registry.gates import builtin
from registry.gates.recognition import recognise
from registry.gates.synthesis import ControlledNot, Elementary, decompose, exact_unitary
from registry.model.circuits import Circuit
from registry.model.gates import Gate
from registry.model.matrices import Matrix, gate_matrix
from registry.model.symbolic import Variable, parse
from registry.settings import OPERATIONS

# A statement up to its operands, and which of the call's qubits those are.
Statement = tuple[str, tuple[int, ...]]

_WIDEST_STANDARD = 32
_NOTS = ("X", "C-NOT", "TOFFOLI", "C3X", "C4X")
_OWN_REVERSE = (*_NOTS, "I", "Y", "Z", "H", "C-Y", "C-Z", "C-H", "CCZ", "SWAP", "FREDKIN", "ECR")
# The arguments that reverse a gate, where they are not just the negated ones.
_REVERSING = {
    "U": ("-theta", "-lambda", "-phi"),
    "C-U3": ("-theta", "-lambda", "-phi"),
    "C-U": ("-theta", "-lambda", "-phi", "-gamma"),
    "U2": ("pi - lambda", "pi - phi"),
    "R": ("-theta", "phi"),
}
# Built-in gates from simpler ones, up to global phase. A prime reverses a gate.
_RECIPES = {
    "SHIFT": "P(2*pi*theta) 0",
    "C-S": "C-P(pi/2) 0 1",
    "C-T": "C-P(pi/4) 0 1",
    "R": "U(theta, phi - pi/2, pi/2 - phi) 0",
    "SQRT-NOT": "H 0; S 0; H 0",
    "SWAP": "C-NOT 0 1; C-NOT 1 0; C-NOT 0 1",
    "FREDKIN": "C-NOT 2 1; TOFFOLI 0 1 2; C-NOT 2 1",
    "DEUTSCH": "C-RX(-theta) 1 2; C-NOT 0 1; C-RX(theta) 1 2; C-NOT 0 1; C-RX(-theta) 0 2",
    "C-SX": "H 1; C-S 0 1; H 1",
    "C-RX": "H 1; C-RZ(theta) 0 1; H 1",
    "C-RY": "RY(theta/2) 1; C-NOT 0 1; RY(-theta/2) 1; C-NOT 0 1",
    "C-U": "P(gamma) 0; C-U3(theta, phi, lambda) 0 1",
    "C-U3": "C-U(theta, phi, lambda, 0) 0 1",
    "RZZ": "C-NOT 0 1; RZ(theta) 1; C-NOT 0 1",
    "RXX": "C-NOT 0 1; RX(theta) 0; C-NOT 0 1",
    "RYY": "S 0; S 1; RXX(theta) 0 1; S' 0; S' 1",
    "RZX": "H 1; RZZ(theta) 0 1; H 1",
    "ISWAP": "SWAP 0 1; S 0; S 1; C-Z 0 1",
    "DCX": "C-NOT 0 1; C-NOT 1 0",
    "ECR": "RZX(pi/2) 0 1; X 0",
    "CCZ": "H 2; TOFFOLI 0 1 2; H 2",
    "RCCX": "C-Z 0 2; TOFFOLI 0 1 2; C-S 0 1",
}
_RECIPE_STEP = re.compile(r"([\w-]+)('?)(?:\(([^)]*)\))? ([0-9 ]+)")
_USUAL_NAMES = {gate_id: name for name, gate_id in reversed(GATES.items())}


def comment(text: str | None) -> list[str]:
    """Lines of comment that no text can break out of."""
    lines = ("".join(c if c.isprintable() else " " for c in s) for s in (text or "").splitlines())
    return [f"// {line.strip()}".rstrip() for line in lines]


class Speller:
    def __init__(self, outline: Outline, names: Names, version: int) -> None:
        self.definitions: list[str] = []
        self._outline = outline
        self._names = names
        self._version = version
        self._included = {gate_id: name for name, gate_id in INCLUDED[version].items()}
        self._gates = builtin.gates()
        self._defined: dict[Hashable, str] = {}
        self._not_general: set[Hashable] = set()
        self._statements_defined = 0

    def spell(self, call: Call) -> list[Statement]:
        if isinstance(call.item, Circuit):
            return [self._subcircuit(call)]
        if gate_id := self._outline.builtin_id(call):
            return self._standard(gate_id, call.arguments, call.reverse)
        return self._matrix(call)

    def define_whole(self, call: Call) -> str:
        """Defines a gate or circuit with those of its arguments that are symbols as parameters."""
        symbols = [value.name for value in call.arguments if isinstance(value, Variable)]
        parameters = self._names.local("parameter", symbols)
        formal = iter(map(Variable, parameters))
        arguments = tuple(next(formal) if isinstance(v, Variable) else v for v in call.arguments)
        call = call._replace(arguments=arguments)
        if isinstance(call.item, Circuit):
            return self._define_circuit(call, call, parameters)
        body = self.spell(call)
        self._define(call, self._own_name(call), parameters, body, call.item.size, call.item)
        return self._defined[call]

    def _subcircuit(self, call: Call) -> Statement:
        """Defined once with its parameters if it can be, and otherwise for each set of values."""
        inverted = call.reverse and self._version == 3
        call = call._replace(reverse=call.reverse and not inverted)
        general = (call.target, call.reverse)
        name, arguments = None, call.arguments
        if call.is_real and general not in self._not_general:
            parameters = self._names.local("parameter", [p.name for p in call.item.parameters])
            formal = call._replace(arguments=tuple(map(Variable, parameters)))
            try:
                name = self._define_circuit(general, formal, parameters)
            except NeedsValues:
                self._not_general.add(general)
        if name is None:
            if call.is_symbolic:
                raise NeedsValues(f"{call.target.id} is not a linear function of them")
            name, arguments = self._define_circuit(call, call, ()), ()
        return _statement(f"inv @ {name}" if inverted else name, arguments, call.item.size)

    def _define_circuit(self, key: Hashable, call: Call, parameters: Sequence[str]) -> str:
        if key not in self._defined:
            body: list[Statement] = []
            for inner, qubits in self._outline.body(call):
                if inner is not None:
                    body += _placed(self.spell(inner), qubits)
                elif self._version == 2:
                    body.append(("barrier", qubits))
            self._define(key, self._own_name(call), parameters, body, call.item.size, call.item)
        return self._defined[key]

    def _own_name(self, call: Call) -> str:
        return self._names.new(call.target.id + "_dg" * call.reverse, TRUSTED_NAMES)

    def _matrix(self, call: Call) -> list[Statement]:
        if call not in self._defined:
            matrix, name = call.matrix(), f"gate {call.target.id}"
            if len(matrix) <= _WIDEST_STANDARD:
                matrix = exact_unitary(matrix, name)
                if found := recognise(matrix) or recognise(matrix, up_to_phase=True):
                    return self._standard(*found)
            body = [s for gate in decompose(matrix, name) for s in self._elementary(gate)]
            self._define(call, self._own_name(call), (), body, call.item.size, call.item)
        return [_statement(self._defined[call], (), call.item.size)]

    def _elementary(self, gate: Elementary) -> list[Statement]:
        if isinstance(gate, ControlledNot):
            flips = [("x", (qubit,)) for qubit, value in gate.controls if not value]
            qubits = (*(qubit for qubit, _ in gate.controls), gate.target)
            return [*flips, *_placed(self._not(len(qubits)), qubits), *flips]
        return _placed(self._one_qubit(gate.matrix), (gate.target,))

    def _one_qubit(self, matrix: Matrix) -> list[Statement]:
        found = recognise(exact_unitary(matrix), up_to_phase=True)
        assert found is not None
        return self._standard(*found)

    def _not(self, size: int) -> list[Statement]:
        if size <= 3:
            return self._standard(_NOTS[size - 1])
        if self._version == 3:
            return [_statement(f"ctrl({size - 1}) @ x", (), size)]
        if size not in self._defined:
            body = self._pieces(multi_control.controlled_not(range(size)))
            self._define(size, self._standard_name(f"c{size - 1}x"), (), body, size)
        return [_statement(self._defined[size], (), size)]

    def _pieces(self, pieces: Iterable[multi_control.Piece]) -> list[Statement]:
        return [
            statement
            for gate_id, arguments, qubits in pieces
            for statement in _placed(self._standard(gate_id, arguments), qubits)
        ]

    def _standard(
        self, gate_id: str, arguments: Sequence[Argument] = (), reverse: bool = False
    ) -> list[Statement]:
        gate = self._gates[gate_id]
        parameters = tuple(parameter.name for parameter in gate.parameters)
        if reverse and parameters:
            texts = _REVERSING.get(gate_id) or [f"-{parameter}" for parameter in parameters]
            arguments = _substituted(texts, dict(zip(parameters, arguments, strict=True)))
        reverse = reverse and not parameters and gate_id not in _OWN_REVERSE
        name = self._included.get(gate_id)
        if gate_id == "GPHASE":
            return [_statement("gphase", arguments, 0)] if self._version == 3 else []
        if gate_id in _NOTS[3:]:
            return self._not(gate.size)
        if reverse and gate_id in ("S", "T"):
            return [_statement(f"{name}dg", (), 1)]
        if name:
            return [_statement(f"inv @ {name}" if reverse else name, arguments, gate.size)]
        if gate_id in _RECIPES and ";" not in _RECIPES[gate_id]:
            return self._recipe(gate_id, dict(zip(parameters, arguments, strict=True)), reverse)
        if (gate_id, reverse) not in self._defined:
            formal = self._names.local("parameter", parameters)
            values = dict(zip(parameters, map(Variable, formal), strict=True))
            body = self._recipe(gate_id, values, reverse)
            name = self._standard_name(_USUAL_NAMES.get(gate_id, gate_id.lower()) + "dg" * reverse)
            self._define((gate_id, reverse), name, formal, body, gate.size)
        return [_statement(self._defined[gate_id, reverse], arguments, gate.size)]

    def _standard_name(self, name: str) -> str:
        """A reserved name is kept free for the very gate that it means."""
        return name if name in RESERVED[self._version] else self._names.new(name)

    def _recipe(
        self, gate_id: str, values: Mapping[str, Argument], reverse: bool
    ) -> list[Statement]:
        if gate_id not in _RECIPES:
            matrix = gate_matrix(self._gates[gate_id])
            pieces = decompose(matrix.conj().T if reverse else matrix)
            return [statement for piece in pieces for statement in self._elementary(piece)]
        statements = []
        steps = _RECIPE_STEP.findall(_RECIPES[gate_id])
        for inner, prime, texts, qubits in reversed(steps) if reverse else steps:
            arguments = _substituted(texts.split(",") if texts else (), values)
            spelled = self._standard(inner, arguments, reverse != bool(prime))
            statements += _placed(spelled, tuple(map(int, qubits.split())))
        return statements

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


def written(statement: Statement, qubits: Sequence[str]) -> str:
    head, places = statement
    return f"{head} {', '.join([qubits[place] for place in places])};" if places else f"{head};"


def _statement(name: str, arguments: Sequence[Argument], size: int) -> Statement:
    if not all(formulas.is_linear(a) for a in arguments if isinstance(a, Formula)):
        raise NeedsValues("an argument is not a linear function of them")
    listed = f"({', '.join(map(formulas.text, arguments))})" if arguments else ""
    return name + listed, tuple(range(size))


def _placed(statements: list[Statement], qubits: Sequence[int]) -> list[Statement]:
    return [(head, tuple(qubits[place] for place in places)) for head, places in statements]


def _substituted(texts: Iterable[str], values: Mapping[str, Argument]) -> list[Argument]:
    return [formulas.substitute(parse(text, tuple(values)), values) for text in texts]

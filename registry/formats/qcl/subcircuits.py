"""The gates and subcircuits that stand for a QCL program's matrices and operators."""

from dataclasses import replace

from registry.builder.budget import Budget
from registry.builder.callees import Callee, Invocation
from registry.builder.circuits import CircuitBuilder
from registry.builder.libraries import LibraryBuilder
from registry.formats.qcl.default_library import MatrixUse
from registry.formats.qcl.targets import BoundOperator, OperatorUse
from registry.model.circuits import Ancilla

_STEPS_TO_NAME_A_MATRIX = 30


class QclLibrary(LibraryBuilder):
    """Makes each item when it is first used.

    Operators that `stand_alone` are described by their call, and declare their own qubits as
    ancillas. They `are_parts` if the program, or an outermost routine, is left out.
    """

    def __init__(
        self, budget: Budget, *reserved: str, stand_alone: bool = False, are_parts: bool = False
    ) -> None:
        super().__init__(*reserved)
        self._budget, self._stand_alone, self._are_parts = budget, stand_alone, are_parts
        self._operators: dict[BoundOperator, Callee] = {}

    def apply(self, circuit: CircuitBuilder, use: MatrixUse | OperatorUse, line: int) -> None:
        if isinstance(use, OperatorUse):
            gate, qubits = Invocation(self.operator(use.operator), (), use.reverse), use.qubits
        else:
            known, qubits = len(self.matrices), use.controls + use.targets
            gate = self.controlled_matrix(use.matrix, len(use.controls), line)
            if len(self.matrices) > known:
                self._budget.spend(_STEPS_TO_NAME_A_MATRIX)
        circuit.line = line
        circuit.apply(gate, qubits)

    def operator(self, operator: BoundOperator) -> Callee:
        if operator not in self._operators:
            circuit = CircuitBuilder(operator.size, limited=False)
            circuit.inputs = list(operator.labels)
            if self._stand_alone:
                circuit.ancillas = [Ancilla(n + 1) for n in range(operator.given, operator.size)]
            for use, line in operator.steps:
                self.apply(circuit, use, line)
            name, line = self.ids.new(operator.name), operator.steps[0][1]
            about = operator.call if self._stand_alone else None
            built = replace(circuit.build(name, line, name, about), is_program_part=self._are_parts)
            self._operators[operator] = self.add(built)
        return self._operators[operator]

"""Calls that an expansion keeps whole, for notations that have named gates and subcircuits."""

from collections.abc import Iterator
from typing import NamedTuple

from registry.model.circuits import Circuit
from registry.model.formulas import Argument, Formula, NeedsValues, substitute
from registry.model.gates import Gate
from registry.model.identity import Reference
from registry.model.linked import Linked
from registry.model.matrices import Matrix, gate_matrix
from registry.model.symbolic import parse
from registry.model.values import bind


class KeptCall(NamedTuple):
    """A use of a gate, or of a circuit that is only gates. Its arguments may be formulas."""

    target: Linked
    arguments: tuple[Argument, ...] = ()
    reverse: bool = False

    @property
    def item(self) -> Gate | Circuit:
        assert isinstance(self.target.item, Gate | Circuit)
        return self.target.item

    @property
    def is_symbolic(self) -> bool:
        return any(isinstance(argument, Formula) for argument in self.arguments)

    @property
    def is_real(self) -> bool:
        return all(isinstance(value, Formula) or not value.imag for value in self.arguments)

    @property
    def base(self) -> "KeptCall":
        """The same call of a gate, without its `controls`."""
        assert isinstance(self.item, Gate)
        return self._replace(target=Linked(self.item.base, self.target.urn))

    def with_defaults(self) -> "KeptCall":
        """The same call, with an argument for every parameter."""
        values = bind(self.item.parameters, self.arguments, self.target.id)
        return self._replace(arguments=tuple(values.values()))

    def matrix(self) -> Matrix:
        """A gate's matrix."""
        assert isinstance(self.item, Gate)
        if self.is_symbolic:
            raise NeedsValues(f"the matrix of {self.target.id} depends on them")
        matrix = gate_matrix(self.item, [a for a in self.arguments if not isinstance(a, Formula)])
        return matrix.conj().T if self.reverse else matrix

    def body(self) -> Iterator[tuple["KeptCall | None", tuple[int, ...]]]:
        """A circuit's own calls, or None for a barrier, each with its qubits counted from 0."""
        assert isinstance(self.item, Circuit)
        values = bind(self.item.parameters, self.arguments, self.target.id)
        operations = list(self.item.operations())
        for operation in reversed(operations) if self.reverse else operations:
            call = None
            if isinstance(operation.action, Reference):
                given = (substitute(parse(t, tuple(values)), values) for t in operation.arguments)
                target = self.target.target(operation.action)
                call = KeptCall(target, tuple(given), self.reverse != operation.reverse)
            yield call and call.with_defaults(), tuple(qubit - 1 for qubit in operation.qubits)

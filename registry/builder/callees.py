"""What an operation calls: a built-in gate, an item of the document, or a registered item."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from registry.gates import builtin
from registry.gates.recognition import recognise
from registry.model.circuits import Circuit
from registry.model.formulas import Argument, Formula
from registry.model.gates import Gate, Parameter
from registry.model.identity import Reference, builtin_gate
from registry.model.linked import Linked
from registry.model.matrices import Matrix
from registry.model.printer import argument_text
from registry.model.symbolic import parse


@dataclass(frozen=True, eq=False)
class Callee:
    """A gate or circuit that can be called. Of one in a registry, only the reference is known.

    `operations` and `depth` are those of its full expansion, where the reader counts them.
    """

    reference: Reference
    size: int | None = None
    parameters: tuple[Parameter, ...] = ()
    linked: Linked | None = None
    operations: int = 1
    depth: int = 0

    @classmethod
    def of(cls, linked: Linked, reference: Reference | None = None) -> "Callee":
        """Without a reference, it is called by its ID, as an item of the same document."""
        item = linked.item
        assert isinstance(item, Gate | Circuit)
        return cls(reference or Reference(item.kind, linked.id), item.size, item.parameters, linked)

    @property
    def builtin_id(self) -> str | None:
        return self.reference.id if self.reference.agency else None


class Invocation(NamedTuple):
    """A callee with its arguments, ready to be applied to qubits."""

    callee: Callee
    arguments: tuple[str, ...] = ()
    reverse: bool = False


@cache
def builtin_callee(gate_id: str) -> Callee:
    return Callee.of(builtin.items()[gate_id], builtin_gate(gate_id))


def checked_text(argument: Argument, parameters: tuple[str, ...]) -> str:
    """The text of an argument, checked to be one that the model reads back."""
    written = argument_text(argument)
    if isinstance(argument, Formula):
        parse(written, parameters)
    return written


def recognised(matrix: Matrix, angle_text: Callable[[float], str] = repr) -> Invocation | None:
    """The built-in gate with this matrix, if there is one."""
    if (found := recognise(matrix)) is None:
        return None
    arguments = tuple(angle_text(float(angle)) for angle in found.arguments)
    return Invocation(builtin_callee(found.id), arguments, found.reverse)

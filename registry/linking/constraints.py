"""Constraints: what an item requires of its references' targets, checked once those are known.

One constraint stands for all the operations that use a target alike, so that a batch of any size
can be resolved without holding its circuits.
"""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from registry.errors import Problem
from registry.linking.signatures import ItemSignature
from registry.model.identity import Reference


@dataclass(slots=True)
class Constraint:
    """One way in which an item uses a target.

    `inputs` are the target's inputs that are mapped, in order. `sites` has a line and a step for
    each such use, one after the other.
    """

    reference: Reference
    role: Literal["operation", "execution", "equivalence"]
    place: str
    inputs: tuple[int, ...] | range
    arguments: int = 0
    reverse: bool = False
    sites: "array[int]" = field(default_factory=lambda: array("I"))

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # A batch sends these between processes by the hundred thousand, and the default is slow.
        facts = self.reference, self.role, self.place, self.inputs, self.arguments, self.reverse
        return Constraint, (*facts, self.sites)

    def _at_each_site(self, message: str) -> Iterator[Problem]:
        for line, step in zip(self.sites[::2], self.sites[1::2], strict=True):
            place = f"{self.place}, step {step}" if step else self.place
            yield Problem(f"{place}: {message}", line)

    def problems(self, target: ItemSignature) -> Iterator[Problem]:
        for message in self._violations(target):
            yield from self._at_each_site(message)

    def warnings(self, target: ItemSignature) -> Iterator[Problem]:
        # Plain QIS-XML cannot give an argument, so this is no reason to refuse it.
        if self.role in ("operation", "execution") and self.arguments < target.required_parameters:
            message = (
                f"{target.urn.item} needs {target.required_parameters} argument(s) and has "
                f"{self.arguments}, so this cannot be run"
            )
            yield next(self._at_each_site(message))

    def _violations(self, target: ItemSignature) -> Iterator[str]:
        name, size, count = target.urn.item, target.size, len(self.inputs)
        if self.role == "operation":
            if self.inputs[-1] > size:
                span = f"inputs 1 to {size}" if size > 1 else "only input 1"
                yield f"input {self.inputs[-1]} is out of range; {name} has {span}"
            elif count < size:
                missing = sorted(set(range(1, size + 1)) - set(self.inputs))
                listed = ", ".join(map(str, missing[:10])) + (", ..." if missing[10:] else "")
                subject = (
                    f"inputs {listed} of {name} are"
                    if missing[1:]
                    else f"input {listed} of {name} is"
                )
                yield f"{subject} not mapped; map each of inputs 1 to {size}"
        elif self.role == "execution" and count != size:
            yield f"the register has {count} qubits, but {name} needs {size}"
        elif self.role == "equivalence" and count != size:
            yield f"the circuit has {count} qubits that are not fixed, but {name} has {size} inputs"
        if self.arguments > target.parameters:
            yield f"{name} takes {target.parameters} argument(s), not {self.arguments}"
        if self.reverse and not target.invertible:
            yield f"{name} cannot be reversed, because it measures, resets or fixes a qubit"

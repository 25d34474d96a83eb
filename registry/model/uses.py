"""The references that an item makes, and how it uses each."""

from dataclasses import dataclass

from registry.errors import Problem
from registry.model.circuits import Circuit, Equivalence
from registry.model.claims.outside import pinning_claims
from registry.model.identity import Reference
from registry.model.libraries import Item, parts_of
from registry.model.programs import Execute, Program


@dataclass(slots=True)
class Use:
    """An item's use of a reference: the `line` of the first, and how many times it `runs` it.

    `file` is where that line is, if a claim from outside the document makes the reference.
    """

    line: int
    runs: int = 0
    file: str = ""

    def __reduce__(self) -> tuple[type, tuple[int, int, str]]:
        return Use, (self.line, self.runs, self.file)

    def problem(self, message: str) -> Problem:
        return Problem(message, self.line, file=self.file)


def uses_of(item: Item) -> dict[Reference, Use]:
    """Each distinct reference to another item, in order of first use."""
    uses: dict[Reference, Use] = {}

    def note(reference: Reference, line: int, runs: int) -> None:
        uses.setdefault(reference, Use(line)).runs += runs

    for part in parts_of(item):
        if isinstance(part, Equivalence):
            note(part.gate, part.line, 0)
        elif isinstance(part, Program):
            for statement in part.statements:
                if isinstance(statement, Execute) and isinstance(statement.target, Reference):
                    note(statement.target, statement.line, 1)
        elif isinstance(part, Circuit):
            # Readers share one object between equal references, and identity is quicker to hash.
            shared: dict[int, Use] = {}
            for operation in part.operations():
                if use := shared.get(id(operation.action)):
                    use.runs += 1
                elif isinstance(operation.action, Reference):
                    note(operation.action, operation.line, 1)
                    shared[id(operation.action)] = uses[operation.action]
            for claim in pinning_claims(part.about) if part.about else part.claims:
                if claim.reference is not None:
                    uses.setdefault(claim.reference, Use(claim.line, file=claim.file))
    return uses

"""A circuit's steps and a program's statements in words, for those who cannot use the picture."""

from collections.abc import Iterator, Sequence

from registry.model.circuits import Barrier, Circuit, Map, Measurement, Operation
from registry.model.identity import Reference
from registry.model.linked import Linked
from registry.model.programs import Execute, Program, RegisterLayout
from registry.render.svg.figures import timing_name
from registry.settings import NESTING

_MAX_LISTED = 24


def steps_of(linked: Linked) -> Iterator[tuple[str, str | None]]:
    """What each step does, and what its author says of it."""
    item = linked.runnable.item
    if isinstance(item, Program):
        yield from ((statement, None) for statement in _statements(linked, item))
    elif isinstance(item, Circuit) and not item.about:
        for step in item.steps:
            texts = [_operation(linked, operation) for operation in step.operations[:_MAX_LISTED]]
            yield _joined(texts, len(step.operations), "; "), step.description


def _joined(first: Sequence[str], total: int, between: str = ", ") -> str:
    text = between.join(first)
    return f"{text} and {total - len(first):,} more" if total > len(first) else text


def _numbers(numbers: Sequence[int]) -> str:
    return _joined([*map(str, numbers[:_MAX_LISTED])], len(numbers))


def _input_text(mapping: Map) -> str:
    fixed = "" if mapping.value is None else f" set to {mapping.value:d}"
    return f"{mapping.qubit or 'an ancilla'}{fixed}"


def _operation(linked: Linked, operation: Operation) -> str:
    action = operation.action
    text = linked.target(action).id if isinstance(action, Reference) else type(action).__name__
    if isinstance(action, Barrier) and action.timing:
        text = timing_name(action.timing)
    text += "†" if operation.reverse else ""
    text += f"({', '.join(operation.arguments)})" if operation.arguments else ""
    maps = sorted(operation.maps, key=lambda mapping: mapping.input)
    text += f" on {_joined([*map(_input_text, maps[:_MAX_LISTED])], len(maps))}"
    if isinstance(action, Measurement) and action.bits:
        text += f" into bit {_numbers(action.bits)}"
    for condition in operation.conditions:
        value = condition.value if condition.value < 1 << 64 else hex(condition.value)
        text += f" if bit {_numbers(condition.bits)} {'≠' if condition.negated else '='} {value}"
    return text


def _statements(linked: Linked, program: Program) -> Iterator[str]:
    layout = RegisterLayout(program, NESTING.value)
    for statement in program.statements:
        where = _numbers(layout.qubits(statement.register))
        if not isinstance(statement, Execute):
            yield f"Measure {where}"
        elif isinstance(statement.target, Reference):
            yield f"Execute {linked.target(statement.target).id} on {where}"
        else:
            yield f"Execute the {statement.target.kind} written here on {where}"

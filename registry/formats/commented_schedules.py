"""An item's instructions with the comments among them, for writers that keep comments in place."""

from dataclasses import replace
from typing import NamedTuple

from registry.model.circuits import Circuit
from registry.model.expansion import expand_keeping_controls
from registry.model.linked import Linked
from registry.model.schedule import (
    Apply,
    BoundGate,
    ControlledGate,
    MeasureQubit,
    QubitBarrier,
    SetQubit,
)
from registry.settings import OPERATIONS

_Action = Apply[BoundGate | ControlledGate] | MeasureQubit | SetQubit
CommentedStep = _Action | str


class CommentedSchedule(NamedTuple):
    """As a `Schedule`, without barriers, and with the description of each of the item's steps."""

    width: int
    steps: list[CommentedStep]
    outcome: tuple[int, ...] | None


def commented_schedule(linked: Linked) -> CommentedSchedule:
    item = linked.item
    sections = [("", linked)]
    if isinstance(item, Circuit) and any(step.description for step in item.steps):
        # An ancilla that an expansion adds is set before use, so sections can share it.
        starts = [n for n, step in enumerate(item.steps) if step.description or not n]
        runs = [item.steps[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)]
        sections = [(r[0].description or "", linked.part(replace(item, steps=r))) for r in runs]
    steps: list[CommentedStep] = []
    width, outcome, added_bits = 0, None, 0
    own_bits = item.bits if isinstance(item, Circuit) else 0
    for comment, section in sections:
        schedule = expand_keeping_controls(section)
        width, outcome = max(width, schedule.width), schedule.outcome
        steps += [comment] if comment else []
        for step in schedule.instructions:
            if not isinstance(step, QubitBarrier):
                steps.append(_with_bits_moved(step, own_bits, added_bits) if added_bits else step)
        added_bits += schedule.bits - own_bits
        OPERATIONS.check(len(steps), f"{linked.id} has too many operations")
    return CommentedSchedule(width, steps, outcome)


def _with_bits_moved(step: _Action, first: int, distance: int) -> _Action:
    """A subcircuit's bits start at 0 in each use, so no two sections may have the same ones."""

    def moved(bit: int) -> int:
        return bit + distance if bit >= first else bit

    if isinstance(step, MeasureQubit):
        step = replace(step, bit=moved(step.bit))
    tests = (replace(test, bits=tuple(map(moved, test.bits))) for test in step.conditions)
    return replace(step, conditions=tuple(tests))

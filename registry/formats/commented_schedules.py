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

CommentedStep = Apply[BoundGate | ControlledGate] | MeasureQubit | SetQubit | str


class CommentedSchedule(NamedTuple):
    """As a `Schedule`, without barriers, and with the description of each of the item's steps."""

    width: int
    steps: list[CommentedStep]
    outcome: tuple[int, ...] | None


def commented_schedule(linked: Linked) -> CommentedSchedule:
    item = linked.item
    sections = [("", linked)]
    if isinstance(item, Circuit) and any(step.description for step in item.steps):
        # A bit or an ancilla that an expansion adds is set before use, so sections can share it.
        starts = [n for n, step in enumerate(item.steps) if step.description or not n]
        runs = [item.steps[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)]
        sections = [(r[0].description or "", linked.part(replace(item, steps=r))) for r in runs]
    steps: list[CommentedStep] = []
    width, outcome = 0, None
    for comment, section in sections:
        schedule = expand_keeping_controls(section)
        width, outcome = max(width, schedule.width), schedule.outcome
        steps += [comment] if comment else []
        steps += [each for each in schedule.instructions if not isinstance(each, QubitBarrier)]
        OPERATIONS.check(len(steps), f"{linked.id} has too many operations")
    return CommentedSchedule(width, steps, outcome)

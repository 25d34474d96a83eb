"""Reads the lines of one drawing, and joins the marks that stand above each other into gates."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, NamedTuple, cast

from registry.errors import Refused

BEGIN = re.compile(r"\s*QBEGIN\s*(\([^()]*\))?")
END = re.compile(r"\s*QEND")

MarkKind = Literal["ket", "single", "joint", "swap", "barrier"]

# Word processors and typeset pages turn dashes and brackets into these.
_TYPOGRAPHY = str.maketrans("−–—‐‑─⟩〉\u00a0", "------>> ")
_TOKEN = re.compile(
    r"(?P<wire>-+|(?<=\|[01]>) +| +(?=>$))|(?P<ket>\|[01]>)|\[(?P<single>[^][]*)\]"
    r"|\|(?P<joint>[^|]*)\||/(?P<bundle>[^/]*)/|(?P<swap>X)|(?P<barrier>:)|(?P<measured>>$)"
)
_UNEXPECTED = {
    "[": "this [ is not closed by ]",
    "|": "this | starts neither a ket, |0> or |1>, nor a gate, |NAME|",
    "/": "this / is not closed; write a bundle as /3/ or /n/",
    ">": "> must end its line, since measurements come at the very end",
    " ": "the line has a gap here; fill it with dashes",
}
_COMMENT = re.compile(r"#|(?<!\S)//")
_QUOTED = 60
_PLACE = re.compile(r"(.*\S) ([0-9]{1,9})")


class Spot(NamedTuple):
    """A place in the text."""

    line: int
    column: int

    def refused(self, message: str) -> Refused:
        return Refused.at(self.line, message, self.column)


@dataclass(slots=True)
class Wire:
    """One line of a drawing. `count` is the text of its bundle, if it is one."""

    spot: Spot
    count: str | None = None
    count_spot: Spot | None = None
    ket: bool | None = None
    measured: Spot | None = None


@dataclass(frozen=True, slots=True)
class _Mark:
    kind: MarkKind
    label: str
    place: int | None
    wire: int
    spot: Spot
    end: int

    def __str__(self) -> str:
        return f"|{self.label[:_QUOTED]}|"


@dataclass(frozen=True, slots=True)
class DrawnElement:
    """A gate or other mark, with the wires that feed its inputs in order."""

    kind: MarkKind
    label: str
    wires: tuple[int, ...]
    spot: Spot


@dataclass(slots=True)
class Chunk:
    wires: list[Wire] = field(default_factory=list)
    elements: list[DrawnElement] = field(default_factory=list)


def code_of(text: str) -> str:
    """A line without its comment, and with its columns where an editor shows them."""
    return _COMMENT.split(text, 1)[0].expandtabs().translate(_TYPOGRAPHY).rstrip()


def read_chunk(rows: Iterable[tuple[int, str]]) -> Chunk:
    """The chunk drawn by these rows, each a line's number and its code."""
    chunk = Chunk()
    marks: list[_Mark] = []
    for line, code in rows:
        chunk.wires.append(_read_wire(line, code, len(chunk.wires), marks))
    groups: dict[tuple[int, MarkKind, str, int], list[_Mark]] = defaultdict(list)
    for mark in marks:
        alone = mark.wire if mark.kind in ("single", "ket") else 0
        groups[mark.spot.column, mark.kind, mark.label, alone].append(mark)
    ordered = sorted(groups.values(), key=lambda group: (group[0].spot.column, group[0].wire))
    _check_alignment(ordered)
    chunk.elements = [_element(group, chunk.wires) for group in ordered]
    return chunk


def _read_wire(line: int, code: str, index: int, marks: list[_Mark]) -> Wire:
    start = at = len(code) - len(code.lstrip())
    wire = Wire(Spot(line, at + 1))
    while at < len(code):
        spot, token = Spot(line, at + 1), _TOKEN.match(code, at)
        if token is None:
            drawn = "a line is made of dashes, kets, [A], |A|, /n/, X and a final >"
            raise spot.refused(_UNEXPECTED.get(code[at], f"{code[at]!r} is out of place; {drawn}"))
        kind = token.lastgroup or ""
        label, at = " ".join(token[kind].split()), token.end()
        if kind == "bundle":
            if wire.count not in (None, label):
                raise spot.refused(f"this line is a bundle of {wire.count} already")
            wire.count, wire.count_spot = label, spot
        elif kind == "measured":
            wire.measured = spot
        elif kind == "ket" and token.start() == start:
            wire.ket = label == "|1>"
        elif kind != "wire":
            numbered = _PLACE.fullmatch(label) if kind == "joint" else None
            label, place = (numbered[1], int(numbered[2])) if numbered else (label, None)
            marks.append(_Mark(cast(MarkKind, kind), label, place, index, spot, at))
    return wire


def _check_alignment(groups: Sequence[list[_Mark]]) -> None:
    """Refuses parts of one gate that overlap but do not start in the same column."""
    by_label: dict[str, list[_Mark]] = defaultdict(list)
    for group in groups:
        if group[0].kind == "joint":
            by_label[group[0].label].append(group[0])
    for marks in by_label.values():
        for left, right in pairwise(marks):
            if right.spot.column <= left.end:
                upper, lower = sorted((left, right), key=lambda mark: mark.wire)
                raise lower.spot.refused(
                    f"{lower} is not aligned with the {upper} on line "
                    f"{upper.spot.line}, which starts in column {upper.spot.column}"
                )


def _element(group: list[_Mark], wires: list[Wire]) -> DrawnElement:
    first = group[0]
    if first.kind == "swap" and len(group) != 2:
        at_fault = group[2] if len(group) > 2 else first
        raise at_fault.spot.refused(
            f"a swap is two X marks aligned in one column, but this column has {len(group)}"
        )
    if first.kind == "joint" and len(group) == 1 and wires[first.wire].count is None:
        raise first.spot.refused(
            f"{first} is aligned with no {first} on another line; start them in one column, "
            f"or write [{first.label[:_QUOTED]}] for a gate on one line"
        )
    places = [mark.place for mark in group if mark.place is not None]
    if places and sorted(places) != list(range(1, len(group) + 1)):
        raise first.spot.refused(
            f"number the lines of {first} from 1 to {len(group)}, each once, or not at all"
        )
    in_order = sorted(group, key=lambda mark: mark.place or 0)
    return DrawnElement(first.kind, first.label, tuple(mark.wire for mark in in_order), first.spot)

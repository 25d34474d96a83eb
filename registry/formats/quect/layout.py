"""Lays boxes out in columns on their lines, and wraps the columns into chunks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from registry.formats.quect.chunks import MarkKind

# In a taller drawing, each run of idle lines is drawn as one bundle.
_MOST_LINES_IN_FULL = 32
_LONGEST_NOTE = 24
_WIRE = "--"
_KET_WIDTH = len("|0>")


@dataclass(frozen=True, slots=True)
class Box:
    """One drawn operation. `qubits` count from 1, and `bits` are those it reads or writes."""

    kind: MarkKind
    label: str
    qubits: tuple[int, ...]
    bits: tuple[int, ...] = ()

    def marks(self) -> dict[int, str]:
        if self.kind == "single":
            return dict.fromkeys(self.qubits, f"[{self.label}]")
        if self.kind != "joint":
            return dict.fromkeys(self.qubits, self.label)
        if list(self.qubits) == sorted(self.qubits):
            return dict.fromkeys(self.qubits, f"|{self.label}|")
        digits = len(str(len(self.qubits)))
        return {q: f"|{self.label} {n:>{digits}}|" for n, q in enumerate(self.qubits, 1)}


@dataclass
class Picture:
    """Boxes in columns. `kets` start lines, `measured` ones end in `>`, and `notes` follow."""

    size: int
    kets: Mapping[int, str] = field(default_factory=dict)
    measured: frozenset[int] = frozenset()
    notes: Mapping[int, str] = field(default_factory=dict)
    _columns: list[dict[int, str]] = field(default_factory=list)
    _after: dict[object, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._free = np.zeros(self.size + 1, int)

    def add(self, box: Box) -> None:
        """Puts a box in the first column that is free on every line that it spans."""
        span = slice(min(box.qubits), max(box.qubits) + 1)
        # Equal marks in one column would be read as one gate.
        shared = [*box.bits, box.label] if box.kind not in ("single", "ket") else [*box.bits]
        index = max([int(self._free[span].max()), *(self._after.get(key, 0) for key in shared)])
        self._free[span] = index + 1
        self._after.update(dict.fromkeys(shared, index + 1))
        if index == len(self._columns):
            self._columns.append({})
        self._columns[index].update(box.marks())

    def lines(self, width: int) -> Iterator[str]:
        chunks = self._wrapped(width)
        for number, columns in enumerate(chunks, 1):
            rows = self._rows(columns, number == 1, number == len(chunks))
            if number > 1:
                yield ""
            yield from ["QBEGIN", *rows, "QEND"] if len(chunks) > 1 else rows

    def _wrapped(self, width: int) -> list[list[dict[int, str]]]:
        margin = len(_WIRE) + (_KET_WIDTH if self.kets else 0) + (1 if self.measured else 0)
        if self.size > _MOST_LINES_IN_FULL:
            margin += len(f"/{self.size}/{_WIRE}")
        if self.notes or self.size > _MOST_LINES_IN_FULL:
            margin += len("  # ") + max(len(self._note([q])) for q in (*self.notes, self.size))
        chunks: list[list[dict[int, str]]] = [[]]
        used = margin
        for column in self._columns:
            needed = _width_of(column) + len(_WIRE)
            if chunks[-1] and used + needed > width:
                chunks.append([])
                used = margin
            chunks[-1].append(column)
            used += needed
        return chunks

    def _rows(self, columns: Sequence[dict[int, str]], is_first: bool, is_last: bool) -> list[str]:
        kets, measured = self.kets if is_first else {}, self.measured if is_last else frozenset()
        groups = self._groups({q for column in columns for q in column}, kets, measured)
        heads = [
            kets.get(group[0], "").ljust(_KET_WIDTH if kets else 0, "-")
            + (f"{_WIRE}/{len(group)}/" if len(group) > 1 else "")
            for group in groups
        ]
        widths, head_width = [_width_of(column) for column in columns], max(map(len, heads))
        rows = []
        for head, group in zip(heads, groups, strict=True):
            qubit, note = group[0], self._note(group)
            cells = [c.get(qubit, "").center(w, "-") for c, w in zip(columns, widths, strict=True)]
            end = ">" if qubit in measured else "-" if measured else ""
            row = _WIRE.join([head.ljust(head_width, "-"), *cells, end]).ljust(4, "-")
            rows.append(f"{row}  # {note}" if note else row)
        return rows

    def _groups(
        self, busy: set[int], kets: Mapping[int, str], measured: frozenset[int]
    ) -> list[list[int]]:
        qubits = range(1, self.size + 1)
        if self.size <= _MOST_LINES_IN_FULL:
            return [[qubit] for qubit in qubits]
        runs = groupby(qubits, lambda q: q if q in busy else (kets.get(q), q in measured))
        return [list(run) for _, run in runs]

    def _note(self, group: list[int]) -> str:
        if len(group) > 1:
            return ""
        number = str(group[0]) if self.size > _MOST_LINES_IN_FULL else ""
        return f"{number} {self.notes.get(group[0], '')[:_LONGEST_NOTE]}".strip()


def _width_of(column: dict[int, str]) -> int:
    return max(map(len, column.values()))

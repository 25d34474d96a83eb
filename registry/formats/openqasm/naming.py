"""Identifiers for a written file, and the registers that an item's qubits and bits fall into."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from itertools import groupby
from typing import NamedTuple

from registry.formats.openqasm.calls import Outline
from registry.formats.openqasm.vocabulary import RESERVED
from registry.model.circuits import Circuit
from registry.model.gates import Gate
from registry.model.programs import Program

_LABEL = re.compile(r"([^\W\d]\w*)(?:\[([0-9]{1,9})\])?")


class Register(NamedTuple):
    """`wires` are qubits or bits of a schedule."""

    name: str
    wires: Sequence[int]


class Names:
    """Gives each thing a valid identifier of its own, as near as can be to the name it has."""

    def __init__(self, version: int) -> None:
        self._version = version
        self._uses = dict.fromkeys(RESERVED[version], 1)
        self._locals: dict[tuple[str, str, int], str] = {}

    def new(self, wanted: str, avoid: Collection[str] = ()) -> str:
        stem = re.sub(r"[^A-Za-z0-9_]+", "_", "".join(map(_in_ascii, wanted[:80])))
        if self._version == 2 and stem[:1].isupper():
            stem = stem.lower()
        if not stem[:1].isalpha():
            stem = f"n{stem}"
        chosen = stem
        while chosen in self._uses or chosen in avoid:
            self._uses[stem] = self._uses.get(stem, 1) + 1
            chosen = f"{stem}_{self._uses[stem]}"
        self._uses[chosen] = 1
        return chosen

    def local(self, kind: str, wanted: Sequence[str]) -> list[str]:
        """For a definition's parameters or qubits. Definitions share these, and hide nothing."""
        seen: dict[str, int] = {}
        keys = []
        for name in wanted:
            seen[name] = seen.get(name, 0) + 1
            keys.append((kind, name, seen[name]))
            if keys[-1] not in self._locals:
                self._locals[keys[-1]] = self.new(name)
        return [self._locals[key] for key in keys]


def _in_ascii(character: str) -> str:
    plain = unicodedata.normalize("NFKD", character)[0]
    name = unicodedata.name(plain, "")
    return name.split()[-1].lower().replace("lamda", "lambda") if "GREEK" in name else plain


def input_labels(item: Gate | Circuit | Program) -> list[str]:
    """A label for each qubit in order, or none at all if any qubit lacks one."""
    labels = {} if isinstance(item, Program) else {e.qubit: e.name for e in item.inputs}
    found = [labels.get(qubit, "") for qubit in range(1, item.size + 1)]
    return found if all(found) else []


def qubit_registers(outline: Outline) -> list[Register]:
    """The registers that the labels spell out, such as a[0], a[1], b; or else one called q."""
    size, width = outline.schedule.size, outline.schedule.width
    registers = _spelled_out(input_labels(outline.item)) or [Register("q", range(size))]
    return [*registers, *([Register("ancilla", range(size, width))] if width > size else [])]


def _spelled_out(labels: list[str]) -> list[Register]:
    matches = [match for label in labels if (match := _LABEL.fullmatch(label))]
    registers, start = [], 0
    for name, group in groupby(matches, lambda match: match[1]):
        indices = [int(match[2] or 0) for match in group]
        if indices != list(range(len(indices))):
            return []
        registers.append(Register(name, range(start, start + len(indices))))
        start += len(indices)
    return registers if start == len(labels) else []


def bit_registers(outline: Outline) -> list[Register]:
    """The bits of the outcome in order, and after them any that only the item itself uses."""
    item, schedule = outline.item, outline.schedule
    outcome = schedule.outcome or ()
    registers, start = [], 0
    for declared in item.bit_registers if isinstance(item, Circuit) else ():
        registers.append(Register(declared.name, range(start, start + declared.size)))
        start += declared.size
    if outcome and not registers:
        registers.append(Register("c", outcome))
    if rest := sorted(set(range(schedule.bits)).difference(outcome)):
        registers.append(Register("scratch", rest))
    return registers

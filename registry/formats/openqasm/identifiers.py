"""Identifiers for a written file."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from functools import partial

from registry.formats.openqasm.parameter_order import (
    is_qiskit_order,
    is_sorted,
    numbered,
    sorting_names,
)
from registry.formats.openqasm.vocabulary import RESERVED
from registry.model.names import take_name


class QasmNames:
    """Gives each thing a valid identifier of its own, as near as can be to the name it has."""

    def __init__(self, version: int) -> None:
        self._version = version
        self._uses = dict.fromkeys(RESERVED[version], 1)
        self._locals: dict[tuple[str, str, int], str] = {}

    def new(self, wanted: str, avoid: Collection[str] = ()) -> str:
        return take_name(self._stem(wanted), "_", self._uses, avoid)

    def inputs(self, wanted: Sequence[str]) -> list[str]:
        """Names for a file's inputs. If those are in Qiskit's order, Qiskit sorts these alike."""
        if not is_qiskit_order(wanted):
            return list(map(self.new, wanted))
        return self._sorting(wanted, lambda stems: list(map(self.new, stems)))

    def _sorting(self, wanted: Sequence[str], take: Callable[[list[str]], list[str]]) -> list[str]:
        stems = list(map(self._stem, wanted))
        names = take(sorting_names(stems))
        return names if is_sorted(names) else take(numbered(stems))

    def _stem(self, wanted: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9_]+", "_", "".join(map(_in_ascii, wanted[:80])))
        if self._version == 2 and stem[:1].isupper():
            stem = stem.lower()
        return stem if stem[:1].isalpha() else f"n{stem}"

    def local(self, kind: str, wanted: Sequence[str]) -> list[str]:
        """Names for a definition's parameters or qubits. They are reused, and shadow no global."""
        if kind == "parameter" and self._version == 3:
            # Qiskit's reader gives a gate's arguments to its parameters in order of their names.
            return self._sorting(wanted, partial(self._local, kind))
        return self._local(kind, wanted)

    def _local(self, kind: str, wanted: Sequence[str]) -> list[str]:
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

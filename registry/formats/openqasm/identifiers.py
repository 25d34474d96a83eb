"""Identifiers for a written file."""

import re
import unicodedata
from collections.abc import Collection, Sequence

from registry.formats.openqasm.vocabulary import RESERVED
from registry.model.names import take_name


class QasmNames:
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
        return take_name(stem, "_", self._uses, avoid)

    def local(self, kind: str, wanted: Sequence[str]) -> list[str]:
        """Names for a definition's parameters or qubits. They are reused, and shadow no global."""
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

"""The line of each key and list entry of a TOML document, which tomllib does not give."""

import re
import tomllib
from collections import Counter, deque
from collections.abc import Iterator

from registry.linking.metadata_checks import KeyPath

_TOKEN = re.compile(
    r'''"""(?:[^"\\]|\\[\s\S]|"(?!""))*"{3,5}|"(?:[^"\\\n]|\\.)*"'''
    r"""|'''(?:[^']|'(?!''))*'{3,5}|'[^'\n]*'|#.*|[][{},=.\n]|[^][{},=.#"'\s]+"""
)


class TomlPositions:
    """Takes only text that tomllib has accepted."""

    def __init__(self, text: str) -> None:
        self._lines: dict[KeyPath, int] = {}
        self._tokens = deque(_tokens(text))
        table: KeyPath = ()
        entries: Counter[KeyPath] = Counter()
        while self._tokens:
            if self._skip("\n"):
                continue
            line = self._tokens[0][1]
            if brackets := self._skip("["):
                table = self._key(())
                self._skip("]")
                if brackets == 2:
                    entries[table] += 1
                    table = (*table, entries[table] - 1)
                    self._lines[table] = line
            else:
                self._pair(table)

    def line(self, path: KeyPath) -> int:
        """That of the value, or else of the nearest thing that holds it."""
        holders = (path[:length] for length in range(len(path), 0, -1))
        return next((self._lines[holder] for holder in holders if holder in self._lines), 1)

    def _skip(self, *marks: str) -> int:
        count = len(self._tokens)
        while self._tokens and self._tokens[0][0] in marks:
            self._tokens.popleft()
        return count - len(self._tokens)

    def _key(self, path: KeyPath) -> KeyPath:
        while True:
            word, line = self._tokens.popleft()
            path = (*path, tomllib.loads(f"k={word}")["k"] if word[0] in "\"'" else word)
            self._lines.setdefault(path, line)
            if not self._skip("."):
                return path

    def _pair(self, table: KeyPath) -> None:
        path = self._key(table)
        self._skip("=")
        self._value(path)

    def _value(self, path: KeyPath) -> None:
        start, line = self._tokens.popleft()
        self._lines.setdefault(path, line)
        if start not in ("[", "{"):
            # A number or a date may be several tokens.
            while self._tokens[0][0] not in ("\n", ",", "]", "}"):
                self._tokens.popleft()
            return
        position = 0
        self._skip("\n")
        while self._tokens[0][0] not in ("]", "}"):
            if start == "{":
                self._pair(path)
            else:
                self._value((*path, position))
            position += 1
            self._skip("\n", ",")
        self._tokens.popleft()


def _tokens(text: str) -> Iterator[tuple[str, int]]:
    line = 1
    for token in _TOKEN.findall(f"{text}\n"):
        if not token.startswith("#"):
            yield token, line
        line += token.count("\n")

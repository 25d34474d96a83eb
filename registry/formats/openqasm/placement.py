"""The comments that give a circuit's layout, as MQT writes them, its ancillas and its garbage.

They count qubits from 0, on through the registers. `// i` lists where each logical qubit starts,
and `// o` where it ends. `// qisreg ancillas 3 4=1` says that qubit 3 starts at 0, and 4 at 1.
`// qisreg garbage 0 1` says that qubits 0 and 1 may end as anything.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from registry.errors import Problem, Refused
from registry.model.circuits import Ancilla, Circuit, Layout

_ANCILLAS, _GARBAGE = "qisreg ancillas", "qisreg garbage"
# Any other comment is prose, even one such as `// i think`.
PLACEMENT = re.compile(
    rf"//[^\S\n]*([io](?=[^\S\n]+[-+]?[0-9])|(?:{_ANCILLAS}|{_GARBAGE})\b)([^\n]*)"
)
_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*(?s:.*?)(?:\*/|\Z)')
_QUBIT = re.compile(r"[0-9]{1,9}")


class _Comment(NamedTuple):
    keyword: str
    words: list[str]
    line: int


def placement_comments(circuit: Circuit, width: int) -> Iterator[str]:
    """The comments for a circuit that is written on `width` qubits."""
    if layout := circuit.layout:
        # MQT wants every qubit of the device in `// i`.
        others = sorted(set(range(1, width + 1)).difference(layout.start))
        for keyword, qubits in (("i", (*layout.start, *others)), ("o", layout.end)):
            yield f"// {keyword} {' '.join(str(qubit - 1) for qubit in qubits)}"
    if circuit.ancillas:
        words = (f"{a.qubit - 1}=1" if a.value else str(a.qubit - 1) for a in circuit.ancillas)
        yield f"// {_ANCILLAS} {' '.join(words)}"
    if circuit.garbage:
        yield f"// {_GARBAGE} {' '.join(str(qubit - 1) for qubit in circuit.garbage)}"


def with_placement(circuit: Circuit, text: str) -> tuple[Circuit, list[Problem]]:
    """The circuit with what the comments of its file say, and warnings about them."""
    comments = list(_comments(text))
    ancillas = _ancillas([c for c in comments if c.keyword == _ANCILLAS], circuit.size)
    garbage = _garbage([c for c in comments if c.keyword == _GARBAGE], circuit.size)
    try:
        layout, warnings = _layout([c for c in comments if c.keyword in ("i", "o")], circuit.size)
    except Refused as error:
        # The file is valid OpenQASM, and its author may never have meant a layout.
        (fault,) = error.problems
        layout, warnings = None, [Problem(f"{fault.message}, so no layout is read", fault.line)]
    return replace(circuit, layout=layout, ancillas=ancillas, garbage=garbage), warnings


def first_placement_line(text: str) -> int:
    """The line of the first such comment, or 0 if there is none."""
    return next((comment.line for comment in _comments(text)), 0)


def _comments(text: str) -> Iterator[_Comment]:
    if not PLACEMENT.search(text):
        return
    line, position = 1, 0
    for found in _STRING_OR_COMMENT.finditer(text):
        if match := PLACEMENT.match(found[0]):
            line += text.count("\n", position, found.start())
            position = found.start()
            yield _Comment(match[1], match[2].split(), line)


def _qubits(comment: _Comment, words: list[str], size: int) -> tuple[int, ...]:
    qubits: dict[int, None] = {}
    for word in words:
        if not _QUBIT.fullmatch(word):
            fault = f"has {word[:20]!r} where a qubit's number is due"
        elif int(word) >= size:
            fault = f"names qubit {word}, but the circuit has qubits 0 to {size - 1}"
        elif int(word) + 1 in qubits:
            fault = f"names qubit {word} twice"
        else:
            qubits[int(word) + 1] = None
            continue
        raise Refused.at(comment.line, f"`// {comment.keyword}` {fault}")
    return tuple(qubits)


def _by_keyword(comments: list[_Comment]) -> dict[str, _Comment]:
    found: dict[str, _Comment] = {}
    for comment in comments:
        first = found.setdefault(comment.keyword, comment)
        if first is not comment:
            raise Refused.at(comment.line, f"`// {first.keyword}` is on line {first.line} too")
    return found


def _ancillas(comments: list[_Comment], size: int) -> tuple[Ancilla, ...]:
    comment = _by_keyword(comments).get(_ANCILLAS)
    if comment is None:
        return ()
    if not comment.words:
        raise Refused.at(comment.line, f"`// {_ANCILLAS}` needs qubits, such as 3 4=1")
    qubits = _qubits(comment, [re.sub(r"=[01]\Z", "", word) for word in comment.words], size)
    values = (word.endswith("=1") for word in comment.words)
    return tuple(sorted(Ancilla(q, v, comment.line) for q, v in zip(qubits, values, strict=True)))


def _garbage(comments: list[_Comment], size: int) -> tuple[int, ...]:
    comment = _by_keyword(comments).get(_GARBAGE)
    if comment is None:
        return ()
    if not comment.words:
        raise Refused.at(comment.line, f"`// {_GARBAGE}` needs qubits, such as 0 1")
    return tuple(sorted(_qubits(comment, comment.words, size)))


def _layout(comments: list[_Comment], size: int) -> tuple[Layout | None, list[Problem]]:
    found = _by_keyword(comments)
    if not found:
        return None, []
    listed = {keyword: _qubits(comment, comment.words, size) for keyword, comment in found.items()}
    line = comments[0].line
    if len(found) == 1 and len(comments[0].words) < size:
        raise Refused.at(
            line, f"`// {comments[0].keyword}` stands alone, and does not list all {size} qubits"
        )
    start = listed.get("i", tuple(range(1, size + 1)))
    end = listed.get("o", start)
    if len(end) > len(start):
        counts = f"`// o` lists {len(end)} qubits, but `// i` only {len(start)}"
        raise Refused.at(found["o"].line, counts)
    layout = Layout(start[: len(end)], end, line)
    if layout.is_trivial(size):
        return None, []
    if "o" not in found:
        # MQT's releases disagree on this.
        return layout, [Problem("with no `// o`, each qubit is taken to end where it starts", line)]
    return layout, []

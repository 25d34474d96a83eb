"""What the word at the start of a row means, in each of the three formats."""

import math
import re
from functools import cache
from typing import NamedTuple

from registry.builder.callees import Invocation, builtin_callee
from registry.builder.faults import shown
from registry.errors import Refused
from registry.formats.line_formats.blocks import Dialect
from registry.gates.records import meanings
from registry.model.printer import argument_text, compact_text
from registry.model.symbolic import evaluate

_SIZED = re.compile(r"(0|[a-z]+\+?)([0-9]{0,9})(?::(.*))?")
_INVERSES = ("*", "dg", "d", "†")
_DIVISOR = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]+)?")
_IN_TFC = ("t", "f", "v", "v+", "h", "y", "z", "s", "s+")
_PERES = {"p": False, "pi": True, "p+": True}


class GateWord(NamedTuple):
    """A gate on the last lines of a row, whose other lines are controls.

    `size` is the number of lines that the word states, or 0. A Peres gate is a NOT on the last
    line, and then one on the line before it. `doubt` says how another tool reads the word.
    """

    gate: Invocation
    size: int = 0
    is_peres: bool = False
    doubt: str = ""


def gate_word(dialect: Dialect, word: str, angle: str | None, lines: int) -> GateWord:
    """The meaning of a word, with the text in its brackets, in a row of so many lines."""
    found = _qc_word(word, angle, lines) if dialect == "qc" else _sized_word(dialect, word.lower())
    if found is None:
        names = {
            "qc": [*meanings("qc"), "tN"],
            "tfc": _IN_TFC,
            "real": [*meanings("real"), *_PERES],
        }
        known = " ".join(sorted(names[dialect], key=str.lower))
        raise Refused(f"the gate {shown(word)} is unknown; a .{dialect} file has {known}")
    least = 3 if found.is_peres else found.gate.callee.size or 1
    if found.size not in (0, lines):
        raise Refused(f"{shown(word)} takes {found.size} line(s), not {lines}")
    if lines < least:
        raise Refused(f"{shown(word)} takes at least {least} line(s), not {lines}")
    return found


def _sized_word(dialect: Dialect, word: str) -> GateWord | None:
    if (match := _SIZED.fullmatch(word)) is None:
        return None
    name, digits, divisor = match.groups()
    if (digits and not int(digits)) or (dialect == "tfc" and name not in _IN_TFC):
        return None
    if name not in meanings("real") and name not in _PERES:
        return None
    gate_id, reverse = meanings("real").get(name) or ("X", _PERES[name])
    callee = builtin_callee(gate_id)
    if bool(callee.parameters) != (divisor is not None):
        usage = f"needs a divisor of pi, as in {name}1:4" if divisor is None else "takes no divisor"
        raise Refused(f"{name} {usage}")
    arguments = () if divisor is None else (_pi_over(divisor),)
    return GateWord(Invocation(callee, arguments, reverse), int(digits or 0), name in _PERES)


def _pi_over(divisor: str) -> str:
    value = float(divisor) if _DIVISOR.fullmatch(divisor) else 0.0
    if not value or not math.isfinite(value) or not math.isfinite(math.pi / value):
        raise Refused(f"{shown(divisor)} is not a number to divide pi by")
    if not value.is_integer():
        return argument_text(math.pi / value)
    return f"{'-' if value < 0 else ''}pi/{int(abs(value))}"


@cache
def _qc_names() -> dict[str, str]:
    return {name.lower(): gate_id for name, (gate_id, _) in meanings("qc").items()}


def _qc_word(word: str, angle: str | None, lines: int) -> GateWord | None:
    name, reverse = word.lower(), False
    if angle is None and name[0] in "tf" and name[1:].isdigit():
        return _sized_word("tfc", name)
    for ending in _INVERSES:
        if name.endswith(ending) and name.removesuffix(ending) in _qc_names():
            name, reverse = name.removesuffix(ending), True
            break
    if name not in _qc_names():
        return None
    callee = builtin_callee(_qc_names()[name])
    if bool(callee.parameters) != (angle is not None):
        usage = f"needs an angle, as in {word}(pi/4)" if angle is None else "takes no angle"
        raise Refused(f"{word} {usage}")
    # Zd is common, and is Z. Written so, it is the same content in every file.
    reverse = reverse and callee.builtin_id in ("S", "T", "SQRT-NOT", "P", "RX", "RY")
    gate = Invocation(callee, () if angle is None else (_angle(angle),), reverse)
    return GateWord(gate, doubt=_doubt(word, angle, lines))


def _angle(text: str) -> str:
    if evaluate(text).imag:
        raise Refused(f"the angle {shown(text)} is not a real number")
    return compact_text(text, {})


def _doubt(word: str, angle: str | None, lines: int) -> str:
    if word.upper() == "T" and lines > 2:
        return "T with controls is read as a controlled T; early QCViewer files mean a Toffoli"
    if angle is not None and word.isupper() and "pi" not in angle.lower():
        return f"the angle of {word} is read in radians; QCViewer may mean a multiple of pi"
    if word.lower().startswith("rz") and lines > 1:
        return "a controlled Rz is read as a phase on 1, as in QCViewer; MQT means a rotation"
    return ""

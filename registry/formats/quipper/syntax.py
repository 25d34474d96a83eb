"""Parses Quipper's text into circuits: the main one, and one for each subroutine."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from registry.builder.faults import Faults, shown
from registry.errors import Refused
from registry.formats.quipper.strings import LITERAL, decoded

# The comment that says that the wires which it labels are discarded as garbage.
GARBAGE = "qisreg garbage"

# These patterns see a row without its spaces, and with each string as "".
_WIRE = "[0-9]{1,9}"
_WIRES = f"(?:{_WIRE}(?:,{_WIRE})*)?"
_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_GATE = re.compile(
    r"(?P<kind>[A-Za-z]+[01]?)(?:\(x(?P<times>[0-9]{1,30})\))?"
    rf'(?P<bracket>\[""(?:,shape""|,\(?(?P<number>{_NUMBER})\)?)?\])?(?P<inverse>\*?)'
    rf"\((?P<wires>{_WIRES})\)(?:->\((?P<outputs>{_WIRES})\)|\(\))?(?P<general>;\[{_WIRES}\])?"
    rf"(?:witht=(?P<time>{_NUMBER}))?"
    rf"(?:withcontrols=\[(?P<controls>(?:[-+]{_WIRE}c?(?:,[-+]{_WIRE}c?)*)?)\])?"
    rf"(?P<nocontrol>withnocontrol)?(?:withanchors=\[{_WIRES}\])?"
)
_COMMENT = re.compile(rf'Comment\[""\]\*?\(((?:{_WIRE}:""(?:,{_WIRE}:"")*)?)\)')
# Early releases of PyZX leave the colon out.
_TYPED_WIRE = re.compile(rf"\s*({_WIRE})\s*(?::\s*)?([QC])bit\s*")
_SPLIT_NUMBER = re.compile(r"[0-9.]\s+[0-9.]")
_OLD_GATES = {"QNot": "not", "QMultinot": "multinot", "QHad": "H", "QSwap": "swap", "QW": "W"}
_NAMED_KINDS = ("QGate", "QRot", "CGate", "Subroutine")
# The number of wires of each kind that has no name in brackets.
_PLAIN_KINDS = {
    "GPhase": 0,
    "CSwap": 2,
    **dict.fromkeys(("CNot", "QMeas", "QPrep", "QUnprep", "QDiscard", "CDiscard"), 1),
    **{f"{kind}{value}": 1 for kind in ("QInit", "QTerm", "CInit", "CTerm") for value in "01"},
}
_TAKE_CONTROLS = ("QGate", "QRot", "GPhase", "CNot", "CSwap", "Subroutine")
_HEADINGS = ("Inputs", "Outputs", "Subroutine", "Shape", "Controllable")


class QuipperGate(NamedTuple):
    """One row. `kind` is its first word, and `name` the string in its brackets.

    A control is a wire and the value that it waits for. `outputs`, `shape` and `times` are those of
    a call. A comment has a label for each wire.
    """

    kind: str
    wires: tuple[int, ...] = ()
    name: str = ""
    number: float = 0
    inverse: bool = False
    controls: tuple[tuple[int, bool], ...] = ()
    nocontrol: bool = False
    outputs: tuple[int, ...] = ()
    shape: str = ""
    times: int = 1
    labels: tuple[str, ...] = ()


@dataclass(eq=False)
class QuipperCircuit:
    """`inputs` and `outputs` give, for each wire in order, whether it is a classical bit."""

    name: str = ""
    line: int = 1
    shape: str = ""
    controllable: str = "yes"
    inputs: dict[int, bool] = field(default_factory=dict)
    outputs: dict[int, bool] = field(default_factory=dict)
    gates: list[tuple[int, QuipperGate]] = field(default_factory=list)
    # The lines of Inputs and Outputs, once they are read.
    first: int = 0
    last: int = 0


def parse(text: str, faults: Faults) -> list[QuipperCircuit]:
    """The main circuit, then the subroutines."""
    circuits = [QuipperCircuit()]
    known: dict[str, QuipperGate] = {}
    for line, row in enumerate(text.split("\n"), 1):
        row, circuit = row.strip(), circuits[-1]
        is_open = circuit.first and not circuit.last
        try:
            if is_open and row in known:
                circuit.gates.append((line, known[row]))
            elif row.startswith("#"):
                if circuit.first and (comment := row.lstrip("#").strip()):
                    circuit.gates.append((line, QuipperGate("Comment", name=comment)))
            elif (word := row.partition(":")[0].rstrip()) in _HEADINGS:
                _heading(circuits, word, row.partition(":")[2].strip(), line)
            elif is_open and row:
                known[row] = _gate(row)
                circuit.gates.append((line, known[row]))
            elif row:
                where = "after Outputs" if circuit.last else "before Inputs"
                raise Refused(f"{shown(row)} stands {where}")
        except Refused as error:
            faults.add(error, line, fatal=row.startswith(("Inputs", "Subroutine:")))
    if not circuits[-1].last:
        missing = "Outputs; is it cut short?" if circuits[-1].first else "any Inputs"
        faults.add(Refused(f"the file ends before {missing}"), text.rstrip().count("\n") + 1, True)
    return circuits


def _heading(circuits: list[QuipperCircuit], word: str, text: str, line: int) -> None:
    circuit = circuits[-1]
    if word == "Subroutine":
        if not circuit.last:
            raise Refused(f"the circuit that starts on line {circuit.line} has no Outputs")
        circuits.append(QuipperCircuit(_unquoted(text), line))
    elif word == "Outputs" and circuit.first and not circuit.last:
        circuit.last = line
        circuit.outputs = _typed_wires(text)
    elif circuit.first or word == "Outputs":
        raise Refused(f"{word} is out of place here")
    elif word == "Inputs":
        circuit.first, circuit.inputs = line, _typed_wires(text)
    elif word == "Shape":
        circuit.shape = _unquoted(text)
    elif text in ("yes", "no", "classically"):
        circuit.controllable = text
    else:
        raise Refused(f"Controllable is yes, no or classically, not {shown(text)}")


def _unquoted(text: str) -> str:
    match = LITERAL.match(text)
    return decoded(match[1]) if match and match[2] and match.end() == len(text) else text


def _typed_wires(text: str) -> dict[int, bool]:
    wires: dict[int, bool] = {}
    for part in text.removesuffix(",").split(",") if text not in ("none", "") else ():
        if (match := _TYPED_WIRE.fullmatch(part)) is None:
            raise Refused(f"{shown(part.strip())} is not a wire with its type, such as 0:Qbit")
        if int(match[1]) in wires:
            raise Refused(f"wire {match[1]} is listed twice")
        wires[int(match[1])] = match[2] == "C"
    return wires


def _numbers(text: str | None) -> tuple[int, ...]:
    return tuple(map(int, text.split(","))) if text else ()


def _gate(row: str) -> QuipperGate:
    pieces = LITERAL.split(row)
    if not all(pieces[2::3]):
        raise Refused("a string is not closed")
    strings, spaced = [decoded(content) for content in pieces[1::3]], '""'.join(pieces[::3])
    code = "" if _SPLIT_NUMBER.search(spaced) else "".join(spaced.split())
    if comment := _COMMENT.fullmatch(code):
        wires = _numbers(comment[1].replace(':""', ""))
        return QuipperGate("Comment", wires, strings[0], labels=tuple(strings[1:]))
    if (match := _GATE.fullmatch(code)) is None:
        raise Refused(f"cannot read {shown(row)} as one of Quipper's gates")
    kind, wires = match["kind"], _numbers(match["wires"])
    _check_form(match, len(wires), len(strings))
    if kind in _OLD_GATES:
        kind, strings = "QGate", [_OLD_GATES[kind]]
    name, shape, *_ = *strings, "", ""
    signed = match["controls"].split(",") if match["controls"] else ()
    controls = tuple((int(each[1:].rstrip("c")), each[0] == "+") for each in signed)
    outputs = _numbers(match["outputs"])
    for group in (wires, outputs):
        seen: set[int] = set()
        for wire in (*group, *(wire for wire, _ in controls)):
            if wire in seen:
                raise Refused(f"the gate uses wire {wire} twice")
            seen.add(wire)
    number, inverse = float(match["number"] or match["time"] or 0), bool(match["inverse"])
    nocontrol, times = bool(match["nocontrol"]), int(match["times"] or 1)
    return QuipperGate(
        kind, wires, name, number, inverse, controls, nocontrol, outputs, shape, times
    )


def _check_form(match: re.Match[str], wires: int, strings: int) -> None:
    """Refuses a row with a part that its kind has no meaning for, or without one that it needs."""
    kind = match["kind"]
    if kind.startswith("DTerm"):
        raise Refused("DTerm comes of dynamic lifting, so the file holds one run and not a circuit")
    if kind not in (*_NAMED_KINDS, *_OLD_GATES, *_PLAIN_KINDS):
        raise Refused(f"{shown(kind)} is not one of Quipper's gates")
    if match["general"] not in (None, ";[]"):
        raise Refused("a gate with generalised controls, after the ;, has no known meaning")
    is_right = (
        bool(match["bracket"]) == (kind in _NAMED_KINDS)
        and bool(match["number"]) == (kind == "QRot")
        and bool(match["time"]) == (kind == "GPhase")
        and (kind == "Subroutine" or not (match["times"] or match["outputs"] or strings > 1))
        and (kind in _NAMED_KINDS or not match["inverse"])
        and (kind in _TAKE_CONTROLS or kind in _OLD_GATES or not match["controls"])
        and wires == _PLAIN_KINDS.get(kind, wires)
        and (wires or kind != "CGate")
    )
    if not is_right:
        raise Refused(f"this is not how Quipper writes {kind}")

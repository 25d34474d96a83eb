"""The pragmas that mean something to a circuit, which are Amazon Braket's."""

import re

import numpy as np

from registry.errors import Refused
from registry.formats.openqasm.evaluation import Evaluator
from registry.formats.openqasm.gate_calls import GateCalls
from registry.formats.openqasm.parser import parse
from registry.model.matrices import Matrix, is_unitary
from registry.settings import MATRIX_QUBITS

_BRAKET = re.compile(r"\s*braket\s+(unitary|noise|result|verbatim)\b\s*(\w*)", re.IGNORECASE)
_ROWS = re.compile(r"\(\s*\[\s*\[([^()]*)\]\s*\]\s*\)")
_BETWEEN_ROWS = re.compile(r"\]\s*,\s*\[")
_NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_ENTRY = re.compile(rf"[-+]? ?{_NUMBER}(?: ?im| ?[-+] ?(?:- ?)?{_NUMBER} ?im)?")


def apply_pragma(text: str, calls: GateCalls, values: Evaluator) -> bool:
    """Applies or refuses the text after `pragma`. False if it is not known."""
    if not (match := _BRAKET.match(text)):
        return False
    kind, name = match[1].lower(), match[2][:80]
    if kind == "noise":
        raise Refused(
            f"the noise `{name or 'braket noise'}` has no place in a circuit, which is ideal; "
            "remove the pragma to read the circuit without it"
        )
    if kind == "result":
        calls.warn_once(
            f"`#pragma braket result {name}` was passed over: a run reports the measured bits, "
            "or else every qubit in the computational basis"
        )
    elif kind == "unitary":
        _unitary(text[match.end(1) :].partition("//")[0].strip(), calls, values)
    return True


def _unitary(text: str, calls: GateCalls, values: Evaluator) -> None:
    if not (rows := _ROWS.match(text)):
        raise Refused("`braket unitary` needs a matrix and qubits, as in ([[0, 1], [1, 0]]) q[0]")
    matrix = _matrix(_BETWEEN_ROWS.split(rows[1]))
    operands = parse(text[rows.end() :].removesuffix(";"), 3, "arguments", calls.circuit.line)
    qubits = [q for operand in operands.children for q in values.wires(operand, "qubit").numbers]
    calls.matrix("unitary", matrix, qubits)


def _matrix(rows: list[str]) -> Matrix:
    side = len(rows)
    size = side.bit_length() - 1
    if side != 1 << size or not size or any(row.count(",") != side - 1 for row in rows):
        raise Refused("the matrix of `braket unitary` must be square, with 2, 4, 8 or more rows")
    MATRIX_QUBITS.check(size, f"`braket unitary` is a matrix on {size} qubits")
    matrix = np.array([[_entry(text) for text in row.split(",")] for row in rows], np.complex128)
    if not is_unitary(matrix):
        raise Refused("the matrix of `braket unitary` is not unitary")
    return matrix


def _entry(text: str) -> complex:
    text = " ".join(text.split())
    if not _ENTRY.fullmatch(text):
        raise Refused(f"{text[:40]!r} in `braket unitary` is no number such as 0.6 - 0.8im")
    return complex(text.replace(" ", "").replace("+-", "-").replace("--", "+").replace("im", "j"))

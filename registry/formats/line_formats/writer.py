"""Writes any item that is only gates as `.qc`, `.tfc` or `.real`."""

import math
import re
from collections.abc import Callable, Iterable, Iterator

from registry.errors import Refused
from registry.formats.commented_schedules import commented_schedule
from registry.gates.gate_sets import GateSet, NamedGate, with_negative_controls
from registry.gates.records import usual_names
from registry.model.circuits import Circuit
from registry.model.gates import Gate, Label
from registry.model.linked import Selection
from registry.model.names import take_name
from registry.model.printer import pi_fraction
from registry.model.programs import Program
from registry.model.schedule import Apply, MeasureQubit

_INDEX = re.compile(r"\[([0-9]+)\]")
_UNSAFE = re.compile(r"[^\w.]")
_CLIFFORD_T = ("X", "Y", "Z", "H", "S", "T")


class _Listing:
    """An item's lines, with their names, constants and labels, and its gates and comments."""

    def __init__(self, selection: Selection, extension: str, gates: GateSet) -> None:
        linked = selection.main().runnable
        item = linked.item
        circuit = item if isinstance(item, Circuit) else Circuit(item.size, ())
        self.comments = _comment(item.description or "")
        self.constants = {ancilla.qubit - 1: ancilla.value for ancilla in circuit.ancillas}
        self.rows: list[NamedGate | str] = []
        width, steps, _ = commented_schedule(linked)
        used: set[int] = set()
        for step in steps:
            if isinstance(step, str):
                self.rows += _comment(step)
                continue
            fault = ""
            if isinstance(step, MeasureQubit):
                fault = f"measures qubit {step.qubit + 1}"
            elif step.conditions:
                fault = "tests a classical bit"
            elif isinstance(step, Apply):
                self.rows += [part.on(step.qubits) for part in gates.parts(step.gate)]
            elif step.qubit not in used and (step.qubit >= item.size or isinstance(item, Program)):
                self.constants[step.qubit] = step.value
            else:
                fault = f"resets qubit {step.qubit + 1}"
            if fault:
                raise Refused(f"{linked.id} {fault}, and a {extension} file holds only gates")
            used.update(step.qubits)
        self.garbage = {qubit - 1 for qubit in circuit.garbage}
        inputs, outputs = (
            (item.inputs, item.outputs) if isinstance(item, Gate | Circuit) else ((), ())
        )
        given, taken = _names(inputs), dict[str, int]()
        named = {qubit: take_name(name, "_", taken) for qubit, name in given.items()}
        self.names = [named.get(q) or take_name(f"q{q}", "_", taken) for q in range(width)]
        self.outputs = _names(outputs)
        self.input_labels = {
            label.qubit - 1: _safe(label.description)
            for label in inputs
            if label.qubit and label.description and len(label.description.split()) == 1
        }

    def listed(self, qubits: Iterable[int], separator: str = " ") -> str:
        return separator.join([self.names[qubit] for qubit in qubits])

    def inputs(self) -> list[int]:
        return [qubit for qubit in range(len(self.names)) if qubit not in self.constants]

    def kept(self) -> list[int]:
        return [qubit for qubit in range(len(self.names)) if qubit not in self.garbage]

    def output_labels(self, qubits: list[int], separator: str) -> list[str]:
        """An `.ol` row, if any of these outputs has a name of its own."""
        labels = separator.join(self.outputs.get(qubit, self.names[qubit]) for qubit in qubits)
        return [] if labels == self.listed(qubits, separator) else [f".ol {labels}"]

    def text(self, header: list[str], spell: Callable[[NamedGate], str], end: str) -> str:
        rows = (row if isinstance(row, str) else spell(row) for row in self.rows)
        return "\n".join([*self.comments, *map(str.rstrip, header), *rows, end, ""])

    def operands(self, gate: NamedGate, negative: str, separator: str) -> str:
        """`negative` is the form of a control that waits for 0."""
        names = self.names
        controls = [names[q] if value else negative.format(names[q]) for q, value in gate.controls]
        return separator.join(controls + [names[qubit] for qubit in gate.targets])


def _comment(text: str) -> list[str]:
    return [f"# {line.strip()}" for line in text.splitlines() if line.strip()]


def _safe(name: str) -> str:
    return _UNSAFE.sub("_", _INDEX.sub(r"\1", name.strip())) or "_"


def _names(labels: Iterable[Label]) -> dict[int, str]:
    return {label.qubit - 1: _safe(label.name) for label in labels if label.qubit}


def _in_qc(gate_id: str, controls: int) -> bool:
    # The tools do not agree on what a rotation or a swap means under controls.
    return gate_id in _CLIFFORD_T or (not controls and gate_id in ("SWAP", "P", "RX", "RY"))


def write_qc(selection: Selection) -> str:
    listing = _Listing(selection, ".qc", GateSet(_in_qc))
    # Most readers know neither constants at 1 nor negative controls.
    ones = [NamedGate("X", (qubit,)) for qubit, value in listing.constants.items() if value]
    listing.rows = [*ones, *_without_negative_controls(listing.rows)]

    def spell(gate: NamedGate) -> str:
        name = "tof" if gate.id == "X" and gate.controls else usual_names("qc")[gate.id, False]
        if gate.id in ("P", "RX", "RY"):
            name += f"({_qc_angle(gate.angle)})"
        return f"{name}{'*' if gate.reverse else ''} {listing.operands(gate, '', ' ')}"

    kept = listing.kept()
    outputs = [qubit for qubit in kept if qubit in listing.outputs] or kept
    header = [
        f".v {' '.join(listing.names)}",
        f".i {listing.listed(listing.inputs())}",
        f".o {listing.listed(outputs)}",
        *listing.output_labels(outputs, " "),
    ]
    return listing.text([*header, "", "BEGIN"], spell, "END")


def _without_negative_controls(rows: list[NamedGate | str]) -> Iterator[NamedGate | str]:
    for row in rows:
        if isinstance(row, str) or all(value for _, value in row.controls):
            yield row
        else:
            flips = [NamedGate("X", (qubit,)) for qubit, value in row.controls if not value]
            positive = tuple((qubit, 1) for qubit, _ in row.controls)
            yield from (*flips, row._replace(controls=positive), *flips)


def _qc_angle(angle: float) -> str:
    """In the one form for fractions of pi that every reader knows, or else in decimals."""
    above, below = pi_fraction(angle) or (0, 0)
    if below.bit_count() != 1:
        return repr(angle)
    multiple = {1: "", -1: "-"}.get(above, above)
    return f"{multiple}pi/2^{below.bit_length() - 1}"


def write_tfc(selection: Selection) -> str:
    refusal = "a .tfc file has only Toffoli and Fredkin gates; try .real or .qc"
    listing = _Listing(selection, ".tfc", GateSet(lambda name, _: name in ("X", "SWAP"), refusal))
    listing.rows = with_negative_controls(listing.rows)
    if not (kept := listing.kept()):
        raise Refused("a .tfc file cannot declare that every line is garbage")

    def spell(gate: NamedGate) -> str:
        operands = listing.operands(gate, "{}'", ",")
        return f"{'t' if gate.id == 'X' else 'f'}{len(gate.controls + gate.targets)} {operands}"

    values = ",".join(f"{value:d}" for _, value in sorted(listing.constants.items()))
    header = [
        f".v {','.join(listing.names)}",
        f".i {listing.listed(listing.inputs(), ',')}",
        f".o {listing.listed(kept, ',')}",
        *listing.output_labels(kept, ","),
        *([f".c {values}"] if values else []),
    ]
    return listing.text([*header, "BEGIN"], spell, "END")


def _in_real(gate_id: str, controls: int) -> bool:
    if gate_id == "SQRT-NOT":
        return controls == 1
    return gate_id in (*_CLIFFORD_T, "SWAP", "P", "RX", "RY")


def write_real(selection: Selection) -> str:
    listing = _Listing(selection, ".real", GateSet(_in_real))
    listing.rows = with_negative_controls(listing.rows)
    lines, constants = list(enumerate(listing.names)), listing.constants

    def spell(gate: NamedGate) -> str:
        size = len(gate.controls + gate.targets)
        if gate.id == "T":
            word = f"q{size}:{-4 if gate.reverse else 4}"
        elif gate.id in ("P", "RX", "RY"):
            word = f"{usual_names('real')[gate.id, False]}{size}:{_divisor(gate.angle)}"
        else:
            word = usual_names("real")[gate.id, gate.reverse]
            word += "" if gate.id == "SQRT-NOT" else str(size)
        return f"{word} {listing.operands(gate, '-{}', ' ')}"

    header = [
        ".version 2.0",
        f".numvars {len(lines)}",
        f".variables {' '.join(listing.names)}",
        f".inputs {' '.join(listing.input_labels.get(q, name) for q, name in lines)}",
        f".outputs {' '.join(listing.outputs.get(q, name) for q, name in lines)}",
        f".constants {''.join(f'{constants[q]:d}' if q in constants else '-' for q, _ in lines)}",
        f".garbage {''.join('1' if q in listing.garbage else '-' for q, _ in lines)}",
    ]
    return listing.text([*header, ".begin"], spell, ".end")


def _divisor(angle: float) -> str:
    above, below = pi_fraction(angle) or (0, 0)
    return str(above * below) if abs(above) == 1 else repr(min(math.pi / angle, 1e308))

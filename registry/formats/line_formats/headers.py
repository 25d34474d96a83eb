"""What a circuit's directives say of its lines: names, labels, constants and garbage."""

import re
from collections.abc import Callable

from registry.builder.circuits import CircuitBuilder
from registry.builder.faults import Faults, shown
from registry.errors import Problem, Refused, RegistryError
from registry.formats.line_formats.blocks import Dialect, GateBlock, words
from registry.model.circuits import Ancilla
from registry.model.gates import Label

_LABEL = re.compile(r'"([^"]*)"|(\S+)')
# Constants may be numbered to tell them apart, as in 0,02,03.
_CONSTANT = re.compile(r"[01][0-9]*")
_PASSED_OVER = {
    ".state": "the circuit is read as one cycle, and its state as ordinary lines",
    ".inputbus": "its lines keep their own names",
    ".outputbus": "its lines keep their own names",
}


class LineHeader:
    """Declares a block's lines in `circuit`. `qubits` gives the qubit of each name."""

    def __init__(
        self, block: GateBlock, circuit: CircuitBuilder, faults: Faults, warnings: list[Problem]
    ) -> None:
        self.qubits: dict[str, int] = {}
        self._block, self._circuit, self._faults, self._warnings = block, circuit, faults, warnings
        self._unread = dict(block.directives)
        self._line = block.line
        self._labels: list[str] = []

    def declare(self, dialect: Dialect) -> None:
        word = ".variables" if dialect == "real" else ".v"
        self._line, names = self._unread.pop(word, (self._block.line or 1, ""))
        try:
            self.name_lines(words(names) or self._block.parameters, word)
        except RegistryError as error:
            self._faults.add(error, self._line, fatal=True)
        if dialect == "real":
            self._unread.pop(".version", None)
            self._read(".numvars", self._count)
            self._read(".inputs", self._input_labels)
            self._read(".outputs", self._output_labels)
            self._read(".constants", self._constant_marks)
            self._read(".garbage", self._garbage_marks)
        else:
            self._read(".i", self._inputs)
            self._read(".c", self._constants)
            self._read(".o", self._outputs if dialect == "qc" else self._kept_outputs)
            self._read(".ol", self._renamed_outputs)
        for word, directive in self._unread.items():
            self._line = directive.line
            reason = _PASSED_OVER.get(word, f"it has no meaning here in a .{dialect} file")
            self._warn(f"{shown(word)} is passed over: {reason}")

    def name_lines(self, names: list[str], word: str) -> None:
        if not names:
            raise Refused(f"no lines are declared; list them after {word}")
        for name, qubit in zip(names, self._circuit.add_qubits(len(names), word), strict=True):
            if self.qubits.setdefault(name, qubit) != qubit:
                raise Refused(f"the line {shown(name)} is declared twice")
        self._circuit.label_inputs(self.qubits.values(), names)

    def _read(self, word: str, apply: Callable[[str], None]) -> None:
        if word in self._unread:
            self._line, text = self._unread.pop(word)
            try:
                apply(text)
            except Refused as error:
                self._faults.add(Refused(f"{word} {error.detail}"), self._line)

    def _warn(self, message: str) -> None:
        self._warnings.append(Problem(message, self._line))

    def _listed(self, text: str) -> dict[int, str]:
        listed = {}
        for name in words(text):
            if name not in self.qubits:
                raise Refused(f"lists {shown(name)}, which is not among the lines of .v")
            listed[self.qubits[name]] = name
        return listed

    def _inputs(self, text: str) -> None:
        listed = self._listed(text)
        constants = (qubit for qubit in self.qubits.values() if qubit not in listed)
        self._circuit.ancillas = [Ancilla(qubit, False, self._line) for qubit in constants]
        self._check_order(".i", listed)

    def _constants(self, text: str) -> None:
        values, ancillas = words(text), self._circuit.ancillas
        if len(values) == 1 and len(values[0]) == len(ancillas) and not values[0].strip("01"):
            values = list(values[0])
        for value in values:
            if not _CONSTANT.fullmatch(value):
                raise Refused(f"has {shown(value)}, but a constant is 0 or 1")
        if len(values) == len(ancillas):
            pairs = zip(ancillas, values, strict=True)
            ancillas[:] = [Ancilla(old.qubit, value[0] == "1", self._line) for old, value in pairs]
        elif values:
            counts = f"has {len(values)} constant(s), but {len(ancillas)} line(s) are outside .i"
            if any(value[0] == "1" for value in values):
                raise Refused(counts)
            self._warn(f".c {counts}; those lines start at 0")

    def _outputs(self, text: str) -> None:
        self._circuit.outputs = [Label(qubit, name) for qubit, name in self._listed(text).items()]

    def _kept_outputs(self, text: str) -> None:
        self._outputs(text)
        if kept := self._listed(text):
            self._circuit.garbage = [qubit for qubit in self.qubits.values() if qubit not in kept]
        self._check_order(".o", kept)

    def _check_order(self, word: str, listed: dict[int, str]) -> None:
        if list(listed) != sorted(listed):
            self._warn(f"the order of {word} is passed over: qubits are in the order of .v")

    def _renamed_outputs(self, text: str) -> None:
        labels, qubits = words(text), [label.qubit for label in self._circuit.outputs]
        if len(labels) != len(qubits) and len(labels) == len(self.qubits):
            qubits = list(self.qubits.values())
        if len(labels) == len(qubits):
            self._circuit.outputs = list(map(Label, qubits, labels))
        elif labels:
            self._warn(f".ol is passed over: it has {len(labels)} label(s) for {len(qubits)} in .o")

    def _count(self, text: str) -> None:
        if text.lstrip("0") != str(len(self.qubits)):
            self._warn(f".numvars {shown(text)} is passed over: {len(self.qubits)} are named")

    def _one_each(self, word: str, text: str) -> list[str]:
        labels = [" ".join((inner or bare).split()) for inner, bare in _LABEL.findall(text)]
        if labels and len(labels) != len(self.qubits):
            counts = f"{len(labels)} label(s) for {len(self.qubits)} line(s)"
            self._warn(f"{word} is passed over: it has {counts}")
            return []
        return labels

    def _input_labels(self, text: str) -> None:
        self._labels = self._one_each(".inputs", text)
        for (name, qubit), label in zip(self.qubits.items(), self._labels, strict=False):
            if label and label != name:
                self._circuit.inputs[qubit - 1] = Label(qubit, name, label)

    def _output_labels(self, text: str) -> None:
        labels = self._one_each(".outputs", text)
        self._circuit.outputs = [Label(q, label) for q, label in enumerate(labels, 1) if label]
        if labels != self._labels and sorted(labels) == sorted(self._labels):
            self._warn(".outputs has the names of .inputs in another order; that moves no qubit")

    def _marks(self, text: str, allowed: str) -> str:
        marks = "".join(text.split())
        if len(marks) != len(self.qubits):
            raise Refused(f"has {len(marks)} character(s) for {len(self.qubits)} line(s)")
        if stray := marks.strip(allowed):
            raise Refused(f"has {stray[0]!r}; it takes only {', '.join(allowed)}")
        return marks

    def _constant_marks(self, text: str) -> None:
        marks = enumerate(self._marks(text, "01-"), 1)
        self._circuit.ancillas = [Ancilla(q, m == "1", self._line) for q, m in marks if m != "-"]

    def _garbage_marks(self, text: str) -> None:
        marks = enumerate(self._marks(text, "01-"), 1)
        self._circuit.garbage = [qubit for qubit, mark in marks if mark == "1"]

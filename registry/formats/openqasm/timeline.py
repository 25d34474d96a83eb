"""Barriers, delays and boxes as the lines of a written file."""

from collections.abc import Iterable, Iterator, Sequence

from registry.formats.openqasm.durations import duration_text
from registry.formats.openqasm.identifiers import QasmNames
from registry.model.schedule import QubitBarrier
from registry.model.timing import Timing


class Timeline:
    """Writes `barriers`, in their order, and keeps track of the boxes that are open."""

    def __init__(self, barriers: Iterable[QubitBarrier], names: QasmNames, version: int) -> None:
        self._timings = [barrier.timing for barrier in barriers if barrier.timing]
        spans = (span for timing in self._timings for span in timing.duration)
        stretches = dict.fromkeys(span.unit for span in spans if span.is_stretch)
        self._stretches = {name: names.new(name) for name in stretches}
        self._version, self._open = version, 0

    def declarations(self) -> list[str]:
        if self._version == 3:
            return [f"stretch {name};" for name in self._stretches.values()]
        return ["opaque delay(samples) a;"] if any(map(_samples, self._timings)) else []

    def lines(self, timing: Timing | None, qubits: Sequence[str]) -> list[str]:
        listed = ", ".join(qubits)
        if timing is None:
            return self.indented([f"barrier {listed};"])
        length = f"[{duration_text(timing.duration, self._stretches)}]" if timing.duration else ""
        if self._version == 2:
            if not (samples := _samples(timing)):
                return [f"barrier {listed}; // {timing.kind.replace('end', 'end of box')}{length}"]
            together = [f"barrier {listed};"] if qubits[1:] else []
            return [*together, *(f"delay({samples}) {qubit};" for qubit in qubits)]
        if timing.kind == "delay":
            return self.indented([f"delay{length} {listed};"])
        if timing.kind == "box":
            lines, self._open = self.indented([f"box{length} {{"]), self._open + 1
            return lines
        return self._closed() if self._open else self.lines(None, qubits)

    def indented(self, lines: list[str]) -> list[str]:
        # A file of QIS-XML may open any number of boxes.
        return ["  " * min(self._open, 8) + line for line in lines] if self._open else lines

    def ending(self) -> Iterator[str]:
        while self._open:
            yield from self._closed()

    def _closed(self) -> list[str]:
        self._open -= 1
        return self.indented(["}"])


def _samples(timing: Timing) -> str:
    """The length of a delay that version 2 can hold as Qiskit writes it: a whole number of dt."""
    if timing.kind != "delay" or len(timing.duration) != 1:
        return ""
    (span,) = timing.duration
    is_whole = span.amount.is_integer() and 0 <= span.amount < 1e15
    return str(int(span.amount)) if is_whole and span.unit == "dt" and not span.is_stretch else ""

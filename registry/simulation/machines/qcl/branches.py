"""One branch of a QCL run, and the states that all branches share."""

import time
from collections.abc import Iterator, Sequence
from copy import copy

import numpy as np

from registry.builder.budget import Budget
from registry.errors import OverLimit, RegistryError
from registry.formats.qcl.calls import QclSession
from registry.formats.qcl.default_library import MatrixUse, Qubits
from registry.formats.qcl.interpreter import QclInterpreter, UserExit
from registry.formats.qcl.printing import PrintedLine, line_text
from registry.formats.qcl.program import QclStatement
from registry.formats.qcl.targets import OperatorUse, QclTarget
from registry.formats.qcl.values import Value
from registry.settings import OPERATIONS
from registry.simulation.machines.sqram import MACHINE_SECONDS
from registry.simulation.sparse import SPARSE_TERMS, SparseMeasurement, SparseState

# A measurement takes about as long as so many classical steps.
_MEASUREMENT_STEPS = 50
# What a remembered state takes besides its amplitudes, counted in amplitudes.
_OVERHEAD = 200
_ALL_ZEROS = SparseState()


class NeedsShots(Exception):
    """The branch has reached `random()`, and stands for more than one shot."""


class StateCache:
    """Simulates each stretch between measurements once, since retry loops and shots repeat them."""

    def __init__(self, most_terms: int) -> None:
        self._most_terms = min(most_terms, SPARSE_TERMS.value)
        self._deadline = time.monotonic() + MACHINE_SECONDS.number
        self._known: dict[tuple[object, ...], tuple[bytes, SparseMeasurement]] = {}
        self._terms = 0

    def check_time(self) -> None:
        if time.monotonic() > self._deadline:
            message = "the program is still running at the time limit; try fewer shots"
            raise OverLimit(MACHINE_SECONDS.exceeded(message))

    def measurement(
        self, start: SparseState, uses: Sequence[MatrixUse | OperatorUse], qubits: Qubits
    ) -> tuple[bytes, SparseMeasurement]:
        """The digest of the state after these gates, and what measuring it can give."""
        steps = (u if isinstance(u, OperatorUse) else (u.matrix.tobytes(), *u[1:]) for u in uses)
        key = (start.digest, qubits, *steps)
        if key not in self._known:
            gates = sum(use.operator.gates for use in uses if isinstance(use, OperatorUse))
            OPERATIONS.check(gates, f"the operators before this come to {gates:,} gates")
            state = start.after(self._matrices(uses), self._most_terms)
            if self._terms > SPARSE_TERMS.value:
                self._known, self._terms = {}, 0
            self._terms += len(state.basis) + _OVERHEAD + len(uses) * 10
            self._known[key] = (state.digest, SparseMeasurement(state, qubits))
        return self._known[key]

    def _matrices(self, uses: Sequence[MatrixUse | OperatorUse]) -> Iterator[MatrixUse]:
        for use in uses:
            for gate in use.matrices() if isinstance(use, OperatorUse) else (use,):
                self.check_time()
                yield gate


class QclBranch(QclTarget):
    """A run as far as it has come. Gates wait for a measurement, so a reset discards them unrun.

    A branch that ends with nothing measured goes on to measure every qubit.
    """

    def __init__(self, session: QclSession, states: StateCache) -> None:
        super().__init__()
        self._states = states
        self._budget: Budget = session.budget()
        self._run = QclInterpreter.start(session, self, self._budget)
        self._state = _ALL_ZEROS
        self._waiting: list[MatrixUse | OperatorUse] = []
        self._lines: list[str] = []
        # The latest bits from each `measure` statement and register, in the order made.
        self._results: dict[tuple[QclStatement, Qubits], str] = {}
        self._site: tuple[QclStatement, Qubits] | None = None
        self._digest = b""
        self._chance: np.random.Generator | None = None
        self._has_ended = False
        # What it is paused at, if it has not ended.
        self.measurement: SparseMeasurement | None = None
        # Its `exit` with a message, if it has come to one.
        self.complaint: UserExit | None = None
        # How many measurements and random numbers it has made.
        self.choices = 0

    @property
    def outcome(self) -> str:
        return "".join(self._results.values())

    @property
    def text(self) -> str | None:
        """All that it has printed."""
        self._lines[:] = ["\n".join(self._lines)] if self._lines else []
        return self._lines[0] if self._lines else None

    def key(self) -> tuple[object, ...]:
        """The same for two paused branches that can be followed as one."""
        results = tuple(self._results.items())
        return (self._digest, self._site, self.size, self.text, results, *self._run.key())

    def copy(self) -> "QclBranch":
        twin = copy(self)
        twin._run = self._run.copy(twin)
        twin._budget, twin._results = twin._run.budget, self._results.copy()
        twin._waiting, twin._lines, twin.inputs = self._waiting.copy(), self._lines.copy(), []
        return twin

    def advance(self, chance: np.random.Generator | None) -> None:
        """Runs to the next measurement with several results, or to the end."""
        self._chance, main = chance, self._run.session.program.main
        try:
            self._states.check_time()
            if not self._has_ended and self._run.advance():
                return
            if not self._has_ended and not self._results and self.size:
                self.measure_into(tuple(range(1, self.size + 1)), "", 0, main)
        except UserExit as complaint:
            self.complaint = complaint
        except RegistryError as error:
            raise main.fault(error) from None
        self._has_ended = True

    def choose(self, index: int) -> int:
        """Takes the result at this index of the measurement, and gives its value."""
        assert self.measurement and self._site
        result, width = int(self.measurement.results[index]), len(self._site[1])
        self._results[self._site] = f"{result:0{width}b}"[::-1] if width else ""
        self._state, self.measurement = self.measurement.collapsed(index), None
        self._run.resume(result)
        return result

    def act(self, use: MatrixUse | OperatorUse, line: int) -> None:
        self._waiting.append(use)

    def show(self, line: PrintedLine) -> None:
        super().show(line)
        self._lines.append(line_text(line))

    def measure_into(self, qubits: Qubits, name: str, old: Value, at: QclStatement) -> int | None:
        self._budget.spend(_MEASUREMENT_STEPS + len(qubits))
        self._site, self.choices = (at, qubits), self.choices + 1
        self._results.pop(self._site, None)
        self._digest, measurement = self._states.measurement(self._state, self._waiting, qubits)
        self._waiting, self.measurement = [], measurement
        return self.choose(0) if len(measurement.results) == 1 else None

    def reset_all(self, line: int) -> None:
        self._state, self._waiting = _ALL_ZEROS, []

    def random(self) -> float:
        if self._chance is None:
            raise NeedsShots
        self.choices += 1
        return float(self._chance.random())

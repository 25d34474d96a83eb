"""Path sums (Amy, arXiv:1805.06908) whose coefficients are Boolean functions of the input.

For each input the state is a sum over path variables, one for each H. A qubit holds an XOR of them
and a signal, and the phase is a polynomial in them with angles for coefficients. A variable that no
qubit holds is summed out if its two paths add up or cancel. Whether they do is guessed from
samples, so everything here holds only where all the `exceptions` are 0, which is proved later.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from registry.model.matrices import norm_bound
from registry.model.schedule import Apply, BoundGate, MeasureQubit, Schedule, SetQubit
from registry.simulation.gates import per_gate
from registry.simulation.plan import RunStep
from registry.simulation.reversible import permutation_up_to_phases, propagate
from registry.verification.proofs.angles import (
    HALF_TURN,
    QUARTER_TURN,
    RADIANS,
    TURN,
    Angle,
    add_to,
    first_sample,
    in_half_turns,
    largest_sample,
    signed,
)
from registry.verification.proofs.lowering import HADAMARD, Lowered, final_qubits
from registry.verification.proofs.netlists import Irreducible, Netlist, Signal

# The largest angle, in radians, that is dropped to sum a variable out.
_MAX_DROPPED = 2e-4
_MAX_UNSUMMED = 24
_MAX_TERMS = 1 << 13
_WORK = 20_000_000


@dataclass(frozen=True, slots=True)
class PathBit:
    """The XOR of a signal and of some path variables, each of which is a bit of `paths`."""

    paths: int
    signal: Signal

    def __xor__(self, other: "PathBit") -> "PathBit":
        return PathBit(self.paths ^ other.paths, self.signal ^ other.signal)

    def __and__(self, other: "PathBit") -> "PathBit":
        plain, rest = (other, self) if self.paths else (self, other)
        netlist = self.signal.netlist
        if plain.paths or (rest.paths and plain.signal not in (netlist.zero, netlist.one)):
            raise Irreducible("it multiplies a qubit in superposition by another")
        return PathBit(rest.paths if plain.signal is netlist.one else 0, plain.signal & rest.signal)

    def __or__(self, other: "PathBit") -> "PathBit":
        return self ^ other ^ (self & other)


class SignalPathSum:
    """The state that some steps make of a basis state whose bits are signals.

    A random measurement adds a variable to the netlist, with the samples that `toss` gives. Angles
    that are dropped are taken to be at most `slack` times as large as in any sample.
    """

    def __init__(
        self, netlist: Netlist, start: Sequence[Signal], slack: float, toss: Callable[[], int]
    ) -> None:
        self.netlist, self.slack, self._toss = netlist, slack, toss
        self.qubits = [PathBit(0, signal) for signal in start]
        # The angle that goes with each product of path variables.
        self.phase: dict[int, Angle] = {}
        # What each measurement or reset found, in order, and whether it was made.
        self.results: list[Signal] = []
        self.guards: list[Signal] = []
        self.bits: dict[int, Signal] = {}
        self.exceptions: list[Signal] = []
        # The variables that no qubit holds. The qubits' values determine all the others.
        self.unsummed = 0
        # Whether `error` also holds for superpositions of inputs.
        self.is_bounded_in_norm = True
        self._variables = 0
        self._held: set[int] = set()
        self._refused: dict[int, dict[int, Angle]] = {}
        self._drift = 0.0
        self._final_errors: list[float] = []
        self._work = _WORK

    @property
    def error(self) -> float:
        """At least the distance from the true state, for any input."""
        return self._drift + sum(self._final_errors)

    @property
    def stray(self) -> float:
        """At least the amplitude, for any input, of outputs that this state does not have.

        An angle dropped at a qubit's last H sends half its size to a state in which that qubit
        stays wrong. Such states are orthogonal.
        """
        return self._drift + math.hypot(*self._final_errors) / 2

    def follow(self, circuit: Lowered) -> None:
        self._drift += circuit.drift
        finals = final_qubits(circuit.steps, len(self.qubits))
        for index, step in enumerate(circuit.steps):
            guard = self._guard(step)
            if guard is self.netlist.zero:
                continue
            if isinstance(step, Apply) and step.gate is not HADAMARD:
                self._permute(step, guard)
            elif not isinstance(step, Apply):
                self._measure(step, guard)
            elif guard is self.netlist.one:
                self._hadamard(step.qubits[0], is_final=index in finals)
            else:
                raise Irreducible("it makes a superposition under a condition")
        self._sum_out_all()

    def _guard(self, step: RunStep) -> Signal:
        zero, one = self.netlist.zero, self.netlist.one
        guard = one
        for condition in step.conditions:
            equal = zero if condition.value >> len(condition.bits) else one
            for place, bit in enumerate(condition.bits):
                value = self.bits.get(bit, zero)
                equal &= value if condition.value >> place & 1 else value ^ one
            guard &= equal ^ one if condition.negated else equal
        return guard

    def _write(self, qubit: int, value: PathBit) -> None:
        self.qubits[qubit] = value
        if value.paths:
            self._held.add(qubit)
        else:
            self._held.discard(qubit)

    def _permute(self, step: Apply, guard: Signal) -> None:
        form, before = _form_of(step.gate), [self.qubits[qubit] for qubit in step.qubits]
        self._drift += form.drift
        for inputs, weight in form.phases:
            self._turn(weight, 0, guard, [before[index] for index in inputs])
        if form.moves:
            zero, one = PathBit(0, self.netlist.zero), PathBit(0, self.netlist.one)
            after = propagate(form.moves, before, zero, one)
            for qubit, old, new in zip(step.qubits, before, after, strict=True):
                self._write(qubit, old ^ (PathBit(0, guard) & (old ^ new)))

    def _turn(self, weight: int, product: int, signal: Signal, factors: Iterable[PathBit]) -> None:
        """Adds to the phase a weight times some variables, a signal and all the factors."""
        terms = {(product, signal): weight}
        for factor in factors:
            terms, others = {}, terms
            for (product, signal), weight in others.items():
                for key, part in self._times(weight, product, signal, factor).items():
                    terms[key] = (terms.get(key, 0) + part) % TURN
        for (product, signal), weight in terms.items():
            if signal is not self.netlist.zero:
                add_to(self.phase.setdefault(product, {}), signal, weight)
                if not self.phase[product]:
                    del self.phase[product]
        if len(self.phase) > _MAX_TERMS:
            raise Irreducible("its path sum has too many terms")

    def _times(
        self, weight: int, product: int, signal: Signal, factor: PathBit
    ) -> dict[tuple[int, Signal], int]:
        """One term times an XOR, as a sum: f xor y is f + y - 2·f·y."""
        both = signal & factor.signal
        terms = {} if both is self.netlist.zero else {(product, both): weight}
        for variable in _each(factor.paths):
            added = [((p | variable, s), -2 * w) for (p, s), w in terms.items() if 2 * w % TURN]
            for key, part in (*added, ((product | variable, signal), weight)):
                terms[key] = (terms.get(key, 0) + part) % TURN
            self._spend(len(added))
            if len(terms) > _MAX_TERMS:
                raise Irreducible("its path sum has too many terms")
        return terms

    def _spend(self, work: int) -> None:
        self._work -= work
        if self._work < 0:
            raise Irreducible("its path sum is too much work")

    def _hadamard(self, qubit: int, is_final: bool) -> None:
        released = self._isolate(qubit)
        new = ~self._variables & (self._variables + 1)
        self._variables |= new
        self._turn(HALF_TURN, new, self.netlist.one, [self.qubits[qubit]])
        self._write(qubit, PathBit(new, self.netlist.zero))
        if released:
            self.unsummed |= released
            self._refused.pop(released, None)
            if self._sum_out(released, new, is_final):
                self._sum_out_all()
            elif self.unsummed.bit_count() > _MAX_UNSUMMED:
                raise Irreducible("too many of its paths interfere only in part")

    def _isolate(self, qubit: int) -> int:
        """Changes variables so that this qubit alone holds one, if the others leave it free."""
        own = self.qubits[qubit].paths
        if not own:
            return 0
        others = [self.qubits[other].paths for other in sorted(self._held) if other != qubit]
        self._spend(len(others) // 8)
        if alone := own & ~reduce(or_, others, 0):
            return alone & -alone
        rows: dict[int, int] = {}
        for row in others:
            self._spend(len(rows))
            for pivot, known in rows.items():
                row ^= known if row & pivot else 0
            if pivot := row & -row:
                rows = {p: known ^ row if known & pivot else known for p, known in rows.items()}
                rows[pivot] = row
        for pivot, known in rows.items():
            own ^= known if own & pivot else 0
        # Flipping this variable, and the pivots of the rows that have it, changes no other qubit.
        free = own & -own
        for pivot, known in rows.items():
            if known & free:
                self._substitute(pivot, PathBit(pivot | free, self.netlist.zero))
        return free

    def _substitute(self, variable: int, value: PathBit) -> None:
        for qubit in sorted(self._held):
            if self.qubits[qubit].paths & variable:
                self._write(
                    qubit, self.qubits[qubit] ^ value ^ PathBit(variable, self.netlist.zero)
                )
        terms = self._terms_with(variable)
        for product in terms:
            del self.phase[product | variable]
        for product, angle in terms.items():
            self._spend(len(angle))
            for signal, weight in angle.items():
                self._turn(weight, product, signal, [value])

    def _terms_with(self, variable: int) -> dict[int, Angle]:
        self._spend(len(self.phase) // 8)
        return {p ^ variable: angle for p, angle in self.phase.items() if p & variable}

    def _sum_out_all(self) -> None:
        while any(self._sum_out(variable) for variable in _each(self.unsummed)):
            pass

    def _sum_out(self, variable: int, new: int = 0, is_final: bool = False) -> bool:
        """Adds a variable's two paths, if they differ by half turns and perhaps one quarter.

        `new` is the variable of the H that has just released it, if one has.
        """
        terms = self._terms_with(variable)
        if terms == self._refused.get(variable):
            return False
        found = self._difference(terms)
        if found is None or not (found.is_quarter or found.parity.paths):
            self._refused[variable] = {product: dict(angle) for product, angle in terms.items()}
            return False
        # Each unsummed variable doubles the paths that meet in a basis state, whose errors add up.
        meeting = self.unsummed.bit_count() - bool(new)
        if is_final and not (meeting or found.is_quarter) and terms.keys() <= {0, new}:
            self._final_errors.append(found.error)
        else:
            self._drift += found.error * math.sqrt(2) ** meeting
        self.is_bounded_in_norm &= not (meeting and found.error)
        self.exceptions += found.exceptions
        for product in terms:
            del self.phase[product | variable]
        self._forget(variable)
        if found.is_quarter:
            # 1 + i and 1 - i are as long as each other, and a quarter turn apart.
            self._turn(TURN - QUARTER_TURN, 0, self.netlist.one, [found.parity])
        else:
            # The paths cancel unless the parity is 0, which fixes another variable.
            paths, unheld = found.parity.paths, found.parity.paths & self.unsummed
            if paths & new and unheld.bit_count() <= 1:
                # The qubit takes the older variable back, which leaves that one's terms alone.
                self.unsummed &= ~unheld
                self._solve(new, found.parity)
            else:
                self._solve(next(_each(unheld or paths)), found.parity)
        return True

    def _difference(self, terms: dict[int, Angle]) -> "_PathDifference | None":
        one = self.netlist.one
        first = {product: first_sample(angle) for product, angle in terms.items()}
        is_quarter = abs(signed(first.get(0, 0), HALF_TURN)) > QUARTER_TURN // 2
        if is_quarter:
            terms = {**terms, 0: dict(terms[0])}
            add_to(terms[0], one, -QUARTER_TURN)
            first[0] -= QUARTER_TURN
        for product, value in first.items():
            period = TURN if product.bit_count() > 1 else HALF_TURN
            if abs(signed(value, period)) * RADIANS > _MAX_DROPPED:
                return None
        for angle in terms.values():
            self._spend(4 * len(angle))
            if len(angle) > 1 and largest_sample(angle, self.netlist, HALF_TURN)[1] > _MAX_DROPPED:
                return None
        parity, error, exceptions = PathBit(0, self.netlist.zero), 0.0, []
        for product, angle in terms.items():
            split = in_half_turns(angle, self.netlist, self.slack)
            error += split.error
            exceptions.append(split.exception)
            if not product:
                parity ^= PathBit(0, split.is_half)
            elif split.is_half.sample & 1:
                parity ^= PathBit(product, self.netlist.zero)
                exceptions.append(split.is_half ^ one)
            else:
                exceptions.append(split.is_half)
            if product.bit_count() > 1 and split.is_half.sample & 1:
                return None
        if error > _MAX_DROPPED or any(signal.sample for signal in exceptions):
            return None
        open_ones = [signal for signal in exceptions if signal is not self.netlist.zero]
        return _PathDifference(parity, is_quarter, error, open_ones)

    def _solve(self, variable: int, parity: PathBit) -> None:
        """Replaces a variable by the value that makes a parity 0."""
        self._substitute(variable, parity ^ PathBit(variable, self.netlist.zero))
        self._forget(variable)

    def _forget(self, variable: int) -> None:
        self._variables &= ~variable
        self.unsummed &= ~variable

    def _measure(self, step: MeasureQubit | SetQubit, guard: Signal) -> None:
        zero, one = self.netlist.zero, self.netlist.one
        if paths := self.qubits[step.qubit].paths:
            if guard is not one:
                raise Irreducible("it measures a superposition under a condition")
            coin = PathBit(0, self.netlist.variable(self._toss()))
            self._solve(paths & -paths, self.qubits[step.qubit] ^ coin)
        result = self.qubits[step.qubit].signal
        self.results.append(result & guard)
        self.guards.append(guard)
        if isinstance(step, MeasureQubit):
            old = self.bits.get(step.bit, zero)
            self.bits[step.bit] = old ^ (guard & (old ^ result))
        else:
            change = result ^ one if step.value else result
            self._write(step.qubit, PathBit(0, result ^ (guard & change)))


class _PathDifference(NamedTuple):
    """The phase between a variable's two paths: π times a parity, and π/2 if `is_quarter`."""

    parity: PathBit
    is_quarter: bool
    error: float
    exceptions: list[Signal]


def _each(variables: int) -> Iterator[int]:
    while variables:
        yield variables & -variables
        variables &= variables - 1


class _PhasedPermutation(NamedTuple):
    """A gate as weights on products of its inputs, and then a permutation unless that is none."""

    phases: list[tuple[list[int], int]]
    moves: Schedule | None
    drift: float


@per_gate
def _form_of(gate: BoundGate) -> _PhasedPermutation:
    images = permutation_up_to_phases(gate)
    assert images is not None
    width, columns = len(images).bit_length() - 1, np.arange(len(images))
    cells = gate.matrix[images, columns]
    weights = np.round(np.angle(cells / cells[0]) / RADIANS).astype(np.int64)
    ideal = np.zeros_like(gate.matrix)
    ideal[images, columns] = np.exp(1j * (weights * RADIANS + np.angle(cells[0])))
    table = weights.reshape([2] * width)
    for axis in range(width):
        table = np.diff(table, axis=axis, prepend=0) % TURN
    phases = [(np.flatnonzero(at).tolist(), int(table[tuple(at)])) for at in np.argwhere(table)]
    moves = Schedule(width, width, 0, (Apply(gate, tuple(range(width))),))
    is_diagonal = images == tuple(range(len(images)))
    return _PhasedPermutation(
        phases, None if is_diagonal else moves, norm_bound(gate.matrix - ideal)
    )

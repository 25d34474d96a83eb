"""Boolean circuits that are recorded once, and then evaluated over any algebra.

Each signal carries its values at some sample inputs. Those only suggest what to prove.
"""

from collections.abc import Sequence
from typing import Any

from registry.settings import Setting

NETLIST_GATES = Setting(
    "QISREG_MAX_NETLIST_GATES", 1 << 20, "Boolean gates that a path sum is reduced to"
)

_MAX_ATOMS = 128


class Irreducible(Exception):
    """A circuit does not come down to a netlist, or to none that is small enough."""


class Signal:
    """A node of a netlist: the XOR of its `atoms`. Nodes with the same atoms are one object."""

    __slots__ = ("atoms", "index", "netlist", "sample")

    def __init__(self, netlist: "Netlist", index: int, atoms: frozenset[int], sample: int) -> None:
        self.netlist, self.index, self.atoms, self.sample = netlist, index, atoms, sample

    def __xor__(self, other: "Signal") -> "Signal":
        return self.netlist.exclusive_or(self, other)

    def __and__(self, other: "Signal") -> "Signal":
        return self.netlist.conjunction(self, other)

    def __or__(self, other: "Signal") -> "Signal":
        return self if self is other else self ^ other ^ (self & other)


class Netlist:
    """XOR and AND gates on variables. A sample has one bit for each of the `lanes`."""

    def __init__(self, lanes: int) -> None:
        # For each node, whether it is an AND, and its operands. None for constants and variables.
        self._gates: list[tuple[bool, int, int] | None] = []
        self._sums: dict[frozenset[int], Signal] = {}
        self._products: dict[tuple[int, int], Signal] = {}
        self._most = NETLIST_GATES.value
        self.variables: list[Signal] = []
        self.zero = self._add(None, 0, frozenset())
        self.one = self._add(None, (1 << lanes) - 1)

    def __len__(self) -> int:
        return len(self._gates)

    def variable(self, sample: int) -> Signal:
        self.variables.append(self._add(None, sample))
        return self.variables[-1]

    def exclusive_or(self, a: Signal, b: Signal) -> Signal:
        atoms = a.atoms ^ b.atoms
        if atoms in self._sums:
            return self._sums[atoms]
        # A long sum becomes an atom itself, which hides some equalities and saves much memory.
        kept = atoms if len(atoms) <= _MAX_ATOMS else None
        return self._add((False, a.index, b.index), a.sample ^ b.sample, kept)

    def conjunction(self, a: Signal, b: Signal) -> Signal:
        if a.index > b.index:
            a, b = b, a
        if a is self.zero or a is b:
            return a
        if a is self.one:
            return b
        key = a.index, b.index
        if key not in self._products:
            self._products[key] = self._add((True, *key), a.sample & b.sample)
        return self._products[key]

    def _add(
        self, gate: tuple[bool, int, int] | None, sample: int, atoms: frozenset[int] | None = None
    ) -> Signal:
        index = len(self._gates)
        if index >= self._most:
            raise Irreducible(NETLIST_GATES.exceeded("its path sum is too large"))
        signal = Signal(self, index, frozenset([index]) if atoms is None else atoms, sample)
        self._gates.append(gate)
        self._sums[signal.atoms] = signal
        return signal

    def evaluate(
        self, wanted: Sequence[Signal], variables: Sequence[Any], zero: Any, one: Any
    ) -> list[Any]:
        """The values of some signals, given those of the variables in any Boolean algebra."""
        last_use = {signal.index: len(self._gates) for signal in wanted}
        needed = []
        for index in range(max(last_use, default=0), 1, -1):
            if index in last_use and (gate := self._gates[index]):
                needed.append((index, *gate))
                last_use.setdefault(gate[1], index)
                last_use.setdefault(gate[2], index)
        values = {0: zero, 1: one}
        values.update(zip((signal.index for signal in self.variables), variables, strict=True))
        for index, is_and, a, b in reversed(needed):
            values[index] = values[a] & values[b] if is_and else values[a] ^ values[b]
            for operand in (a, b):
                if last_use[operand] == index:
                    del values[operand]
        return [values[signal.index] for signal in wanted]

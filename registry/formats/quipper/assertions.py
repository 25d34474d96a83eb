"""Proves, where that is quick, that a wire ends at the value which its QTerm asserts."""

import secrets
from collections import defaultdict
from collections.abc import Iterable, Sequence

_FLIPS = ("X", "Y")
_DIAGONAL = ("Z", "S", "T", "P", "RZ", "GPHASE")


def _unknown() -> int:
    return secrets.randbits(128) << 1


class BasisValues:
    """The value of each qubit on every path through the circuit, as an XOR of unknowns.

    An unknown is an input, what a gate such as H leaves, or a product of values. Each has a long
    random number, so a sum takes constant space, and no file can make two sums agree by design.
    The lowest bit is the constant term.
    """

    def __init__(self) -> None:
        self._values: defaultdict[int, int] = defaultdict(_unknown)
        self._products: defaultdict[frozenset[int], int] = defaultdict(_unknown)

    def constant(self, qubit: int) -> bool | None:
        """The qubit's value, if it is known to be the same on every path."""
        value = self._values[qubit]
        return bool(value) if value < 2 else None

    def set(self, qubit: int, value: bool) -> None:
        self._values[qubit] = int(value)

    def apply(
        self, gate_id: str | None, controls: Iterable[tuple[int, bool]], targets: Sequence[int]
    ) -> None:
        """Follows a gate, which is built in if it has an ID, under these controls."""
        if gate_id in _DIAGONAL:
            return
        values = self._values
        factors = [values[qubit] ^ (not wanted) for qubit, wanted in controls]
        if gate_id == "SWAP":
            factors.append(values[targets[0]] ^ values[targets[1]])
        change = self._product(factors)
        for qubit in targets if change else ():
            values[qubit] = values[qubit] ^ change if gate_id in (*_FLIPS, "SWAP") else _unknown()

    def _product(self, factors: list[int]) -> int:
        varying = frozenset(factors) - {1}
        if 0 in varying:
            return 0
        return self._products[varying] if len(varying) > 1 else next(iter(varying), 1)

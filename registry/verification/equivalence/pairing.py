"""Pairings: what a comparison set against what, and so what a pass does and does not show."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from registry.verification.verdicts import Check

Reliance = Literal[
    # They were compared with garbage left aside, and perhaps on basis states only.
    "garbage",
    # Only one of them measures its outputs, or only one does so into bits.
    "readout",
    # Final measurements find the qubits in other places.
    "moved",
    # All bits were left aside, as they only steer.
    "steering",
    # The narrower was widened by idle qubits.
    "idle",
    # What the wider has beyond the other ends as it started.
    "restored",
    # Outputs or bits were paired in a way that holds for these two items only.
    "irregular",
]
Pairs = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Pairing:
    """Logical qubits, counted from 1. Each pair has the left item's and then the right's.

    Paired `inputs` start alike in any state, and paired `outputs` end alike. `fixed` has, for each
    item, its other qubits with the values that they start at.
    """

    inputs: Pairs = ()
    outputs: Pairs = ()
    fixed: tuple[Pairs, Pairs] = ((), ())
    rests_on: tuple[Reliance, ...] = ()

    @classmethod
    def of(
        cls,
        inputs: Iterable[tuple[int, int]],
        outputs: Iterable[tuple[int, int]],
        fixed: Iterable[Mapping[int, bool]],
        rests_on: Iterable[Reliance],
    ) -> "Pairing":
        """From qubits that are counted from 0."""
        starts, ends = (tuple((a + 1, b + 1) for a, b in pairs) for pairs in (inputs, outputs))
        left, right = (tuple((q + 1, int(own[q])) for q in sorted(own)) for own in fixed)
        return cls(starts, ends, (left, right), tuple(sorted(set(rests_on))))

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Pairing":
        inputs, outputs, left, right = (
            tuple((a, b) for a, b in pairs)
            for pairs in (data["inputs"], data["outputs"], *data["fixed"])
        )
        return cls(inputs, outputs, (left, right), tuple(data["rests_on"]))

    def added_to(self, check: Check) -> Check:
        """A pass with this as its `data.pairing`. Any other result stays as it is."""
        if check.verdict != "passed":
            return check
        return replace(check, data={**check.data, "pairing": asdict(self)})

    def reversed(self) -> "Pairing":
        """The same, with the right item on the left."""
        inputs, outputs = (tuple((b, a) for a, b in own) for own in (self.inputs, self.outputs))
        return Pairing(inputs, outputs, self.fixed[::-1], self.rests_on)

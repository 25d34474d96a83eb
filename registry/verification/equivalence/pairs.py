"""A pair: two channels with the same inputs and outputs, and the question whether they agree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from registry.model.schedule import Apply
from registry.verification.equivalence.channels import Channel, Gates, inverted, relabelled
from registry.verification.verdicts import Check, passed


@dataclass(frozen=True)
class Pair:
    """Two channels, whose distance is the least operator norm of `left - W right`.

    W is any unitary on the environment, and may depend on the `measured` outputs. With neither,
    it is a global phase.

    `template` spells an input on the items' own qubits, with `?` for each input of the pair. A
    pair that was reduced from an `original` is within `error` of it in distance. Its inputs are
    those of the original that `lift` lists, before the gates of `preparation` act on them.
    """

    left: Channel
    right: Channel
    allowance: float
    template: str
    measured: frozenset[int] = frozenset()
    original: "Pair | None" = None
    error: float = 0
    lift: tuple[int, ...] = ()
    preparation: Gates = ()

    @property
    def sides(self) -> tuple[Channel, Channel]:
        return self.left, self.right

    @property
    def input_count(self) -> int:
        return len(self.left.inputs)

    @property
    def width(self) -> int:
        return max(self.left.width, self.right.width)

    @property
    def is_unitary(self) -> bool:
        return self.left.is_unitary and self.right.is_unitary

    @property
    def keeps_phases(self) -> bool:
        """Whether only a global phase is free."""
        return not (self.measured or self.left.has_environment or self.right.has_environment)

    def proved(self, method: str, distance: float, detail: str) -> Check | None:
        """A pass, if this bound on the distance is within the allowance."""
        bound = float(distance + self.error)
        if not bound <= self.allowance:
            return None
        within = f", to within {bound:.2g} in operator norm" if bound else ""
        return passed(method, detail + within, bound=bound, allowance=self.allowance)

    def is_refuted_by(self, distance: float) -> bool:
        return distance - self.error > self.allowance

    def reduced(
        self,
        left: Channel,
        right: Channel,
        error: float = 0,
        inputs: Sequence[int] | None = None,
        preparation: Sequence[Apply] = (),
    ) -> "Pair":
        """A pair that stands for this one. `inputs` and `preparation` name this one's inputs."""
        lift = self.lift if self.original else tuple(range(self.input_count))
        return replace(
            self,
            left=left,
            right=right,
            original=self.original or self,
            error=self.error + error,
            lift=lift if inputs is None else tuple(lift[index] for index in inputs),
            preparation=relabelled(preparation, lift) + self.preparation,
        )

    def trimmed(self) -> "Pair":
        """Without the outputs that neither side acts on, and that have the same input or none."""
        busy = {wire for side in self.sides for step in side.gates for wire in step.qubits}
        for wires in zip(self.left.inputs, self.right.inputs, strict=True):
            if wires[0] != wires[1] or wires[0] >= self.left.size:
                busy.update(wires)
        outputs = [wire for wire in range(self.left.size) if wire in busy]
        inputs = [index for index, wire in enumerate(self.left.inputs) if wire in busy]
        left, right = (
            Channel.of(
                side.name,
                [side.inputs[index] for index in inputs],
                outputs,
                side.gates,
                range(side.size, side.size + side.steering),
            )
            for side in self.sides
        )
        measured = frozenset(n for n, wire in enumerate(outputs) if wire in self.measured)
        return replace(self.reduced(left, right, inputs=inputs), measured=measured)

    def miter(self) -> "Pair":
        """One side and the other's inverse, against no gates; or itself, if neither has one."""
        for first, second in (self.sides, self.sides[::-1]):
            if not self.measured and not second.has_environment:
                joined = replace(first, gates=first.gates + inverted(second.gates))
                return self.reduced(joined, replace(second, gates=()))
            if second.is_unitary:
                # Measurement must stay last, so the inverse comes first, and is part of the input.
                inverse = second.inverse()
                wires = [first.inputs[index] for index in inverse.inputs]
                gates = relabelled(inverse.gates, first.inputs) + first.gates
                joined = replace(first, inputs=tuple(wires), gates=gates)
                empty = replace(second, inputs=tuple(range(second.size)), gates=())
                return self.reduced(joined, empty, 0, inverse.inputs, inverse.gates)
        return self

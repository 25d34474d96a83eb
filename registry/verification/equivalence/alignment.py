"""Lines two circuits up: which inputs, outputs and measured bits of one stand for the other's."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from registry.errors import Refused
from registry.model.schedule import Apply
from registry.verification.equivalence.channels import Channel
from registry.verification.equivalence.deferral import NOT, DeferredCircuit
from registry.verification.equivalence.pairing import Pairing, Reliance
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.peephole import merge_gates
from registry.verification.messages import counted, listed
from registry.verification.rounding import allowance

_HIDDEN = "phases that the measurements hide are left aside"


class ReportsDiffer(Refused):
    """Two circuits report different numbers of bits, so no input is needed to tell them apart."""


@dataclass
class _Side:
    """One circuit's wires, in the order that pairs them with the other's.

    `qubits` are its logical qubits that have a counterpart, and `bits` the wires that it reports.
    `restored` are further outputs, for ancillas that must end as they started.
    """

    circuit: DeferredCircuit
    qubits: list[int]
    bits: list[int | None]
    inputs: list[int] = field(default_factory=list)
    outputs: list[int] = field(default_factory=list)
    restored: list[int] = field(default_factory=list)
    steering: list[int] = field(default_factory=list)

    @property
    def ends(self) -> list[int]:
        return [self.circuit.outputs[qubit] for qubit in self.qubits]

    @property
    def free_qubits(self) -> list[int]:
        """Those that take an input: no declared ancillas, and none that is reset unread."""
        circuit = self.circuit
        return [
            q for q in self.qubits if q not in circuit.ancillas and circuit.inputs[q] is not None
        ]


class Alignment:
    """The `pair` that two circuits make, and `notes` on all but their gates that it took in.

    `pairing` says the same as data. It adds to the circuits' gates, so each is good for one
    alignment. Without `measurements`, final measurements are left aside.
    """

    def __init__(
        self, left: DeferredCircuit, right: DeferredCircuit, measurements: bool = True
    ) -> None:
        self.notes = layout_notes(left, right)
        self._sides = [_Side(c, list(range(c.size)), list(c.bits)) for c in (left, right)]
        self._has_measurements = measurements
        self._rests_on: set[Reliance] = set() if measurements else {"irregular"}
        for side in self._sides:
            is_final = set(side.circuit.outputs).issuperset(set(side.bits) - {None})
            if not measurements and is_final and not side.circuit.steering:
                side.bits = []
        self._match_bits()
        self._match_widths()
        template = self._pair_inputs()
        measured = self._pair_outputs()
        first, second = (
            Channel.of(
                s.circuit.name, s.inputs, s.outputs + s.restored, s.circuit.gates, s.steering
            )
            for s in self._sides
        )
        slack = allowance(left.roundings, right.roundings)
        self.pair = Pair(first, second, slack, template, frozenset(range(measured)))
        self.pairing = self._pairing()

    def _pairing(self) -> Pairing:
        first, second = self._sides
        pairs = list(zip(first.qubits, second.qubits, strict=True))
        fixed = [
            {
                qubit: side.circuit.ancillas.get(qubit, False)
                for qubit in set(range(side.circuit.size)).difference(side.qubits)
            }
            for side in self._sides
        ]
        inputs = []
        for one, other in pairs:
            value = first.circuit.ancillas.get(one, second.circuit.ancillas.get(other))
            if value is None:
                inputs.append((one, other))
            else:
                fixed[0][one] = fixed[1][other] = value
        if "steering" in self._rests_on and (first.bits or second.bits):
            self._rests_on.add("irregular")
        return Pairing.of(inputs, pairs, fixed, self._rests_on)

    def _match_bits(self) -> None:
        """Leaves out unused bits, then those that only steer, until the two report as many."""
        first, second = self._sides
        for side, other in ((first, second), (second, first)):
            is_unwritten = not side.circuit.bits and side.circuit.declared_bits == len(other.bits)
            if is_unwritten and _has_inner_result(other):
                # Its bits stay 0, and the other's must then end so too.
                side.bits = [None] * len(other.bits)
        kept = [[n for n, wire in enumerate(s.bits) if wire is not None] for s in self._sides]
        if is_unlike := len(kept[0]) != len(kept[1]):
            rests = [_result_bits(first, second), _result_bits(second, first)]
            longer = int(len(kept[1]) > len(kept[0]))
            if len(rests[longer]) == len(kept[1 - longer]):
                kept[longer] = rests[longer]
            elif not (rests[0] and rests[1]):
                kept = rests
        # Registers of one length are compared bit for bit, unless only one uses its steering bits.
        if len(first.bits) != len(second.bits) or (is_unlike and kept[0] == kept[1] != []):
            for side, positions in zip(self._sides, kept, strict=True):
                self._keep_bits(side, positions)

    def _keep_bits(self, side: _Side, kept: list[int]) -> None:
        dropped = {wire for wire in side.bits if wire is not None} - {side.bits[n] for n in kept}
        side.bits = [side.bits[n] for n in kept]
        for wire in sorted(dropped):
            side.steering.append(_record(side, wire))
        if dropped:
            self._rests_on.add("steering")
            self.notes.append(f"the bits that only steer {side.circuit.name} are left aside")

    def _match_widths(self) -> None:
        narrow, wide = sorted(self._sides, key=lambda side: len(side.qubits))
        count = len(narrow.qubits)
        if count == len(wide.qubits):
            return
        name, extra = wide.circuit.name, wide.qubits[count:]
        if _pairs_by_inputs(narrow, wide):
            # If both have ancillas, one might hold the result. So all must end as they started.
            if len(narrow.free_qubits) < count:
                _require_restored(narrow, set(narrow.qubits) - set(narrow.free_qubits), wide)
                ancillas = set(wide.qubits) - set(wide.free_qubits)
                if narrow.free_qubits == wide.free_qubits and not wide.circuit.has_layout:
                    ancillas -= set(extra)
                _require_restored(wide, ancillas, narrow)
            narrow.qubits, wide.qubits = narrow.free_qubits, wide.free_qubits
            self.notes.append("their qubits that take an input are paired, in order")
        elif (
            wide.circuit.has_layout
            or (wide.bits and narrow.bits)
            or set(extra).isdisjoint(wide.free_qubits)
        ):
            if wide.circuit.has_layout:
                _require_restored(wide, set(extra) & set(wide.free_qubits), narrow)
            wide.qubits = wide.qubits[:count]
            self.notes.append(f"what {name} has beyond {counted(count, 'qubit')} starts at 0")
        elif narrow.circuit.has_layout and narrow.circuit.device_size > count:
            raise Refused(f"{name} has more qubits than the layout of {narrow.circuit.name} places")
        else:
            # Nothing says that they start at 0, so they must be left alone in every state.
            for qubit in extra:
                narrow.circuit.inputs.append(wire := narrow.circuit.new_wire())
                narrow.circuit.outputs.append(wire)
                narrow.qubits.append(qubit)
            self._rests_on.add("idle")
            idle = counted(len(extra), "idle qubit")
            self.notes.append(f"{narrow.circuit.name} is widened by {idle}")
        for side in self._sides:
            circuit = side.circuit
            for qubit in circuit.ancillas.keys() - set(side.qubits):
                start_at(circuit, qubit, circuit.ancillas[qubit])

    def _pair_inputs(self) -> str:
        """Gives the template of an input."""
        first, second = self._sides
        template = []
        for qubits in zip(first.qubits, second.qubits, strict=True):
            both = [(side.circuit, qubit) for side, qubit in zip(self._sides, qubits, strict=True)]
            declared = {circuit.ancillas[q] for circuit, q in both if q in circuit.ancillas}
            if len(declared) > 1:
                raise Refused(f"they declare other values for qubit {qubits[0] + 1} to start at")
            if declared:
                (value,) = declared
                for circuit, qubit in both:
                    start_at(circuit, qubit, value)
                template.append(str(int(value)))
            elif all(circuit.inputs[qubit] is None for circuit, qubit in both):
                template.append("0")
            else:
                for side, (circuit, qubit) in zip(self._sides, both, strict=True):
                    wire = circuit.inputs[qubit]
                    side.inputs.append(circuit.new_wire() if wire is None else wire)
                template.append("?")
        self.notes += [
            f"the declared ancillas of {side.circuit.name} start at their values"
            for side in self._sides
            if side.circuit.ancillas
        ]
        return "".join(template)

    def _pair_outputs(self) -> int:
        """Gives the number of outputs, from the first, that are measured bits."""
        first, second = self._sides
        if len(first.bits) != len(second.bits):
            return self._pair_with_unmeasured()
        if not first.bits:
            return self._pair_qubits(first.ends, second.ends)
        written = [n for n, wire in enumerate(first.bits) if {wire, second.bits[n]} != {None}]
        found = self._unmeasured_ends(written)
        rests = [side.ends for side in self._sides] if found is None else found
        if found is None or any(side.bits[n] is None for side in self._sides for n in written):
            self._rests_on.add("irregular")
        for side, rest in zip(self._sides, rests, strict=True):
            taken = set(rest)
            for wire in (side.bits[n] for n in written):
                if wire is None:
                    wire = side.circuit.new_wire()
                elif wire in taken:
                    wire = side.circuit.copy_of(wire)
                taken.add(wire)
                side.outputs.append(wire)
            for wire in rest:
                if wire in side.circuit.collapsed:
                    side.circuit.copy_of(wire)
                side.outputs.append(wire)
        self.notes.append(_HIDDEN)
        return len(written)

    def _unmeasured_ends(self, written: list[int]) -> list[list[int]] | None:
        """The wires of the qubits that do not end measured, in the order that pairs them.

        A qubit that ends measured is known by its bit, wherever it stands. Gives None if that does
        not account for all the qubits, which must then agree position by position.
        """
        sides = self._sides
        places = [[_place(side, side.bits[n]) for n in written] for side in sides]
        if [place is None for place in places[0]] != [place is None for place in places[1]]:
            return None
        rests = [_unmeasured(side, side.ends) for side in sides]
        first, second = (_paired_places(s, own) for s, own in zip(sides, places, strict=True))
        has_moved = first != second
        has_layout = any(side.circuit.has_layout for side in sides)
        if any(side.restored for side in sides):
            # Ancillas are held to their values by position, so none can stand in for a qubit.
            if has_moved and not has_layout and any(_followed_ends(s) != s.ends for s in sides):
                raise Refused("swaps move qubits among ancillas that do not pair up; give a layout")
        elif [] in rests and all(len(set(own) - {None}) == len(sides[0].qubits) for own in places):
            rests = [[], []]
        elif has_moved and not has_layout:
            followed = [_unmeasured(side, _followed_ends(side)) for side in sides]
            if followed != rests:
                self._rests_on.add("irregular")
            rests = followed
            if len(rests[0]) == len(rests[1]) > 0:
                self.notes.append("qubits that are not measured are followed through swaps")
        if len(rests[0]) != len(rests[1]):
            return None
        if has_moved:
            self._rests_on.add("moved")
            self.notes.append("their final measurements say where the qubits end")
        return rests

    def _pair_qubits(self, *ends: list[int]) -> int:
        """Pairs outputs that no bits report. Measuring them all is taken as reading the result."""
        reads = [s.circuit.collapsed >= set(w) for s, w in zip(self._sides, ends, strict=True)]
        for side, wires, is_read in zip(self._sides, ends, reads, strict=True):
            side.outputs = wires
            if self._has_measurements and not is_read:
                for wire in sorted(side.circuit.collapsed.intersection(wires)):
                    side.circuit.copy_of(wire)
        if not (self._has_measurements and any(reads) and ends[0]):
            return 0
        if not all(reads):
            self._rests_on.add("readout")
        self.notes.append(_HIDDEN if all(reads) else "only one of them ends by measuring")
        return len(ends[0]) if all(reads) else 0

    def _pair_with_unmeasured(self) -> int:
        """A circuit that measures nothing reports all its qubits, in order."""
        plain, measuring = sorted(self._sides, key=lambda side: len(side.bits))
        reported = [wire for wire in measuring.bits if wire is not None]
        is_whole = len(set(reported)) == len(measuring.bits) == len(plain.qubits)
        if plain.bits or not is_whole or not set(measuring.circuit.outputs) >= set(reported):
            raise ReportsDiffer(" but ".join(map(_report, self._sides)))
        self._rests_on.add("readout")
        return self._pair_qubits(
            *(side.ends if side is plain else reported for side in self._sides)
        )


def layout_notes(*circuits: DeferredCircuit) -> list[str]:
    return [_layout_note(circuit) for circuit in circuits if circuit.has_layout]


def _layout_note(circuit: DeferredCircuit) -> str:
    note = f"the layout of {circuit.name} is followed"
    if others := circuit.device_size - circuit.size:
        note += f", with {counted(others, 'qubit')} outside it at 0"
    return note


def _result_bits(side: _Side, other: _Side) -> list[int]:
    """The positions of the bits that do more than steer. With no input, all are the result."""
    ends, steering = set(side.circuit.outputs), side.circuit.steering
    return [
        position
        for position, wire in enumerate(side.bits)
        if wire is not None
        and (not side.free_qubits or (position not in steering and (other.bits or wire in ends)))
    ]


def _has_inner_result(side: _Side) -> bool:
    """Whether it reports a bit that neither steers nor is the final measurement of a qubit."""
    ends, steering = {*side.circuit.outputs, None}, side.circuit.steering
    return any(wire not in ends and n not in steering for n, wire in enumerate(side.bits))


def _record(side: _Side, wire: int) -> int:
    """A wire that holds a measured value and is no output."""
    return side.circuit.copy_of(wire) if wire in side.circuit.outputs else wire


def _pairs_by_inputs(narrow: _Side, wide: _Side) -> bool:
    """Whether to leave the ancillas of two widths aside, instead of pairing qubits by position."""
    if narrow.free_qubits != wide.free_qubits:
        return len(narrow.free_qubits) == len(wide.free_qubits)
    # Both ways pair the same inputs. Position also compares what the narrow one's ancillas hold,
    # so it is given up only where the narrow one saves qubits by measuring and using them again.
    circuit = narrow.circuit
    used = {wire for step in circuit.gates for wire in step.qubits} - circuit.collapsed
    ancillas = set(narrow.qubits) - set(narrow.free_qubits)
    reuses = not {*circuit.outputs, None}.issuperset(narrow.bits)
    return bool(reuses and ancillas) and all(circuit.outputs[q] not in used for q in ancillas)


def _require_restored(side: _Side, qubits: set[int], other: _Side) -> None:
    """Pairs each of these ancillas, unless it ends measured, with a new wire at its first value."""
    for qubit in sorted(qubits):
        if (wire := side.circuit.outputs[qubit]) not in side.circuit.collapsed:
            side.restored.append(wire)
            other.restored.append(fresh := other.circuit.new_wire())
            if side.circuit.ancillas.get(qubit):
                other.circuit.gates.append(Apply(NOT, (fresh,)))


def start_at(circuit: DeferredCircuit, qubit: int, value: bool) -> None:
    if value and (wire := circuit.inputs[qubit]) is not None:
        circuit.gates.insert(0, Apply(NOT, (wire,)))


def _place(side: _Side, wire: int | None) -> int | None:
    return side.circuit.outputs.index(wire) if wire in side.circuit.outputs else None


def _paired_places(side: _Side, places: Sequence[int | None]) -> list[int | None]:
    """The same places among the qubits that have a counterpart."""
    return [side.qubits.index(place) if place in side.qubits else None for place in places]


def _unmeasured(side: _Side, wires: Sequence[int]) -> list[int]:
    measured = set(side.bits)
    return [wire for wire in wires if wire not in measured]


def _followed_ends(side: _Side) -> list[int]:
    """The wire that swaps leave each of its paired qubits on. A reset qubit is still itself."""
    circuit = side.circuit
    sources = merge_gates(circuit.gates, circuit.width).ends
    origins = list(range(circuit.width))
    for fresh, old in circuit.replaced.items():
        origins[fresh] = origins[sources[old]]
    end_of = {origins[sources[wire]]: wire for wire in circuit.outputs}
    ends = [end_of.get(qubit) for qubit in side.qubits]
    # Gates may look like a swap with a wire that is no qubit's.
    return side.ends if None in ends else [wire for wire in ends if wire is not None]


def _report(side: _Side) -> str:
    if not side.bits:
        return f"{side.circuit.name} reports its {counted(len(side.qubits), 'qubit')}"
    places = [_place(side, wire) for wire in side.bits]
    qubits = listed(["none" if place is None else place + 1 for place in places], 12)
    return f"{side.circuit.name} reports {counted(len(side.bits), 'bit')}, from qubits {qubits}"

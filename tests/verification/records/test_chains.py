"""Whatever a chain of edges lists really does the job, by plain matrices."""

import random
from collections import Counter, defaultdict
from dataclasses import asdict, replace
from itertools import combinations

import numpy as np
import pytest

from registry.model.circuits import (
    Ancilla,
    BitRegister,
    Condition,
    Layout,
    Measurement,
    Operation,
    Reset,
    on,
    pack_steps,
)
from registry.model.gates import Number, Parameter
from registry.model.identity import builtin_gate
from registry.verification import compare
from registry.verification.records.chains import doers
from registry.verification.records.edges import edges_of
from registry.verification.records.interfaces import interface_of
from tests import oracle
from tests.circuits import circuit, linked


def item(text, size=None, zeros=(), measured=(), **fields):
    """A circuit that ends by measuring the qubits `measured` into bits 1, 2 and so on."""
    made = circuit(text, size, **{"ancillas": tuple(map(Ancilla, zeros)), **fields})
    ends = [Operation(Measurement((n,)), on([q])) for n, q in enumerate(measured, 1)]
    registers = (BitRegister("c", len(measured)),) if measured else ()
    return linked(
        replace(made, steps=pack_steps([*made.operations(), *ends]), bit_registers=registers)
    )


def graph_of(items, pairs=None):
    graph = defaultdict(list)
    for a, b in pairs or combinations(range(len(items)), 2):
        check = compare(items[a], items[b])
        for edge in edges_of(items[a], items[b], asdict(check) | {"assurance": check.assurance}):
            graph[a].append((b, edge))
            graph[b].append((a, edge.reversed()))
    return graph


def listed(*items):
    """For each item of a row in which each is compared with the next, those that do its job."""
    graph = graph_of(items, [(n, n + 1) for n in range(len(items) - 1)])
    found = (doers(graph, n, interface_of(each)).found for n, each in enumerate(items))
    return ["".join(map(str, sorted(numbers))) for numbers in found]


def steered(text, size):
    """It measures its last qubit, an ancilla in superposition, and sets it back to 0."""
    made = circuit(f"{text}; H {size}", size, ancillas=(Ancilla(size),))
    undo = Operation(builtin_gate("X"), on([size]), conditions=(Condition((1,), 1),))
    steps = pack_steps([*made.operations(), Operation(Measurement((1,)), on([size])), undo])
    return linked(replace(made, steps=steps, bit_registers=(BitRegister("c", 1),)))


def test_an_edge_that_needs_ancillas_serves_only_where_they_are_declared():
    rivals = item("C-NOT 2 1; X 1", zeros=[2]), item("C-Z 1 2; X 1", zeros=[2])
    assert listed(rivals[0], item("X 1", 2), rivals[1]) == ["012", "1", "012"]
    assert listed(item("X 1", 2), rivals[0], item("C-Z 1 2; X 1")) == ["0", "012", "2"]


def test_measurement_does_not_join_what_it_cannot_tell_apart():
    row = item("X 1"), item("X 1", measured=[1]), item("X 1; Z 1", measured=[1]), item("X 1; Z 1")
    assert listed(*row) == ["0", "0123", "0123", "3"]


def test_outcomes_of_one_length_have_their_results_in_the_same_bits():
    def reading(bit, length, *rest):
        steps = [*circuit("X 1").operations(), Operation(Measurement((bit,)), on([1])), *rest]
        registers = (BitRegister("c", length),)
        return linked(replace(circuit("X 2"), steps=pack_steps(steps), bit_registers=registers))

    row = reading(1, 2), reading(1, 1), reading(2, 2), reading(2, 3), reading(1, 2)
    assert compare(row[0], row[2]).verdict == "failed"
    assert listed(*row) == ["0134", "01234", "123", "01234", "0134"]
    steering = reading(
        2, 2, Operation(builtin_gate("I"), on([2]), conditions=(Condition((2,), 1),))
    )
    assert listed(*row[:2], steering)[:2] == ["01", "012"]


def test_garbage_that_is_lent_serves_only_the_lender():
    row = item("C-NOT 1 2"), item("C-NOT 1 2; X 1", garbage=(1,)), item("C-NOT 1 2; Z 2")
    assert listed(*row) == ["0", "012", "2"]


def test_a_narrower_circuit_serves_a_wider_one_that_restores_its_ancillas():
    restoring = item("C-NOT 1 2; S 2; C-NOT 1 2", zeros=[2])
    preparing = item("S 1; H 2; T 2", zeros=[2])
    rival = item("C-NOT 1 2; T 2; T 1; C-NOT 1 2", zeros=[2])
    assert listed(restoring, item("S 1"), preparing) == ["01", "012", "2"]
    assert listed(restoring, item("S 1"), rival) == ["012"] * 3
    assert listed(item("S 1", 2), item("S 1"), rival)[0] == "01"
    assert listed(item("S 1", 3), item("S 1"), item("S 1", 2)) == ["012"] * 3
    assert listed(item("S 1"), steered("S 1", 2)) == ["01", "01"]


def test_an_item_with_parameters_serves_at_its_defaults_and_is_served_by_none():
    turn = Operation(builtin_gate("P"), on([1]), arguments=("t",))
    parameters = (Parameter("t", default=Number.of(np.pi)),)
    family = linked(replace(circuit("I 1"), steps=pack_steps([turn]), parameters=parameters))
    assert listed(item("Z 1"), family) == ["01", "1"]


def test_bounds_add_up_along_a_chain():
    def turned(angle):
        turn = Operation(builtin_gate("P"), on([1]), arguments=(angle,))
        return linked(replace(circuit("I 1"), steps=pack_steps([turn])))

    # Neighbours are 0.000006 apart, and the allowance is 0.00001.
    assert listed(*(turned(f"1 + {n} * 1.2e-5 + pi / 7") for n in range(4))) == [
        *("01", "012", "123", "23")
    ]
    assert listed(item("T 1"), turned("0.785398"), item("T' 1; S 1")) == ["012"] * 3


def variant(rng, base):
    """One of many circuits that are nearly the same, and may leave their difference aside."""
    gates = [base]
    fields, size = {}, 2
    if rng.random() < 0.3:
        gates.insert(0, rng.choice(["C-NOT 2 1", "C-Z 1 2", "C-NOT 1 2"]))
    if rng.random() < 0.35:
        gates.append(rng.choice(["Z 1", "X 2", "SWAP 1 2", "SWAP 1 2", "C-NOT 1 2"]))
    zeros = [Ancilla(2, rng.random() < 0.2)] if rng.random() < 0.3 else []
    kind = rng.random()
    if kind < 0.3:
        size = 3
        gates.append(rng.choice(["I 3", "I 3", "X 3", "C-NOT 3 1", "C-NOT 1 3"]))
        zeros += [Ancilla(3, rng.random() < 0.2)] if rng.random() < 0.7 else []
    elif kind < 0.36:
        return steered("; ".join(gates), 3)
    elif kind < 0.42:
        moved = "; ".join(gates).replace("2", "3")
        return item(f"{moved}; {rng.choice(['I 2', 'X 2'])}", 3, zeros=[2])
    elif kind < 0.48:
        return item(rng.choice(["X 1", "X 1; Z 1", "I 1"]))
    elif kind < 0.52:
        made = circuit("; ".join(gates), 3)
        return linked(
            replace(made, steps=pack_steps([Operation(Reset(), on([3])), *made.operations()]))
        )
    kind = rng.random()
    if kind < 0.2:
        fields["garbage"] = tuple(sorted(rng.sample(range(1, size + 1), size - 1)))
    elif kind < 0.45:
        fields["measured"] = rng.sample(range(1, size + 1), rng.choice([1, size, size]))
    elif kind < 0.55 and size == 2:
        fields["layout"] = Layout((1, 2), (2, 1))
    return item("; ".join(gates), size, ancillas=tuple(zeros), **fields)


def behaviour(subject, inputs, starts, outputs):
    """For each outcome, the Choi matrix from some qubits to some. The others start as given."""
    size, result = subject.item.size, {}
    ends = subject.item.layout.end if subject.item.layout else range(1, size + 1)
    for outcome, choi in oracle.instrument(subject).items():
        index = [starts.get(qubit, slice(None)) for qubit in range(1, size + 1)]
        cells = choi.reshape([2] * 4 * size)[(*[slice(None)] * size, *index) * 2]
        kept, free = [ends[q - 1] for q in outputs], sorted(inputs)
        after = list(range(1, size + 1))
        twins = [10 + q if q in kept else q for q in after]
        axes = [*after, *(20 + q for q in free), *twins, *(30 + q for q in free)]
        order = [
            *kept,
            *(20 + q for q in inputs),
            *(10 + q for q in kept),
            *(30 + q for q in inputs),
        ]
        side = 2 ** (len(kept) + len(inputs))
        result[outcome] = np.einsum(cells, axes, order).reshape(side, side)
    return result


def final_measurements(subject):
    """The qubits that end measured, in the order of their bits."""
    last = {q: step.action for step in subject.item.operations() for q in step.qubits}
    bits = {action.bits[0]: q for q, action in last.items() if isinstance(action, Measurement)}
    return [bits[bit] for bit in sorted(bits)]


def widened(subject, places, size):
    """The same on these of more qubits, of which the others are idle."""
    made = subject.item
    steps = [replace(o, maps=on([places[q - 1] for q in o.qubits])) for o in made.operations()]
    ancillas = tuple(replace(a, qubit=places[a.qubit - 1]) for a in made.ancillas)
    layout = None
    if made.layout:
        ends = dict(zip(places, (places[q - 1] for q in made.layout.end), strict=True))
        layout = Layout(
            tuple(range(1, size + 1)), tuple(ends.get(q, q) for q in range(1, size + 1))
        )
    changes = {"size": size, "steps": pack_steps(steps), "ancillas": ancillas, "layout": layout}
    return linked(replace(made, **changes))


def does_job(root, other):
    """Whether `other` can be put in the place of `root`, with its qubits kept in order."""
    size, own = root.item.size, other.item.size
    if own < size and not other.item.garbage:
        ways = combinations(range(1, size + 1), own)
        if any(does_job(root, widened(other, places, size)) for places in ways):
            return True
    if 1 < own < size and not other.item.garbage:
        # One of its qubits may be a new one, beside those of the root.
        for new in range(1, own + 1):
            for places in combinations(range(1, size + 1), own - 1):
                moved = [*places[: new - 1], size + 1, *places[new - 1 :]]
                if does_job(root, widened(other, moved, size + 1)):
                    return True
    granted = {a.qubit: int(a.value) for a in root.item.ancillas}
    declared = {a.qubit: int(a.value) for a in other.item.ancillas}
    inputs = [q for q in range(1, size + 1) if q not in granted]
    kept = [q for q in range(1, size + 1) if q not in root.item.garbage]
    ways = []
    for places in combinations(range(1, own + 1), size):
        starts = {places[q - 1]: value for q, value in granted.items()}
        rest = [q for q in range(1, own + 1) if q not in places]
        if all(q in rest or starts.get(q) == value for q, value in declared.items()):
            # An extra qubit that is not declared may start as anything.
            every = [starts | {q: declared.get(q, bit) for q in rest} for bit in (0, 1)]
            ways.append(([places[q - 1] for q in inputs], every, [places[q - 1] for q in kept]))
    if root.item.garbage:
        qubits = range(1, own + 1)
        free = [q for q in qubits if q not in declared]
        ways.append((free, [declared], [q for q in qubits if q not in other.item.garbage]))
    return any(
        all(agree(root, (inputs, granted, kept), other, (ins, s, outs)) for s in every)
        for ins, every, outs in ways
        if (len(ins), len(outs)) == (len(inputs), len(kept))
        and not set(outs) & set(other.item.garbage)
    )


def agree(root, wanted, other, view):
    results, read = [], final_measurements(root)
    for subject, (inputs, starts, outputs) in ((root, wanted), (other, view)):
        measured = final_measurements(subject)
        if len(read) == root.item.size and not measured:
            # It is to be measured in order.
            whole = sum(behaviour(subject, inputs, starts, outputs).values())
            blocks = whole.reshape([2 ** len(outputs), 2 ** len(inputs)] * 2)
            found = {
                tuple(map(int, f"{n:0{len(outputs)}b}")): blocks[n, :, n]
                for n in range(len(blocks))
            }
        elif read:
            ends = subject.item.layout.end if subject.item.layout else range(1, 9)
            rest = [q for q in outputs if ends[q - 1] not in measured]
            found = behaviour(subject, inputs, starts, rest if len(read) < len(outputs) else [])
        else:
            whole = sum(behaviour(subject, inputs, starts, outputs).values())
            found = {(): whole.diagonal() if root.item.garbage else whole}
        results.append(found)
    first, second = results
    shapes = {matrix.shape for found in results for matrix in found.values()}
    return len(shapes) == 1 and all(
        np.allclose(first.get(key, 0), second.get(key, 0)) for key in {*first, *second}
    )


def connected(graph, root):
    reached = [root]
    for number in reached:
        reached += dict.fromkeys(n for n, _ in graph.get(number, ()) if n not in reached)
    return reached


def tally_of(seed):
    rng, tally = random.Random(seed), Counter()
    base = ["X 1", "C-NOT 1 2", "X 1; H 2"][seed % 3]
    items = list({each.item: each for each in (variant(rng, base) for _ in range(50))}.values())
    graph = graph_of(items)
    tally.update(name for own in graph.values() for _, e in own for name in e.pairing.rests_on)
    found = [doers(graph, number, interface_of(each)) for number, each in enumerate(items)]
    for root, result in enumerate(found):
        for other in result.found:
            assert does_job(items[root], items[other]), (items[root].item, items[other].item)
        assert all(found[peer].found == result.found for peer in result.peers)
        tally["listed"] += len(result.found) - 1
        left_out = [n for n in connected(graph, root) if n not in result.found][:2]
        tally["rightly left out"] += sum(not does_job(items[root], items[n]) for n in left_out)
    return tally


def test_all_that_is_listed_does_the_job():
    tally = tally_of(0)
    assert tally["listed"] > 50 and tally["rightly left out"] > 20
    assert tally.keys() >= {"garbage", "readout", "moved", "steering", "restored"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 25))
def test_all_that_is_listed_does_the_job_for_more_seeds(seed):
    assert tally_of(seed)["listed"]

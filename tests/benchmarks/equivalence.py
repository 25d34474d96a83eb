"""Decides pairs of circuits with known answers, against bare mqt.qcec with its defaults.

The pairs come from QISREG_CORPUS: its routed circuits, and QASMBench's files against what Qiskit
makes of them, each also with a gate deleted; and its published optimisations. Both sides start from
the same files or Qiskit circuits, and are timed from there, in a process of their own for each
pair. mqt.qcec reads neither .qc nor Quipper, so it is given what qisreg reads of those.

No answer comes from either side. A compiled form is right by construction, with a dense check if
it is narrow. A gate is deleted only once Qiskit Aer has shown an input on which that is seen. The
answers for the optimisations come with the corpus.
Answers are as qisreg defines them: layouts count, and phases that measurement hides do not.
"""

import argparse
import math
import multiprocessing
import os
import random
import re
import resource
import tempfile
import time
from collections import Counter
from dataclasses import dataclass
from io import BytesIO
from itertools import chain
from pathlib import Path

import numpy as np
from mqt import qcec
from qiskit import QuantumCircuit, qpy, transpile
from qiskit.quantum_info import Operator
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator

from registry.formats.qiskit_circuits import from_qiskit, to_qiskit
from registry.formats.source import Source
from registry.linking.assembly import link, load
from registry.model.libraries import Document
from registry.verification import compare

INVALID = {"vqe_uccsd_n4"}
WRONGLY_OPTIMISED = {"qcla_mod_7/nam"}
# For each form: the optimisation level, the gates, and whether it is routed on a line.
FORMS = {
    "rebased": (1, ["rz", "sx", "x", "cz"], False),
    "optimised": (3, ["u", "cx"], False),
    "line": (2, ["rz", "sx", "x", "cx"], True),
}
DENSE_QUBITS = 8
SHOTS = 500
SIMULATOR = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
PEER_ANSWERS = {"equivalent": True, "equivalent_up_to_global_phase": True, "not_equivalent": False}


@dataclass(frozen=True)
class Question:
    name: str
    left: QuantumCircuit | Path
    right: QuantumCircuit | Path
    is_equivalent: bool


@dataclass(frozen=True)
class Attempt:
    """`result` is right, wrong or undecided."""

    result: str
    note: str
    seconds: float
    cpu: float


def routed_questions(corpus, scratch, wanted):
    for path in sorted(corpus.glob("routed/*_transpiled.qasm")):
        name = path.stem.removesuffix("_transpiled")
        original, lines = path.with_stem(name), path.read_text().splitlines(keepends=True)
        # Routing adds only C-NOTs, so a T gate is on a logical qubit, and its loss is seen.
        phases = [n for n, line in enumerate(lines) if line.startswith("u1(0.785398")]
        del lines[random.Random(name).choice(phases)]
        (scratch / path.name).write_text("".join(lines))
        for question in (
            Question(f"{name}/routed", original, path, True),
            Question(f"{name}/routed/deleted", original, scratch / path.name, False),
        ):
            if wanted(question.name):
                yield question


def optimised_questions(corpus, wanted):
    for original in sorted(corpus.glob("optimised/original/*_before")):
        stem = original.name.removesuffix("_before")
        for group, ending in (("nam", "after_heavy"), ("pyzx", "pyzx.qc"), ("tpar", "tpar.qc")):
            name, path = f"{stem}/{group}", corpus / "optimised" / group / f"{stem}_{ending}"
            if path.exists() and wanted(name):
                yield Question(name, original, path, name not in WRONGLY_OPTIMISED)


def compiled_questions(corpus, folder, wanted):
    for path in sorted(corpus.glob("qasmbench/*.qasm")):
        for form in () if path.stem in INVALID else FORMS:
            name, kept = f"{path.stem}/{form}", folder / f"{path.stem}-{form}.qpy"
            if not (wanted(name) or wanted(f"{name}/deleted")):
                continue
            original = QuantumCircuit.from_qasm_file(path)
            if not kept.exists():
                result = compiled(original, *FORMS[form])
                qpy.dump(
                    [result, with_gate_deleted(result, random.Random(name))], made := BytesIO()
                )
                kept.write_bytes(made.getvalue())
            result, broken = qpy.load(BytesIO(kept.read_bytes()))
            if wanted(name):
                yield Question(name, original, result, True)
            if wanted(f"{name}/deleted"):
                yield Question(f"{name}/deleted", original, broken, False)


def compiled(original, level, gates, is_routed):
    """An equivalent form. Levels 2 and 3 approximate, and give way to 0 and 1 where that shows."""

    def at(level):
        return transpile(
            original,
            basis_gates=[*gates, "if_else", "reset"],
            coupling_map=CouplingMap.from_line(original.num_qubits) if is_routed else None,
            optimization_level=level,
            qubits_initially_zero=False,
            seed_transpiler=1,
        )

    if original.num_qubits > DENSE_QUBITS or is_dynamic(original):
        return at(level % 2 if has_tiny_angles(original) else level)
    for result in map(at, (level, level % 2)):
        if agree_densely(original, result):
            return result
    raise SystemExit("Qiskit has compiled a circuit wrongly")


def is_dynamic(circuit):
    return not {"if_else", "reset"}.isdisjoint(circuit.count_ops())


def has_tiny_angles(circuit):
    angles = (a for step in circuit.data for a in step.params if isinstance(a, float))
    return any(1e-14 < abs(math.remainder(angle, math.pi / 2)) < 1e-3 for angle in angles)


def agree_densely(original, result):
    """Whether they differ only by a phase for each value of the measured qubits."""
    first, second = (
        Operator.from_circuit(without(side, measurements(side))).data for side in (original, result)
    )
    measured = {original.find_bit(original.data[n].qubits[0]).index for n in measurements(original)}
    change = second @ first.conj().T
    phases = change.diagonal()[np.arange(len(change)) & sum(1 << qubit for qubit in measured)]
    return np.linalg.norm(change - np.diag(phases)) < 1e-7


def measurements(circuit):
    return {n for n, step in enumerate(circuit.data) if step.name == "measure"}


def without(circuit, places):
    """A copy, which keeps the layout."""
    copy = circuit.copy()
    for place in sorted(places, reverse=True):
        del copy.data[place]
    return copy


def with_gate_deleted(circuit, rng):
    places = [
        n for n, step in enumerate(circuit.data) if step.name in ("u", "rz", "sx", "cx", "cz")
    ]
    rng.shuffle(places)
    shows = changes_samples if is_dynamic(circuit) else changes_outcome
    return without(circuit, [next(place for place in places if shows(circuit, place, rng))])


def changes_outcome(circuit, place, rng):
    """Whether the gate is needed by the input that ends as a random basis state, for certain.

    That state is run backwards as far as the gate. Without the gate, it comes out with an
    amplitude that is the gate's expectation there.
    """
    backwards = QuantumCircuit(circuit.qubits)
    for qubit in circuit.qubits:
        if rng.random() < 0.5:
            backwards.x(qubit)
    for step in reversed(circuit.data[place + 1 :]):
        if step.name not in ("measure", "barrier"):
            backwards.append(step.operation.inverse(), step.qubits, copy=False)
    gate = circuit.data[place]
    backwards.save_density_matrix(gate.qubits, "state")
    state = SIMULATOR.run(backwards, shots=1).result().data()
    return abs(np.trace(state["state"].data @ gate.operation.to_matrix())) < 0.99


def changes_samples(circuit, place, rng):
    """Whether some bit is 1 far more or less often without the gate, from a random input."""
    start = circuit.copy_empty_like()
    for qubit in start.qubits:
        start.u(rng.uniform(0, 1), rng.uniform(0, 2 * math.pi), 0, qubit)
    ones = []
    for side in (circuit, without(circuit, [place])):
        job = SIMULATOR.run(start.compose(side), shots=SHOTS, seed_simulator=1, memory=True)
        shots = [[bit == "1" for bit in shot] for shot in job.result().get_memory()]
        ones.append(np.mean(shots, axis=0))
    # That is seven standard deviations or more.
    return np.abs(ones[0] - ones[1]).max() > 5 / math.sqrt(SHOTS)


def ours(left, right):
    def read(side, name):
        if isinstance(side, Path):
            return load(Source(side.name, side.read_bytes())).main()
        return link(Document((from_qiskit(side, name),)), name).main()

    check = compare(read(left, "left"), read(right, "right"))
    if check.verdict == "unverified" or check.is_tested:
        return None, check.detail
    return check.verdict == "passed", check.method


def peer(left, right):
    def readable(side):
        if isinstance(side, Path) and side.suffix != ".qasm":
            return to_qiskit(load(Source(side.name, side.read_bytes())).main())
        return side

    name = qcec.verify(readable(left), readable(right)).equivalence.name
    return PEER_ANSWERS.get(name), name


SIDES = {"qisreg": ours, "mqt.qcec": peer}


def answer(side, question, pipe):
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    try:
        pipe.send(side(question.left, question.right))
    except Exception as error:
        pipe.send((None, str(error)))


def children_cpu():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def attempt(side, question, limit):
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=answer, args=(side, question, sender))
    start, cpu = time.perf_counter(), children_cpu()
    process.start()
    sender.close()
    try:
        said, note = receiver.recv() if receiver.poll(limit) else (None, "out of time")
    except EOFError:
        said, note = None, "crashed"
    seconds = time.perf_counter() - start
    process.kill()
    process.join()
    result = {None: "undecided", question.is_equivalent: "right"}.get(said, "wrong")
    return Attempt(result, " ".join(note.split())[:100], seconds, children_cpu() - cpu)


def report(attempts):
    print("\n| Side | Pairs | Decided | Wrong | Undecided | Seconds | Seconds of CPU |")
    print("| --- |" + " ---: |" * 6)
    for side, by_name in attempts.items():
        own = by_name.values()
        counts = Counter(each.result for each in own)
        print(
            f"| {side} | {len(own)} | {counts['right'] + counts['wrong']} | {counts['wrong']} "
            f"| {counts['undecided']} | {sum(each.seconds for each in own):.1f} "
            f"| {sum(each.cpu for each in own):.1f} |"
        )
    for side, by_name in attempts.items():
        for result in ("wrong", "undecided"):
            if names := [name for name, each in by_name.items() if each.result == result]:
                print(f"\n{side}, {result}: {', '.join(names)}")
    if len(attempts) == len(SIDES):
        print("\nmqt.qcec alone is right, or is quicker by half a second:")
        for name, other in attempts["mqt.qcec"].items():
            own = attempts["qisreg"][name]
            is_better = own.result != "right" or own.seconds > other.seconds + 0.5
            if other.result == "right" and is_better:
                print(f"  {name}: {other.seconds:.1f} s, to {own.seconds:.1f} s ({own.result})")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", nargs="+", choices=SIDES, default=list(SIDES))
    parser.add_argument("--only", default="", help="a pattern for names, as in qft_n4/line/deleted")
    parser.add_argument("--seconds", type=float, default=20, help="the limit for each pair")
    parser.add_argument("--list", action="store_true", help="print each pair as it is tried")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the pairs between runs")
    options = parser.parse_args()
    corpus, wanted = Path(os.environ.get("QISREG_CORPUS", "")), re.compile(options.only).search
    if not (corpus / "qasmbench").is_dir():
        raise SystemExit("QISREG_CORPUS does not name the folder of reference files")
    attempts = {side: {} for side in options.sides}
    # So that no process is timed while it imports modules or reads the built-in libraries.
    small = QuantumCircuit.from_qasm_file(corpus / "qasmbench/toffoli_n3.qasm")
    for side in options.sides:
        SIDES[side](small, small)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        routed = routed_questions(corpus, Path(scratch), wanted)
        optimised = optimised_questions(corpus, wanted)
        for question in chain(routed, optimised, compiled_questions(corpus, folder, wanted)):
            for side in options.sides:
                done = attempt(SIDES[side], question, options.seconds)
                attempts[side][question.name] = done
                if options.list:
                    times = f"{done.seconds:6.2f} s {done.cpu:6.2f} s of CPU"
                    row = f"{question.name:34} {side:8} {done.result:9} {times}  {done.note}"
                    print(row, flush=True)
    report(attempts)


if __name__ == "__main__":
    main()

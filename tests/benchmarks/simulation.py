"""Dense simulation against Qiskit Aer and bare fused qulacs, and wide runs against Aer.

Each contender gets the same gates in its own terms, and is timed from its finished circuit to its
samples. Bare qulacs is timed with each of its optimiser's settings, and the best one counts.
"""

import argparse
import math
import time
from collections import Counter
from functools import partial

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import library
from qiskit_aer import AerSimulator

from registry.model.schedule import Apply, BoundGate, Schedule
from registry.simulation import kernels, run

SHOTS = 1024
# For each gate: Qiskit's, and qulacs's from the qubits and angles.
GATES = {
    "h": (library.HGate, kernels.gate.H),
    "t": (library.TGate, kernels.gate.T),
    "u": (library.UGate, kernels.gate.U3),
    "p": (library.PhaseGate, kernels.gate.U1),
    "ry": (library.RYGate, kernels.gate.RotY),
    "cx": (library.CXGate, kernels.gate.CNOT),
    "ccx": (library.CCXGate, kernels.gate.TOFFOLI),
    "cswap": (library.CSwapGate, kernels.gate.FREDKIN),
}


def rotations(qubits, rng):
    return [("u", (qubit,), tuple(rng.uniform(0, math.pi, 3))) for qubit in range(qubits)]


def layers(qubits, rng):
    """Rotations, then C-NOTs between neighbours."""
    gates = []
    for layer in range(10):
        gates += rotations(qubits, rng)
        gates += [("cx", (qubit, qubit + 1), ()) for qubit in range(layer % 2, qubits - 1, 2)]
    return gates


def scattered(qubits, rng):
    """Gates of one to three qubits, anywhere."""
    gates = rotations(qubits, rng)
    for name in rng.choice(["h", "t", "cx", "cx", "ccx"], 14 * qubits).tolist():
        gates.append((name, tuple(rng.permutation(qubits)[: name.count("c") + 1].tolist()), ()))
    return gates


def fourier(qubits, rng):
    """The Fourier transform of a product state, in C-NOTs and phases as QASMBench writes it."""
    gates = rotations(qubits, rng)
    for high in range(qubits):
        for low in range(high):
            angle, cx = math.pi / 2 ** (high - low + 1), ("cx", (high, low), ())
            gates += [("p", (high,), (angle,)), cx, ("p", (low,), (-angle,)), cx]
            gates.append(("p", (low,), (angle,)))
        gates.append(("h", (high,), ()))
    return gates


def w_state(qubits, rng):
    gates = [("u", (0,), (math.pi, 0, math.pi))]
    for qubit in range(1, qubits):
        angle = math.asin((qubits - qubit + 1) ** -0.5)
        gates += [("ry", (qubit,), (angle,)), ("cx", (qubit - 1, qubit), ())]
        gates.append(("ry", (qubit,), (-angle,)))
    return gates + [("cx", (qubit, qubit - 1), ()) for qubit in range(1, qubits)]


def ising(qubits, rng):
    """Four Trotter steps of a chain in a transverse field."""
    step = []
    for qubit in (*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)):
        cx = ("cx", (qubit, qubit + 1), ())
        step += [cx, ("p", (qubit + 1,), (0.3,)), cx]
    step += [("u", (qubit,), (0.4, -math.pi / 2, math.pi / 2)) for qubit in range(qubits)]
    return [("h", (qubit,), ()) for qubit in range(qubits)] + 4 * step


def swap_test(qubits, rng):
    """Of two registers that lie one after the other."""
    half, ancilla = qubits // 2, [("h", (0,), ())]
    swaps = [("cswap", (0, qubit, qubit + half), ()) for qubit in range(1, half + 1)]
    return rotations(qubits, rng)[1:] + ancilla + swaps + ancilla


WORKLOADS = {workload.__name__: workload for workload in (layers, scattered, fourier)}
WIDE_WORKLOADS = ((w_state, 300), (ising, 100), (layers, 60), (swap_test, 101))


def ours(qubits, gates):
    kinds = {(name, angles) for name, _, angles in gates}
    bound = {kind: BoundGate(GATES[kind[0]][0](*kind[1]).to_matrix()) for kind in kinds}
    # Qiskit's matrices have their first qubit as the least significant bit.
    steps = tuple(Apply(bound[name, angles], on[::-1]) for name, on, angles in gates)
    schedule = Schedule(qubits, qubits, 0, steps)

    def sample():
        outcomes = run(schedule, SHOTS, seed=1).outcomes
        return {int(bits[::-1], 2): share * SHOTS for bits, share in outcomes.items()}

    return sample


def aer(qubits, gates, method="statevector"):
    circuit = QuantumCircuit(qubits)
    for name, on, angles in gates:
        circuit.append(GATES[name][0](*angles), on)
    circuit.measure_all()

    def sample():
        job = AerSimulator(method=method).run(circuit, shots=SHOTS, seed_simulator=1)
        return job.result().get_counts().int_outcomes()

    return sample


def bare(block, qubits, gates):
    # Only now, so that qulacs has been loaded in the way that qisreg loads it.
    import qulacs
    from qulacs.circuit import QuantumCircuitOptimizer

    built = qulacs.QuantumCircuit(qubits)
    for name, on, angles in gates:
        built.add_gate(GATES[name][1](*on, *angles))

    def sample():
        circuit, state = built.copy(), qulacs.QuantumState(qubits)
        if block:
            QuantumCircuitOptimizer().optimize(circuit, block)
        else:
            QuantumCircuitOptimizer().optimize_light(circuit)
        circuit.update_quantum_state(state)
        return Counter(state.sampling(SHOTS, 1))

    return sample


def timed(sample, repeats, clock):
    """The best time, and how often each of the low 20 qubits was 1."""
    times = []
    for _ in range(repeats):
        start = clock()
        counts = sample()
        times.append(clock() - start)
    ones = [sum(n for value, n in counts.items() if value >> qubit & 1) for qubit in range(20)]
    return min(times), np.array(ones) / SHOTS


def compared(name, contenders, qubits, gates, timer):
    """Each contender's time."""
    results = [timer(each(qubits, gates)) for each in contenders]
    if np.ptp([ones for _, ones in results], axis=0).max() > 4 / math.sqrt(SHOTS):
        raise SystemExit(f"the contenders disagree on {name} at {qubits} qubits")
    return [seconds for seconds, _ in results]


def wide(timer):
    contenders = [ours, partial(aer, method="matrix_product_state")]
    for contender in contenders:
        contender(30, ising(30, None))()
    print("| Circuit | Qubits | Gates | qisreg | Aer's MPS | ÷ Aer |")
    print("| --- |" + " ---: |" * 5)
    for workload, qubits in WIDE_WORKLOADS:
        name, gates = workload.__name__, workload(qubits, np.random.default_rng(qubits))
        own, peer = compared(name, contenders, qubits, gates, timer)
        print(
            f"| {name} | {qubits} | {len(gates)} | {own:.2f} s | {peer:.2f} s | {own / peer:.2f} |",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--qubits", type=int, nargs="+", default=[20, 22, 24])
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=list(WORKLOADS))
    parser.add_argument("--blocks", type=int, nargs="+", default=[0, 1, 2], help="0 is light")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--cpu", action="store_true", help="CPU time instead of wall time")
    parser.add_argument("--wide", action="store_true", help="matrix product states, not dense ones")
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.perf_counter
    timer = partial(timed, repeats=options.repeats, clock=clock)
    if options.wide:
        wide(timer)
        return
    contenders = [ours, aer, *(partial(bare, block) for block in options.blocks)]
    for contender in contenders:
        contender(14, layers(14, np.random.default_rng(0)))()
    print("| Circuit | Qubits | Gates | qisreg | Aer | Fused qulacs | ÷ Aer | ÷ qulacs |")
    print("| --- |" + " ---: |" * 7)
    for name in options.workloads:
        for qubits in options.qubits:
            gates = WORKLOADS[name](qubits, np.random.default_rng(qubits))
            own, peer, *fused = compared(name, contenders, qubits, gates, timer)
            print(
                f"| {name} | {qubits} | {len(gates)} | {own:.2f} s | {peer:.2f} s "
                f"| {min(fused):.2f} s | {own / peer:.2f} | {own / min(fused):.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()

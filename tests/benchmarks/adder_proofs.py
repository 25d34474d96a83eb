"""Times the proof of adders as they widen, against a bare decision-diagram proof of each."""

import argparse
import time
from dataclasses import replace

from oxidd.bcdd import BCDDManager

from harvesters.genadder import adder
from registry.verification import run_checks
from tests.circuits import linked


def verify(item):
    # A new Linked, so that nothing learnt in an earlier round is reused.
    assert [check.verdict for check in run_checks(replace(item))] == ["passed", "passed"]


def bare(width, gates):
    """What is left without expansion, the claim language and the gate checks."""
    manager = BCDDManager(max(1 << 16, 512 * width), 1 << 14, 1)
    manager.add_vars(2 * width)
    start = [manager.false()] * 3 * width
    for bit in range(width):
        start[3 * bit : 3 * bit + 2] = (manager.var(2 * (width - 1 - bit) + n) for n in (0, 1))
    wires = start.copy()
    for *controls, target in gates:
        wires[target] ^= wires[controls[0]] & wires[controls[-1]]
    carry = manager.false()
    for bit in range(width):
        a, b = start[3 * bit : 3 * bit + 2]
        start[3 * bit + 1], carry = a ^ b ^ carry, a & b | (a ^ b) & carry
    assert wires == [*start[:-1], carry]


def best(rounds, function, *arguments):
    times = []
    for _ in range(rounds):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bits", type=int, nargs="+", default=[100, 200, 400, 700, 1000])
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    print("| Bits | Gates | Verify (ms of CPU) | Time a bit, to the first row | To bare oxidd |")
    print("| --- | --- | --- | --- | --- |")
    first = None
    for width in options.bits:
        circuit = adder(width)
        gates = [[qubit - 1 for qubit in step.qubits] for step in circuit.operations()]
        ours = best(options.rounds, verify, linked(circuit))
        peer = best(options.rounds, bare, width, gates)
        first = first or ours / width
        growth = ours / width / first
        print(
            f"| {width:,} | {len(gates):,} | {1000 * ours:.0f} | {growth:.2f} | {ours / peer:.1f} |"
        )


if __name__ == "__main__":
    main()

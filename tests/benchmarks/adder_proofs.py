"""Times the proof of adders as they widen, against a bare decision-diagram proof of each.

Then times the proof of other arithmetic, and its refutation with a gate deleted.
"""

import argparse
import time
from dataclasses import replace

from oxidd.bcdd import BCDDManager

from harvesters.genadder import adder
from registry.verification import run_checks
from tests.circuits import linked
from tests.verification import arithmetic
from tests.verification.items import tried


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


def other_arithmetic():
    """A name, the statements, the number of qubits and the claim of each circuit."""
    yield "Draper adder, 64 bits", arithmetic.draper(64), 128, arithmetic.sum_claim(64)
    for form, text in (("toffoli", arithmetic.PRODUCTS["toffoli"]), ("clifford+t", arithmetic.AND)):
        steps = arithmetic.gidney(32, text)
        yield f"Gidney adder, 32 bits, {form}", steps, 95, arithmetic.sum_claim(32)
    for form in arithmetic.PRODUCTS:
        steps = arithmetic.multiplier(32, arithmetic.MODULUS, form)
        claim = arithmetic.product_claim(32, arithmetic.MODULUS)
        yield f"GF(2^32) multiplier, {form}", steps, 96, claim


def decide(item, claim, verdict):
    assert tried(item, claim).verdict == verdict


def time_other_arithmetic():
    print("\n| Circuit | Gates | Proved (s of CPU) | Refuted (s of CPU) |")
    print("| --- | --- | --- | --- |")
    for name, steps, qubits, claim in other_arithmetic():
        at = next(n for n in range(len(steps) // 4, len(steps)) if is_large(steps[n]))
        proved, refuted = (
            best(1, decide, arithmetic.read(form, qubits, 1), claim, verdict)
            for form, verdict in ((steps, "passed"), (steps[:at] + steps[at + 1 :], "failed"))
        )
        print(f"| {name} | {len(steps):,} | {proved:.1f} | {refuted:.1f} |")


def is_large(statement):
    """Whether it is a controlled gate that is no small rotation."""
    return statement.strip().startswith(("cx", "ccx", "ctrl", "cp(pi/2**2)"))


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
    time_other_arithmetic()


if __name__ == "__main__":
    main()

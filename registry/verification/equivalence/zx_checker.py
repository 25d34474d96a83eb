"""The ZX checker of mqt.qcec, asked only the one question on which its answer is a proof.

Its rules are exact up to a scalar, which it drops. So it is given a unitary circuit, where the
scalar can only be a phase, and no ancillas, which it would postselect. It reads an angle exactly
only if that is pi over a whole number, and cuts others to nine digits; so each phase is given as
its binary digits. Its rounding to Clifford angles, and its passes over the circuit, are turned off.
"""

import math
import time
from collections.abc import Iterator, Sequence
from itertools import combinations

from registry.errors import OverLimit
from registry.settings import Setting
from registry.verification.equivalence.dyadic import HALF, TURN, DyadicGate

# A phase on n wires becomes 2^n phases on one.
_MAX_WIRES = 6
_EQUAL = ("equivalent", "equivalent_up_to_global_phase")


def reduces_to_identity(gates: Sequence[DyadicGate], seconds: Setting) -> bool:
    """False says nothing. Raises OverLimit if the time ran out."""
    if not all(map(_has_exact_parts, gates)):
        return False
    from mqt import qcec
    from mqt.core.ir import QuantumComputation

    wires = dict.fromkeys(wire for gate in gates for wire in gate.wires)
    number = {wire: index for index, wire in enumerate(wires)}
    circuit, empty = QuantumComputation(len(wires)), QuantumComputation(len(wires))
    for kind, on, angle in (part for gate in gates for part in _parts(gate)):
        qubits = [number[wire] for wire in on]
        if kind == "phase":
            for digit in _binary_digits(angle % TURN):
                circuit.p(math.pi / (HALF // digit), *qubits)
        elif kind == "h":
            circuit.h(*qubits)
        else:
            (circuit.cx if len(qubits) == 2 else circuit.x)(*qubits)
    start = time.monotonic()
    results = qcec.verify(
        circuit,
        empty,
        run_zx_checker=True,
        run_alternating_checker=False,
        run_construction_checker=False,
        run_simulation_checker=False,
        parallel=False,
        timeout=seconds.number,
        trace_threshold=0.0,
        elide_permutations=False,
        fuse_single_qubit_gates=False,
        reconstruct_swaps=False,
        reorder_operations=False,
    )
    if results.equivalence.name in _EQUAL:
        return True
    if time.monotonic() - start >= seconds.number:
        raise OverLimit(seconds.exceeded("ZX rewriting ran out of time"))
    return False


def _has_exact_parts(gate: DyadicGate) -> bool:
    return len(gate.wires) <= _MAX_WIRES and not gate.angle % (1 << len(gate.wires) - 1)


def _parts(gate: DyadicGate) -> Iterator[DyadicGate]:
    """The gate as H, NOT, C-NOT and phases on one wire."""
    kind, wires, angle = gate
    if kind == "phase":
        # A product of n bits is the alternating sum of their subsets' parities, over 2^(n-1).
        for count in range(1, len(wires) + 1):
            share = (-1) ** (count - 1) * angle >> len(wires) - 1
            for *others, last in combinations(wires, count):
                parity = [DyadicGate("not", (other, last)) for other in others]
                yield from (*parity, DyadicGate("phase", (last,), share), *parity)
    elif len(wires) > 2:
        h = DyadicGate("h", wires[-1:])
        yield from (h, *_parts(DyadicGate("phase", wires, HALF)), h)
    else:
        yield gate


def _binary_digits(number: int) -> Iterator[int]:
    while number:
        yield (lowest := number & -number)
        number -= lowest

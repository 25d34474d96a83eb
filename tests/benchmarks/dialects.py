"""How much of what Braket, pytket, Cirq and PennyLane write is read with their own unitary.

Run it in two steps, since those packages need not share qisreg's environment:

    OTHER_PYTHON -m tests.benchmarks.dialect_writers cases.pickle
    python -m tests.benchmarks.dialects cases.pickle
"""

import argparse
import pickle
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, qasm3

from registry.errors import RegistryError
from registry.formats.source import Source
from registry.linking.assembly import load
from registry.model.circuits import Measurement, pack_steps
from registry.model.linked import Linked
from tests import oracle
from tests.formats import qiskit_judge

VERDICTS = ("right", "refused", "miswritten", "wrong")


def is_read_so_by_qiskit(text, ours):
    """Then a text that lacks its writer's unitary was written wrongly, and not read wrongly."""
    for loader in (QuantumCircuit.from_qasm_str, qasm3.loads):
        with suppress(Exception):
            theirs = qiskit_judge.matrix(loader(text).remove_final_measurements(inplace=False))
            return oracle.same_up_to_phase(ours, theirs, 1e-7)
    return False


def verdict(text, unitary, keeps_phase, arguments):
    try:
        linked = load(Source("case.qasm", text.encode())).main()
    except RegistryError as error:
        return "refused", str(error)
    gates = [op for op in linked.item.operations() if not isinstance(op.action, Measurement)]
    circuit = replace(linked.item, steps=pack_steps(gates), bit_registers=())
    values = [arguments[parameter.name] for parameter in circuit.parameters]
    ours = oracle.unitary(Linked(circuit, targets=linked.targets), values) if gates else None
    ours = np.eye(1 << circuit.size) if ours is None else ours
    same = ours.shape == unitary.shape and (
        np.allclose(ours, unitary, 0, 1e-7)
        if keeps_phase
        else oracle.same_up_to_phase(ours, unitary, 1e-7)
    )
    if same:
        return "right", text
    return ("miswritten" if is_read_so_by_qiskit(text, ours) else "wrong"), text


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("cases", type=Path, help="the file that dialect_writers made")
    parser.add_argument("--show", action="store_true", help="print each case that is not right")
    options, counts = parser.parse_args(), defaultdict(Counter)
    for tool, name, *case in pickle.loads(options.cases.read_bytes()):
        found, detail = verdict(*case)
        counts[tool][found] += 1
        if options.show and found != "right":
            print(f"{tool}: {name}: {found}: {detail[-300:]!r}")
    print("| Writer | Circuits | Right | Refused | Miswritten | Wrong |\n" + "| --- " * 6 + "|")
    for tool, found in counts.items():
        print(f"| {tool} | {found.total()} |", *(f"{found[each]} |" for each in VERDICTS))


if __name__ == "__main__":
    main()

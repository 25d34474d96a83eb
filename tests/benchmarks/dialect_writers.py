"""Has Braket, pytket, Cirq and PennyLane write their gates as OpenQASM, each with its unitary.

It needs amazon-braket-sdk, pytket, cirq-core and pennylane, and neither qisreg nor a network.
What a tool itself cannot write is left out. `dialects.py` reads the result.
"""

import inspect
import itertools
import pickle
import random
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

QUBITS, RANDOM_CIRCUITS = 5, 40
chance = random.Random(1)


def angles(count):
    return [chance.uniform(-7, 7) for _ in range(count)]


def places(count):
    return chance.sample(range(QUBITS), count)


def random_unitary(qubits):
    normal = np.random.default_rng(chance.randrange(999)).normal(size=(2, 2**qubits, 2**qubits))
    return np.linalg.qr(normal[0] + 1j * normal[1])[0]


def cases(tool, operations, write, keeps_phase=False):
    """Each named operation alone, then random circuits of those that the tool can write."""
    written = []
    for name, operation in operations:
        with suppress(Exception):
            text, unitary, *arguments = write([operation])
            yield tool, name, text, unitary, keeps_phase, dict(*arguments)
            written.append(operation)
    for number in range(RANDOM_CIRCUITS):
        text, unitary, *arguments = write(chance.choices(written, k=12))
        yield tool, f"random {number}", text, unitary, keeps_phase, dict(*arguments)


def braket():
    from braket.circuits import Circuit, FreeParameter, Gate, Instruction, gates
    from braket.circuits.serialization import OpenQASMSerializationProperties, QubitReferenceType

    def operations():
        for name, kind in inspect.getmembers(gates, inspect.isclass):
            if kind.__module__ != gates.__name__ or name in ("Unitary", "PulseGate"):
                continue
            count = len(inspect.signature(kind).parameters)
            for state, power in itertools.product(("", "1", "0", "10"), (1, -1, 2, 0, 0.5, -0.3)):
                gate = kind(*angles(count))
                qubits = places(gate.qubit_count + len(state))
                control = {"control": qubits[: len(state)], "control_state": state} if state else {}
                placed = Instruction(gate, qubits[len(state) :], power=power, **control)
                yield f"{name} under {state!r} to the power {power}", placed
            placed = Instruction(kind(*angles(count)), places(gate.qubit_count))
            yield from ((f"{name} adjoint", each) for each in placed.adjoint())
            if count:
                free = kind(*[2 * FreeParameter("theta") + 0.25] * count)
                yield f"{name} unbound", Instruction(free, places(gate.qubit_count))
        for size in (1, 2, 3):
            yield f"Unitary {size}", Instruction(Gate.Unitary(random_unitary(size)), places(size))

    def writer(reference, wrap):
        def write(instructions):
            circuit = Circuit().rz(range(QUBITS), 0).add(instructions)
            # `to_unitary` takes a control state backwards, unlike Braket's text and simulator.
            mirrored = [
                Instruction(
                    each.operator,
                    each.target,
                    control=each.control,
                    control_state=each.control_state.as_tuple[::-1],
                    power=each.power,
                )
                for each in instructions
            ]
            bound = Circuit().rz(range(QUBITS), 0).add(mirrored).make_bound_circuit({"theta": 0.4})
            properties = OpenQASMSerializationProperties(QubitReferenceType[reference])
            text = wrap(circuit).to_ir("OPENQASM", properties).source
            return text, bound.to_unitary(), {"theta": 0.4}

        return write

    yield from cases("Braket", operations(), writer("VIRTUAL", lambda circuit: circuit), True)
    verbatim = writer("PHYSICAL", lambda circuit: Circuit().add_verbatim_box(circuit).probability())
    yield from cases("Braket, verbatim", operations(), verbatim, True)


def pytket():
    from pytket import Circuit, OpType
    from pytket.circuit import CircBox, CustomGateDef, Op, QControlBox, Unitary1qBox, Unitary2qBox
    from pytket.passes import AutoRebase
    from pytket.qasm import circuit_to_qasm_str

    def operations():
        for name, kind in OpType.__members__.items():
            for count, size in itertools.product(range(4), range(QUBITS + 1)):
                with suppress(Exception):
                    circuit = Circuit(QUBITS).add_gate(kind, angles(count), places(size))
                    circuit.get_unitary()
                    yield f"{name} on {size}", circuit
                    yield f"{name} on {size}, inverted", circuit.dagger()
                    box = QControlBox(Op.create(kind, angles(count)), 1)
                    yield f"{name} controlled", Circuit(QUBITS).add_gate(box, places(size + 1))
        pair = Circuit(2).H(0).CRz(0.3, 0, 1)
        custom = CustomGateDef.define("own", pair, [])
        yield "custom gate", Circuit(QUBITS).add_custom_gate(custom, [], places(2))
        for box in (
            CircBox(pair),
            Unitary1qBox(random_unitary(1)),
            Unitary2qBox(random_unitary(2)),
        ):
            yield box.type.name, Circuit(QUBITS).add_gate(box, places(box.n_qubits))

    def writer(header, *native):
        def write(parts):
            circuit = Circuit(QUBITS)
            for part in parts:
                circuit.append(part)
            if native:
                AutoRebase({OpType.PhasedX, OpType.Rz, *native}).apply(circuit)
            return circuit_to_qasm_str(circuit, header), circuit.get_unitary()

        return write

    for header in ("qelib1", "hqslib1", "hqslib1_dev"):
        yield from cases(f"pytket, {header}", operations(), writer(header))
    for native in (OpType.ZZMax, OpType.ZZPhase, OpType.TK2):
        yield from cases("pytket, rebased for Quantinuum", operations(), writer("hqslib1", native))


def cirq():
    import cirq

    # On line qubits that are not neighbours, Cirq miswrites its ThreeQubitDiagonalGate.
    line = cirq.NamedQubit.range(QUBITS, prefix="q")

    def operations():
        a, b, c = angles(3)
        known = [gate for _, gate in inspect.getmembers(cirq) if isinstance(gate, cirq.Gate)]
        known += [make(a) for make in (cirq.rx, cirq.ry, cirq.rz, cirq.ms, cirq.givens)]
        known += [cirq.riswap(a), cirq.cphase(a), cirq.FSimGate(a, b), cirq.IdentityGate(2)]
        known += [cirq.PhasedFSimGate(a, b, c, 0.2, 0.9), cirq.GlobalPhaseGate(1j)]
        known += [cirq.PhasedXPowGate(phase_exponent=a), cirq.PhasedISwapPowGate(phase_exponent=a)]
        known += [cirq.PhasedXZGate(x_exponent=a, z_exponent=b, axis_phase_exponent=c)]
        known += [cirq.MatrixGate(random_unitary(size)) for size in (1, 2, 3)]
        known += [cirq.DiagonalGate(angles(4)), cirq.ThreeQubitDiagonalGate(angles(8))]
        known += [cirq.QuantumFourierTransformGate(3), cirq.QubitPermutationGate([2, 0, 1])]
        known += [cirq.PhaseGradientGate(num_qubits=3, exponent=a), cirq.DensePauliString("XYZ")]
        known += [cirq.WaitGate(cirq.Duration(nanos=5))]
        known += cirq.SingleQubitCliffordGate.all_single_qubit_cliffords
        for gate, state, power in itertools.product(
            known, ((), (1,), (0,), (1, 0)), (1, -1, 0.5, -0.25, 0.37)
        ):
            with suppress(Exception):
                made = gate if power == 1 else gate**power
                made = made.controlled(control_values=state) if state else made
                placed = made.on(*(line[place] for place in places(made.num_qubits())))
                yield f"{str(gate)[:40]!r} under {state} to the power {power}", placed

    def writer(version):
        def write(placed):
            circuit = cirq.Circuit(cirq.I.on_each(line), placed)
            return circuit.to_qasm(version=version), circuit.unitary()

        return write

    for version in ("2.0", "3.0"):
        yield from cases(f"Cirq, {version}", operations(), writer(version))


def pennylane():
    import pennylane as qml

    def gates():
        for name in sorted(qml.ops.qubit.__ops__):
            kind = getattr(qml, name, None)
            with suppress(Exception):
                count = kind.num_params if isinstance(kind.num_params, int) else 1
                for size in [kind.num_wires] if kind.num_wires else range(4):
                    with suppress(Exception):
                        yield kind(*angles(count), wires=places(size))
        yield qml.PauliRot(0.7, "XYZ", places(3))
        yield qml.PCPhase(0.7, 3, places(2))
        yield qml.MultiControlledX(places(4), [1, 0, 1])
        yield qml.DiagonalQubitUnitary(np.exp(1j * np.array(angles(4))), places(2))
        yield from (qml.QubitUnitary(random_unitary(size), places(size)) for size in (1, 2))

    def operations():
        for gate in gates():
            free = [wire for wire in range(QUBITS) if wire not in gate.wires]
            name = f"{gate.name} on {len(gate.wires)}"
            yield name, gate
            for title, change, *rest in (
                ("inverted", qml.adjoint),
                ("squared", qml.pow, 2),
                ("rooted", qml.pow, 0.5),
                ("under 1", qml.ctrl, free[:1]),
                ("under 01", qml.ctrl, free[:2], [0, 1]),
            ):
                with suppress(Exception):
                    yield f"{name}, {title}", change(gate, *rest)

    def write(placed):
        wires, unitary = qml.wires.Wires(range(QUBITS)), np.eye(1 << QUBITS)
        for gate in placed:
            if gate.wires:
                unitary = qml.matrix(gate, wire_order=wires) @ unitary
        script = qml.tape.QuantumScript([*map(qml.Identity, wires), *placed])
        return qml.to_openqasm(script, wires), unitary

    yield from cases("PennyLane", operations(), write)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    tools = [tool for tool in (braket, pytket, cirq, pennylane) if tool.__name__ in sys.argv[2:]]
    made = [case for tool in tools or (braket, pytket, cirq, pennylane) for case in tool()]
    Path(sys.argv[1]).write_bytes(pickle.dumps(made))

"""The one way that a reader makes circuits, gates and conditions.

library, circuit = LibraryBuilder("bell"), CircuitBuilder()
first, second = circuit.add_qubits(2)
circuit.apply(Invocation(builtin_callee("H")), [first])
circuit.apply(Invocation(builtin_callee("C-NOT")), [first, second])
circuit.measure([first, second], circuit.add_bits("c", 2))
document = library.document(circuit.build("bell"), "A Bell pair.")
"""

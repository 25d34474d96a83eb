"""Ömer's Quantum Computation Language.

One `interpreter` runs a `program` against a target: a `recording` of the circuit, the body of one
of its `operators`, or the machine in `registry.simulation.machines`.
"""

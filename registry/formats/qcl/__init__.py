"""Ömer's Quantum Computation Language: any item out, and its circuit-building part in."""

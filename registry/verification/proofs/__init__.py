"""Proofs for all inputs of what reversible circuits compute."""

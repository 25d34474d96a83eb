"""Proofs for all inputs of what circuits compute."""

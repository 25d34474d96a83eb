"""Evaluation of queries by Saxon, in confined processes."""

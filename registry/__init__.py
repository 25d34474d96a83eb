"""The implementation of qisreg. Programs use its API: `from qisreg import Registry`."""

VERSION = "0.2.0"

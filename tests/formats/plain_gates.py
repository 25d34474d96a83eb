"""Matrices written out by hand, for the notations that put controls on each gate."""

import numpy as np

from registry import formats
from registry.errors import RegistryError
from registry.formats.source import Source
from tests import oracle

X, Y, Z = np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
H = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
V = np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2
SWAP = np.eye(4)[[0, 2, 1, 3]]


def phase(angle):
    return np.diag([1, np.exp(1j * angle)])


def turn(axis, angle):
    return np.cos(angle / 2) * np.eye(2) - 1j * np.sin(angle / 2) * axis


S, T = phase(np.pi / 2), phase(np.pi / 4)


def product(size, *gates):
    """Each gate is a matrix and its qubits from 1, controls first. A negative one waits for 0."""
    tensor = np.eye(2**size, dtype=complex).reshape([2] * size + [-1])
    for matrix, *qubits in gates:
        side = len(matrix)
        controls = qubits[: len(qubits) - side.bit_length() + 1]
        at = side * int("0" + "".join(str(int(qubit > 0)) for qubit in controls), 2)
        whole = np.eye(2 ** len(qubits), dtype=complex)
        whole[at : at + side, at : at + side] = matrix
        tensor = oracle.apply(whole, [abs(qubit) - 1 for qubit in qubits], tensor)
    return tensor.reshape(2**size, -1)


def document(text, name):
    return formats.read(Source(name, text.encode()))


def warnings(text, name):
    return [(warning.line, warning.message) for warning in document(text, name).warnings]


def faults(text, name):
    try:
        document(text, name)
    except RegistryError as error:
        return [(problem.line, problem.message) for problem in error.problems]
    return []


def comments(circuit):
    return [step.description for step in circuit.steps if step.description]


def labels(listed):
    return {label.qubit: label.name for label in listed}

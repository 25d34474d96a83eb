"""Numbers, states and matrices as QQCS shows them: to three decimals."""

import math
from collections.abc import Mapping

import numpy as np

from registry.model.matrices import Matrix

# Anything smaller is the noise of arithmetic. A part above it shows, if only as 0.
NEGLIGIBLE = 1e-10


def real_text(value: float) -> str:
    # Halves round away from zero, on whichever side arithmetic has left them.
    thousandths = math.floor(abs(value) * 1000 + 0.5 + 1e-9)
    digits = f"{thousandths // 1000}.{thousandths % 1000:03}".rstrip("0").rstrip(".")
    return f"-{digits}" if value < 0 else digits


def complex_text(value: complex) -> str:
    """Only an exact unit is a bare `i`; one that merely rounds to it is `1i`."""
    if abs(value.imag) < NEGLIGIBLE:
        return real_text(value.real) if abs(value.real) >= NEGLIGIBLE else "0"
    imaginary = {1.0: "", -1.0: "-"}.get(value.imag, real_text(value.imag)) + "i"
    if abs(value.real) < NEGLIGIBLE:
        return imaginary
    return f"{real_text(value.real)}{'+' if value.imag > 0 else ''}{imaginary}"


def vector_text(state: Matrix) -> str:
    return f"[{' '.join(map(complex_text, state.tolist()))}]"


def ket_text(state: Matrix) -> str:
    qubits = len(state).bit_length() - 1
    terms = []
    for index in np.flatnonzero(np.abs(state) >= NEGLIGIBLE):
        value = complex(state[index])
        coefficient = {1 + 0j: "", -1 + 0j: "-"}.get(value, complex_text(value))
        terms.append(f"{'' if coefficient[:1] == '-' else '+'}{coefficient}|{index:0{qubits}b}>")
    return "".join(terms).removeprefix("+") or "0"


def matrix_text(matrix: Matrix, dots: bool) -> str:
    columns = []
    for values in matrix.T.tolist():
        texts = ["." if dots and text == "0" else text for text in map(complex_text, values)]
        if any(text[0] == "-" for text in texts):
            texts = [text if text[0] == "-" else f" {text}" for text in texts]
        width = max(map(len, texts))
        columns.append([text.ljust(width) for text in texts])
    return "\n".join(" ".join(row) for row in zip(*columns, strict=True))


def probabilities_text(probabilities: Mapping[str, float]) -> str:
    return "{" + ", ".join(f"{bits}:{real_text(p)}" for bits, p in probabilities.items()) + "}"

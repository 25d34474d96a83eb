"""Numbers, lists and states as short text for a check's detail."""

from collections.abc import Sequence

import numpy as np

from registry.model.matrices import Matrix


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def input_count(qubits: int) -> str:
    """The number of basis inputs on so many qubits, in words."""
    return counted(1 << qubits, "input") if qubits <= 20 else f"2^{qubits} inputs"


def listed(entries: Sequence[object], most: int = 6, separator: str = ", ") -> str:
    shown = separator.join(map(str, entries[:most]))
    return f"{shown} and {len(entries) - most:,} more" if len(entries) > most else shown


def clipped(text: str, most: int = 200) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}...{text[-most // 2 :]}"


def whole_number(value: int) -> str:
    return str(value) if value.bit_length() <= 128 else clipped(hex(value), 60)


def complex_number(value: complex) -> str:
    real, imaginary = (round(float(part), 9) + 0.0 for part in (value.real, value.imag))
    if not imaginary:
        return f"{real:.6g}"
    return f"({real:.6g}{imaginary:+.6g}i)" if real else f"{imaginary:.6g}i"


def ket(state: Matrix, basis: Sequence[str] = (), most: int = 4) -> str:
    """The largest terms of a state vector, or of the amplitudes of just the states in `basis`."""
    width, sizes = len(state).bit_length() - 1, np.abs(state).round(7)
    largest = np.argsort(-sizes, kind="stable")[:most]
    terms = [
        (complex_number(state[at]), basis[at] if basis else f"{at:0{width}b}")
        for at in sorted(largest)
        if sizes[at]
    ]
    text = " + ".join(f"{'' if size == '1' else size}|{bits}>" for size, bits in terms)
    more = " + ..." if np.count_nonzero(sizes) > most else ""
    return text.replace("-1|", "-|").replace("+ -", "- ") + more

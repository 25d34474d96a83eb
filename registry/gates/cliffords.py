"""Tells which Clifford operator a matrix is."""

from typing import Any

import numpy as np
import stim

from registry.model.matrices import TOLERANCE, Matrix, equal_up_to_phase

_WIDEST = 8


def nearest_clifford(matrix: Matrix, tolerance: float = TOLERANCE) -> tuple[Any, Matrix] | None:
    """Stim's tableau and the exact matrix, up to phase, if one is within the tolerance."""
    if len(matrix) > 1 << _WIDEST:
        return None
    # Up to one factor, the cells of a Clifford matrix are 0, ±1 and ±i.
    cells = np.round(matrix / matrix.flat[np.abs(matrix).argmax()])
    ideal = cells / np.linalg.norm(cells[:, np.abs(cells).sum(0).argmax()])
    if not equal_up_to_phase(matrix, ideal, tolerance):
        return None
    try:
        tableau = stim.Tableau.from_unitary_matrix(ideal, endian="big")
    except ValueError:
        return None
    # Stim looks at only some of the cells, so it takes some other gates for Clifford ones.
    if not equal_up_to_phase(tableau.to_unitary_matrix(endian="big"), ideal):
        return None
    return tableau, ideal

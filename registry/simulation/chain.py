"""A matrix product state, held by TeNPy, that keeps a bound on what truncation has cost.

One site, the centre, carries the norm. Those to its left and right are isometries, so the singular
values of a split at the centre are the state's own Schmidt values. Dropping some of total weight w
then moves the state by exactly sqrt(w) in trace distance, and such distances add.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from copy import copy

import numpy as np
from tenpy.linalg.np_conserved import Array
from tenpy.linalg.truncation import svd_theta
from tenpy.networks.mps import MPS
from tenpy.networks.site import SpinHalfSite
from tenpy.tools.params import Config

from registry.model.matrices import FLOAT_ERROR, Matrix
from registry.simulation.gates import GATE_NOISE
from registry.simulation.state import contract

# Work is counted in multiplications of a matrix product. This is the fixed cost of a call to TeNPy,
# and how many of them each m * n * min(m, n) of a decomposition is worth.
_CALL_WORK = 2_000_000
_QR_WORK, _SVD_WORK = 5, 12
_SITE_BYTES = 2000


class Chain:
    """Sites in a line, all at |0> to begin with. `spend` is told of work before it is done."""

    def __init__(self, length: int, max_bond: int, spend: Callable[[float], None]) -> None:
        spend(length * _CALL_WORK / 2)
        sites = [SpinHalfSite(conserve=None)] * length
        self._state = MPS.from_product_state(
            sites, [0] * length, dtype=np.complex128, form="Th", unit_cell_width=length
        )
        for site in range(1, length):
            self._state.set_B(site, self._state.get_B(site, None), "B")
        self._centre = 0
        self._spend = spend
        limits = {"chi_max": max_bond, "trunc_cut": FLOAT_ERROR, "svd_min": None}
        self._truncation = Config(limits, "truncation")
        self._truncation.touch(*limits)
        self.error = 0.0
        # How many splits dropped more than floating-point error, for want of a larger bond.
        self.truncations = 0

    @property
    def size(self) -> int:
        """About how many bytes a copy takes."""
        return sum(_SITE_BYTES + 32 * math.prod(self._bonds(site)) for site in range(self._state.L))

    def apply(self, matrix: Matrix, sites: Sequence[int], end_right: bool) -> None:
        """Applies a matrix to adjacent sites, in any order. It must keep the norm of the state.

        The centre ends on the last of the sites if `end_right`, and otherwise on the first.
        """
        first, count = min(sites), len(sites)
        self.centre_on(min(max(self._centre, first), first + count - 1))
        left, right = self._bonds(first)[0], self._bonds(first + count - 1)[1]
        self._spend(count * _CALL_WORK + left * right * matrix.size)
        labels = ["vL", *(f"p{place}" for place in range(count)), "vR"]
        block = self._state.get_theta(first, count).itranspose(labels).to_ndarray()
        block = contract(matrix, [site - first + 1 for site in sites], block)
        if end_right:
            for site in range(first, first + count - 1):
                isometry, values, rest = self._split(block.reshape(2 * left, -1), site)
                self._store(site, isometry.reshape(left, 2, -1), "A")
                block, left = values[:, None] * rest, len(values)
        else:
            for site in range(first + count - 1, first, -1):
                rest, values, isometry = self._split(block.reshape(-1, 2 * right), site - 1)
                self._store(site, isometry.reshape(-1, 2, right), "B")
                block, right = rest * values, len(values)
        self._centre = first + count - 1 if end_right else first
        self._store(self._centre, block.reshape(left, 2, right), "Th")

    def weights(self, site: int) -> tuple[float, float]:
        """The probabilities that a site is 0 and 1."""
        self.centre_on(site)
        zero, one = (np.abs(self.tensor(site)) ** 2).sum((0, 2)).tolist()
        return zero, one

    def centre_on(self, site: int) -> None:
        if site == self._centre:
            return
        step = 1 if site > self._centre else -1
        # A move to the left is a move to the right with each tensor's bonds exchanged.
        axes, form = ((0, 1, 2), "A") if step == 1 else ((2, 1, 0), "B")
        block = self.tensor(self._centre).transpose(axes)
        for here in range(self._centre, site, step):
            behind, _, ahead = block.shape
            self._spend(_CALL_WORK / 3 + _QR_WORK * block.size * min(2 * behind, ahead))
            isometry, rest = np.linalg.qr(block.reshape(-1, ahead))
            self._store(here, isometry.reshape(behind, 2, -1).transpose(axes), form)
            self._state.set_SR(min(here, here + step), None)
            following = self.tensor(here + step).transpose(axes)
            block = (rest @ following.reshape(ahead, -1)).reshape(len(rest), 2, -1)
        self._centre = site
        self._store(site, block.transpose(axes), "Th")

    def tensor(self, site: int) -> Matrix:
        """A site's cells, by left bond, value and right bond."""
        cells: Matrix = self._state.get_B(site, None).to_ndarray()
        return cells

    def copy(self) -> "Chain":
        self._spend(self._state.L * _CALL_WORK / 20)
        clone = copy(self)
        clone._state = self._state.copy()
        return clone

    def _bonds(self, site: int) -> tuple[int, int]:
        left, _, right = self._state.get_B(site, None).shape
        return left, right

    def _store(self, site: int, cells: Matrix, form: str) -> None:
        self._state.set_B(site, Array.from_ndarray_trivial(cells, labels=["vL", "p", "vR"]), form)

    def _split(self, block: Matrix, site: int) -> tuple[Matrix, Matrix, Matrix]:
        """The truncated singular value decomposition at the bond to the right of a site."""
        self._spend(_SVD_WORK * block.size * min(block.shape))
        with warnings.catch_warnings():
            # TeNPy warns of a bond that shrinks a hundredfold, as one does in uncomputation.
            warnings.filterwarnings("ignore", "Catastrophic reduction")
            left, values, right, dropped, _ = svd_theta(
                Array.from_ndarray_trivial(block), self._truncation
            )
        distance = math.sqrt(dropped.eps)
        if distance > GATE_NOISE:
            self.error += distance
        self.truncations += distance > 2 * FLOAT_ERROR
        self._state.set_SR(site, values)
        return left.to_ndarray(), values, right.to_ndarray()

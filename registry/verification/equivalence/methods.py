"""The order in which methods are tried on a pair: by what it is made of, and cheapest first."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from registry.errors import OverLimit
from registry.simulation.reversible import is_reversible
from registry.verification.equivalence import dense, reduction
from registry.verification.equivalence.cancellation import (
    CANCELLATION,
    by_cancellation,
    peeled,
    without_hidden_phases,
    without_shared,
)
from registry.verification.equivalence.clifford import by_tableaus
from registry.verification.equivalence.pairs import Pair
from registry.verification.equivalence.reversible import by_bits
from registry.verification.equivalence.sparse import by_sparse_states
from registry.verification.equivalence.trajectories import by_trajectories
from registry.verification.equivalence.witnesses import has_long_input
from registry.verification.equivalence.zx import by_path_sums, by_zx
from registry.verification.messages import listed
from registry.verification.verdicts import Check, unverified

# A matrix of this many cells, as a power of two, is quicker than any other method.
_SMALL_CELL_BITS = 12

# Gives a verdict, a doubt, or None where it does not apply.
Method = Callable[[Pair], Check | None]


def decide(pair: Pair) -> Check:
    """The verdict of the first method that has one; or else all their doubts."""
    doubts: list[Check] = []
    for method, subject in _attempts(pair):
        try:
            check = method(subject)
        except OverLimit as error:
            check = unverified("none", error.detail)
        if check is not None and check.verdict != "unverified":
            # What a reduced pair shows, a plain input may show too, and is easier to read.
            plainer = by_sparse_states(pair) if has_long_input(check) else None
            return plainer or check
        if check is not None:
            doubts.append(check)
    if not doubts:
        excess = f"no method decides {pair.width:,} qubits with these gates"
        return unverified("none", dense.DENSE_WORK.exceeded(excess))
    best = max(doubts, key=lambda doubt: doubt.is_tested)
    return replace(best, detail="; ".join(dict.fromkeys(doubt.detail for doubt in doubts)))


def _attempts(pair: Pair) -> Iterator[tuple[Method, Pair]]:
    """Each method with the pair to try it on. Later ones get what earlier ones left of it."""
    is_small = dense.cell_bits(pair) <= _SMALL_CELL_BITS
    is_plain = all(is_reversible(side.schedule) for side in pair.sides)
    if is_small:
        yield by_bits if is_plain else dense.by_matrix, pair
    yield by_cancellation, pair
    yield by_tableaus, pair
    core = without_shared(pair).trimmed()
    small_core = _by_small_core(core)
    if is_plain and not (small_core and small_core.verdict == "passed"):
        # Its witness is a plain input and both outputs, which is easier to read.
        yield by_bits, pair
    yield lambda _: small_core, core
    merged = reduction.merged(core)
    proof, rest = reduction.by_window(merged, reduction.NARROW)
    yield lambda _: proof, merged
    rest = rest.trimmed()
    miter = peeled(core.miter()).trimmed()
    if not miter.is_unitary and len(miter.left.gates) < len(core.left.gates + core.right.gates):
        # A path sum can spend all its work on the layers that were peeled off.
        yield by_sparse_states, miter
    if rest.right.gates or not rest.is_unitary:
        # Otherwise the window has seen every gate, and what is left is a real difference.
        yield by_path_sums, core
    yield by_sparse_states, reduction.in_eigenbasis(rest.miter())
    yield dense.by_matrix, rest
    yield by_sparse_states, core
    yield by_sparse_states, miter
    yield dense.by_matrix, miter
    if not is_plain:
        yield by_bits, pair
        yield by_bits, miter
    yield dense.by_matrix, merged
    yield by_trajectories, core
    if pair.measured:
        core = without_hidden_phases(core)
        yield partial(_by_window, limit=reduction.NARROW), reduction.merged(core)
    yield partial(_by_window, limit=reduction.WIDE), merged
    yield by_zx, core
    yield dense.by_random_states, rest
    yield dense.by_columns, rest


def _by_small_core(core: Pair) -> Check | None:
    """Compares what is left without the shared gates, and says which qubits that is on."""
    check = dense.by_matrix(core) if dense.cell_bits(core) <= _SMALL_CELL_BITS else None
    if check is None or not core.is_unitary:
        return check
    places = [n for n, mark in enumerate(core.template, 1) if mark == "?"]
    qubits = [places[index] for index in core.lift]
    place = f"without the gates that they share, what is left is on qubits {listed(qubits, 10)}"
    data = {**check.data, "qubits": qubits}
    return replace(check, method=CANCELLATION, detail=f"{place}; {check.detail}", data=data)


def _by_window(pair: Pair, limit: int) -> Check | None:
    return reduction.by_window(pair, limit)[0]

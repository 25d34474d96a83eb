"""Toffoli gates that gather many controls into two, on work qubits that start and end at 0.

Each function gives the steps and the two qubits that are then both 1 just if all the controls
were. A step flips its last qubit if the others are 1, so the same steps backwards undo them.
"""

from collections.abc import Sequence

Steps = list[tuple[int, ...]]


def by_ladder(controls: Sequence[int], work: Sequence[int]) -> tuple[Steps, tuple[int, int]]:
    """With two work qubits fewer than controls. Each holds a plain product, which suits proofs."""
    holders = [controls[0], *work[: len(controls) - 2]]
    steps: Steps = list(zip(holders, controls[1:], holders[1:], strict=False))
    return steps, (holders[-1], controls[-1])


def by_one_qubit(controls: Sequence[int], work: int) -> tuple[Steps, tuple[int, int]]:
    """With one work qubit, which suits a dense state. There are at least three controls.

    Where two controls are known to have been 1, they can hold later products. This is the
    conditionally clean ancilla of Khattar and Gidney, arXiv:2407.17966.
    """
    steps: Steps = [(controls[0], controls[1], work)]

    def store(first: int, second: int, holder: int) -> int:
        steps.extend([(first, second, holder), (holder,)])
        return holder

    pairs = range(2, len(controls) - 1, 2)
    products = [store(controls[n], controls[n + 1], controls[n - 1]) for n in pairs]
    if len(controls) % 2:
        products.append(controls[-1])
    result = products.pop()
    while products:
        result = store(products.pop(), result, controls[2 * len(products)])
    return steps, (work, result)

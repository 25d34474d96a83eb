"""Names that keep parameters in order in Qiskit, which binds a list of values by sorted name.

The elements of a `ParameterVector` sort by index there, but `w_10` sorts before `w_2`.
"""

import re
from collections.abc import Sequence
from itertools import pairwise

_DIGITS = re.compile(r"([0-9]{1,9})")


def is_sorted(names: Sequence[str]) -> bool:
    return all(first < second for first, second in pairwise(names))


def is_qiskit_order(names: Sequence[str]) -> bool:
    """Whether each name precedes the next, either as text or by the numbers in it."""
    return all(a < b or _padded(a, 9) < _padded(b, 9) for a, b in pairwise(names))


def sorting_names(names: Sequence[str]) -> list[str]:
    """Names like these that sort as listed: with their numbers padded, or else each numbered."""
    if is_sorted(names):
        return list(names)
    width = max((len(number) for name in names for number in _DIGITS.findall(name)), default=0)
    padded = [_padded(name, width) for name in names]
    return padded if is_sorted(padded) else numbered(names)


def numbered(names: Sequence[str]) -> list[str]:
    width = len(str(len(names) - 1))
    return [f"p{place:0{width}}_{name}" for place, name in enumerate(names)]


def _padded(name: str, width: int) -> str:
    return _DIGITS.sub(lambda number: number[0].zfill(width), name)

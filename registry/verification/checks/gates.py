"""Checks of a gate's matrix."""

import cmath
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from registry.errors import Refused
from registry.gates import builtin
from registry.model.gates import Gate, Number
from registry.model.linked import Linked
from registry.model.matrices import TOLERANCE, Matrix, gate_matrix, norm_bound, phase_between
from registry.model.symbolic import evaluate
from registry.model.values import value_of
from registry.verification.arguments import ArgumentValues, arguments_prefix, trial_arguments
from registry.verification.messages import complex_number, counted, listed
from registry.verification.verdicts import Check, failed, passed, run_guarded, tested

_TRIALS = 64
_MAX_CELLS_SHOWN = 64
# In operator norm. A matrix of many cells that are each rounded to six digits stays within these.
_MAX_STRETCH, _MAX_DISTANCE = 1e-4, 2e-5
_CORE_GATES = f":{builtin.CORE}:"


def _matrices(gate: Gate) -> Iterator[tuple[ArgumentValues, Matrix]]:
    """The matrix at each trial argument where it has a value."""
    failure, found = None, False
    for arguments in trial_arguments(gate.parameters, _TRIALS if gate.size <= 8 else 8):
        try:
            matrix = gate_matrix(gate, arguments)
        except Refused as error:
            failure = error
        else:
            found = True
            yield arguments, matrix
    if failure and not found:
        raise failure


def _method(gate: Gate) -> str:
    return "matrix, sampled arguments" if gate.parameters else "matrix"


def _held(gate: Gate, detail: str, trials: int, **data: float) -> Check:
    if not gate.parameters:
        return passed(_method(gate), detail, **data)
    detail += f" at {counted(trials, 'sampled argument')}; not proved for all"
    return tested(passed(_method(gate), detail, **data))


def _check_unitarity(gate: Gate) -> Check:
    trials = 0
    for arguments, matrix in _matrices(gate.base):
        if reason := why_not_unitary(matrix):
            where = arguments_prefix(gate.parameters, arguments)
            return failed(_method(gate), f"{where}not unitary: {reason}")
        trials += 1
    return _held(gate, "unitary", trials)


def why_not_unitary(matrix: Matrix) -> str | None:
    with np.errstate(over="ignore", invalid="ignore"):
        square_matrix = matrix.conj().T @ matrix
        products = np.abs(square_matrix)
        for column, square in enumerate(products.diagonal(), 1):
            if not abs(square - 1) <= TOLERANCE:
                return f"column {column} has length {math.sqrt(square):.6g}, not 1"
        first, second = divmod(int(np.triu(products, 1).argmax()), len(matrix))
    if first != second and not products[first, second] <= TOLERANCE:
        overlap = products[first, second]
        return f"columns {first + 1} and {second + 1} overlap by {overlap:.6g}, not 0"
    excess = square_matrix - np.eye(len(matrix))
    if np.linalg.norm(excess) > _MAX_STRETCH:
        stretch = np.abs(np.linalg.eigvalsh(excess)).max()
        if stretch > _MAX_STRETCH:
            return f"its small errors add up, and change a state's probability by {stretch:.3g}"
    return None


def _numbers_with_two_forms(gate: Gate) -> list[tuple[str, Number]]:
    numbers = [(f"cell ({c.row},{c.col})", c.value) for c in gate.cells if c.value.symbolic]
    numbers += [("the multiplier", gate.multiplier)] if gate.multiplier else []
    return [
        (place, number)
        for place, number in numbers
        if len(number.symbolic) > 1 or (number.symbolic and number.numeric is not None)
    ]


def _check_symbolic(gate: Gate) -> Check:
    defaults = {p.name: value_of(p.default) for p in gate.parameters if p.default is not None}
    names = [parameter.name for parameter in gate.parameters]
    trials = [dict(zip(names, a, strict=True)) for a in trial_arguments(gate.parameters, 3)]
    faults, compared = [], 0
    for place, number in _numbers_with_two_forms(gate):
        for values in trials if number.numeric is None else [defaults]:
            forms = list(_evaluated_forms(number, values))
            compared += len(forms) > 1
            if other := next((f for f in forms if not _agree(f[1], forms[0][1])), None):
                said = " but ".join(f"{text}{complex_number(v)}" for text, v in (forms[0], other))
                faults.append(f"{place} is {said}")
                break
    if faults:
        return failed("evaluation", listed(faults, 4, "; "))
    if not compared:
        return passed("none", "no number has two forms that can be read, so none was compared")
    check = passed(
        "evaluation", "the forms of each number agree, leaving aside other tools' syntax"
    )
    return tested(check) if gate.parameters else check


def _evaluated_forms(number: Number, values: dict[str, complex]) -> Iterator[tuple[str, complex]]:
    if number.numeric is not None:
        yield "", number.numeric
    for form in number.symbolic:
        try:
            yield f"{form.text[:80]} = ", evaluate(form.text, values)
        except Refused:
            continue


def _agree(first: complex, second: complex) -> bool:
    gap = first - second
    return math.hypot(gap.real, gap.imag) <= TOLERANCE * max(1, abs(first.real), abs(first.imag))


def _core_gate(gate: Gate) -> Gate | None:
    found = builtin.items().get(gate.identification.id or "")
    if found and _CORE_GATES in found.urn and isinstance(found.item, Gate):
        return found.item
    return None


_ROTATION = np.array([[1, -1], [1, 1]], np.complex128) / math.sqrt(2)
_Convention = Callable[[Gate, float], Matrix]
# Where textbooks disagree: each gives a matrix from the core gate and the argument.
_VARIANTS: dict[str | None, dict[str, _Convention]] = {
    "SQRT-NOT": {
        "the other square root": lambda core, _: gate_matrix(core).conj(),
        "a real rotation by 45 degrees": lambda *_: _ROTATION,
        "a real rotation by -45 degrees": lambda *_: _ROTATION.T,
    },
    "SHIFT": {
        "an angle in radians": lambda core, angle: gate_matrix(core, [angle / math.tau]),
        "an angle in half turns": lambda core, angle: gate_matrix(core, [angle / 2]),
        "a turn divided by 2^k": lambda core, k: gate_matrix(core, [2 ** -max(k, -64)]),
    },
    "DEUTSCH": {
        "i cos and sin": lambda core, angle: (
            np.diag([1] * 6 + [1j] * 2) @ gate_matrix(core, [-angle])
        ),
    },
}


def _check_standard(gate: Gate) -> Check:
    core, name = _core_gate(gate), gate.identification.id
    assert core is not None
    if core.size != gate.size:
        sizes = f"{counted(gate.size, 'qubit')}, but the core gate {name} acts on {core.size}"
        return failed("matrix", f"it acts on {sizes}")
    if gate.parameters and _definition(gate) == _definition(core):
        return passed("definition", f"is written as the core gate {name} is", bound=0)
    trials = list(_matrices(gate))
    conventions: dict[str, _Convention] = {
        "": lambda core, angle: gate_matrix(core, [angle][: len(core.parameters)]),
        **_VARIANTS.get(name, {}),
    }
    mismatches = []
    for variant, convention in conventions.items():
        mismatch = _mismatch(gate, core, convention, trials)
        if not isinstance(mismatch, Check):
            agreement = f"agrees with the core gate {name} up to global phase"
            known = f" (a known variant: {variant})" if variant else ""
            check = _held(gate, agreement + known, len(trials), bound=mismatch)
            return replace(check, data=check.data | {"variant": variant}) if variant else check
        mismatches.append(mismatch)
    return mismatches[0]


def _definition(gate: Gate) -> object:
    names = [parameter.name for parameter in gate.parameters]
    return names, gate.cells, gate.multiplier, gate.controls


def _mismatch(
    gate: Gate, core: Gate, convention: _Convention, trials: list[tuple[ArgumentValues, Matrix]]
) -> Check | float:
    """A failure; or if there is none, the largest distance in operator norm."""
    largest = 0.0
    for arguments, matrix in trials:
        angles = [arguments[0].real] if arguments else _fixed_angles(matrix)
        found = [_differences(matrix, convention(core, angle)) for angle in angles]
        _, distance, cells, wanted = min(found, key=lambda difference: difference[:2])
        largest = max(largest, distance)
        if cells:
            shown = [
                f"({row + 1},{col + 1}) is {complex_number(matrix[row, col])}, "
                f"not {complex_number(wanted[row, col])}"
                for row, col in cells
            ]
            rows = sorted({row + 1 for row, _ in cells})
            noun = "rows" if len(rows) > 1 else "row"
            detail = (
                f"{arguments_prefix(gate.parameters, arguments)}differs from the core gate "
                f"{gate.identification.id} in {noun} {listed(rows, 8)}: "
                f"cell {listed(shown, 6, '; ')}"
            )
            places = [[row + 1, col + 1] for row, col in cells[:_MAX_CELLS_SHOWN]]
            return failed(_method(gate), detail, cells=places)
    return largest


def _fixed_angles(matrix: Matrix) -> list[float]:
    """The arguments that a SHIFT or DEUTSCH written as plain numbers could stand for."""
    first, side, last = (complex(matrix[at]) for at in ((0, 0), (-1, -2), (-1, -1)))
    side, last = side * first.conjugate(), last * first.conjugate()
    angles = [
        cmath.phase(last) / math.tau,
        math.atan2(side.imag, last.real),
        math.atan2(side.real, last.imag),
    ]
    return [angle if math.isfinite(angle) else 0 for angle in angles]


class _Difference(NamedTuple):
    """The cells that differ from those `wanted`; or if none does, the `distance` in norm."""

    cell_count: int
    distance: float
    cells: list[list[int]]
    wanted: Matrix


def _differences(matrix: Matrix, standard: Matrix) -> _Difference:
    """The difference under the global phase that leaves least."""
    with np.errstate(over="ignore", invalid="ignore"):
        phases = (1, phase_between(matrix, standard), phase_between(matrix[0], standard[0]))
        found = [_difference(matrix, standard * phase) for phase in phases]
    return min(found, key=lambda difference: difference[:2])


def _difference(matrix: Matrix, wanted: Matrix) -> _Difference:
    gaps = np.abs(matrix - wanted)
    cells = np.argwhere(~(gaps <= TOLERANCE)).tolist()
    distance = math.inf if cells else norm_bound(matrix - wanted)
    if not cells and distance > _MAX_DISTANCE:
        cells = np.argwhere(gaps > gaps.max() / 2).tolist()
    return _Difference(len(cells), distance, cells, wanted)


# Each check of a gate: whether it applies, and how it is made.
GATE_CHECKS: dict[str, tuple[Callable[[Gate], object], Callable[[Gate], Check]]] = {
    "unitarity": (lambda _: True, _check_unitarity),
    "symbolic": (_numbers_with_two_forms, _check_symbolic),
    "standard": (_core_gate, _check_standard),
}

_results: WeakKeyDictionary[Linked, dict[str, Check]] = WeakKeyDictionary()


def gate_check_names(linked: Linked) -> list[str]:
    """The gate checks that apply to an item: none unless it is a gate."""
    if not isinstance(linked.item, Gate):
        return []
    return [name for name, (applies, _) in GATE_CHECKS.items() if applies(linked.item)]


def gate_check(linked: Linked, name: str) -> Check:
    """The result of one of a gate's checks, cached since every user of the gate asks for it."""
    gate, results = linked.item, _results.setdefault(linked, {})
    assert isinstance(gate, Gate)
    if name not in results:
        results[name] = run_guarded(name, lambda: GATE_CHECKS[name][1](gate))
    return results[name]

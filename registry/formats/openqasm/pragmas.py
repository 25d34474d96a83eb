"""The pragmas that mean something to a circuit."""

from registry.formats.openqasm.evaluation import Evaluator
from registry.formats.openqasm.gate_calls import GateCalls


def apply_pragma(text: str, calls: GateCalls, values: Evaluator) -> bool:
    """Applies or refuses the text after `pragma`. False if it is not known."""
    return False

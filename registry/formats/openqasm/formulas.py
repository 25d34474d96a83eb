"""Moved to `registry.model.formulas` and `registry.model.printer`."""

from registry.model.formulas import Argument, Formula, NeedsValues, combine, substitute
from registry.model.printer import argument_text as text

__all__ = ["Argument", "Formula", "NeedsValues", "combine", "substitute", "text"]

"""Moved to `registry.model.printer`."""

from registry.model.printer import compact_text as respelled
from registry.model.printer import complex_text as number_text

__all__ = ["number_text", "respelled", "split_list"]


def split_list(text: str) -> list[str]:
    return [part.strip() for part in text.split(",")] if text.strip() else []

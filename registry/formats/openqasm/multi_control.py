"""Moved to `registry.gates.multi_control`."""

from registry.gates.multi_control import controlled_not, controlled_phase, size_bound

__all__ = ["controlled_not", "controlled_phase", "size_bound"]

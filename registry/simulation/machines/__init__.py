"""Machines that run programs whose course depends on what they measure."""

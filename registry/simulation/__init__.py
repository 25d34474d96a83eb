"""Simulation of schedules. Each engine's library loads only when that engine is considered."""

from registry.simulation.algebra import evolve, unitary
from registry.simulation.engines import run
from registry.simulation.outcomes import Distribution
from registry.simulation.state import State

__all__ = ["Distribution", "State", "evolve", "run", "unitary"]

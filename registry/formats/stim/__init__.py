"""Stim circuits without noise, parsed and printed by the stim library."""

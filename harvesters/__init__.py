"""Bring outside content into a registry."""

"""Mirrors other registries."""

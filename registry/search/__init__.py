"""Queries and word search."""

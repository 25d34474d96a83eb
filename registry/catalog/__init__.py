"""Agencies, publishing, resolving, yanking and the change log."""

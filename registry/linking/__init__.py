"""Completes, validates and resolves documents. A `ReleaseIndex` stands for the database."""

"""Completes, validates and resolves documents. It knows no database; a `Shelf` stands for one."""

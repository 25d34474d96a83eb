"""Selinger's quantum programming language, compiled to SQRAM code."""

"""Frozen dataclasses for everything that QIS-XML can say, and what they mean. No I/O."""

"""The QQCS calculator."""

"""The signed change log, and the audit of all that it vouches for."""

"""OpenQASM 2 and 3, read by one grammar and written by one writer."""

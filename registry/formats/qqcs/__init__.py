"""QQCS 1.4.1, the notation that writes a circuit on one line."""

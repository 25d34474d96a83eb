"""The `qisreg` command: argument parsing and terminal output."""

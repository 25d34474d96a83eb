"""Runs QCL: on the engines if the program is a circuit, and otherwise branch by branch."""

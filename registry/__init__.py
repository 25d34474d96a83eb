"""qisreg: a registry for quantum gates, circuits and programs. See `registry.client`."""

VERSION = "0.2.0"

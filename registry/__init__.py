"""qisreg: a registry for quantum gates, circuits and programs. See `registry.client`."""

"""`qisreg.toml`: the names, metadata and claims that files are published with."""

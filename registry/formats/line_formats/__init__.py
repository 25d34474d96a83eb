"""`.qc`, `.tfc` and `.real`: a header that names the lines, then one gate to a row."""

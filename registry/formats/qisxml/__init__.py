"""QIS-XML. Four dialects are read; canonical 1.1 and modular 1.0 are written."""

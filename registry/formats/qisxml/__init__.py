"""QIS-XML: four dialects in; canonical 1.1 and modular 1.0 out."""

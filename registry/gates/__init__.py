"""The built-in gates: their libraries, their records, recognition by matrix, and synthesis."""

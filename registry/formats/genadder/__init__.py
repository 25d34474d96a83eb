"""The text that NIST's GenAdder writes: a grid, a listing, or one after the other."""

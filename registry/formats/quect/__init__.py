"""QuECT: circuits drawn in ASCII."""

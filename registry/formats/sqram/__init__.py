"""Assembly code for the SQRAM machine of Nagarajan, Papanikolaou and Williams."""

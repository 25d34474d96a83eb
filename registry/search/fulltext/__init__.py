"""Word search."""

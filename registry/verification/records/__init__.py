"""What records rest on: each item's profile, the edges between items, and chains of edges."""

"""Pictures and reports of items, for people to read."""

"""The checks that an item gets."""

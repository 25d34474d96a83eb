"""Circuit diagrams: an item becomes a figure, a figure bands of columns, and those SVG."""

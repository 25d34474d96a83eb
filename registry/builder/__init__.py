"""The one way that a reader makes circuits, gates and conditions."""

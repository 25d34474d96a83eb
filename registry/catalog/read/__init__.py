"""Everything that reads releases and items."""

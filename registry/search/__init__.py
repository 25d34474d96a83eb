"""XPath and XQuery over the registry, and full-text search."""

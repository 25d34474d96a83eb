"""The text of XPath and XQuery: its tokens, and its rewriting for Saxon."""

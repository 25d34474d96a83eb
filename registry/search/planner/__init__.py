"""Turns what it can of a query into SQL. It may only ever change the time, never the answer."""

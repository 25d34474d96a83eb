"""The planner, which turns what it can of a query into SQL. It never changes an answer."""

"""Runs migrations on the connection that `registry.store.schema` hands over.

Each is versions/NNNN_subject.py, where NNNN is its revision, and a released one never changes.
These folders have no __init__.py, which in an editable install would hide a user's `migrations`.
"""

from alembic import context

context.configure(connection=context.config.attributes["connection"])
context.run_migrations()

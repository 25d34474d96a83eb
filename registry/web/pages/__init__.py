"""The site."""

from flask import Flask


def install(app: Flask) -> None:
    """Adds the pages to an application."""

"""Queries and word search."""

from apiflask import APIBlueprint

blueprint = APIBlueprint("search", __name__)

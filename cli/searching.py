"""`query` and `search`."""

import click

query = click.Command("query")
search = click.Command("search")

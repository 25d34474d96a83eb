import click

mirror = click.Command("mirror")

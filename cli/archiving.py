import click

audit = export = import_archive = click.Command("x")

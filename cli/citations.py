"""The command `cite`."""

from typing import get_args

import click

from cli.session import Session, SessionCommand
from cli.terminal import write_document
from registry.schemas import CitationFormat


@click.command(cls=SessionCommand)
@click.argument("ref")
@click.option(
    "--as", "format", type=click.Choice(get_args(CitationFormat)), default="bibtex",
    show_default=True, help="BibTeX, DataCite's XML, or a CITATION.cff file.",
)  # fmt: skip
def cite(session: Session, ref: str, format: CitationFormat) -> None:
    """Print a citation of a release or item, with its exact version.

    \b
    Examples:
      qisreg cite qisreg:core >> references.bib
      qisreg cite demo:genadder:1.0.0:adder8 --as cff
    """
    citation = {"format": format, "content": session.registry.cite(ref, format)}
    session.answer(citation, lambda citation: write_document(citation["content"].encode()))

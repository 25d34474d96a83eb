"""The `harvest` commands."""

from pathlib import Path
from typing import Any

import click

from cli.publication import metadata_options, report_publication, wait_option
from cli.session import Session, SessionCommand
from cli.terminal import progress, say
from registry.schemas import Harvest

_agency_option = click.option("--agency", metavar="A", help="The agency to publish under.")


@click.group()
def harvest() -> None:
    """Bring in GenAdder's adders, or a folder of files."""


def _report(session: Session, result: Harvest, wait: bool) -> int:
    say(*(f"skipped: {entry['message']}" for entry in result["skipped"]), error=True)
    status = report_publication(session, result, wait)
    return status or int(bool(result["skipped"]) and not result["releases"])


@harvest.command(cls=SessionCommand)
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option("--bits", metavar="WIDTHS", help="Generate these widths, such as 2-50 or 4,8,16.")
@_agency_option
@wait_option
def genadder(
    session: Session, files: tuple[str, ...], bits: str | None, agency: str | None, wait: bool
) -> int:
    """Generate adders, or import GenAdder's output, into the library genadder.

    A harvest that changes nothing publishes nothing. Any other makes the next version, which keeps
    the earlier widths.

    \b
    Examples:
      qisreg harvest genadder --bits 2-50
      qisreg harvest genadder adder3.txt --agency nist
    """
    from harvesters.adders import harvest_adders

    if not files and bits is None:
        raise click.UsageError("give --bits, or files of GenAdder's output")
    with progress("Harvesting"):
        result = harvest_adders(session.registry, bits, files, agency)
    return _report(session, result, wait)


@harvest.command("files", cls=SessionCommand)
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@_agency_option
@metadata_options
@wait_option
def files_command(session: Session, folder: Path, wait: bool, **options: Any) -> int:
    """Publish each file of a folder as a library named after it.

    Bad files are reported and skipped, and a changed file or qisreg.toml makes the next version.
    A file with no extension is known by its content, and what is left out is named in a warning.

    \b
    Example:
      qisreg harvest files benchmarks/ --agency pnnl
    """
    from harvesters.files import harvest_folder

    with progress("Harvesting") as advance:
        result = harvest_folder(session.registry, folder, progress=advance, **options)
    return _report(session, result, wait)

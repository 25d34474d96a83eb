"""`get` and `convert`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from cli.session import Session, reads_files, with_session
from cli.terminal import say_json, warn, write_document
from registry.errors import RegistryError
from registry.formats import WRITABLE

if TYPE_CHECKING:
    from registry.client.sources import Reading

_FORMATS = ("original", *WRITABLE)
_output_option = click.option(
    "-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="Write to this file."
)


def _deliver(session: Session, data: bytes, format_name: str, output: Path | None) -> None:
    if output is not None:
        try:
            output.write_bytes(data)
        except OSError as error:
            raise RegistryError(f"cannot write {output}: {error.strerror}") from None
        session.answer({"format": format_name, "file": str(output)}, lambda _: None)
    elif not session.as_json:
        write_document(data)
    elif format_name == "json":
        say_json(json.loads(data))
    else:
        from registry.formats.source import Source

        say_json({"format": format_name, "content": Source("", data).text})


@click.command()
@click.argument("ref")
@click.option(
    "--as", "to", type=click.Choice(_FORMATS), default="original", metavar="FORMAT",
    help=f"One of {', '.join(_FORMATS)}.",
)  # fmt: skip
@click.option("--bundle", is_flag=True, help="One instance, with all that it depends on.")
@_output_option
@with_session
def get(session: Session, ref: str, to: str, bundle: bool, output: Path | None) -> None:
    """Print a document as published, or in another format.

    \b
    Examples:
      qisreg get acme:gates:1.0 > gates.xml
      qisreg get demo:genadder:latest:adder4 --as qasm3
      qisreg get demo:sums --bundle -o sums-complete.xml
    """
    _deliver(session, session.registry.get(ref).content(to, bundle=bundle), to, output)


@click.command()
@click.argument("source")
@click.option(
    "--as", "to", type=click.Choice(_FORMATS), required=True, metavar="FORMAT",
    help=f"One of {', '.join(_FORMATS)}.",
)  # fmt: skip
@_output_option
@reads_files
@with_session
def convert(
    session: Session, source: str, to: str, output: Path | None, reading: "Reading"
) -> None:
    """Print a file or a published item in another format.

    \b
    Examples:
      qisreg convert bell.qasm --as svg -o bell.svg
      qisreg convert circuits.xml#qft3 --as qcl
    """
    from registry.client import offline

    data, warnings = offline.convert(session.registry.sources, source, reading, to)
    warn(warnings)
    _deliver(session, data, to, output)

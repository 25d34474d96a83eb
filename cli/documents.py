"""The commands that write documents: `get` and `convert`."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import click

from cli.session import Session, SessionCommand, reads_files
from cli.terminal import save, say_json, warn, write_document
from registry.formats import WRITABLE

_FORMATS = ("original", *WRITABLE)
_format_option = partial(
    click.option,
    "--as",
    "to",
    type=click.Choice(_FORMATS),
    metavar="FORMAT",
    help=f"One of {', '.join(_FORMATS)}.",
)
_output_option = click.option(
    "-o", "--output", type=click.Path(dir_okay=False, path_type=Path), help="Write to this file."
)


def _write(
    session: Session, data: bytes, format_name: str, output: Path | None, **more: list[str]
) -> None:
    if output is not None:
        save(output, data)
        session.answer({"format": format_name, "file": str(output), **more}, lambda _: None)
    elif not session.as_json:
        write_document(data)
    elif format_name == "json":
        say_json(json.loads(data))
    else:
        from registry.formats.source import Source

        say_json({"format": format_name, "content": Source("", data).text})


@click.command(cls=SessionCommand)
@click.argument("ref")
@_format_option(default="original")
@click.option("--bundle", is_flag=True, help="One instance, with all that it depends on.")
@click.option("--include", metavar="PATH", help="A file that it includes, as `show` lists them.")
@_output_option
def get(
    session: Session, ref: str, to: str, bundle: bool, include: str | None, output: Path | None
) -> None:
    """Print a document as published, or in another format.

    \b
    Examples:
      qisreg get acme:gates:1.0 > gates.xml
      qisreg get demo:genadder:latest:adder4 --as qasm3
      qisreg get demo:sums --bundle -o sums-complete.xml
    """
    if include and (bundle or to != "original"):
        raise click.UsageError("an included file is given as published, with no --as or --bundle")
    entry = session.registry.get(ref)
    data = entry.included(include) if include else entry.content(to, bundle=bundle)
    _write(session, data, to, output)


@click.command(cls=SessionCommand)
@click.argument("source")
@_format_option(required=True)
@_output_option
@reads_files
def convert(session: Session, source: str, to: str, output: Path | None, **options: Any) -> None:
    """Print a file or a published item in another format.

    \b
    Examples:
      qisreg convert bell.qasm --as svg -o bell.svg
      qisreg convert circuits.xml#qft3 --as qcl
    """
    if to == "original" and (output or not session.as_json):
        # These bytes are written exactly, and need not be UTF-8.
        _write(session, session.registry.sources.original(source), to, output)
        return
    conversion = session.registry.convert(source, to, **options)
    warn(conversion["warnings"])
    if session.as_json and output is None and to != "json":
        say_json(conversion)
    else:
        content = conversion["content"].encode()
        _write(session, content, to, output, warnings=conversion["warnings"])

"""A publisher's commands: `init`, `publish` and `yank`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from cli.session import Command, Session, SessionCommand, reads_files
from cli.terminal import meaning, progress, say, table, warn
from registry.schemas import Publication

wait_option = click.option(
    "--wait", is_flag=True, help="Wait for verification; exit with 1 if anything is refuted."
)


def _repeatable(flag: str, name: str, metavar: str, text: str) -> Callable[[Command], Command]:
    """An option that gives None if it is not used, and so leaves the manifest's values."""
    return click.option(
        flag, name, metavar=metavar, multiple=True, help=f"{text} May be repeated.",
        callback=lambda context, option, values: values or None,
    )  # fmt: skip


def metadata_options(command: Command) -> Command:
    """Adds the options that override a manifest, named as in the client's `ManifestArguments`."""
    options = (
        click.option("--title", metavar="TEXT", help="What to call the release."),
        click.option("--description", metavar="TEXT", help="What it is."),
        _repeatable("--author", "authors", "NAME", "Who made it."),
        click.option("--license", metavar="SPDX", help="Its licence, such as Apache-2.0."),
        _repeatable("--keyword", "keywords", "WORD", "A word to find it by."),
        _repeatable("--reference", "references", "ID", "A DOI, arXiv number or address."),
        click.option("--repository", metavar="URL", help="Where its source is kept."),
        click.option("--readme", metavar="FILE", help="Markdown to show with it."),
    )
    for option in reversed(options):
        command = option(command)
    return command


@click.command(cls=SessionCommand)
@click.argument("folder", metavar="[DIR]", default=".", type=click.Path(path_type=Path))
def init(session: Session, folder: Path) -> None:
    """Write a qisreg.toml to fill in, for authors, a licence and claims.

    \b
    Example:
      qisreg init adders
    """
    from registry.client.files import printable_path
    from registry.client.manifests.template import write_template

    written = {"file": printable_path(write_template(folder))}
    session.answer(written, lambda answer: say(f"Wrote {answer['file']}; fill in what applies."))


@click.command(cls=SessionCommand)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--library", metavar="L", help="The library's ID, where a file gives none.")
@click.option("--version", metavar="V", help="The version, where a file gives none.")
@_repeatable("--claim", "claims", "TEXT", "What each file's main circuit does.")
@metadata_options
@click.option("--dry-run", is_flag=True, help="Check everything, and store nothing.")
@wait_option
@reads_files
def publish(session: Session, paths: tuple[str, ...], wait: bool, **options: Any) -> int:
    """Publish files and folders as one atomic batch.

    Files that they include or link to by @URI come along. A qisreg.toml beside or above a file
    gives its names, metadata and claims, and flags override that. The default names are the
    token's only agency (for the operator, local), the file's stem, and 1.0.0.

    \b
    Examples:
      qisreg publish gates.xml circuits.xml
      qisreg publish bell.qasm --agency acme --version 1.1 --wait
      qisreg publish sums.xml --with nist:genadder
      qisreg publish mine.qasm --claim TOFFOLI --license MIT --author "Example Lab"
    """
    with progress("Publishing") as advance:
        publication = session.registry.publish(*paths, progress=advance, **options)
    return report_publication(session, publication, wait and not options["dry_run"])


def report_publication(session: Session, publication: Publication, wait: bool) -> int:
    """Prints a publication, with its verdicts if `wait` is set, and gives the exit status."""
    from registry.client.registry import add_verdicts

    warn(publication["warnings"])
    say(*(f"note: {note}" for note in publication.get("notes", ())), error=True)
    if wait:
        with progress("Verifying") as advance:
            add_verdicts(session.registry, publication, advance)
    session.answer(publication, show_publication)
    return int(any(release.get("verdict") == "failed" for release in publication["releases"]))


def show_publication(publication: Publication) -> None:
    created = "would publish" if publication.get("dry_run") else "published"
    rows = []
    for release in publication["releases"]:
        assurance = release.get("assurance")
        note = meaning(assurance) if assurance and assurance != "proved" else None
        rows.append(
            (created if release["created"] else "unchanged", release["urn"], assurance, note)
        )
    table((), rows)


@click.command(cls=SessionCommand)
@click.argument("ref")
@click.option("--reason", metavar="TEXT", help="What is wrong with the release.")
@click.option("--successor", metavar="REF", help="The release to use instead.")
@click.option("--undo", is_flag=True, help="Bring a yanked release back.")
def yank(session: Session, ref: str, reason: str | None, successor: str | None, undo: bool) -> None:
    """Hide a release from latest, searches and new references.

    What is pinned to it keeps working, and its name is never freed.

    \b
    Examples:
      qisreg yank acme:gates:1.0 --reason "T is not unitary" --successor acme:gates:1.1
      qisreg yank acme:gates:1.0 --undo
    """
    if not undo and not reason:
        raise click.UsageError("give a --reason, or --undo")
    release = session.registry.yank(ref, reason or "", successor=successor, undo=undo)
    session.answer(release, lambda r: say(f"{'yanked' if r['yanked'] else 'restored'}  {r['urn']}"))

"""A publisher's commands: `publish` and `yank`."""

from typing import Any

import click

from cli.session import Session, SessionCommand, reads_files
from cli.terminal import meaning, progress, say, table, warn
from registry.schemas import Publication

wait_option = click.option(
    "--wait", is_flag=True, help="Wait for verification; exit with 1 if anything is refuted."
)


@click.command(cls=SessionCommand)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--library", metavar="L", help="The library's ID, where a file gives none.")
@click.option("--version", metavar="V", help="The version, where a file gives none.")
@click.option("--dry-run", is_flag=True, help="Check everything, and store nothing.")
@wait_option
@reads_files
def publish(session: Session, paths: tuple[str, ...], wait: bool, **options: Any) -> int:
    """Publish files and folders as one atomic batch.

    Files that they include or link to by @URI come along. Flags fill in what a file lacks. The
    defaults are the token's only agency (for the operator, local), the file's stem, and 1.0.0.

    \b
    Examples:
      qisreg publish gates.xml circuits.xml
      qisreg publish bell.qasm --agency acme --version 1.1 --wait
      qisreg publish sums.xml --with nist:genadder
    """
    with progress("Publishing") as advance:
        publication = session.registry.publish(*paths, progress=advance, **options)
    return report_publication(session, publication, wait and not options["dry_run"])


def report_publication(session: Session, publication: Publication, wait: bool) -> int:
    """Prints a publication, with its verdicts if `wait` is set, and gives the exit status."""
    from registry.client.registry import add_verdicts

    warn(publication["warnings"])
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

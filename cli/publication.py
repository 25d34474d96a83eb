"""`publish` and `yank`."""

from typing import TYPE_CHECKING, Any

import click

from cli.session import Session, reads_files, with_session
from cli.terminal import progress, say, table, warn

if TYPE_CHECKING:
    from registry.client.sources import Reading
    from registry.schemas import Publication

wait_option = click.option(
    "--wait", is_flag=True, help="Wait for the verdicts; exit with 1 if any is failed."
)


@click.command()
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--library", metavar="L", help="The library's ID, where a file gives none.")
@click.option("--version", metavar="V", help="The version, where a file gives none.")
@click.option("--dry-run", is_flag=True, help="Check everything, and store nothing.")
@wait_option
@reads_files
@with_session
def publish(
    session: Session,
    paths: tuple[str, ...],
    library: str | None,
    version: str | None,
    dry_run: bool,
    wait: bool,
    reading: "Reading",
) -> int:
    """Publish files and folders as one atomic batch.

    Files that they link to by @URI come along. Flags fill in what a file lacks. The defaults are
    the token's only agency (for the operator, local), the file's stem, and 1.0.0.

    \b
    Examples:
      qisreg publish gates.xml circuits.xml
      qisreg publish bell.qasm --agency acme --version 1.1 --wait
      qisreg publish sums.xml --with nist:genadder
    """
    with progress("Publishing") as advance:
        publication = session.registry.publish(
            *paths, agency=reading.agency, library=library, version=version, format=reading.format,
            with_libraries=reading.with_libraries, dry_run=dry_run, progress=advance,
        )  # fmt: skip
    return report_publication(session, publication, wait and not dry_run)


def report_publication(session: Session, publication: "Publication", wait: bool) -> int:
    releases = publication["releases"]
    warn(publication["warnings"])
    if wait:
        with progress("Verifying") as advance:
            for done, release in enumerate(releases, 1):
                release["verdict"] = session.registry.verify(release["urn"])["verdict"]
                advance(done, len(releases))
    session.answer(publication, show_publication)
    return int(any(release.get("verdict") == "failed" for release in releases))


def show_publication(publication: "Publication") -> None:
    created = "would publish" if publication.get("dry_run") else "published"
    table(
        (),
        (
            (created if r["created"] else "unchanged", r["urn"], r.get("verdict"))
            for r in publication["releases"]
        ),
    )


@click.command()
@click.argument("ref")
@click.option("--reason", metavar="TEXT", help="What is wrong with the release.")
@click.option("--successor", metavar="REF", help="The release to use instead.")
@click.option("--undo", is_flag=True, help="Bring a yanked release back.")
@with_session
def yank(session: Session, ref: str, reason: str | None, successor: str | None, undo: bool) -> None:
    """Hide a release from latest, searches and new references.

    What is pinned to it keeps working, and its name is never freed.

    \b
    Examples:
      qisreg yank acme:gates:1.0 --reason "T is not unitary" --successor acme:gates:1.1
      qisreg yank acme:gates:1.0 --undo
    """
    from registry.client.connection import object_path

    if not undo and not reason:
        raise click.UsageError("give a --reason, or --undo")
    request: dict[str, Any] = {} if undo else {"json": {"reason": reason, "successor": successor}}
    method = "DELETE" if undo else "POST"
    release = session.registry.api.call(method, object_path(ref, "yank"), **request)
    session.answer(release, lambda r: say(f"{'yanked' if r['yanked'] else 'restored'}  {r['urn']}"))

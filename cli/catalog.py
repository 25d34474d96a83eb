"""The commands that browse the catalog: `list`, `show`, `versions`, `diff` and `deps`."""

import shutil
from typing import Any

import click

from cli.session import Session, SessionCommand, all_versions_option, limit_option
from cli.terminal import meaning, say, table
from registry.errors import NotFound
from registry.schemas import Author, assurance_in

_MAX_DRAWN_OPERATIONS = 5000


def _state(entry: dict[str, Any]) -> str:
    if entry["yanked"]:
        return "yanked"
    return "mirrored" if entry.get("origin") else ""


def _show_releases(page: dict[str, Any]) -> None:
    table(
        ("RELEASE", "ITEMS", "ASSURANCE", "PUBLISHED", "NAME", ""),
        (
            (
                *(r["urn"], "instance" if r["kind"] == "instance" else r["item_count"]),
                *(assurance_in(r), r["published_at"][:10], r["name"], _state(r)),
            )
            for r in page["items"]
        ),
    )


@click.command("list", cls=SessionCommand)
@click.option("--agency", metavar="A", help="Only this agency's.")
@all_versions_option
@limit_option()
def list_releases(session: Session, **options: Any) -> None:
    """List the latest release of each library.

    \b
    Example:
      qisreg list --agency acme --all-versions
    """
    session.answer(session.registry.list(**options), _show_releases)


@click.command(cls=SessionCommand)
@click.argument("ref")
@click.option("--readme", is_flag=True, help="Print its release's README instead.")
def show(session: Session, ref: str, readme: bool) -> None:
    """Describe a release, or describe and draw an item.

    \b
    Examples:
      qisreg show qisreg:core
      qisreg show demo:genadder:latest:adder2
    """
    entry = session.registry.get(ref)
    if readme:
        if (text := entry.readme()) is None:
            raise NotFound(f"{entry.facts['release']} has no README here")
        session.answer({"readme": text}, lambda answer: say(answer["readme"].rstrip("\n")))
        return
    session.answer(entry.facts, _show_facts)
    if session.as_json or "operations" not in entry.facts:
        return
    if entry.facts["operations"] < _MAX_DRAWN_OPERATIONS:
        from registry.formats.quect.writer import draw

        say("", draw(entry.linked, shutil.get_terminal_size((100, 0)).columns).rstrip("\n"))
    else:
        say("", f"It is too large to draw here; try: qisreg get {entry.urn} --as svg")


def _author(author: Author) -> str:
    details = ", ".join(filter(None, (author.get("affiliation"), author.get("orcid"))))
    return f"{author['name']} ({details})" if details else author["name"]


def _show_facts(facts: dict[str, Any]) -> None:
    from registry.model.metadata import authors_of

    metadata = facts.get("metadata", {})
    yank, metrics = facts["yank"] or {}, facts.get("metrics") or {}
    gates = metrics.get("gates") or {}
    rows = {
        "URN": facts["urn"],
        "Kind": facts["kind"],
        "Name": facts["name"],
        "Title": metadata.get("title"),
        "Description": facts["description"],
        "About": metadata.get("description"),
        "Authors": "; ".join(map(_author, authors_of(metadata))),
        "Licence": metadata.get("license"),
        "Keywords": ", ".join(metadata.get("keywords", ())),
        "References": " ".join(metadata.get("references", ())),
        "Repository": metadata.get("repository"),
        "README": metadata.get("readme") and f"qisreg show {facts['release']} --readme",
        "Qubits": facts.get("size"),
        "Depth": metrics.get("depth"),
        "Gates": ", ".join(f"{count} {name}" for name, count in gates.items()),
        "Assurance": f"{assurance_in(facts)} {meaning(assurance_in(facts))}",
        "Published": facts["published_at"],
        "Source": facts["source"],
        "Origin": facts["origin"],
        "SHA-256": facts["sha256"],
        "Includes": ", ".join(facts.get("includes", ())),
        "Yanked": yank.get("reason"),
        "Successor": yank.get("successor"),
    }
    table((), ((label, value) for label, value in rows.items() if value not in (None, "")))
    if facts["kind"] == "instance":
        say("", "Libraries:", *(f"  {urn}" for urn in facts["libraries"]))
    if items := facts.get("items"):
        say("")
        table(
            ("ID", "KIND", "QUBITS", "ASSURANCE", "NAME"),
            ((i["id"], i["kind"], i["size"], assurance_in(i), i["name"]) for i in items),
        )
        if facts["item_count"] > len(items):
            say(f"and {facts['item_count'] - len(items):,} more")


@click.command(cls=SessionCommand)
@click.argument("ref")
def versions(session: Session, ref: str) -> None:
    """List a library's releases, highest first.

    \b
    Example:
      qisreg versions demo:genadder
    """
    session.answer(session.registry.versions(ref), _show_releases)


@click.command(cls=SessionCommand)
@click.argument("old", metavar="REF")
@click.argument("new", metavar="REF")
def diff(session: Session, old: str, new: str) -> None:
    """Show what changed between two releases, or two items.

    \b
    Example:
      qisreg diff acme:gates:1.0 acme:gates:latest
    """
    session.answer(session.registry.diff(old, new), _show_difference)


def _show_difference(difference: dict[str, Any]) -> None:
    say(*(f"added    {name}" for name in difference["added"]))
    say(*(f"removed  {name}" for name in difference["removed"]))
    for change in difference["changed"]:
        say(f"changed  {change['id']}", *(f"  {line}" for line in change["diff"].split("\n")))
    counts = [f"{len(difference[kind])} {kind}" for kind in ("added", "removed", "changed")]
    say(", ".join([*counts, f"{difference['unchanged']} unchanged"]))


@click.command(cls=SessionCommand)
@click.argument("ref")
@click.option("--reverse", is_flag=True, help="List what uses it instead.")
@limit_option()
def deps(session: Session, ref: str, reverse: bool, limit: int | None) -> None:
    """List what a release or item uses, or what uses it.

    \b
    Examples:
      qisreg deps demo:sums
      qisreg deps qisreg:core:latest:TOFFOLI --reverse
    """
    session.answer(session.registry.deps(ref, reverse=reverse, limit=limit), _show_neighbours)


def _show_neighbours(page: dict[str, Any]) -> None:
    table(
        ("URN", "KIND", "ASSURANCE", "NAME", ""),
        ((e["urn"], e["kind"], assurance_in(e), e["name"], _state(e)) for e in page["items"]),
    )
    if not page["items"]:
        say("none", error=True)

"""`list`, `show`, `versions`, `diff` and `deps`."""

import shutil
from typing import Any

import click

from cli.session import Session, limit_option, with_session
from cli.terminal import say, table

_LARGEST_DRAWN = 5000


def _state(entry: dict[str, Any]) -> str:
    return "yanked" if entry["yanked"] else "mirrored" if entry.get("origin") else ""


def _show_releases(page: dict[str, Any]) -> None:
    table(
        ("RELEASE", "ITEMS", "VERDICT", "PUBLISHED", "NAME", ""),
        (
            (
                *(r["urn"], "instance" if r["kind"] == "instance" else r["item_count"]),
                *(r["verdict"], r["published_at"][:10], r["name"], _state(r)),
            )
            for r in page["items"]
        ),
    )


@click.command("list")
@click.option("--agency", metavar="A", help="Only this agency's.")
@click.option("--all-versions", is_flag=True, help="Also older and yanked releases.")
@limit_option()
@with_session
def list_releases(
    session: Session, agency: str | None, all_versions: bool, limit: int | None
) -> None:
    """List the latest release of each library.

    \b
    Example:
      qisreg list --agency acme --all-versions
    """
    page = session.registry.api.get_all(
        "/releases", limit, agency=agency, all_versions=all_versions
    )
    session.answer(page, _show_releases)


@click.command()
@click.argument("ref")
@with_session
def show(session: Session, ref: str) -> None:
    """Describe a release, or describe and draw an item.

    \b
    Examples:
      qisreg show qisreg:core
      qisreg show demo:genadder:latest:adder2
    """
    entry = session.registry.get(ref)
    session.answer(entry.facts, _show_facts)
    if not session.as_json and entry.facts.get("operations", _LARGEST_DRAWN) < _LARGEST_DRAWN:
        from registry.formats.quect.writer import draw

        say("", draw(entry.linked, shutil.get_terminal_size((100, 0)).columns).rstrip("\n"))
    elif not session.as_json and "operations" in entry.facts:
        say("", f"It is too large to draw here; try: qisreg get {entry.urn} --as svg")


def _show_facts(facts: dict[str, Any]) -> None:
    yank, metrics = facts["yank"] or {}, facts.get("metrics") or {}
    gates = metrics.get("gates") or {}
    rows = {
        "URN": facts["urn"],
        "Kind": facts["kind"],
        "Name": facts["name"],
        "Description": facts["description"],
        "Qubits": facts.get("size"),
        "Depth": metrics.get("depth"),
        "Gates": ", ".join(f"{count} {name}" for name, count in gates.items()),
        "Verdict": facts["verdict"],
        "Published": facts["published_at"],
        "Source": facts["source"],
        "Origin": facts["origin"],
        "SHA-256": facts["sha256"],
        "Yanked": yank.get("reason"),
        "Successor": yank.get("successor"),
    }
    table((), ((label, value) for label, value in rows.items() if value not in (None, "")))
    if facts["kind"] == "instance":
        say("", "Libraries:", *(f"  {urn}" for urn in facts["libraries"]))
    if items := facts.get("items"):
        say("")
        table(
            ("ID", "KIND", "QUBITS", "VERDICT", "NAME"),
            ((i["id"], i["kind"], i["size"], i["verdict"], i["name"]) for i in items),
        )
        if facts["item_count"] > len(items):
            say(f"and {facts['item_count'] - len(items):,} more")


@click.command()
@click.argument("ref")
@with_session
def versions(session: Session, ref: str) -> None:
    """List a library's releases, highest first.

    \b
    Example:
      qisreg versions demo:genadder
    """
    from registry.client.connection import object_path

    session.answer(session.registry.api.get_all(object_path(ref, "versions")), _show_releases)


@click.command()
@click.argument("old", metavar="REF")
@click.argument("new", metavar="REF")
@with_session
def diff(session: Session, old: str, new: str) -> None:
    """Show what changed between two releases, or two items.

    \b
    Example:
      qisreg diff acme:gates:1.0 acme:gates:latest
    """
    from registry.client.connection import object_path

    session.answer(session.registry.api.get(object_path(old, "diff"), to=new), _show_difference)


def _show_difference(difference: dict[str, Any]) -> None:
    say(*(f"added    {name}" for name in difference["added"]))
    say(*(f"removed  {name}" for name in difference["removed"]))
    for change in difference["changed"]:
        say(f"changed  {change['id']}", *(f"  {line}" for line in change["diff"].split("\n")))
    counts = [f"{len(difference[kind])} {kind}" for kind in ("added", "removed", "changed")]
    say(", ".join([*counts, f"{difference['unchanged']} unchanged"]))


@click.command()
@click.argument("ref")
@click.option("--reverse", is_flag=True, help="List what uses it instead.")
@limit_option()
@with_session
def deps(session: Session, ref: str, reverse: bool, limit: int | None) -> None:
    """List what a release or item uses, or what uses it.

    \b
    Examples:
      qisreg deps demo:sums
      qisreg deps qisreg:core:latest:TOFFOLI --reverse
    """
    from registry.client.connection import object_path

    path = object_path(ref, "dependents" if reverse else "references")
    session.answer(session.registry.api.get_all(path, limit), _show_neighbours)


def _show_neighbours(page: dict[str, Any]) -> None:
    table(
        ("URN", "KIND", "VERDICT", "NAME", ""),
        ((e["urn"], e["kind"], e["verdict"], e["name"], _state(e)) for e in page["items"]),
    )
    if not page["items"]:
        say("none", error=True)

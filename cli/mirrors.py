"""The `mirror` commands."""

import re
from typing import Any

import click

from cli.main import UNREACHABLE
from cli.session import Session, SessionCommand
from cli.terminal import progress, say, table
from registry.schemas import MirrorStatus


def _parse_key(_: click.Context, __: click.Parameter, text: str | None) -> str | None:
    if text is not None and not re.fullmatch("[0-9a-fA-F]{64}", text):
        raise click.BadParameter("a key is 64 hexadecimal digits, as `qisreg audit` prints it")
    return text and text.lower()


@click.group()
def mirror() -> None:
    """Mirror other registries."""


@mirror.command(cls=SessionCommand)
@click.argument("name")
@click.argument("upstream", metavar="URL")
@click.option(
    "--agency", "agencies", metavar="A", multiple=True,
    help="Only this agency, and what it depends on. May be repeated.",
)  # fmt: skip
@click.option("--key", callback=_parse_key, help="Refuse unless the registry has this public key.")
def add(
    session: Session, name: str, upstream: str, agencies: tuple[str, ...], key: str | None
) -> None:
    """Start mirroring a registry, and pin its key.

    \b
    Example:
      qisreg mirror add lab https://registry.example --agency acme.org
    """
    from harvesters.mirror import synchronisation

    added = synchronisation.add(session.registry.api.database, name, upstream, agencies, key)
    session.answer(added, lambda _: say(f"added {name}, with the key {added['key']}"))


@mirror.command(cls=SessionCommand)
@click.argument("names", metavar="[NAME]...", nargs=-1)
def sync(session: Session, names: tuple[str, ...]) -> int:
    """Bring mirrors up to date now. A worker also does so on a schedule.

    It exits with 1 if a mirror has stopped or has set anything aside, and 3 if an upstream failed.
    """
    from harvesters.mirror import synchronisation

    api = session.registry.api
    api.operator_only()
    results = []
    for name in names or [entry["name"] for entry in api.get("/mirrors")["items"]]:
        with progress(f"Syncing {name}") as advance:
            results.append(synchronisation.sync(api.database, name, advance))
    session.answer({"items": results, "next": None}, _show)
    states = {result["state"] for result in results}
    return UNREACHABLE if "failing" in states else int(bool(states - {"ok"}))


@mirror.command(cls=SessionCommand)
def status(session: Session) -> None:
    """Show how each mirror is doing, and the cause of any trouble."""
    session.answer(session.registry.api.get("/mirrors"), _show)


def _show(page: dict[str, Any]) -> None:
    if not page["items"]:
        say("there is no mirror; add one with: qisreg mirror add NAME URL", error=True)
    table(
        ("MIRROR", "STATE", "SERIAL", "SYNCED", "URL", "AGENCIES", ""),
        (
            (
                *(m["name"], m["state"], f"{m['serial']}/{m['upstream_serial']}"),
                *((m["synced_at"] or "never")[:19], m["url"], " ".join(m["agencies"] or ["all"])),
                f"{m['applied']} applied" if "applied" in m else "",
            )
            for m in page["items"]
        ),
    )
    for entry in page["items"]:
        say(*_problems(entry))


def _problems(entry: MirrorStatus) -> list[str]:
    lines = [entry["error"]] if entry["error"] else []
    lines += [f"set aside {aside['urn']}: {aside['reason']}" for aside in entry["set_aside"]]
    if more := entry["set_aside_count"] - len(entry["set_aside"]):
        lines.append(f"and {more:,} more set aside")
    return [f"{entry['name']}: {line}" for line in lines]


@mirror.command(cls=SessionCommand)
@click.argument("name")
@click.option("--key", callback=_parse_key, help="Trust this key in place of the pinned one.")
def reset(session: Session, name: str, key: str | None) -> None:
    """Go on after an upstream was restored, forked or re-keyed.

    Its log is read again from the start. Nothing held here is changed or dropped.
    """
    from harvesters.mirror.synchronisation import exclusively
    from registry.federation import mirrors

    database = session.registry.api.database
    with exclusively(database, name), database.writing() as connection:
        mirrors.reset(connection, name, key)
        state = mirrors.status(connection, name)
    session.answer(state, lambda _: say(f"reset {name}; the next sync reads its whole log"))


@mirror.command(cls=SessionCommand)
@click.argument("name")
def remove(session: Session, name: str) -> None:
    """Stop mirroring a registry. The releases that came from it stay."""
    from harvesters.mirror.synchronisation import exclusively
    from registry.federation import mirrors

    database = session.registry.api.database
    with exclusively(database, name), database.writing() as connection:
        mirrors.remove(connection, name)
    session.answer({"name": name}, lambda _: say(f"removed {name}"))

"""The operator's commands: `agency`, `token` and `reverify`."""

import re
from typing import Any

import click

from cli.session import Session, SessionCommand
from cli.terminal import say, table

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "y": 365 * 86_400}


def _post_as_operator(session: Session, path: str, **body: Any) -> Any:
    session.registry.api.operator_only()
    return session.registry.api.call("POST", f"/operator/{path}", json=body)


@click.group()
def agency() -> None:
    """Create and list agencies."""


@agency.command("create", cls=SessionCommand)
@click.argument("name")
def create_agency(session: Session, name: str) -> None:
    """Create an agency, unless it exists.

    \b
    Example:
      qisreg agency create acme.org
    """
    session.answer(_post_as_operator(session, "agencies", name=name), lambda new: say(new["name"]))


@agency.command("list", cls=SessionCommand)
def list_agencies(session: Session) -> None:
    """List the agencies."""
    session.answer(
        session.registry.api.get_all("/agencies"),
        lambda page: table(
            ("AGENCY", "LIBRARIES", "MIRRORED FROM"),
            ((a["name"], a["libraries"], a["origin"]) for a in page["items"]),
        ),
    )


@click.group()
def token() -> None:
    """Create, list and revoke publishers' tokens."""


def _duration(_: click.Context, __: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?)\s*([smhdy])", text.strip())
    if match is None:
        raise click.BadParameter("write a number and one of s, m, h, d, y, such as 90d")
    return float(match[1]) * _SECONDS[match[2]]


@token.command("create", cls=SessionCommand)
@click.argument("agencies", metavar="AGENCY...", nargs=-1, required=True)
@click.option("--expires", metavar="DURATION", callback=_duration, help="Such as 12h or 90d.")
@click.option("--label", metavar="TEXT", help="A note on who holds it.")
def create_token(
    session: Session, agencies: tuple[str, ...], expires: float | None, label: str | None
) -> None:
    """Print a new token for these agencies. It cannot be shown again.

    \b
    Example:
      export QISREG_TOKEN=$(qisreg token create acme.org --expires 90d)
    """
    new = _post_as_operator(session, "tokens", agencies=agencies, seconds=expires, label=label)
    session.answer(new, lambda _: say(new["token"]))


@token.command("list", cls=SessionCommand)
def list_tokens(session: Session) -> None:
    """List the tokens, without their secrets."""
    session.registry.api.operator_only()
    session.answer(session.registry.api.get_all("/operator/tokens"), _show_tokens)


def _show_tokens(page: dict[str, Any]) -> None:
    table(
        ("ID", "AGENCIES", "CREATED", "EXPIRES", "LABEL", ""),
        (
            (
                t["id"],
                " ".join(t["agencies"]),
                t["created_at"][:19],
                (t["expires_at"] or "never")[:19],
                t["label"],
                "revoked" if t["revoked"] else "",
            )
            for t in page["items"]
        ),
    )


@token.command("revoke", cls=SessionCommand)
@click.argument("which", metavar="ID|TOKEN")
def revoke_token(session: Session, which: str) -> None:
    """Revoke a token, given itself or its ID from `token list`."""
    revoked = _post_as_operator(session, "revocations", token=which)
    session.answer(revoked, lambda _: say(f"revoked token {revoked['id']}"))


@click.command(cls=SessionCommand)
@click.argument("ref", required=False)
@click.option("--all", "everything", is_flag=True, help="Also verdicts that are up to date.")
def reverify(session: Session, ref: str | None, everything: bool) -> None:
    """Queue verdicts to be made afresh, as after a raised limit.

    It takes those of an older verifier, and those unverified or pending: in REF, or everywhere.
    An upgrade needs no such command, since workers renew older verdicts by themselves.

    \b
    Example:
      qisreg reverify && qisreg worker --drain
    """
    queued = _post_as_operator(session, "renewals", ref=ref, everything=everything)
    session.answer(queued, lambda _: say(f"queued {queued['queued']:,} release(s)"))

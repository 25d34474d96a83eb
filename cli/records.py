"""The commands about claims and records: `claim`, `claims` and `records`."""

from functools import partial
from typing import Any

import click

from cli.checks import show_check
from cli.publication import report_publication, wait_option
from cli.session import Session, SessionCommand, limit_option
from cli.terminal import progress, say, table, warn
from registry.schemas import METRIC_NAMES, PROVISO_MEANINGS, ClaimEntry, Page, Records

_LONGEST_TEXT = 200


@click.command(cls=SessionCommand)
@click.argument("ref")
@click.argument("text")
@click.option("--agency", metavar="A", help="The claimant, unless the token has only one agency.")
@wait_option
def claim(session: Session, ref: str, text: str, agency: str | None, wait: bool) -> int:
    """Publish a claim about any registered item.

    The claim is a release of your own, and never changes the item's assurance. TEXT is a function,
    a table, a distribution, or the REF of an equivalent item.

    \b
    Examples:
      qisreg claim acme:half '[3] ^= [1] & [2]; [2] ^= [1]' --wait
      qisreg claim lab:fast acme:half --agency lab
    """
    with progress("Verifying" if wait else "Publishing"):
        publication = session.registry.claim(ref, text, agency=agency, wait=wait)
    return report_publication(session, publication, wait=False)


@click.command(cls=SessionCommand)
@click.argument("ref")
@limit_option(100)
def claims(session: Session, ref: str, limit: int) -> None:
    """List what is claimed about an item, proved claims first.

    These are its own claims and those of other agencies.

    \b
    Example:
      qisreg claims acme:half
    """
    session.answer(session.registry.claims(ref, limit=limit), show_claims)


def show_claims(page: Page[ClaimEntry]) -> None:
    for entry in page["items"]:
        source = "its own claim" if entry["own"] else f"claimed by {entry['urn']}"
        table((), [(entry["assurance"], entry["subject"], f"({source})")])
        text = " ".join(entry["text"].split())
        say(f"  {entry['kind']}: {text[:_LONGEST_TEXT]}{'...' if text[_LONGEST_TEXT:] else ''}")
        if entry["check"]:
            show_check(entry["check"], "  ")
    _say_if_cut(page, "nothing is claimed about it")


@click.command(cls=SessionCommand)
@click.argument("ref")
@click.option(
    "--by", type=click.Choice(list(METRIC_NAMES)), default="operations", show_default=True,
    metavar="METRIC", help=f"Rank by this: {', '.join(METRIC_NAMES)}.",
)  # fmt: skip
@click.option("--all", "everything", is_flag=True, help="Also what may hold no record by it.")
@limit_option(100)
def records(session: Session, ref: str, **options: Any) -> None:
    """Rank all that is proved to do an item's job, best first.

    A figure in brackets can hold no record, such as the T count of a circuit with Toffoli gates.

    \b
    Example:
      qisreg records qisreg:core:TOFFOLI --by t_count
    """
    found = session.registry.records(ref, **options)
    if found["pending"]:
        warn([f"{found['pending']:,} more item(s) wait for the worker (`qisreg worker --drain`)"])
    session.answer(found, partial(show_records, everything=options["everything"]))


def show_records(found: Records, everything: bool = False) -> None:
    rows = []
    for entry in found["items"]:
        figures = [
            entry["metrics"][name] if name in entry["eligible"] else f"({entry['metrics'][name]})"
            for name in METRIC_NAMES
        ]
        within = [f"within {entry['bound']:.2g}"] if entry["bound"] else []
        rows.append((entry["urn"], *figures, ", ".join([*entry["provisos"], *within])))
    table(("URN", "T", "TWO-QUBIT", "TOFFOLI", "DEPTH", "OPERATIONS", "QUBITS", "PROVISOS"), rows)
    used = {proviso for entry in found["items"] for proviso in entry["provisos"]}
    say(*(f"{name}: {meaning}" for name, meaning in PROVISO_MEANINGS.items() if name in used))
    if_empty = f"nothing holds a record by {METRIC_NAMES[found['by']]}; try --all"
    _say_if_cut(found, "nothing verified is known to do its job" if everything else if_empty)


def _say_if_cut(page: Page[Any] | Records, if_empty: str) -> None:
    if not page["items"]:
        say(if_empty, error=True)
    elif page["next"]:
        say("there are more; raise --limit to see them", error=True)

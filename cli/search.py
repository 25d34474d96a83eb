"""The commands that search: `query` and `search`."""

import json
import sys
from typing import Any, get_args

import click

from cli.session import Session, SessionCommand, all_versions_option, limit_option
from cli.terminal import escape_controls, say, table
from registry.errors import Refused
from registry.schemas import ASSURANCE_MEANINGS, HitKind, assurance_in

_SHOWN_EACH_SIDE = 60
_LONGEST_DESCRIPTION = 60


def _underline(error: Refused, expression: str) -> None:
    """Adds a note to the error: its line of the query, and a caret under the place."""
    lines = expression.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if error.problems and 0 < (problem := error.problems[0]).line <= len(lines):
        line, spot = lines[problem.line - 1].replace("\t", " "), max(problem.column - 1, 0)
        before = escape_controls(line[max(spot - _SHOWN_EACH_SIDE, 0) : spot])
        error.add_note(f"  {before}{line[spot : spot + _SHOWN_EACH_SIDE]}\n  {' ' * len(before)}^")


def _variables(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, Any]:
    variables = {}
    for assignment in given:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise click.BadParameter(f"{assignment!r} is not NAME=VALUE")
        try:
            value = json.loads(text)
            json.dumps(value, allow_nan=False)
        except (ValueError, RecursionError):
            value = text
        variables[name.removeprefix("$")] = value
    return variables


@click.command(cls=SessionCommand)
@click.argument("expression", metavar="EXPR")
@click.option("--xquery", is_flag=True, help="EXPR is XQuery 3.1, not XPath 3.1.")
@click.option(
    "--var", "variables", metavar="NAME=VALUE", multiple=True, callback=_variables,
    help="Bind $NAME to a JSON value, or else to the text. May be repeated.",
)  # fmt: skip
@all_versions_option
@click.option("--explain", is_flag=True, help="Also say how the query was answered.")
@click.option("--urns", is_flag=True, help="Put the URN of each node's item before it.")
@limit_option()
def query(session: Session, expression: str, urns: bool, **options: Any) -> None:
    """Evaluate XPath or XQuery over the whole registry.

    The scope is the latest release of each library. An EXPR of - is read from standard input.

    \b
    Examples:
      qisreg query "//Circuit[.//GateRef/ID = 'TOFFOLI']/Identification/ID/text()"
      qisreg query 'count(//Circuit[@size >= $n])' --var n=8 --explain
      qisreg query --xquery - < report.xq
    """
    if expression == "-":
        from registry.formats.source import Source

        expression = Source("-", sys.stdin.buffer.read()).text
    try:
        page = session.registry.query(expression, **options).page
    except Refused as error:
        _underline(error, expression)
        raise
    session.answer(page, lambda page: _show_results(page, urns))


def _show_results(page: dict[str, Any], urns: bool) -> None:
    say(*(f"{r['urn'] or '-'}\t{r['value']}" if urns else r["value"] for r in page["items"]))
    if explanation := page.get("explanation"):
        say(f"{explanation['method']}: {explanation['detail']}", *explanation["sql"])


@click.command(cls=SessionCommand)
@click.argument("words", nargs=-1)
@click.option(
    "--kind",
    type=click.Choice(get_args(HitKind)),
    help="Only this kind. Claims about others' items are shown only if asked for.",
)
@click.option("--agency", metavar="A", help="Only this agency's.")
@click.option("--library", metavar="L", help="Only in libraries with this ID.")
@click.option("--license", metavar="L", help="Only with this SPDX licence, or 'A OR B'.")
@click.option(
    "--author", metavar="A", multiple=True, help="Only by this name or ORCID iD. May be repeated."
)
@click.option(
    "--keyword", metavar="K", multiple=True, help="Only with this keyword. May be repeated."
)
@click.option(
    "--assurance", type=click.Choice(list(ASSURANCE_MEANINGS)), help="Only with this assurance."
)
@click.option(
    "--verdict",
    type=click.Choice(["passed", "failed", "unverified", "pending"]),
    help="Only with this verdict.",
)
@click.option("--size", type=click.IntRange(min=0), metavar="N", help="Exactly N qubits.")
@click.option("--min-size", type=click.IntRange(min=0), metavar="N", help="At least N qubits.")
@click.option("--max-size", type=click.IntRange(min=0), metavar="N", help="At most N qubits.")
@all_versions_option
@click.option("--grouped", is_flag=True, help="One entry for each library, with its best items.")
@click.option("--exact", is_flag=True, help="Correct no slip in the words.")
@limit_option(100)
def search(session: Session, words: tuple[str, ...], limit: int, **filters: Any) -> None:
    """Find items and libraries by words, best first.

    Each word must start a word of the ID, name, description or metadata. With no words, the
    filters alone choose.

    \b
    Examples:
      qisreg search toff
      qisreg search ripple adder --min-size 24 --assurance proved
      qisreg search --keyword arithmetic --license MIT --grouped
    """
    page = session.registry.search(" ".join(words), limit=limit, **filters).page
    session.answer(page, _show_hits)


def _show_hits(page: dict[str, Any]) -> None:
    if corrected := page.get("corrected"):
        say(f"Searched for '{corrected}' instead; --exact turns that off.", error=True)
    hits = [shown for hit in page["items"] for shown in (hit, *hit.get("items", ()))]
    table(
        ("URN", "KIND", "QUBITS", "ASSURANCE", "NAME"),
        ((h["urn"], h["kind"], h["size"], assurance_in(h), _title(h)) for h in hits),
    )
    if not page["items"]:
        say("Nothing was found.", error=True)
    elif page["next"]:
        say("There is more; raise --limit to see it.", error=True)


def _title(hit: dict[str, Any]) -> str:
    names = [hit["name"], hit.get("title")]
    first, second = names if hit["size"] is not None else reversed(names)
    own = (hit["description"] or "")[:_LONGEST_DESCRIPTION]
    title = str(first or second or own)
    if hit.get("matches", 0) > len(hit.get("items", ())):
        return f"{title} ({len(hit['items'])} of {hit['matches']:,} matching items)"
    return title

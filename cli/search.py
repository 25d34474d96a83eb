"""`query` and `search`."""

import json
import sys
from typing import Any

import click

from cli.session import Session, limit_option, with_session
from cli.terminal import plain, say, table
from registry.errors import Refused

_ALL_VERSIONS = click.option("--all-versions", is_flag=True, help="Also older and yanked releases.")
_SHOWN_EACH_SIDE = 60
_LONGEST_DESCRIPTION = 60


class _Underlined(Refused):
    """An error in a query, shown with the line that it is in."""

    excerpt = ""

    def __str__(self) -> str:
        return f"{super().__str__()}\n{self.excerpt}"


def _underlined(error: Refused, expression: str) -> Refused:
    lines = expression.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if not error.problems or not 0 < error.problems[0].line <= len(lines):
        return error
    problem = error.problems[0]
    line, spot = lines[problem.line - 1].replace("\t", " "), max(problem.column - 1, 0)
    before = plain(line[max(spot - _SHOWN_EACH_SIDE, 0) : spot])
    shown = _Underlined(error.detail, error.problems)
    shown.excerpt = f"  {before}{line[spot : spot + _SHOWN_EACH_SIDE]}\n  {' ' * len(before)}^"
    return shown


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


@click.command()
@click.argument("expression", metavar="EXPR")
@click.option("--xquery", is_flag=True, help="EXPR is XQuery 3.1, not XPath 3.1.")
@click.option(
    "--var", "variables", metavar="NAME=VALUE", multiple=True, callback=_variables,
    help="Bind $NAME to a JSON value, or else to the text. May be repeated.",
)  # fmt: skip
@_ALL_VERSIONS
@click.option("--explain", is_flag=True, help="Also say how the query was answered.")
@click.option("--urns", is_flag=True, help="Put the URN of each node's item before it.")
@limit_option()
@with_session
def query(
    session: Session, expression: str, xquery: bool, urns: bool, limit: int | None, **options: Any
) -> None:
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
    request = {"xquery" if xquery else "xpath": expression, **options}
    api = session.registry.api
    try:
        page = api.collect(lambda paging: api.call("POST", "/query", json=request | paging), limit)
    except Refused as error:
        raise _underlined(error, expression) from None
    session.answer(page, lambda page: _show_results(page, urns))


def _show_results(page: dict[str, Any], urns: bool) -> None:
    say(*(f"{r['urn'] or '-'}\t{r['value']}" if urns else r["value"] for r in page["items"]))
    if explanation := page.get("explanation"):
        say(f"{explanation['method']}: {explanation['detail']}", *explanation["sql"])


@click.command()
@click.argument("words", nargs=-1)
@click.option(
    "--kind",
    type=click.Choice(["gate", "circuit", "equivalence", "program", "library", "instance"]),
    help="Only this kind.",
)
@click.option("--agency", metavar="A", help="Only this agency's.")
@click.option(
    "--verdict",
    type=click.Choice(["passed", "failed", "unverified", "pending"]),
    help="Only with this verdict.",
)
@click.option("--size", type=click.IntRange(min=0), metavar="N", help="Exactly N qubits.")
@click.option("--min-size", type=click.IntRange(min=0), metavar="N", help="At least N qubits.")
@click.option("--max-size", type=click.IntRange(min=0), metavar="N", help="At most N qubits.")
@_ALL_VERSIONS
@limit_option(100)
@with_session
def search(session: Session, words: tuple[str, ...], limit: int, **filters: Any) -> None:
    """Find items and libraries by words, best first.

    Each word must start a word of the ID, name or description.

    \b
    Examples:
      qisreg search toff
      qisreg search ripple adder --min-size 24 --verdict passed
    """
    page = session.registry.api.get_all("/search", limit, q=" ".join(words), **filters)
    session.answer(page, _show_hits)


def _show_hits(page: dict[str, Any]) -> None:
    table(
        ("URN", "KIND", "QUBITS", "VERDICT", "NAME"),
        ((h["urn"], h["kind"], h["size"], h["verdict"], _title(h)) for h in page["items"]),
    )
    if not page["items"]:
        say("Nothing was found.", error=True)
    elif page["next"]:
        say("There is more; raise --limit to see it.", error=True)


def _title(hit: dict[str, Any]) -> str:
    return str(hit["name"] or (hit["description"] or "")[:_LONGEST_DESCRIPTION])

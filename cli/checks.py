"""`validate`, `verify`, `equiv` and `find`."""

from typing import TYPE_CHECKING, Any

import click

from cli.session import Session, limit_option, reads_files, with_session
from cli.terminal import progress, say, say_json, table, warn
from registry.errors import Refused

if TYPE_CHECKING:
    from registry.client.sources import Reading
    from registry.schemas import CheckEntry, Matches, Verification


@click.command()
@click.argument("source")
@reads_files
@with_session
def validate(session: Session, source: str, reading: "Reading") -> int:
    """Report on a document step by step, with every problem in it.

    \b
    Example:
      qisreg validate circuits.xml
    """
    from registry.client import offline

    lines, problems, warnings = offline.validate(session.registry.sources, source, reading)
    if session.as_json:
        found = {"valid": not problems, "warnings": [str(w) for w in warnings], "report": lines}
        say_json((Refused.of(problems).document() if problems else {"problems": []}) | found)
    else:
        verdict = "Not valid" if problems else "Valid"
        say(*lines, "", f"{verdict}: {len(problems)} error(s), {len(warnings)} warning(s)")
        say(*problems, error=True)
    return int(bool(problems))


@click.command()
@click.argument("source")
@click.option(
    "--claim", "claims", metavar="TEXT", multiple=True,
    help="Also try this claim, without storing it. May be repeated.",
)  # fmt: skip
@click.option(
    "--timeout", type=click.FloatRange(min=0), default=600, show_default=True, metavar="SECONDS",
    help="How long to wait for a registry's worker.",
)  # fmt: skip
@reads_files
@with_session
def verify(
    session: Session, source: str, claims: tuple[str, ...], timeout: float, reading: "Reading"
) -> int:
    """Check that gates, circuits and programs do what they say.

    For something published this waits for the verdict. It exits with 1 if a check failed.

    \b
    Examples:
      qisreg verify demo:genadder
      qisreg verify gates.xml
      qisreg verify ':Cx' --claim 'input a = [1], b = [2]; b = a ^ b'
      qisreg verify mine.qasm --claim TOFFOLI
    """
    from registry.client import offline
    from registry.client.sources import Local, identify

    named = identify(source)
    with progress("Verifying"):
        if isinstance(named, Local) or claims:
            report, warnings = offline.verify(session.registry.sources, named, reading, claims)
        else:
            report, warnings = session.registry.verify(named, timeout=timeout), []
    warn(warnings)
    session.answer(report, show_verification)
    return int(report["verdict"] == "failed")


def show_verification(report: "Verification") -> None:
    """Every check of a lone item; of many, only what did not pass or has outcomes to show."""
    items = report["items"]
    for item in items:
        table((), [(item["verdict"], f"{item['kind']} {item['id']}")])
        for check in item["checks"]:
            if len(items) == 1 or check["verdict"] != "passed" or "outcomes" in check["data"]:
                _show_check(check, "  ")
    if len(items) != 1:
        verdicts = [item["verdict"] for item in items]
        counts = ", ".join(f"{verdicts.count(v)} {v}" for v in sorted(set(verdicts)))
        say("", f"Verdict: {report['verdict']} ({counts or 'no items'})")


def _show_check(check: "CheckEntry", indent: str) -> None:
    say(f"{indent}{check['name']}: {check['verdict']} ({check['method']}): {check['detail']}")
    example: dict[str, Any] = check["data"].get("counterexample") or {}
    # A stored counterexample comes back with its keys in the database's order.
    rows = [(key, example[key]) for key in ("input", "expected", "actual") if key in example]
    table((), rows, indent + "  ")


@click.command()
@click.argument("left", metavar="SOURCE")
@click.argument("right", metavar="SOURCE")
@reads_files
@with_session
def equiv(session: Session, left: str, right: str, reading: "Reading") -> int:
    """Tell whether two items do the same, up to global phase.

    It exits with 0 only if that is proved or, for items with parameters, if it is proved at
    each argument tried.

    \b
    Example:
      qisreg equiv mine.qasm qisreg:core:latest:TOFFOLI
    """
    from registry.client import offline

    with progress("Comparing"):
        check, warnings = offline.compare(session.registry.sources, left, right, reading)
    warn(warnings)
    equivalent = {"passed": True, "failed": False}.get(check["verdict"])
    if session.as_json:
        say_json({"equivalent": equivalent, **check})
    else:
        same = "equivalent" + " at the arguments tried" * ("sampled" in check["method"])
        say({True: same, False: "not equivalent", None: "undecided"}[equivalent])
        _show_check(check, "  ")
    return int(not equivalent)


@click.command()
@click.argument("source")
@limit_option()
@reads_files
@with_session
def find(session: Session, source: str, limit: int | None, reading: "Reading") -> None:
    """Find the gates and circuits that do the same, cheapest first.

    \b
    Examples:
      qisreg find ':Cx:Cr:Cx'
      qisreg find my_adder.qasm
    """
    sources = session.registry.sources
    with progress("Finding"):
        matches = sources.equivalents(source, reading, limit)
    if matches["unchecked"]:
        causes = "they wait for the worker, measure in mid-circuit, or are too hard to compare"
        warn([f"{matches['unchecked']:,} more item(s) of this size may match: {causes}"])
    if sampled := sum("sampled" in match["method"] for match in matches["items"]):
        warn([f"{sampled:,} match(es) agree on sampled states or arguments, which is no proof"])
    session.answer(matches, _show_matches)


def _show_matches(matches: "Matches") -> None:
    figures = ("operations", "two_qubit", "t_count", "depth")
    table(
        ("URN", "GATES", "TWO-QUBIT", "T", "DEPTH", "VERDICT", "COMPARED BY", "NAME"),
        (
            (m["urn"], *map(m["metrics"].get, figures), m["verdict"], m["method"], m["name"])
            for m in matches["items"]
        ),
    )
    if not matches["items"]:
        known = "is known to do" if matches["unchecked"] else "does"
        say(f"nothing registered {known} the same", error=True)

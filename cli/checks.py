"""The commands that check items: `validate`, `verify`, `equiv` and `find`."""

from typing import TYPE_CHECKING, Any

import click

from cli.session import Session, SessionCommand, limit_option, reads_files
from cli.terminal import progress, say, table, warn
from registry.errors import Problem

if TYPE_CHECKING:
    from registry.client.schemas import ComparisonReport, ValidationReport
    from registry.schemas import CheckEntry, Matches, Verification


@click.command(cls=SessionCommand)
@click.argument("source")
@reads_files
def validate(session: Session, source: str, **options: Any) -> int:
    """Report on a document step by step, with every problem in it.

    \b
    Example:
      qisreg validate circuits.xml
    """
    report = session.registry.validate(source, **options)
    session.answer(report, _show_validation)
    return int(not report["valid"])


def _show_validation(report: "ValidationReport") -> None:
    verdict = "Valid" if report["valid"] else "Not valid"
    counts = f"{len(report['problems'])} error(s), {len(report['warnings'])} warning(s)"
    say(*report["report"], "", f"{verdict}: {counts}")
    say(*(Problem(**problem) for problem in report["problems"]), error=True)


@click.command(cls=SessionCommand)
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
def verify(session: Session, source: str, **options: Any) -> int:
    """Check that gates, circuits and programs do what they say.

    For something published this waits for the verdict. It exits with 1 if a check failed.

    \b
    Examples:
      qisreg verify demo:genadder
      qisreg verify gates.xml
      qisreg verify ':Cx' --claim 'input a = [1], b = [2]; b = a ^ b'
      qisreg verify mine.qasm --claim TOFFOLI
    """
    with progress("Verifying"):
        report = session.registry.verify(source, **options)
    warn(report.get("warnings", ()))
    session.answer(report, _show_verification)
    return int(report["verdict"] == "failed")


def _show_verification(report: "Verification") -> None:
    """Prints every check of a lone item; of many, those that did not pass or have outcomes."""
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


@click.command(cls=SessionCommand)
@click.argument("left", metavar="SOURCE")
@click.argument("right", metavar="SOURCE")
@reads_files
def equiv(session: Session, left: str, right: str, **options: Any) -> int:
    """Tell whether two items do the same, up to global phase.

    It exits with 0 only if that is proved or, for items with parameters, if it is proved at
    each argument tried.

    \b
    Example:
      qisreg equiv mine.qasm qisreg:core:latest:TOFFOLI
    """
    with progress("Comparing"):
        comparison = session.registry.equivalent(left, right, **options)
    warn(comparison["warnings"])
    # A copy, since the JSON encoder takes a false comparison for an empty one.
    session.answer(dict(comparison), _show_comparison)
    return int(not comparison["equivalent"])


def _show_comparison(check: "ComparisonReport") -> None:
    answer = {True: "equivalent", False: "not equivalent", None: "undecided"}[check["equivalent"]]
    is_sampled = check["equivalent"] and "sampled" in check["method"]
    say(f"{answer} at the arguments tried" if is_sampled else answer)
    _show_check(check, "  ")


@click.command(cls=SessionCommand)
@click.argument("source")
@limit_option()
@reads_files
def find(session: Session, source: str, **options: Any) -> None:
    """Find the gates and circuits that do the same, cheapest first.

    \b
    Examples:
      qisreg find ':Cx:Cr:Cx'
      qisreg find my_adder.qasm
    """
    with progress("Finding"):
        matches = session.registry.find(source, **options)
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

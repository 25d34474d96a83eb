"""The commands that check items: `validate`, `verify`, `equiv` and `find`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cli.session import Session, SessionCommand, limit_option, reads_files
from cli.terminal import meaning, progress, save, say, table, warn
from registry.errors import Problem
from registry.schemas import ASSURANCE_MEANINGS, assurance_in, check_status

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

    For something published this waits for the result. It exits with 1 if anything is refuted.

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
    """Prints every check of a lone item; of many, those that fall short or have outcomes."""
    items = report["items"]
    for item in items:
        assurance = assurance_in(item)
        note = meaning(assurance) if len(items) == 1 and assurance != "proved" else None
        table((), [(assurance, f"{item['kind']} {item['id']}", note)])
        for check in item["checks"]:
            if len(items) == 1 or _is_notable(check):
                show_check(check, "  ")
    if len(items) != 1:
        tally = Counter(map(assurance_in, items))
        counts = ", ".join(f"{tally[value]} {value}" for value in sorted(tally))
        whole = assurance_in(report)
        say("", f"Assurance: {whole} ({counts or 'no items'})")
        if "unclaimed" in tally:
            say(f"Of unclaimed items, {ASSURANCE_MEANINGS['unclaimed']}.")


def _is_notable(check: "CheckEntry") -> bool:
    falls_short = check["verdict"] != "passed" or assurance_in(check) == "tested"
    is_classical = check["data"].get("superpositions") in ("phases", "spoilt")
    return falls_short or is_classical or "outcomes" in check["data"]


def show_check(check: "CheckEntry", indent: str) -> None:
    say(f"{indent}{check['name']}: {check_status(check)} ({check['method']}): {check['detail']}")
    example: dict[str, Any] = check["data"].get("counterexample") or {}
    # A stored counterexample comes back with its keys in the database's order.
    rows = [(key, example[key]) for key in ("input", "expected", "actual") if key in example]
    table((), rows, indent + "  ")


@click.command(cls=SessionCommand)
@click.argument("left", metavar="SOURCE")
@click.argument("right", metavar="SOURCE")
@click.option(
    "--witness", type=click.Path(dir_okay=False, path_type=Path), metavar="FILE",
    help="If they differ, save OpenQASM 3 that prepares an input which shows it.",
)  # fmt: skip
@reads_files
def equiv(session: Session, left: str, right: str, witness: Path | None, **options: Any) -> int:
    """Tell whether two items do the same, up to global phase.

    It exits with 0 only if that is proved or, for items with parameters, if it is proved at
    each argument tried.

    \b
    Examples:
      qisreg equiv mine.qasm qisreg:core:latest:TOFFOLI
      qisreg equiv mine.qasm optimised.qasm --witness input.qasm
    """
    with progress("Comparing"):
        comparison = session.registry.equivalent(left, right, **options)
    warn(comparison["warnings"])
    if witness:
        _save_witness(comparison, witness)
    # A copy, since the JSON encoder takes a false comparison for an empty one.
    session.answer(dict(comparison), _show_comparison)
    return int(not comparison["equivalent"])


def _save_witness(check: "ComparisonReport", path: Path) -> None:
    if program := check["data"].get("preparation"):
        save(path, program.encode())
    elif check["equivalent"] is False:
        warn([f"{path} is not written: this difference comes with no program for an input"])
    else:
        warn([f"{path} is not written: no difference was found"])


def _show_comparison(check: "ComparisonReport") -> None:
    answer = {True: "equivalent", False: "not equivalent", None: "undecided"}[check["equivalent"]]
    is_tested = check["equivalent"] and check["assurance"] != "proved"
    say(f"{answer} at the arguments tried" if is_tested else answer)
    show_check(check, "  ")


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
    warn(matches.get("warnings", ()))
    if matches["unchecked"]:
        causes = "they wait for the worker, measure in mid-circuit, or are too hard to compare"
        warn([f"{matches['unchecked']:,} more item(s) of this size may match: {causes}"])
    if tested := sum(match.get("match_assurance") == "tested" for match in matches["items"]):
        warn([f"{tested:,} match(es) agree on sampled states or arguments, which is no proof"])
    session.answer(matches, _show_matches)


def _show_matches(matches: "Matches") -> None:
    figures = ("operations", "two_qubit", "t_count", "depth")
    table(
        ("URN", "GATES", "TWO-QUBIT", "T", "DEPTH", "ASSURANCE", "MATCH", "COMPARED BY", "NAME"),
        (
            (
                *(m["urn"], *map(m["metrics"].get, figures), assurance_in(m)),
                *(m.get("match_assurance"), m["method"], m["name"]),
            )
            for m in matches["items"]
        ),
    )
    if not matches["items"]:
        known = "is known to do" if matches["unchecked"] else "does"
        say(f"nothing registered {known} the same", error=True)

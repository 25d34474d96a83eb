"""The `run` command, which simulates."""

from typing import Any

import click

from cli.session import Session, SessionCommand, reads_files
from cli.terminal import progress, say, table, warn
from registry.schemas import Outcomes

_MOST_SHOWN = 64
_BAR_WIDTH = 30


@click.command(cls=SessionCommand)
@click.argument("source")
@click.option("--shots", type=click.IntRange(min=1), metavar="N", help="Sample this many runs.")
@click.option("--seed", type=click.IntRange(0, 2**63 - 1), metavar="S", help="Seed the sampling.")
@click.option("--trace", is_flag=True, help="For SQRAM and QPL: show each instruction as it runs.")
@reads_files
def run(session: Session, source: str, trace: bool, **options: Any) -> None:
    """Simulate a circuit or program, and print its outcomes.

    An outcome lists a program's measurements in the order made. For a circuit it lists the
    classical bits in the order declared or, if there are none, all qubits from the first.

    \b
    Examples:
      qisreg run demo:sums:latest:six_plus_seven
      qisreg run bell.qasm --shots 1000 --seed 1
    """
    tracer = (lambda line: say(line, error=True)) if trace else None
    with progress("Simulating"):
        result = session.registry.run(source, trace=tracer, **options)
    warn(result["warnings"])
    session.answer(result, _show)


def _show(result: Outcomes) -> None:
    outcomes = result["outcomes"]
    likeliest = sorted(sorted(outcomes, key=lambda bits: -outcomes[bits])[:_MOST_SHOWN])
    top = max(outcomes.values(), default=1)
    table(
        ("OUTCOME", "FREQUENCY" if result["shots"] else "PROBABILITY", ""),
        (
            (bits, f"{outcomes[bits]:.6g}", "#" * round(_BAR_WIDTH * outcomes[bits] / top))
            for bits in likeliest
        ),
    )
    if len(outcomes) > _MOST_SHOWN:
        say(f"and {len(outcomes) - _MOST_SHOWN:,} more, none of them likelier; --json gives all")
    if result["shots"]:
        how = f"sampled from {result['shots']:,} shots"
    else:
        how = "exact" if result["exact"] else "not exact"
    say(f"{how}, on {result['engine']}", error=True)
